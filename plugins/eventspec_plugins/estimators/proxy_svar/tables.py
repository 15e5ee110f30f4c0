"""The tables of `proxy_svar`."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

import eventspec as es
from eventspec import toolkit
from eventspec.toolkit import LongTable, Timeline
from eventspec_plugins.estimators.proxy_svar.bands import Bands, bootstrap_bands
from eventspec_plugins.estimators.proxy_svar.impact import Impact
from eventspec_plugins.estimators.proxy_svar.options import SvarOptions
from eventspec_plugins.estimators.proxy_svar.robust_sets import RobustResponses
from eventspec_plugins.estimators.proxy_svar.verdict import Responses
from eventspec_plugins.numerics import autoregression
from eventspec_plugins.shared.responses.weak_instruments import warn_if_weak

_MOST_COVARIANCE_ROWS = 100_000  # for each approach


class SvarTables:
    """Derives the rows of every table from each approach's impact."""

    def __init__(self, options: SvarOptions, timeline: Timeline, context: es.Context) -> None:
        self._options, self._timeline, self._context = options, timeline, context
        self._horizons, self._shock_size = options.reported_horizons, float(options.shock_size)
        self.by_name: dict[str, LongTable] = defaultdict(LongTable)

    def add_approach(self, approach: str, impact: Impact, random_key: np.uint64) -> Responses:
        """Add an approach's rows to each table. `random_key` decides the bootstrap's draws."""
        options = self._options
        unit = autoregression.shock_responses(impact.var.slopes, impact.vector, self._horizons)
        bands = None
        if options.draws:
            bands = bootstrap_bands(options, impact, random_key, self._context)
        robust = RobustResponses(options, impact)
        responses = Responses(impact, unit * self._shock_size, bands, robust)
        self._add_estimates(approach, responses)
        self._add_robust_sets(approach, robust)
        shock_sd = self._add_shocks_and_variance_shares(approach, impact)
        self._add_diagnostics(approach, impact, shock_sd)
        if bands:
            self._add_covariance(approach, bands)
        return responses

    def _key_columns(self, approach: str) -> dict[str, Any]:
        """Return the columns that name each row, for values that are variables by horizons."""
        variables = self._options.variables
        return {
            "outcome": [name for name in variables for _ in self._horizons],
            "term": self._options.policy,
            "method": approach,
            "horizon": np.tile(self._horizons, len(variables)),
        }

    def _add_estimates(self, approach: str, responses: Responses) -> None:
        bands = responses.bands
        self.by_name["estimates"].add(
            **self._key_columns(approach),
            estimate=responses.estimates,
            std_error=bands.std_error if bands else np.nan,
            conf_low=bands.low if bands else np.nan,
            conf_high=bands.high if bands else np.nan,
            n=responses.impact.var.n,
            shock_size=self._shock_size,
            period=self._timeline.period,
        )

    def _add_covariance(self, approach: str, bands: Bands) -> None:
        """Add every pair of responses or, if those are too many, the pairs within each variable."""
        names, horizons = self._options.variables, self._horizons
        within_variables = len(names) * len(horizons) ** 2
        if within_variables > _MOST_COVARIANCE_ROWS:
            return
        together = len(names) if within_variables * len(names) <= _MOST_COVARIANCE_ROWS else 1
        for first in range(0, len(names), together):
            variables = slice(first, first + together)
            columns = toolkit.covariance_columns(
                bands.covariance(variables),
                outcome=np.repeat(np.array(names[variables], object), len(horizons)),
                term=self._options.policy,
                method=approach,
                horizon=np.tile(horizons, together),
            )
            self.by_name["covariance"].add(**columns)

    def _add_robust_sets(self, approach: str, robust: RobustResponses) -> None:
        cells = np.ndindex(len(self._options.variables), len(self._horizons))
        sets = [robust.confidence_set(*cell) for cell in cells]
        shapes, lows, highs = zip(*sets, strict=True)
        self.by_name["robust_sets"].add(
            **self._key_columns(approach),
            shape=shapes,
            low=lows,
            high=highs,
            shock_size=self._shock_size,
        )

    def _add_shocks_and_variance_shares(self, approach: str, impact: Impact) -> float:
        """Add `shocks` and `variance_decomposition`, and return the shock's standard deviation.

        With the impact b, and residuals u of covariance S, the shock is b' S^-1 u / (b' S^-1 b).
        """
        var, covariance = impact.var, impact.residual_covariance()
        weights = np.linalg.solve(covariance, impact.vector)
        shock_sd = float(float(impact.vector @ weights) ** -0.5)
        standardised = var.residuals @ weights * shock_sd
        self.by_name["shocks"].add(
            **self._timeline.labels(var.periods),
            method=approach,
            shock=standardised * shock_sd,
            standardised=standardised,
        )
        shares = autoregression.variance_shares(
            var.slopes, covariance, impact.vector * shock_sd, int(self._horizons[-1])
        )
        self.by_name["variance_decomposition"].add(
            **self._key_columns(approach), share=shares[self._horizons].T
        )
        return shock_sd

    def _add_diagnostics(self, approach: str, impact: Impact, shock_sd: float) -> None:
        statistics = {}
        if self._options.instrument:
            statistics = impact.first_stage_statistics()
            warn_if_weak(statistics["first_stage_f"], f"({approach})", self._context)
        statistics["shock_sd"] = shock_sd
        self.by_name["diagnostics"].add(
            term=list(statistics), method=approach, estimate=list(statistics.values()), n=impact.n
        )
