"""The events: each one's symbol and day 0, and the reason why any is dropped."""

from __future__ import annotations

import numpy as np
import pandas as pd

import eventspec as es
from eventspec import toolkit
from eventspec.toolkit.numerics import Bools, Ints
from eventspec_plugins.estimators.abnormal_returns import cells
from eventspec_plugins.estimators.abnormal_returns.options import ReturnOptions
from eventspec_plugins.estimators.abnormal_returns.readers import Reader
from eventspec_plugins.shared import instants
from eventspec_plugins.shared.trading_days import TradingDays


class Events:
    """The rows of the data. Arrays have an entry for each, which means nothing if it is dropped."""

    first_days: Ints
    """The first calendar day, since 1970, that ends after the event."""
    day_0: Ints
    """The place of that day, or of the next, among the trading days."""
    firms: Ints
    """The place of the event's symbol among `symbols`."""
    symbols: list[object]
    """The symbols of the events, as the table of returns holds them."""

    def __init__(self, data: pd.DataFrame, options: ReturnOptions, context: es.Context) -> None:
        self.rows, self._options = toolkit.event_rows(data), options
        if self.rows.empty:
            raise es.InputError("there are no events.", "check the filters, and `is_event`.")
        self.reasons = np.full(len(self.rows), None, object)
        self.is_kept = np.ones(len(self.rows), bool)
        days = self._first_days(context)
        self.first_days = days.astype(np.int64)
        self.drop(self.rows[options.symbol].isna().to_numpy(), "it has no symbol")
        self.drop(np.isnat(days), "it has no date")

    def drop(self, chosen: Bools | Ints, reason: str, hint: str = "") -> None:
        """Drop those of the chosen events that are still kept, and stop if none is left."""
        is_chosen = np.zeros(len(self.rows), bool)
        is_chosen[chosen] = True
        self.reasons[is_chosen & self.is_kept] = reason
        self.is_kept &= ~is_chosen
        if not self.is_kept.any():
            raise es.InputError(
                f"no event is left. {self.tally()}",
                hint or "check the events against the symbols and the dates of the returns.",
            )

    def tally(self) -> str:
        """Count the dropped events by their reasons."""
        counts = pd.Series(self.reasons[~self.is_kept]).value_counts().sort_index()
        return " ".join(f"For {count:,}, {reason}." for reason, count in counts.items())

    def locate(self, reader: Reader, trading_days: Ints) -> None:
        """Find each event's symbol and day 0, and drop those that have none."""
        parameter = self._options.source[0]
        codes, spellings = pd.factorize(self.rows[self._options.symbol], sort=True)
        wanted = [cells.as_text(symbol) for symbol in spellings]
        matches = cells.match_symbols(wanted, reader.available)
        self.symbols = [symbol for symbol in dict.fromkeys(matches) if symbol is not None]
        places = {symbol: place for place, symbol in enumerate(self.symbols)}
        self.firms = np.array([places.get(symbol, -1) for symbol in matches])[codes]
        ours, theirs = (
            ", ".join(map(cells.as_text, one[:3])) for one in (wanted, reader.available)
        )
        hint = f"compare the events' symbols ({ours}, ...) with the table's ({theirs}, ...)."
        self.drop(self.firms < 0, f"its symbol is not in `{parameter}`", hint)

        self.day_0 = trading_days.searchsorted(self.first_days)
        first, last = trading_days[[0, -1]]
        self.drop(
            (self.first_days < first) | (self.first_days > last),
            f"it is outside the trading days, {cells.as_date(first)} to {cells.as_date(last)}",
        )

    def in_order(self) -> Ints:
        """Return the kept events by day 0 and symbol, so that their order changes no digit."""
        kept = np.flatnonzero(self.is_kept)
        return kept[np.lexsort([self.firms[kept], self.day_0[kept]])]

    def _first_days(self, context: es.Context) -> np.ndarray:
        rows, options = self.rows, self._options
        days = instants.dates_of_untimed(rows)
        times = instants.times_if_any(rows).dropna()
        if times.empty:
            return days
        close = options.day_end
        zones = instants.event_zones(rows.loc[times.index], close.zone)
        if "UTC" in {*zones.unique()} and not (close.zone or options.close):
            context.warn(
                "the events are on UTC's clock, so the close is taken to be at 16:00 UTC. Set"
                " `calendar`, or `timezone`, to the exchange's.",
                code="assumed_close",
            )
        clocks = instants.local_clocks(times, zones)
        dates = clocks.to_numpy().astype("M8[D]")
        is_late = (clocks - dates >= instants.since_midnight(close.clock)).to_numpy()
        if options.calendar:
            earlier = close.earlier(TradingDays(dates, options.calendar), dates)
            is_late = is_late | (times.array >= earlier)
        days[rows.index.get_indexer(times.index)] = dates + is_late.astype("m8[D]")
        return days
