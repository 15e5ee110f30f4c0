"""Warn where the data does not fit the model of `surprise_var`, and say how much that matters."""

from __future__ import annotations

import numpy as np

import eventspec as es
from eventspec.toolkit.numerics import Floats
from eventspec_plugins.estimators.surprise_var.options import VarOptions

_PREDICTABLE = 0.5  # a first autocorrelation about zero, which a mean raises too
_UNDERSTATED = 1.25  # a 95% band that is too narrow by this factor covers 88%
_FEWEST_DRAWS = 200
_FEWEST_SHOCKS = 5


def warn_if_predictable(options: VarOptions, surprises: Floats, context: es.Context) -> None:
    """Warn of a surprise that has a large mean or autocorrelation."""
    for name, values in zip(options.surprises, surprises.T, strict=True):
        correlation = values[1:] @ values[:-1] / (values @ values)
        if abs(correlation) > max(_PREDICTABLE, 3 / np.sqrt(len(values))):
            context.warn(
                f'"{name}" does not look like a surprise: its correlation with its last value,'
                f" about zero, is {correlation:.2f}. The responses suppose that it has mean"
                " zero and is unpredictable. Give changes, and not levels.",
                code="predictable_surprise",
            )


def warn_if_explosive(largest_root: float, context: es.Context) -> None:
    """Warn of a root above 1."""
    if largest_root > 1:
        context.warn(
            f"the VAR is explosive: its largest root is {largest_root:.4f}, so long horizons and"
            " the historical decomposition are unreliable.",
            code="explosive_var",
        )


def why_no_judgement(options: VarOptions, surprises: Floats, context: es.Context) -> str | None:
    """Say why the bands cannot tell which responses stand out, if they cannot."""
    if options.draws < _FEWEST_DRAWS:
        return f"it takes {_FEWEST_DRAWS} `draws` to judge which responses stand out."
    effective = (surprises**2).sum(axis=0) ** 2 / (surprises**4).sum(axis=0)
    if effective.min() >= _FEWEST_SHOCKS:
        return None
    reason = (
        f"in effect, fewer than {_FEWEST_SHOCKS} periods hold all the variation of"
        f" {options.surprises[effective.argmin()]}, so whatever else happened then passes for its"
        " effect."
    )
    context.warn(f"{reason} Do not trust the bands.", code="few_shocks")
    return reason


def widening(options: VarOptions, robust_ratios: Floats, context: es.Context) -> Floats:
    """Return, for each variable, how much wider the verdict should take its bands to be."""
    if options.draws and robust_ratios.max() > _UNDERSTATED:
        surprise, variable = np.unravel_index(robust_ratios.argmax(), robust_ratios.shape)
        context.warn(
            f'the errors of "{options.variables[variable]}" are large when'
            f' "{options.surprises[surprise]}" is, but the bands suppose a constant variance. On'
            f" impact, a robust band would be about {robust_ratios.max():.1f} times as wide. The"
            " verdict allows for that. Check the response with `local_projection`.",
            code="uneven_errors",
        )
    largest = robust_ratios.max(axis=0)
    return np.where(largest > _UNDERSTATED, largest, 1)
