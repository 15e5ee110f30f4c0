"""The step `rotated_factors`: target, guidance and asset purchases, from one yield curve."""

from __future__ import annotations

from typing import ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

import eventspec as es
from eventspec import toolkit
from eventspec.toolkit.numerics import Bools, Floats
from eventspec_plugins.shared import wording
from eventspec_plugins.steps.factors import figures
from eventspec_plugins.steps.factors.numerics.rotation import quiet_period_p_value, rotation
from eventspec_plugins.steps.factors.sample import FactorSample, refuse_repeated_names
from eventspec_plugins.steps.fitting import FittingStep, slope_on
from eventspec_plugins.steps.numerics.policy_factors import NO_SHARE, principal_components

_FEWEST_ROWS, _FEWEST_QUIET_ROWS = 4, 3
_UNLIKE_SCALES = 25  # basis points beside percentage points differ by 100
_CHANCE, _HARDLY_QUIET, _HARDLY_MOVED = 0.05, 0.8, 0.1


class RotatedFactors(FittingStep):
    """Add three policy factors, after Altavilla and others (2019) or Swanson (2021).

    They are the first three principal components, rotated so that only the first moves the first
    column, and the third is as small as it can be in a quiet period. The table `weights` rebuilds
    each factor, as for `principal_component`. `loadings` has each column's slope on each factor,
    and the share of its variance that the factor explains.
    """

    yields_name: ClassVar[bool] = True

    columns: list[es.Column] = Field(min_length=3)
    """The changes in rates, shortest maturity first and longest last."""
    quiet_where: es.Expression
    """An SQL condition for the rows in which the third factor should be absent, such as the years
    before asset purchases. Only fitted rows count."""
    names: list[str] = Field(["target", "guidance", "purchases"], min_length=3, max_length=3)
    """The names of the three new columns."""
    rule: Literal["unit_length", "swanson"] = "unit_length"
    """What is held fixed while the third factor is made small. `unit_length` is the length of its
    direction, as in Altavilla and others; `swanson` is its weight on the third component."""
    standardize: bool = False
    """Whether to divide each column by its standard deviation first, as Swanson does."""
    scale_to: dict[str, es.Column] = {}
    """For a factor's name, the column that is to have a slope of 1 on it. Any other factor has a
    standard deviation of 1, and raises the last of the `columns`."""

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        toolkit.refuse_repeats({"columns": self.columns})
        refuse_repeated_names(self.names)
        self._scaling_columns()
        return self

    def _scaling_columns(self) -> dict[str, str]:
        """Return `scale_to`, with each factor spelled as in `names`."""
        return {
            es.find_name(
                name, self.names, what="factor", within="`names`", parameter="scale_to"
            ): column
            for name, column in self.scale_to.items()
        }

    def apply(self, data: pd.DataFrame, context: es.Context) -> es.Output:
        sample = FactorSample(self, self.columns, data, context, _FEWEST_ROWS)
        sample.means, spreads = sample.fitted.mean(axis=0), sample.fitted.std(axis=0, ddof=1)
        if self.standardize:
            sample.deviations = spreads
        else:
            self._warn_of_unlike_scales(spreads, context)
        is_quiet = self._quiet_rows(data, sample, context)
        weights = self._unit_weights(sample.prepared, is_quiet)
        factors = sample.prepared @ weights
        scales = self._scales(data, sample, factors, context)

        slopes = factors.T @ (sample.fitted - sample.means) / (len(factors) - 1)
        slopes[1:, 0] = 0  # by construction, but for rounding
        explained = (slopes / spreads) ** 2
        shares = np.average(explained, axis=1, weights=(spreads / sample.deviations) ** 2)
        tables = {
            "weights": sample.weights_table(self.names, weights, scales, shares),
            "loadings": sample.by_factor_and_column(
                self.names, loading=slopes / scales[:, None] + 0.0, share=explained
            ),
        }
        findings = [self._what_moves(sample, shares, explained)]
        findings.append(self._judge_quiet_period(factors, explained, is_quiet, context))
        return es.Output(
            sample.with_factors(self.names, weights * scales), tables, " ".join(findings)
        )

    @classmethod
    def draw(cls, canvas: es.Canvas) -> None:
        figures.draw_effects(canvas, "loadings", "loading", "Each column's slope on each factor.")
        figures.draw_over_time(canvas, "factors", "loadings")

    def _quiet_rows(self, data: pd.DataFrame, sample: FactorSample, context: es.Context) -> Bools:
        is_quiet = toolkit.condition_holds(self.quiet_where, data, context, "quiet_where")
        unfitted = int(is_quiet.sum() - is_quiet[sample.rows].sum())
        is_quiet, total = is_quiet[sample.rows], len(sample.rows)
        if is_quiet.sum() < _FEWEST_QUIET_ROWS:
            raise es.InputError(
                f"the quiet period is {'too short' if is_quiet.any() else 'empty'}: `quiet_where`"
                f" holds in {is_quiet.sum()} of the {total} fitted rows, and {_FEWEST_QUIET_ROWS}"
                " are needed.",
                f"{unfitted} quiet rows lack one of the `columns`, or are not in `fit_where`: fill"
                " them, or drop that column."
                if unfitted
                else "check its dates against those of the data.",
                parameter="quiet_where",
            )
        if is_quiet.all():
            raise es.InputError(
                f"`quiet_where` holds in all {total} fitted rows, so nothing tells the third"
                " factor from the second.",
                "fit on later events too; or use `target_path`, which has two factors.",
                parameter="quiet_where",
            )
        return is_quiet

    def _unit_weights(self, prepared: Floats, is_quiet: Bools) -> Floats:
        """Return the weights of factors with unit variance, which raise the last column."""
        vectors, shares = principal_components(prepared)
        if shares[2] < NO_SHARE:
            raise es.InputError(
                "the covariance of the columns is singular: they move as fewer than three factors.",
                "replace a column that the others determine; or use `target_path`, which has two.",
                parameter="columns",
            )
        weights = vectors[:, :3] / (prepared @ vectors[:, :3]).std(axis=0, ddof=1)
        try:
            weights = weights @ rotation(prepared @ weights, prepared[:, 0], is_quiet, self.rule)
        except np.linalg.LinAlgError:
            raise es.InputError(
                "the covariance of the quiet rows is singular.",
                "widen the quiet period.",
                parameter="quiet_where",
            ) from None
        return np.asarray(weights * np.where(prepared[:, -1] @ prepared @ weights < 0, -1, 1))

    def _scales(
        self, data: pd.DataFrame, sample: FactorSample, factors: Floats, context: es.Context
    ) -> Floats:
        scales = np.ones(3)
        for name, column_name in self._scaling_columns().items():
            place = self.names.index(name)
            column = toolkit.numbers(data, column_name, "scale_to")[sample.rows]
            known = ~np.isnan(column)
            scales[place] = slope_on(column[known], factors[known, place], column_name, f'"{name}"')
            correlation = np.corrcoef(column[known], factors[known, place])[0, 1]
            if abs(correlation) < _HARDLY_MOVED:
                context.warn(
                    f'"{column_name}" hardly moves with "{name}" (a correlation of'
                    f" {correlation:.2f}), so the sign and size that it gives are arbitrary. Choose"
                    " another column in `scale_to`.",
                    code="weak_scale",
                )
        return scales

    def _warn_of_unlike_scales(self, spreads: Floats, context: es.Context) -> None:
        if (ratio := spreads.max() / spreads.min()) > _UNLIKE_SCALES:
            context.warn(
                f'"{self.columns[spreads.argmax()]}" varies {ratio:,.0f} times as much as'
                f' "{self.columns[spreads.argmin()]}", which therefore hardly enters the'
                " components. Put the columns in one unit, or set `standardize: true`.",
                code="unlike_scales",
            )

    def _what_moves(self, sample: FactorSample, shares: Floats, explained: Floats) -> str:
        parts = (
            f"{name} {share:.0%}, most of all in {self.columns[by_column.argmax()]}"
            for name, share, by_column in zip(self.names, shares, explained, strict=True)
        )
        return (
            f"three factors, {sample.extent()}, explain {shares.sum():.0%} of the variance"
            f" ({'; '.join(parts)})."
        )

    def _judge_quiet_period(
        self, factors: Floats, explained: Floats, is_quiet: Bools, context: es.Context
    ) -> str:
        """Say how small the third factor is in the quiet rows, and warn if that proves little."""
        first, second, third = self.names
        squares = factors[:, 2] ** 2
        ratio = np.sqrt(squares[is_quiet].mean() / squares[~is_quiet].mean())
        finding = (
            f"In the {is_quiet.sum():,} quiet rows, {third} is {ratio:.2g} times its size in the"
            " others."
        )
        p_value = quiet_period_p_value(factors[:, 1], factors[:, 2], is_quiet)
        if p_value >= _CHANCE:
            cause = (
                f"the quiet rows do not clearly differ from the others ({wording.p_value(p_value)})"
            )
        elif ratio > _HARDLY_QUIET:
            cause = f"{third} is hardly smaller in the quiet rows"
        elif explained[2].argmax() < explained[1].argmax():
            cause = f"{third} moves a shorter maturity than {second} does"
        else:
            return finding
        doubt = (
            f"{cause}, so the split of {second} and {third} is in doubt; {first} does not"
            " depend on it."
        )
        context.warn(
            f"{doubt} Check `quiet_where`, and the order of `columns`.", code="weak_rotation"
        )
        return f"{finding} But {doubt}"
