"""The estimator `local_projection`."""

from __future__ import annotations

import numpy as np
import pandas as pd

import eventspec as es
from eventspec_plugins.estimators.long_table import filled
from eventspec_plugins.estimators.projection.approaches import (
    ONE_STEP,
    TWO_STEP,
    Purge,
    Regression,
    computed,
)
from eventspec_plugins.estimators.projection.design import Design, Responses
from eventspec_plugins.estimators.projection.families import Family, Fitted, check_rows
from eventspec_plugins.estimators.projection.linear import Linear
from eventspec_plugins.estimators.projection.options import ProjectionOptions
from eventspec_plugins.estimators.projection.tables import Tables
from eventspec_plugins.estimators.weak_instruments import warn_if_weak
from eventspec_plugins.figures import responses as figures

_RESPONSES = {
    "level": "its level",
    "long_difference": "its change since the period before the shock",
    "cumulative": "its sum since the shock",
}


class LocalProjection(ProjectionOptions):
    """Responses over time, by a regression for each horizon, with confounders in one step.

    After Lloyd and Manuel. Tables, where they apply: `bias`, `purge`, `shocks`, `robust_sets`,
    `marginal_effects` and `diagnostics`.
    """

    def fit(self, data: pd.DataFrame, context: es.Context) -> es.Result:
        design = Design(self, data, context)
        family, tables = self._family(design, context), Tables(self, design)
        purge = None
        if self.confounders:
            purge = Purge(design.instruments or design.shocks, design.confounders)
            tables.all["purge"] = purge.table(self.level)
            shocks = dict(zip(purge.residuals.names, purge.residuals.values.T, strict=True))
            tables.all["shocks"].add(**design.labels | shocks)
        regressions = {
            approach: Regression.of(
                approach,
                shocks=design.shocks,
                instruments=design.instruments,
                confounders=design.confounders,
                controls=design.controls,
                purge=purge,
                complete=design.complete,
            )
            for approach in (ONE_STEP, TWO_STEP)[: 1 + (TWO_STEP in self.approaches)]
        }
        verdicts = []
        for outcome in self.outcomes:
            responses = design.responses(outcome)
            fits = self._fit_one(family, regressions, responses, tables)
            tables.add_fits(responses, fits)
            verdicts.append(self._verdict(responses, fits))
        made = filled(tables.all)
        return es.Result(made.pop("estimates"), made, "\n".join(verdicts))

    @classmethod
    def draw(cls, canvas: es.Canvas) -> None:
        figures.draw(canvas)

    def _family(self, design: Design, context: es.Context) -> Family:
        # The other two import numba, which least squares need not wait for.
        if self.quantiles:
            from eventspec_plugins.estimators.projection.quantile import Quantile

            return Quantile(self, design, context)
        if self.link:
            from eventspec_plugins.estimators.projection.binary import Binary

            return Binary(self, design, context)
        return Linear(self, design, context)

    def _fit_one(
        self, family: Family, named: dict[str, Regression], responses: Responses, tables: Tables
    ) -> dict[str, Fitted]:
        regressions, context = list(named.values()), family.context
        for regression in regressions:
            check_rows(regression, responses)
        fits = [family.fit(regression, responses) for regression in regressions]
        has_bias = regressions[-1].purge is not None
        draws = None
        if self.draws and (has_bias or self.errors == "bootstrap"):
            from eventspec_plugins.estimators.projection import bootstrap

            key = context.rng.integers(2**64, dtype=np.uint64)
            draws = bootstrap.resample(family, regressions, responses, fits, key)
        for place, fitted in enumerate(fits if self.errors == "bootstrap" else ()):
            fitted.covariances[:] = np.nan
            for cell, own in enumerate(draws or ()):
                heavy = bool(self.instrument)
                fitted.covariances[cell] = bootstrap.covariance_of(own[:, place], heavy_tails=heavy)
        for cell in range(len(fits[0].places) if has_bias else 0):
            split = family.split(regressions, responses, fits, cell)
            tables.add_bias(responses, fits, cell, split, draws[cell] if draws else None)
        for approach, fitted in zip(named, fits, strict=True):
            if fitted.sets and approach in map(computed, self.approaches):
                where = f'for "{responses.outcome}" ({approach})'
                warn_if_weak(fitted.by_horizon["first_stage_f"].min(), where, context)
        return dict(zip(named, fits, strict=True))

    def _verdict(self, responses: Responses, fits: dict[str, Fitted]) -> str:
        fitted = fits[computed(self.approaches[0])]
        cell = int(np.abs(fitted.estimates[:, 0]).argmax())
        what = f"its {self.link} index" if self.link else _RESPONSES[self.response]
        text = (
            f"{responses.outcome}: after a shock of {self.shock_size:g} to {self.shock}, {what}"
            f" moves most at horizon {responses.horizons[fitted.places[cell]]}"
            + ("" if fitted.quantiles is None else f" and quantile {fitted.quantiles[cell]:g}")
            + f", by {fitted.estimates[cell, 0] * self.shock_size:.3g}"
        )
        if len(fits) == 2 and self.confounders:
            gap = np.abs(fits[TWO_STEP].estimates - fits[ONE_STEP].estimates)[:, 0].max()
            if gap > 1e-9 * abs(fitted.estimates[cell, 0]):
                text += f"; two steps differ from one by up to {gap * abs(self.shock_size):.3g}"
        if (crossing := fitted.by_horizon.get("crossing_share", np.zeros(1)).max()) > 0:
            text += f"; fitted quantiles cross in up to {crossing:.1%} of rows"
        return text + "."
