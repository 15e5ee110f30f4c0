"""The tables of `surprise_var`."""

from __future__ import annotations

from typing import Any

import numpy as np

from eventspec.toolkit import LongTable
from eventspec.toolkit.numerics import Floats
from eventspec_plugins.estimators.surprise_var.identification import Impacts
from eventspec_plugins.estimators.surprise_var.numerics import draws
from eventspec_plugins.estimators.surprise_var.numerics.summaries import Summary, summarise
from eventspec_plugins.estimators.surprise_var.options import VarOptions
from eventspec_plugins.estimators.surprise_var.sample import VarSample

REST = "(the rest)"
"""In the historical decomposition, the term for all that the shocks do not explain."""


def _keys(**axes: Any) -> dict[str, Any]:
    """Return the columns that name the cells of an array with these axes."""
    places = np.indices([len(labels) for labels in axes.values()])
    return {
        name: np.asarray(labels, object if isinstance(labels, list) else None)[place]
        for (name, labels), place in zip(axes.items(), places, strict=True)
    }


def estimates(
    options: VarOptions, sample: VarSample, responses: Summary, impacts: Impacts
) -> LongTable:
    """Return the responses of the surprises on impact, and of the variables at each horizon."""
    table, horizons = LongTable(), options.reported_horizons
    on_surprises = summarise(impacts.drawn.T.copy(), options.level)
    for outcomes, at, summary in (
        (options.surprises, np.array([0]), on_surprises),
        (options.variables, horizons, responses),
    ):
        if at[0] == horizons[0]:
            table.add(
                **_keys(outcome=outcomes, term=options.shocks, horizon=at),
                estimate=summary.median + 0.0,
                std_error=summary.std_error,
                conf_low=summary.low + 0.0,
                conf_high=summary.high + 0.0,
                n=sample.n,
                period=sample.timeline.period,
            )
    return table


def variance_decomposition(options: VarOptions, shares: Floats) -> LongTable:
    """Return the median and the band of each shock's share."""
    table, summary = LongTable(), summarise(shares, options.level)
    keys = _keys(outcome=options.variables, term=options.shocks, horizon=options.reported_horizons)
    table.add(**keys, share=summary.median, conf_low=summary.low, conf_high=summary.high)
    return table


def history(
    options: VarOptions,
    sample: VarSample,
    posterior: draws.Posterior,
    impact: Floats,
    surprises: Floats,
) -> dict[str, LongTable]:
    """Return `shocks` and `historical_decomposition`, from a single model, so that they add up."""
    dates = sample.timeline.labels(sample.periods)
    shocks = np.asarray(np.linalg.solve(impact.T, surprises.T).T, np.float64)
    parts = draws.contributions(posterior, impact, shocks)
    rest = sample.variables.values - parts.sum(axis=1)
    series, decomposition = LongTable(), LongTable()
    series.add(**_keys(**dates, term=options.shocks), shock=shocks + 0.0)
    decomposition.add(
        **_keys(**dates, term=[*options.shocks, REST], outcome=options.variables),
        contribution=np.concatenate([parts, rest[:, None]], axis=1),
    )
    return {"shocks": series, "historical_decomposition": decomposition}


def diagnostics(sample: VarSample, largest_root: float, impacts: Impacts) -> LongTable:
    """Return the largest root and, under `signs`, the share of the rotations that met them."""
    table = LongTable()
    table.add(term="largest_root", estimate=largest_root, n=sample.n)
    if impacts.share_kept is not None:
        table.add(term="share_kept", estimate=impacts.share_kept, n=sample.n)
    return table
