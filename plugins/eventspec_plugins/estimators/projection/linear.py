"""Projections by least squares, or by two-stage least squares."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

import eventspec as es
from eventspec_plugins.estimators.projection.approaches import Regression
from eventspec_plugins.estimators.projection.design import Responses
from eventspec_plugins.estimators.projection.families import Family, Fitted
from eventspec_plugins.numerics.arrays import Floats, spans
from eventspec_plugins.numerics.confidence_sets import anderson_rubin_set
from eventspec_plugins.numerics.least_squares import is_fitted_exactly, least_squares
from eventspec_plugins.numerics.subset_regressions import Partialled, partial_out_subsets

if TYPE_CHECKING:
    from eventspec_plugins.numerics.block_resampling import Blocks

_NUMBERS_AT_ONCE = 4_000_000


class Linear(Family):
    def fit(self, regression: Regression, responses: Responses) -> Fitted:
        count, terms = len(responses.horizons), len(regression.shocks)
        fitted = Fitted(np.arange(count), np.empty((count, terms)), np.empty((count, terms, terms)))
        if regression.instruments:
            fitted.by_horizon = {name: np.empty(count) for name in ("first_stage_f", "classical_f")}
        k = len(regression.controls) + terms if self.options.small_sample else None
        for span in spans(count, _NUMBERS_AT_ONCE // regression.exogenous.values.size):
            some = slice(*span)
            these = responses.only(some)
            rest, rule = self._partialled(regression, these), self.rule(these)
            if regression.instruments:
                self._instruments(rest, these, fitted, some)
            fit = rest.fit()
            if fit.leverage is not None and is_fitted_exactly(fit.leverage).any():
                raise es.InputError(
                    "one row alone decides a coefficient, so hc3 is not defined.",
                    "remove the regressor that singles it out, or choose another `covariance`.",
                    parameter="covariance",
                )
            # As when the outcome is a control: what is left of it is rounding.
            rounding = 1e-11 * np.abs(these.values).max(axis=1)
            explained = np.abs(rest.outcomes).max(axis=(1, 2)) <= rounding
            fit.coefficients[explained], fit.residuals[explained] = 0, 0
            if explained.any():
                where = these.name(int(explained.argmax()))
                self.context.warn(f"the controls alone determine {where}, so it cannot respond.")
            fitted.estimates[some] = fit.coefficients
            fitted.covariances[some] = rule.covariance(
                fit.projector, fit.residuals, k, fit.leverage
            )
        return fitted

    def _partialled(self, regression: Regression, responses: Responses) -> Partialled:
        return partial_out_subsets(
            regression.basis,
            responses.used,
            responses.values,
            regression.shocks.values,
            regression.instruments.values if regression.instruments else None,
            leverage=self.options.errors == "hc3",
        )

    def _instruments(self, rest: Partialled, these: Responses, fitted: Fitted, some: slice) -> None:
        rule = self.rule(these)
        classical = rest.effective_f(self.rule(these, "classical")).min(axis=1)
        if (irrelevant := classical < 1e-20).any():
            raise es.InputError(
                f"for {these.name(int(irrelevant.argmax()))}, the instrument has no correlation"
                " with the shock.",
                "check that they overlap, and are aligned.",
                parameter="instrument",
            )
        fitted.by_horizon["classical_f"][some] = classical
        fitted.by_horizon["first_stage_f"][some] = rest.effective_f(rule).min(axis=1)
        for coefficients, covariance in zip(*rest.reduced_form(rule), strict=True):
            top, bottom = np.split(coefficients, 2)
            fitted.sets.append(anderson_rubin_set(top, bottom, covariance, self.options.level))

    def draw(
        self,
        regression: Regression,
        responses: Responses,
        fitted: Fitted,
        cell: int,
        blocks: Blocks,
    ) -> Floats:
        from eventspec_plugins.numerics.block_resampling import resampled_regressions, solve_each

        shocks, sizes = regression.standardised(regression.shocks)
        purged, lengths = regression.standardised(regression.instruments or regression.shocks)
        confounders, purges = regression.repurged(lengths, blocks)
        parts = [regression.basis, confounders, purged, shocks, responses.values[cell][:, None]]
        columns = np.ascontiguousarray(np.hstack(parts) * responses.used[cell][:, None])
        pivots, count = regression.basis.shape[1], len(lengths)
        cross = resampled_regressions(columns, pivots, blocks)[:, pivots:]
        # The purged columns of each draw, as combinations of the confounders and the sample's own.
        mix = np.concatenate(
            [-purges, np.broadcast_to(np.eye(count), (len(purges), count, count))], 1
        )
        known = mix.shape[1]
        moments = mix.mT @ cross[:, :known]
        slopes = solve_each(moments[:, :, :known] @ mix, moments[:, :, known:])
        if not regression.instruments:
            return np.asarray(slopes[:, :, -1] / sizes)
        first_stage = slopes[:, :, :-1].mT @ moments[:, :, known:]
        found = solve_each(first_stage[:, :, :-1], first_stage[:, :, -1:], floor=1e-18)
        return np.asarray(found[:, :, 0] / sizes)

    def split(
        self, regressions: list[Regression], responses: Responses, fits: list[Fitted], cell: int
    ) -> Floats:
        (one, two), used = regressions, responses.used[cell]
        assert two.purge is not None
        # The hybrid's coefficients; with an instrument, one step's.
        shock = (one if one.instruments else two).shocks.values @ fits[0].estimates[cell]
        rest = least_squares(one.controls.values[used], (responses.values[cell] - shock)[used])
        confounders = self.design.confounders
        projector = self._partialled(two, responses.only(slice(cell, cell + 1))).fit().projector
        slopes = projector[0] @ confounders.values
        return np.asarray(slopes * rest.coefficients[1 : 1 + len(confounders)])
