"""The estimator `event_ols`."""

from __future__ import annotations

from collections import defaultdict
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

import eventspec as es
from eventspec_plugins import sample
from eventspec_plugins.figures import event_ols as figures
from eventspec_plugins.numerics import sandwich
from eventspec_plugins.numerics.arrays import Floats, Ints
from eventspec_plugins.numerics.inference import student_inference
from eventspec_plugins.numerics.least_squares import (
    LeastSquares,
    cooks_distance,
    is_fitted_exactly,
    r_squared,
)
from eventspec_plugins.numerics.slope_weights import positive_share, slope_weights
from eventspec_plugins.sample import INTERCEPT

_MOST_INFLUENTIAL = 3


Rows = dict[str, Any]  # columns of equal length, or single values that hold for all rows


class EventOls(es.Estimator):
    """Regress each outcome on the surprises, over event rows.

    Tables: `diagnostics`, `influence` (one row an event), `weights` and `points`.
    """

    outcomes: list[es.Column] = Field(min_length=1)
    """Each is fitted on the rows where it and the regressors are present."""
    surprises: list[es.Column] = Field(min_length=1)
    controls: list[es.Column] = []
    intercept: bool = True
    covariance: sandwich.Covariance = "hc1"
    hac_lags: int | None = Field(None, ge=0, le=100_000)
    """The Bartlett bandwidth for `hac`; by default floor(4 (n/100)^(2/9))."""
    cluster: es.Column | None = None
    """The column that defines the clusters for `cluster`."""
    level: float = Field(0.95, gt=0, lt=1)
    """The coverage of the intervals."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        sample.check_covariance(self.covariance, self.hac_lags, self.cluster)
        named = {key: getattr(self, key) for key in ("surprises", "controls", "outcomes")}
        sample.refuse_repeats(named, intercept=self.intercept)
        return self

    def fit(self, data: pd.DataFrame, context: es.Context) -> es.Result:
        events = sample.event_rows(data)
        if (position := sample.optional_column(events, "position")) and (
            sample.optional_column(events, "start_time") and events[position].nunique() > 1
        ):
            context.warn(
                "each event has several intervals, which are pooled as if they were separate"
                " events; add `by: position` to fit each on its own."
            )
        columns = {INTERCEPT: np.ones(len(events))} if self.intercept else {}
        for key in ("surprises", "controls"):
            columns |= {name: sample.numbers(events, name, key) for name in getattr(self, key)}
        terms, regressors = list(columns), np.column_stack(list(columns.values()))
        periods = sample.calendar_periods(events) if self.covariance == "hac" else None

        parts: dict[str, list[Rows]] = defaultdict(list)
        for outcome in self.outcomes:
            values = sample.numbers(events, outcome, "outcomes")
            used = ~np.isnan(values) & ~np.isnan(regressors).any(axis=1)
            rows, x, y = events[used], regressors[used], values[used]
            fit = sample.regress(x, y, terms, f'"{outcome}"')
            groups = self._clusters(rows, context) if periods is None else periods[used]
            lags = sandwich.newey_west_lags(len(y)) if self.hac_lags is None else self.hac_lags
            fitness = r_squared(y, fit.residuals, centred=self.intercept)
            self._check_fit(fit, fitness, rows, outcome, context)

            facts = {"r_squared": fitness, "rows_left_out": float((~used).sum())}
            if self.covariance == "hac":
                facts["hac_lags"] = lags
            elif groups is not None:
                facts["clusters"] = len(np.unique(groups))
            weights = self._weights(x, fit, terms)
            facts |= {f"positive_share:{one['term']}": one["positive_share"] for one in weights}
            influence, order = _influence(rows, y, fit)
            stamps = {key: influence[key] for key in ("time", "date", "row") if key in influence}
            made = {
                "estimates": [self._estimates(fit, terms, groups, lags)],
                "diagnostics": [_diagnostics(facts, influence, len(y))],
                "influence": [influence],
                "weights": weights,
                "points": [
                    {"term": name, **stamps, **self._points(x, y, fit, terms.index(name), order)}
                    for name in self.surprises
                ],
            }
            for name, found in made.items():
                parts[name] += [{"outcome": outcome, **one} for one in found]
        tables = {name: _frame(found) for name, found in parts.items()}
        verdict = "\n".join(map(self._verdict, parts["estimates"]))
        return es.Result(tables.pop("estimates"), tables, verdict)

    def _verdict(self, rows: Rows) -> str:
        effects = (
            f"{rows['estimate'][place]:.3g} for a unit of {name} ({100 * self.level:g}% interval"
            f" {rows['conf_low'][place]:.3g} to {rows['conf_high'][place]:.3g})"
            for place, name in enumerate(self.surprises, self.intercept)
        )
        return f"{rows['outcome']}: over {rows['n']:,} events, it moves by {'; '.join(effects)}."

    @classmethod
    def draw(cls, canvas: es.Canvas) -> None:
        figures.draw(canvas)

    def _estimates(
        self, fit: LeastSquares, terms: list[str], groups: Ints | None, lags: int
    ) -> Rows:
        n, k = fit.projector.shape
        variances = np.diag(sandwich.covariance(fit, self.covariance, groups=groups, lags=lags))
        errors = np.sqrt(np.maximum(variances, 0))
        low, high, p_values = student_inference(
            fit.coefficients, errors, degrees=n - k, level=self.level
        )
        return {
            "term": terms,
            "estimate": fit.coefficients,
            "std_error": errors,
            "conf_low": low,
            "conf_high": high,
            "p_value": p_values,
            "n": n,
        }

    def _points(self, x: Floats, y: Floats, fit: LeastSquares, place: int, order: Ints) -> Rows:
        """The surprise and the outcome given the other regressors, whose slope is the fit's."""
        weights = fit.projector[:, place]
        surprise = weights / (weights @ weights)
        response = fit.coefficients[place] * surprise + fit.residuals
        if self.intercept:
            surprise, response = surprise + x[:, place].mean(), response + y.mean()
        return {"surprise": surprise[order], "response": response[order]}

    def _clusters(self, rows: pd.DataFrame, context: es.Context) -> Ints | None:
        if self.cluster is None:
            return None
        codes = sample.codes(rows, self.cluster, "cluster")
        sample.check_clusters(int(codes.max()) + 1, self.cluster, context)
        return codes

    def _check_fit(
        self,
        fit: LeastSquares,
        fitness: float,
        rows: pd.DataFrame,
        outcome: str,
        context: es.Context,
    ) -> None:
        if (exact := is_fitted_exactly(fit.leverage)).any() and self.covariance != "classical":
            cause = f"{sample.row_label(rows, int(exact.argmax()))} alone decides a coefficient"
            if self.covariance == "hc3":
                raise es.InputError(
                    f"{cause}, so hc3 is not defined.",
                    "remove the regressor that singles it out, or choose another `covariance`.",
                    parameter="covariance",
                )
            context.warn(
                f'for "{outcome}", {cause}, whose robust standard error is then too small.'
            )
        if np.isnan(fitness):
            context.warn(
                f'"{outcome}" is constant, so its standard errors and p-values mean nothing.'
            )

    def _weights(self, x: Floats, fit: LeastSquares, terms: list[str]) -> list[Rows]:
        tables = []
        for name in self.surprises:
            surprise = x[:, terms.index(name)]
            if np.ptp(surprise) == 0:  # possible only without an intercept
                continue
            knots, weights = slope_weights(surprise, surprise - surprise.mean())
            partial = (
                slope_weights(surprise, fit.projector[:, terms.index(name)])[1]
                if self.intercept
                else np.nan
            )
            tables.append(
                {
                    "term": name,
                    "low": knots[:-1],
                    "high": knots[1:],
                    "weight": np.maximum(weights, 0),
                    "partial_weight": partial,
                    "positive_share": positive_share(knots, weights),
                }
            )
        return tables


