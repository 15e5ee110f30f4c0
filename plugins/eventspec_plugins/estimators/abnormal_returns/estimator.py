"""The estimator `abnormal_returns`: the firm-level event study."""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pandas as pd

import eventspec as es
from eventspec.toolkit.numerics import Floats, Ints
from eventspec_plugins.estimators.abnormal_returns import figures, plausibility, verdict
from eventspec_plugins.estimators.abnormal_returns.benchmark import Benchmark, read_benchmark
from eventspec_plugins.estimators.abnormal_returns.cells import as_date, as_text
from eventspec_plugins.estimators.abnormal_returns.events import Events
from eventspec_plugins.estimators.abnormal_returns.history import History
from eventspec_plugins.estimators.abnormal_returns.numerics.fits import Fits, Panel
from eventspec_plugins.estimators.abnormal_returns.numerics.statistics import caar_tests
from eventspec_plugins.estimators.abnormal_returns.options import ReturnOptions
from eventspec_plugins.estimators.abnormal_returns.readers import open_reader
from eventspec_plugins.estimators.abnormal_returns.tables import Findings

_MOST_EVENT_DAYS = {"window": 30_000_000, "estimation": 300_000_000}


class AbnormalReturns(ReturnOptions):
    """Abnormal returns around firms' events, with the standard tests that their mean is zero.

    The data has a row for each event, with a symbol, and a `date` or a `time`. The estimates have
    the terms `caar` and `bhar`, as fractions, with a `statistic` and a `p_value` for each `method`.
    Tables: `events` (each one's `car` and fit), `days` (the means by day, with a band), `abnormal`
    (each event and day), `dropped` and `diagnostics`.
    """

    yields_name: ClassVar[bool] = True
    bracket_rows = {"p_overlap": "p, allowing for overlap", "statistic": "statistic"}

    def fit(self, data: pd.DataFrame, context: es.Context) -> es.Result:
        events = Events(data, self, context)
        self._refuse_too_many(len(events.rows))
        reader = open_reader(self, events.rows, events.first_days[events.is_kept], context)
        benchmark = read_benchmark(self, reader, context)
        events.locate(reader, benchmark.days)
        kept = events.in_order()
        day_0 = events.day_0[kept]
        reached = slice(max(day_0[0] + self.reach[0], 0), max(day_0[-1] + self.reach[1] + 1, 0))
        plausibility.check_calendar(benchmark.days[reached], context)

        history = History(events, reader, benchmark.days, self, context)
        panel = Panel(
            history.returns,
            benchmark.offset,
            benchmark.regressors,
            self.estimation,
            self.window,
            logs=self.change == "log",
        )
        places = history.places(events.firms[kept], day_0)
        fits = panel.fit(places, day_0)
        self._drop_unusable(events, kept, fits, benchmark)
        is_usable = events.is_kept[kept]
        kept, places, day_0, fits = (
            kept[is_usable],
            places[is_usable],
            day_0[is_usable],
            fits.take(is_usable),
        )
        is_unit_in_doubt = self._judge_returns(events, kept, fits, benchmark, context)
        self._warn_of_events(events, kept, fits, benchmark, context)

        tests = caar_tests(fits, day_0, context.progress)
        bhar = self._buy_and_hold(panel, places, day_0, benchmark.market)
        findings = Findings(self, events, benchmark, kept, fits, bhar, tests)
        tables = {
            "events": findings.by_event(context),
            "days": findings.days(),
            "abnormal": findings.abnormal(),
            "dropped": findings.dropped(context),
            "diagnostics": findings.diagnostics(),
        }
        described = verdict.describe(findings, tables["days"], context)
        if is_unit_in_doubt:
            described += " The returns seem to be in another unit, so these sizes are in doubt."
        return es.Result(findings.estimates(), tables, described)

    @classmethod
    def draw(cls, canvas: es.Canvas) -> None:
        figures.draw_paths(canvas, {"": canvas})
        figures.draw_distribution(canvas)

    @classmethod
    def draw_together(cls, canvas: es.Canvas, parts: Mapping[str, es.Canvas]) -> None:
        figures.draw_paths(canvas, parts)

    def _refuse_too_many(self, events: int) -> None:
        for parameter, most in _MOST_EVENT_DAYS.items():
            first, last = getattr(self, parameter)
            if events * (last - first + 1) > most:
                raise es.InputError(
                    f"{events:,} events by {last - first + 1:,} days are more than the {most:,}"
                    f" that `{parameter}` may have.",
                    "shorten it, or fit groups of events with `by`.",
                    parameter=parameter,
                )

    def _drop_unusable(self, events: Events, kept: Ints, fits: Fits, benchmark: Benchmark) -> None:
        terms, day_0 = len(benchmark.terms), events.day_0[kept]
        fewest = max(self.min_days, terms + 3)  # Patell's test needs three degrees of freedom
        is_beyond = (day_0 + self.window[0] < 0) | (day_0 + self.window[1] >= len(benchmark.days))
        or_factor = " or a factor" if self.model == "factors" else ""
        reasons = {
            "its window reaches beyond the trading days": is_beyond,
            f"its estimation has fewer than {fewest} usable days": fits.days < fewest,
            "the regressors are collinear in its estimation": np.isnan(fits.sigma),
            "its estimation leaves no residual variance": fits.sigma == 0,
            f"its window lacks a return{or_factor}": np.isnan(fits.scar),
        }
        for reason, applies in reasons.items():
            events.drop(kept[applies], reason)

    def _judge_returns(
        self, events: Events, kept: Ints, fits: Fits, benchmark: Benchmark, context: es.Context
    ) -> bool:
        """Refuse impossible returns. Warn if they seem in the wrong unit, and say whether so."""
        largest = fits.size.argmax()
        if fits.size[largest] > plausibility.LARGE_FOR_A_FIRM:
            subject = f'"{as_text(events.symbols[events.firms[kept[largest]]])}"'
            plausibility.warn_of_unit(subject, fits.size[largest], self.source[0], self, context)
        elif (usual := float(np.median(fits.size))) < plausibility.SMALL_FOR_A_FIRM:
            plausibility.warn_of_unit("the median firm", usual, self.source[0], self, context)
        elif fits.lowest.min() < -1:
            raise es.InputError(
                f"near the event of {_name(events, kept[fits.lowest.argmin()], benchmark)}, a"
                f" return is {fits.lowest.min():g}, which is a loss of more than everything.",
                "give simple returns, not logs; or if that is a code, list it in `missing`.",
                parameter="returns",
            )
        else:
            return False
        return True

    def _warn_of_events(
        self, events: Events, kept: Ints, fits: Fits, benchmark: Benchmark, context: es.Context
    ) -> None:
        if not events.is_kept.all():
            context.warn(
                f"dropped {(~events.is_kept).sum():,} of {len(events.rows):,} events, which the"
                f" table `dropped` lists. {events.tally()}",
                code="excluded_events",
            )
        if len(stale := kept[fits.is_stale]):
            context.warn(
                f"for {len(stale):,} events, the first {_name(events, stale[0], benchmark)}, the"
                " return is exactly zero on most days of the estimation, or all through the window."
                " If missing returns were filled with zero, or dead firms' prices carried on, make"
                " those cells empty.",
                code="stale_prices",
            )
        repeats = kept[1:][(np.diff(events.day_0[kept]) == 0) & (np.diff(events.firms[kept]) == 0)]
        if len(repeats):
            context.warn(
                f"{len(repeats):,} events have the symbol and the day 0 of another, the first"
                f" {_name(events, repeats[0], benchmark)}. Each counts; remove any copies.",
                code="repeated_events",
            )

    def _buy_and_hold(
        self, panel: Panel, places: Ints, day_0: Ints, market: Floats | None
    ) -> Floats | None:
        if market is None:
            return None
        of_market = panel.around(panel.padded(market), day_0, self.window)
        return np.asarray(
            (1 + panel.returns(places, self.window)).prod(axis=1) - (1 + of_market).prod(axis=1)
        )


def _name(events: Events, event: np.integer, benchmark: Benchmark) -> str:
    symbol = as_text(events.symbols[events.firms[event]])
    return f'"{symbol}" on {as_date(benchmark.days[events.day_0[event]])}'
