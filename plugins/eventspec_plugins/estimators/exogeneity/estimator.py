"""The estimator `exogeneity`."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import eventspec as es
from eventspec import toolkit
from eventspec_plugins.estimators.exogeneity import (
    benchmarks,
    bounds,
    cautions,
    figures,
    sensitivity_tables,
    serial_correlation,
    verdict,
)
from eventspec_plugins.estimators.exogeneity.assumption_checks import assumption_tables
from eventspec_plugins.estimators.exogeneity.numerics.endogeneity_draws import simulate_slopes
from eventspec_plugins.estimators.exogeneity.numerics.loss_model import LossModel
from eventspec_plugins.estimators.exogeneity.numerics.relative_exogeneity import (
    breakdown_rho,
    threshold_as_published,
)
from eventspec_plugins.estimators.exogeneity.numerics.simple_regression import Slope, simple_slope
from eventspec_plugins.estimators.exogeneity.numerics.variance_ratio import variance_ratio_interval
from eventspec_plugins.estimators.exogeneity.options import ExogeneityOptions
from eventspec_plugins.estimators.exogeneity.windows import Windows, read_windows

Row = dict[str, Any]


class _Comparison(NamedTuple):
    """What the variances say, apart from the slope."""

    estimates: pd.DataFrame
    tables: dict[str, pd.DataFrame]
    diagnostics: list[Row]
    verdict: str


class Exogeneity(ExogeneityOptions):
    """How much correlation between the surprise and the error could OLS bear?

    After Casini and McCloskey. It needs control rows, unless `rows` is `events`. The estimates are
    the `variance_ratio` of the surprise, on events over control rows, and `breakdown_rho`, the
    largest correlation that this ratio makes up for. Further tables: `bounds` (intervals for the
    slope at each correlation), `diagnostics` (with `rho_to_zero`, at which they reach zero),
    `threshold` (the rise in variance that each correlation needs), `grid` (the losses of OLS),
    `subsamples`, `pre_event` and `leakage` (checks of the assumptions), and `correlations` (with
    any `benchmarks`).
    """

    def fit(self, data: pd.DataFrame, context: es.Context) -> es.Result:
        windows = read_windows(data, self, context)
        toolkit.check_independence(windows.rows, [self.outcome, self.surprise], context)
        events = windows.events
        ols = simple_slope(events.surprise, events.outcome)
        assert ols is not None  # `read_windows` has refused the data that gives no slope
        if self.rows == "events":
            comparison = _compare_on_events(events)
        else:
            comparison = self._compare_with_oracle(windows, ols, context)

        is_too_sure = False
        if self.rows == "events" or self.inference == "jackknife":
            intervals = bounds.jackknife_bounds(events, ols, self.surprise, self.level)
        else:
            intervals = bounds.normal_bounds(windows, ols, self.level)
            is_too_sure = cautions.warn_of_narrow_bounds(windows, intervals, self.surprise, context)
        rho_to_zero = intervals.rho_to_zero()
        p_value = ols.p_value
        if intervals.is_from_events:
            p_value = intervals.reference.p_value(ols.estimate, intervals.std_error)
        slope = ols._replace(std_error=intervals.std_error, p_value=p_value)
        diagnostics = [
            {"term": "ols_slope", **slope._asdict()},
            *comparison.diagnostics,
            {"term": "rho_to_zero", "estimate": rho_to_zero},
        ]
        tables = {**comparison.tables, "bounds": intervals.table(self.rhos)}

        benchmark_rhos = None
        if self.benchmarks:
            tables["correlations"] = benchmarks.correlations_table(windows, self, context)
            benchmark_rhos = benchmarks.benchmark_rhos(tables["correlations"])
            diagnostics += _rows(
                largest_benchmark_rho=benchmark_rhos.max(), mean_benchmark_rho=benchmark_rhos.mean()
            )
        tables["diagnostics"] = pd.DataFrame(diagnostics)
        sentences = [verdict.about_slope(intervals, rho_to_zero, benchmark_rhos)]
        if is_too_sure and rho_to_zero > 0:
            sentences.append("This may be too sure: see the warning.")
        return es.Result(comparison.estimates, tables, " ".join([*sentences, comparison.verdict]))

    @classmethod
    def draw(cls, canvas: es.Canvas) -> None:
        figures.draw(canvas)

    def _compare_with_oracle(
        self, windows: Windows, ols: Slope, context: es.Context
    ) -> _Comparison:
        events, controls = windows.events, windows.controls
        variance_ratio = events.surprise_variance / controls.surprise_variance
        error_variance = self._error_variance(windows, variance_ratio, ols)
        autoregressions = serial_correlation.autoregressions(controls)
        ar_used = {
            series: serial_correlation.simulated_ar(series, slope, self.serial, context)
            for series, slope in autoregressions.items()
        }

        simulation_rng, bootstrap_rng = context.rng.spawn(2)
        model = self._simulate(len(events), ar_used, simulation_rng, context)
        estimates = self._estimates(windows, variance_ratio, model, bootstrap_rng)
        loss_unit = (error_variance / controls.surprise_variance) ** 0.5
        tables = {
            "grid": sensitivity_tables.grid_table(model, self.rhos, self.deltas, loss_unit),
            "threshold": sensitivity_tables.threshold_table(model, self.rhos),
            **assumption_tables(windows, context),
        }
        cautions.warn_if_events_do_not_stand_out(windows, self, context)
        ratio_low = estimates["conf_low"][0] if self.draws else np.nan
        return _Comparison(
            estimates,
            tables,
            _diagnostics(windows, error_variance, autoregressions, ar_used),
            verdict.about_variances(variance_ratio, ratio_low, breakdown=estimates["estimate"][1]),
        )

    def _error_variance(self, windows: Windows, variance_ratio: float, ols: Slope) -> float:
        if self.noise == "scaled":
            return windows.events.outcome_variance / variance_ratio
        variance = bounds.residual_variance(windows.controls, ols.estimate)
        if variance <= 0:
            raise es.InputError(
                f"the error variance, Var(Y) - slope^2 Var(D) on control rows, is {variance:.3g}.",
                "the event slope does not fit the control rows; use `noise: scaled`.",
                parameter="noise",
            )
        return variance

    def _simulate(
        self,
        event_count: int,
        ar_used: dict[str, float],
        rng: np.random.Generator,
        context: es.Context,
    ) -> LossModel:
        is_quadratic = self.endogeneity == "quadratic"
        slopes = simulate_slopes(
            rng,
            events=event_count,
            replications=self.replications,
            surprise_ar=ar_used["surprise"],
            noise_ar=ar_used["outcome"],
            quadratic=is_quadratic,
            progress=context.progress,
        )
        return LossModel(
            simulated_losses=slopes.losses,
            event_count=event_count,
            has_closed_form=not is_quadratic and not any(ar_used.values()),
            criterion=self.loss,
        )

    def _estimates(
        self, windows: Windows, variance_ratio: float, model: LossModel, rng: np.random.Generator
    ) -> pd.DataFrame:
        """Give the variance ratio and its limits, and the breakdown values that each implies."""
        events, controls = windows.events, windows.controls
        ratios = {"estimate": variance_ratio}
        if self.draws:
            ratios["conf_low"], ratios["conf_high"] = variance_ratio_interval(
                rng, events.surprise, controls.surprise, draws=self.draws, level=self.level
            )
        published = partial(threshold_as_published, event_count=len(events))
        columns = {
            column: [ratio, breakdown_rho(model.threshold, ratio), breakdown_rho(published, ratio)]
            for column, ratio in ratios.items()
        }
        terms = ["variance_ratio", "breakdown_rho", "breakdown_rho_as_published"]
        return pd.DataFrame(
            {"term": terms, **columns, "n": len(events), "n_control": len(controls)}
        )


def _compare_on_events(events: Windows) -> _Comparison:
    """Give the variances of the paper's Table 4."""
    ratio = events.outcome_variance / events.surprise_variance
    rows = _rows(
        surprise_variance_event=events.surprise_variance,
        outcome_variance_event=events.outcome_variance,
        outcome_to_surprise_variance=ratio,
    )
    estimates = pd.DataFrame(rows).assign(n=len(events))
    return _Comparison(estimates, {}, rows, verdict.about_events_alone(ratio))


def _diagnostics(
    windows: Windows,
    error_variance: float,
    autoregressions: dict[str, Slope | None],
    ar_used: dict[str, float],
) -> list[Row]:
    events, controls = windows.events, windows.controls
    rows = _rows(
        surprise_variance_event=events.surprise_variance,
        outcome_variance_event=events.outcome_variance,
        surprise_variance_control=controls.surprise_variance,
        outcome_variance_control=controls.outcome_variance,
        error_variance=error_variance,
        outcome_to_surprise_variance=events.outcome_variance / events.surprise_variance,
        outcome_variance_ratio=events.outcome_variance / controls.outcome_variance,
    )
    for series, slope in autoregressions.items():
        if slope is not None:
            rows.append({"term": f"{series}_ar", **slope._asdict()})
    return rows + _rows(**{f"{series}_ar_used": ar for series, ar in ar_used.items()})


def _rows(**estimates: float) -> list[Row]:
    return [{"term": term, "estimate": value} for term, value in estimates.items()]