def _influence(rows: pd.DataFrame, y: Floats, fit: LeastSquares) -> tuple[Rows, Ints]:
    """One row an event, the most influential first; and that order."""
    distance = cooks_distance(fit)
    order = np.argsort(-np.nan_to_num(distance, nan=np.inf), kind="stable")
    stamps = {name: sample.optional_column(rows, name) for name in ("time", "date")}
    keys = {name: rows[column].array for name, column in stamps.items() if column}
    columns = {
        **(keys or {"row": rows.index.to_numpy() + 1}),
        "cooks_distance": distance,
        "leverage": fit.leverage,
        "fitted": y - fit.residuals,
        "residual": fit.residuals,
    }
    return {name: values[order] for name, values in columns.items()}, order


def _diagnostics(facts: dict[str, float], influence: Rows, n: int) -> Rows:
    top = min(_MOST_INFLUENTIAL, n)
    key = next(iter(influence))
    return {
        "term": [*facts, *(f"influence_{rank + 1}" for rank in range(top))],
        "estimate": [*facts.values(), *influence["cooks_distance"][:top]],
        "n": n,
        key: pd.array(
            [*[None] * len(facts), *influence[key][:top]], dtype=pd.array(influence[key]).dtype
        ),
    }


def _frame(parts: list[Rows]) -> pd.DataFrame:
    if not parts:
        return pd.DataFrame(columns=["outcome", "term", "low", "high", "weight"])
    frames = [pd.DataFrame(part) for part in parts]
    return pd.concat(frames, ignore_index=True) if len(frames) > 1 else frames[0]
