"""The step `independent_shocks`: shocks that are told apart by their fat tails."""

from __future__ import annotations

from typing import ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

import eventspec as es
from eventspec import toolkit
from eventspec.toolkit.numerics import Floats
from eventspec_plugins.steps.factors import figures
from eventspec_plugins.steps.factors.numerics import student_likelihood
from eventspec_plugins.steps.factors.sample import FactorSample, refuse_repeated_names
from eventspec_plugins.steps.fitting import FittingStep

_FEWEST_ROWS_FOR_EACH_COLUMN = 3
# The 1% point of chi-squared(1), and not the 5%: the search favours directions with fat tails.
_LEAST_GAIN_OVER_NORMAL = 6.63
_CORRELATED = 0.3
_RUNAWAY_SCALE = 1e6  # a shock's standard deviation, over the scale of its t distribution


class IndependentShocks(FittingStep):
    """Add as many independent, fat-tailed shocks as there are columns, after Jarociński (2024).

    They have Student's t distributions, and are found by maximum likelihood. Nothing is demeaned.
    Tables: `impact` (the effect of a standard deviation of each shock on each column), `tails`
    (each shock's degrees of freedom) and `weights`, as for `principal_component`.
    """

    yields_name: ClassVar[bool] = True

    columns: list[es.Column] = Field(min_length=2, max_length=12)
    """The changes in rates and prices, in any units."""
    names: list[str] | None = None
    """The new columns, by default `shock_1`, `shock_2` and so on. Each of the `columns` in turn
    gives its place to the remaining shock that moves it most."""

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        toolkit.refuse_repeats({"columns": self.columns})
        if self.names is not None:
            refuse_repeated_names(self.names)
            if len(self.names) != len(self.columns):
                raise es.InputError(
                    f"`names` has {len(self.names)}, and there are {len(self.columns)} shocks.",
                    "give a name for each of the `columns`.",
                    parameter="names",
                )
        return self

    def apply(self, data: pd.DataFrame, context: es.Context) -> es.Output:
        size = len(self.columns)
        names = self.names or [f"shock_{place + 1}" for place in range(size)]
        fewest_rows = _FEWEST_ROWS_FOR_EACH_COLUMN * size
        sample = FactorSample(self, self.columns, data, context, fewest_rows)
        weights, dof = self._maximise(sample.fitted, context)
        shocks = sample.fitted @ weights
        scales = 1 / shocks.std(axis=0, ddof=1)
        impact = np.linalg.inv(weights * scales)
        correlations = np.corrcoef(shocks.T, sample.fitted.T)[:size]
        explained = correlations[:, size:] ** 2
        gains = student_likelihood.gain_over_normal(shocks, dof)
        tails = pd.DataFrame({"name": names, "dof": dof, "likelihood_ratio": gains}).assign(
            nearly_normal=gains < _LEAST_GAIN_OVER_NORMAL, n=len(shocks)
        )
        tables = {
            "impact": sample.by_factor_and_column(names, impact=impact, share=explained),
            "tails": tails,
            "weights": sample.weights_table(names, weights, scales, explained.mean(axis=1)),
        }
        moves = (
            f"{name} moves {column} by {impact[place, place]:.3g}"
            for place, (name, column) in enumerate(zip(names, self.columns, strict=True))
        )
        verdict = (
            f"{size} shocks, {sample.extent()}. A standard deviation of {'; '.join(moves)}."
            f" {_judge_tails(tails, context)}"
        )
        verdict += _judge_independence(names, correlations[:, :size], len(shocks), context)
        return es.Output(sample.with_factors(names, weights * scales), tables, verdict)

    @classmethod
    def draw(cls, canvas: es.Canvas) -> None:
        caption = "The effect of a standard deviation of each shock, in each column's own unit."
        figures.draw_effects(canvas, "impact", "impact", caption)
        figures.draw_over_time(canvas, "shocks", "impact")

    def _maximise(self, values: Floats, context: es.Context) -> tuple[Floats, Floats]:
        """Return the weights and the degrees of freedom, with the shocks ordered and signed."""
        toolkit.checked_basis(values, self.columns, "`columns`", "events")
        if (offsets := np.abs(values.mean(axis=0)) / values.std(axis=0)).max() > 1:
            context.warn(
                f'the mean of "{self.columns[offsets.argmax()]}" is {offsets.max():.3g} standard'
                " deviations from zero, and nothing is demeaned. Give changes, and not levels.",
                code="predictable_surprise",
            )
        # A shock that is zero in half its rows gains without bound as its scale shrinks.
        zeros = (values == 0).sum(axis=0)
        if 2 * zeros.max() >= len(values):
            raise es.InputError(
                f'"{self.columns[zeros.argmax()]}" is exactly zero in {zeros.max():,} of the'
                f" {len(values):,} fitted rows. From half on, the likelihood has no maximum.",
                "leave out the rows in which nothing moved with `fit_where`, or that column.",
                parameter="columns",
            )
        found = student_likelihood.fit(values)
        if (values @ found.weights).std(axis=0).max() > _RUNAWAY_SCALE and not found.converged:
            raise es.InputError(
                "some combination of the columns is zero in most rows, so the likelihood has no"
                " maximum.",
                "remove a column that mostly repeats another.",
                parameter="columns",
            )
        if not found.converged:
            context.warn(
                "the likelihood was still rising when the search ended, so the shocks are"
                " unreliable. Look for columns that are often zero, or often equal.",
                code="not_converged",
            )
        order, signs = student_likelihood.in_order_of_columns(found.weights)
        return found.weights[:, order] * signs, found.dof[order]


def _judge_tails(tails: pd.DataFrame, context: es.Context) -> str:
    """Say whether the tails tell the shocks apart, and warn if they do not."""
    normal = tails.loc[tails["nearly_normal"], "name"].tolist()
    if len(normal) > 1:
        doubt = (
            f"{', '.join(normal)} are nearly normal, so they are not identified: any rotation of"
            " them fits about as well."
        )
        context.warn(f"{doubt} Use more events, or `rotated_factors`.", code="normal_shocks")
        return f"But {doubt}"
    fat = tails.loc[~tails["nearly_normal"], "dof"]
    return (
        f"{f'All but {normal[0]}' if normal else 'All'} have fat tails (degrees of freedom up to"
        f" {fat.max():.2g}), which tells the shocks apart if they are independent."
    )


def _judge_independence(names: list[str], correlations: Floats, n: int, context: es.Context) -> str:
    """Return a caveat if two shocks are clearly correlated, as the likelihood allows."""
    first, second = np.unravel_index(np.abs(np.triu(correlations, 1)).argmax(), correlations.shape)
    if abs(largest := correlations[first, second]) < max(_CORRELATED, 3 / np.sqrt(n)):
        return ""
    doubt = f"{names[first]} and {names[second]} have a correlation of {largest:.2f}"
    context.warn(
        f"{doubt}, so they are not independent in the largest events. Look for a few huge events,"
        " or for columns that nearly repeat each other.",
        code="correlated_shocks",
    )
    return f" But {doubt}."
