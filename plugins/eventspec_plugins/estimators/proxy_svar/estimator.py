"""The estimator `proxy_svar`: fit the VAR, identify the impact, and report the responses."""

from __future__ import annotations

import numpy as np
import pandas as pd

import eventspec as es
from eventspec.toolkit import Timeline
from eventspec.toolkit.numerics import Bools
from eventspec_plugins.estimators.proxy_svar import figures, verdict
from eventspec_plugins.estimators.proxy_svar.impact import Impact
from eventspec_plugins.estimators.proxy_svar.lost_periods import warn_of_lost_periods
from eventspec_plugins.estimators.proxy_svar.options import SvarOptions
from eventspec_plugins.estimators.proxy_svar.reduced_form import ReducedForm
from eventspec_plugins.estimators.proxy_svar.tables import SvarTables
from eventspec_plugins.numerics import autoregression
from eventspec_plugins.shared.blank_days import warn_of_blank_days
from eventspec_plugins.shared.columns import Columns
from eventspec_plugins.shared.responses.approaches import TWO_STEP, distinct_fits, fitted_as
from eventspec_plugins.shared.responses.purge import Purge
from eventspec_plugins.shared.responses.tables import as_result
from eventspec_plugins.shared.responses.weak_instruments import warn_if_sparse


class ProxySvar(SvarOptions):
    """Responses from a VAR whose policy shock is identified by an external instrument.

    The estimates have a row for each variable and horizon, with moving-block bootstrap bands.
    Tables: `robust_sets` (confidence sets that hold with a weak instrument), `covariance`,
    `variance_decomposition`, `shocks` (the shock by date), `diagnostics` (the first-stage F and the
    largest root), and for `two_step`, `purge` (the instrument regressed on the confounders).
    """

    def fit(self, data: pd.DataFrame, context: es.Context) -> es.Result:
        timeline = Timeline(data, context)
        in_sample = timeline.within(self.sample, "sample")
        warn_of_blank_days(data, self.variables, "variables", context)
        var = ReducedForm(timeline, self.variables, self.lags, in_sample)
        largest_root = autoregression.largest_root(var.slopes)
        _warn_of_gaps_and_explosion(var, largest_root, context)
        roots = {"largest_root": largest_root}
        if self.bias_correction:
            var.correct_bias()
            roots["corrected_root"] = autoregression.largest_root(var.slopes)

        tables = SvarTables(self, timeline, context)
        impacts = self._identify(timeline, var, in_sample, tables, context)
        warn_of_lost_periods(self, timeline, var.periods, context)
        random_key = context.rng.integers(2**64, dtype=np.uint64)  # all approaches share the draws
        responses = [
            tables.add_approach(approach, impacts[fitted_as(approach)], random_key)
            for approach in dict.fromkeys(self.approaches)
        ]
        tables.by_name["diagnostics"].add(term=list(roots), estimate=list(roots.values()), n=var.n)
        findings = verdict.describe(self, responses[0], timeline.period, largest_root)
        return as_result(tables.by_name, findings)

    @classmethod
    def draw(cls, canvas: es.Canvas) -> None:
        figures.draw(canvas)

    def _identify(
        self,
        timeline: Timeline,
        var: ReducedForm,
        in_sample: Bools,
        tables: SvarTables,
        context: es.Context,
    ) -> dict[str, Impact]:
        """Estimate the impact under each approach, and add the table `purge` for two steps."""
        policy = self.variables.index(self.policy)
        instrument = Columns.read(timeline, [self.instrument or self.policy], "instrument")
        if self.instrument is None and self.impact == "residuals":
            instrument.values[:] = np.nan
            instrument.values[var.periods, 0] = var.residuals[:, policy]
        confounders = Columns.read(timeline, self.confounders, "confounders")
        in_both_samples = in_sample & timeline.within(self.instrument_sample, "instrument_sample")
        instrument.require_overlap(in_both_samples & var.periods, "instrument")
        confounders.require_overlap(in_both_samples & var.periods, "confounders")
        instrumented = in_both_samples & (confounders + instrument).complete
        warn_if_sparse(instrument[instrumented], context)

        impacts = {}
        for approach in distinct_fits(self.approaches):
            is_purged = approach == TWO_STEP and bool(confounders)
            used_instrument = instrument
            if is_purged:
                purge = Purge(instrument[instrumented], confounders[instrumented])
                tables.by_name["purge"] = purge.table(self.level)
                used_instrument = Columns(instrument.names, instrument.values.copy())
                used_instrument.values[instrumented] = purge.residuals.values
            impacts[approach] = Impact(
                var,
                used_instrument[var.periods],
                confounders[var.periods],
                instrumented[var.periods],
                policy=policy,
                controls_for_lags=self.impact == "regression",
                is_purged=is_purged,
            )
        return impacts


def _warn_of_gaps_and_explosion(var: ReducedForm, largest_root: float, context: es.Context) -> None:
    span = int(np.ptp(np.flatnonzero(var.periods))) + 1
    if span > var.n:
        context.warn(
            f"{span - var.n} periods inside the sample lack a value or a lag, and are left out.",
            code="incomplete_rows",
        )
    if largest_root > 1:
        context.warn(
            f"the VAR is explosive: its largest root is {largest_root:.4f}, so long horizons and"
            " their bands are unreliable, and `bias_correction` cannot correct its estimate.",
            code="explosive_var",
        )
