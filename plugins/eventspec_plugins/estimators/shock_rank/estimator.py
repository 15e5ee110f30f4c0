"""The estimator `shock_rank`."""

from __future__ import annotations

import numpy as np
import pandas as pd

import eventspec as es
from eventspec import toolkit
from eventspec.toolkit.numerics import Floats
from eventspec_plugins.estimators.shock_rank import figures, reliability, tables
from eventspec_plugins.estimators.shock_rank.numerics import covariance_jump, pooling
from eventspec_plugins.estimators.shock_rank.numerics.covariance_jump import POST, PRE
from eventspec_plugins.estimators.shock_rank.numerics.rank_bootstrap import rank_bootstrap
from eventspec_plugins.estimators.shock_rank.options import ShockRankOptions
from eventspec_plugins.estimators.shock_rank.verdict import verdict
from eventspec_plugins.shared.intraday_returns import EventReturns, event_returns


class ShockRank(ShockRankOptions):
    """How many shocks did an announcement carry? Tests the rank of the jump in covariance.

    After Li, Todorov and Zhang. It needs a `pre_post` window. The estimates test each rank on all
    events pooled (`rank_0`, `rank_1` and so on), and give the estimated `rank`. Further tables:
    `events` (the tests of each event), `eigenvalues`, `eigenvectors`, `excluded` (the events that
    cannot be used, and why) and `diagnostics`.
    """

    def fit(self, data: pd.DataFrame, context: es.Context) -> es.Result:
        events = self._usable_events(data)
        events.report_exclusions(context)
        sample = self._sample(events)
        toolkit.check_independence(_event_spans(data, events), [], context)
        step_in_days, returns = events.step / self.day, self._truncated_returns(events)
        if self.standardize:
            returns /= covariance_jump.daily_volatility(returns, step_in_days)[:, None, None, :]
        spectra = covariance_jump.spectra(returns, step_in_days)
        tested = spectra[self.matrix]
        statistics = covariance_jump.rank_statistics(tested.values, returns.shape[2])

        if self.matrix != "jump":  # a jump from or to zero has the rank of the other side
            returns[:, POST if self.matrix == "pre" else PRE] = 0
        bootstrap = rank_bootstrap(
            returns @ tested.vectors[:, None],
            statistics,
            step=step_in_days,
            draws=self.draws,
            key=context.rng.integers(2**64, dtype=np.uint64),
            labels=events.times.asi8,
            progress=context.progress,
        )
        p_values = pooling.bootstrap_p_values(bootstrap.exceedances, self.draws)
        ranks = pooling.lowest_rank_not_rejected(p_values, self.alpha)
        reliability.warn_of_returns(sample, context)
        reported, trusted = self._pooled_tests(statistics, bootstrap.pooled, sample, context)

        times, is_rejected = events.times, p_values <= self.alpha
        further_tables = {
            "events": tables.events_table(times, statistics, p_values, ranks),
            "eigenvalues": tables.eigenvalues_table(times, spectra),
            "eigenvectors": tables.eigenvectors_table(times, self.matrix, tested, self.symbols),
            "excluded": events.excluded,
            "diagnostics": tables.diagnostics_table(
                is_rejected, sample.zero_shares, len(events.excluded)
            ),
        }
        return es.Result(
            tables.estimates_table(reported, sample.events),
            further_tables,
            verdict(self, sample, reported, trusted, ranks),
        )

    @classmethod
    def draw(cls, canvas: es.Canvas) -> None:
        figures.draw(canvas)

    def _usable_events(self, data: pd.DataFrame) -> EventReturns:
        """Read the returns, and exclude the events in which prices move too little for a test."""
        events = event_returns(data, self.symbols, ["pre", "post"], self.step)
        is_side_still = np.asarray(~events.returns.any(axis=(2, 3)))  # events by sides
        has_still_side = np.asarray(is_side_still.any(axis=1))
        sides = np.where(is_side_still[has_still_side, PRE], "pre", "post")
        events = events.excluding(has_still_side, [f"no price moves in `{side}`" for side in sides])
        if not self.standardize:
            return events
        is_symbol_flat = np.asarray(~self._truncated_returns(events).any(axis=(1, 2)))
        has_flat_symbol = np.asarray(is_symbol_flat.any(axis=1))
        reasons = [
            f"{self.symbols[first_flat]} has no volatility to divide by"
            for first_flat in is_symbol_flat[has_flat_symbol].argmax(axis=1)
        ]
        return events.excluding(has_flat_symbol, reasons)

    def _truncated_returns(self, events: EventReturns) -> Floats:
        """Return a copy of the returns, without price jumps if `truncate` is set."""
        if self.truncate:
            return covariance_jump.truncate_jumps(events.returns, events.step / self.day)
        return events.returns.copy()

    def _sample(self, events: EventReturns) -> reliability.Sample:
        """Describe the returns, and refuse a correction that they are too few for."""
        event_count, _, returns_per_side, symbol_count = events.returns.shape
        zero_shares = dict(
            zip(self.symbols, (events.returns == 0).mean(axis=(0, 1, 2)), strict=True)
        )
        sample = reliability.Sample(event_count, returns_per_side, zero_shares)
        if self.pooled_correction and event_count > 1 and not sample.can_be_corrected:
            raise es.InputError(
                f"`pooled_correction` needs as many returns a side as symbols, but there are"
                f" {returns_per_side} for {symbol_count}.",
                "raise the window's `count`, or name fewer `symbols`.",
                parameter="pooled_correction",
            )
        return sample

    def _pooled_tests(
        self, statistics: Floats, draws: Floats, sample: reliability.Sample, context: es.Context
    ) -> tuple[pooling.PooledTests, pooling.PooledTests]:
        """Return the tests that were asked for, and those to trust, with any warning."""
        sums = statistics.sum(axis=0)
        plain = pooling.pooled_tests(sums, draws, self.alpha)
        if not sample.can_be_corrected:
            return plain, plain
        corrected = pooling.pooled_tests(
            sums, pooling.corrected_draws(draws, sample.returns_per_side), self.alpha
        )
        if self.pooled_correction:
            if sample.outgrows_correction:
                reliability.warn_of_pooling(sample, context, is_corrected=True)
            return corrected, corrected
        # Ranks above the estimate decide nothing, and the error grows with the rank only for jumps.
        last_tested = min(plain.rank, len(sums) - 1) if self.matrix == "jump" else 0
        if not sample.needs_correction(last_tested):
            return plain, plain
        reliability.warn_of_pooling(sample, context, is_corrected=False)
        return plain, corrected


def _event_spans(data: pd.DataFrame, events: EventReturns) -> pd.DataFrame:
    """Return the time that each used event's `post` returns span, since pooling adds up events."""
    rows = toolkit.event_rows(data).rename(columns=lambda name: str(name).lower())
    if not {"time", "segment", "start_time", "end_time"} <= set(rows):
        return rows.iloc[:0]
    rows = rows[(rows["segment"] == "post") & rows["time"].isin(events.times)]
    return rows.groupby("time", as_index=False).agg({"start_time": "min", "end_time": "max"})
