"""The tables that describe a fit: `diagnostics`, `influence`, `weights` and `points`."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from eventspec.toolkit.numerics import Floats, Ints, r_squared
from eventspec_plugins.estimators.event_ols.event_fit import EventFit
from eventspec_plugins.estimators.event_ols.numerics.dropped_rows import cooks_distance
from eventspec_plugins.estimators.event_ols.numerics.slope_weights import (
    positive_share,
    slope_weights,
)
from eventspec_plugins.estimators.event_ols.table_pieces import TablePiece

_INFLUENTIAL_EVENTS_LISTED = 3


def diagnostic_tables(
    fit: EventFit, further_diagnostics: dict[str, float]
) -> dict[str, list[TablePiece]]:
    """Return an outcome's pieces of the four tables, with the most influential events first.

    With `effects` there is no `influence` and no `weights`, which would ignore them.
    """
    regression = fit.regression
    slopes = fit.main_terms if fit.options.surprises else []
    if regression.effects:
        statistics = _fit_statistics(fit, [])
        piece = {"term": list(statistics), "estimate": np.array(list(statistics.values()), float)}
        return {
            "diagnostics": [piece | {"n": regression.n}],
            "points": [_points(fit, name, np.arange(regression.n)) for name in slopes],
        }
    distances = cooks_distance(regression.least_squares)
    # An event that alone decides a coefficient has no distance, and is the most influential.
    order = np.argsort(-np.fmin(distances, np.inf), kind="stable")
    influence = fit.event_labels(order) | {
        "cooks_distance": distances[order],
        "leverage": regression.least_squares.leverage[order],
        "fitted": regression.fitted[order],
        "residual": regression.residuals[order],
    }
    weights = [_weights(fit, name) for name in slopes]
    statistics = _fit_statistics(fit, weights) | further_diagnostics
    return {
        "diagnostics": [_diagnostics(statistics, influence, regression.n)],
        "influence": [influence],
        "weights": weights,
        "points": [_points(fit, name, order) for name in slopes],
    }


def _fit_statistics(fit: EventFit, weights: list[TablePiece]) -> dict[str, float]:
    regression, options = fit.regression, fit.options
    residuals = regression.least_squares.residuals
    statistics = {
        "r_squared": regression.r_squared,
        "rows_left_out": float(fit.events.offered - regression.n),
    }
    if options.split and options.intercept:  # which `regress` did not see as an intercept
        statistics["r_squared"] = r_squared(
            regression.y, residuals, centred=True, weights=regression.weights
        )
    if regression.effects:
        basis, projector = regression.least_squares.basis, regression.least_squares.projector
        net_outcome = residuals + basis @ np.linalg.solve(projector.T @ basis, regression.estimates)
        statistics["within_r_squared"] = r_squared(net_outcome, residuals, centred=False)
        statistics["singletons"] = regression.singletons
    if options.rows == "all":
        statistics["control_rows"] = fit.control_rows
    if regression.sandwich.kind == "hac":
        statistics["hac_lags"] = regression.sandwich.lags
    if regression.clusters is not None:
        statistics["clusters"] = regression.clusters
    for piece in weights:
        if len(piece["weight"]):
            statistics[f"positive_share:{piece['term']}"] = piece["positive_share"]
    return statistics


def _mean(values: Floats, weights: Floats | None) -> float:
    return float(values.mean() if weights is None else values @ weights / weights.sum())


def _points(fit: EventFit, name: str, order: Ints) -> TablePiece:
    """Return a surprise and the outcome, net of the other regressors: an added-variable plot.

    The line through these points, with any weights, has the regression's slope.
    """
    regression, term = fit.regression, fit.term_index(name)
    rows = order[np.isin(order, fit.rows_of(name))] if fit.options.split else order
    row_weights = regression.least_squares.projector[:, term]
    surprise = row_weights[rows] / (row_weights @ row_weights)
    weights = None if regression.weights is None else regression.weights[rows]
    if weights is not None:
        surprise /= np.sqrt(weights)
    response = regression.estimates[term] * surprise + regression.residuals[rows]
    if fit.options.intercept:
        surprise += _mean(regression.x[rows, term], weights)
        response += _mean(regression.y[rows], weights)
    piece = {"term": name, **fit.event_labels(rows), "surprise": surprise, "response": response}
    return piece if weights is None else piece | {"weight": weights}


def _weights(fit: EventFit, name: str) -> TablePiece:
    """Return the slope's weight on each stretch between neighbouring values of a surprise."""
    regression, term, rows = fit.regression, fit.term_index(name), fit.rows_of(name)
    surprise = regression.x[rows, term]
    row_weights = None if regression.weights is None else regression.weights[rows]
    factors = 1.0 if row_weights is None else row_weights
    if np.ptp(surprise):
        centred = surprise - _mean(surprise, row_weights)
        knots, weights = slope_weights(surprise, factors * centred)
        share = positive_share(knots, weights)
    else:  # without an intercept a surprise can be constant, and then it has no stretches
        knots, weights, share = surprise[:1], np.empty(0), np.nan
    piece = {
        "term": name,
        "low": knots[:-1],
        "high": knots[1:],
        "weight": np.maximum(weights, 0),
        "partial_weight": np.nan,
        "positive_share": share,
    }
    if fit.options.intercept:
        residualised = regression.least_squares.projector[rows, term]  # up to a constant factor
        _, piece["partial_weight"] = slope_weights(surprise, np.sqrt(factors) * residualised)
    return piece


def _diagnostics(statistics: dict[str, float], influence: TablePiece, n: int) -> TablePiece:
    """Return the statistics, and then the most influential events, each with its first label."""
    listed = min(_INFLUENTIAL_EVENTS_LISTED, n)
    label_column, labels = next(iter(influence.items()))
    return {
        "term": [*statistics, *(f"influence_{rank}" for rank in range(1, listed + 1))],
        "estimate": np.array([*statistics.values(), *influence["cooks_distance"][:listed]]),
        "n": n,
        label_column: pa.concat_arrays([pa.nulls(len(statistics), labels.type), labels[:listed]]),
    }
