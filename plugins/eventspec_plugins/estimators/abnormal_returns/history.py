"""Gather the returns that the events need, from a table that may hold many more."""

from __future__ import annotations

import numpy as np

import eventspec as es
from eventspec.toolkit.numerics import Bools, Floats, Ints
from eventspec_plugins.estimators.abnormal_returns import cells, cleaning
from eventspec_plugins.estimators.abnormal_returns.events import Events
from eventspec_plugins.estimators.abnormal_returns.options import ReturnOptions
from eventspec_plugins.estimators.abnormal_returns.readers import Reader

_LOWEST_RATIO, _NEAR_WHOLE = 1.9, 0.04


class History:
    """Each firm's simple returns, from the first trading day that its events need to the last.

    The firms lie end to end in `returns`, so firms of different decades cost no empty cells.
    """

    def __init__(
        self,
        events: Events,
        reader: Reader,
        days: Ints,
        options: ReturnOptions,
        context: es.Context,
    ) -> None:
        self._symbols, self._days, self._options = events.symbols, days, options
        firms, day_0 = events.firms[events.is_kept], events.day_0[events.is_kept]
        self._first, self._last = np.full((2, len(events.symbols)), [[len(days)], [-1]])
        np.minimum.at(self._first, firms, day_0)
        np.maximum.at(self._last, firms, day_0)
        is_needed = self._last >= 0
        self._first += options.reach[0] - 1  # a return takes the price of the day before
        self._last = np.where(is_needed, self._last + options.reach[1], self._first - 1)
        sizes = self._last - self._first + 1
        self._starts = sizes.cumsum() - sizes
        values = self._gather(reader, int(sizes.sum()), context)
        self.returns = cleaning.as_returns(values, options)
        self.returns[self._starts[is_needed]] = np.nan
        if options.prices:
            self._warn_of_splits(context)

    def places(self, firms: Ints, day_0: Ints) -> Ints:
        """Return where these firms' returns on these trading days are."""
        return np.asarray((self._starts - self._first)[firms] + day_0)

    def describe(self, place: int | np.integer) -> str:
        """Name the firm and the day of a place in `returns`."""
        firm = self._starts.searchsorted(place, "right") - 1
        day = self._days[place - self._starts[firm] + self._first[firm]]
        return f'"{cells.as_text(self._symbols[firm])}" on {cells.as_date(day)}'

    def _gather(self, reader: Reader, size: int, context: es.Context) -> Floats:
        days, gathered = self._days, np.full(size, np.nan)
        first_days, last_days = (
            days[ends.clip(0, len(days) - 1)] for ends in (self._first, self._last)
        )
        last_days = np.where(self._last < self._first, first_days - 1, last_days)
        trading_day = np.full(np.ptp(days) + 1, -1)
        trading_day[days - days[0]] = np.arange(len(days))
        codes, strays = [], []
        for firms, dates, values in reader.pieces(self._symbols, first_days, last_days):
            is_needed = (
                (first_days[firms] <= dates) & (dates <= last_days[firms]) & ~np.isnan(values)
            )
            firms, dates, values = _only(is_needed, firms, dates, values)
            on_days = trading_day[dates - days[0]]
            strays.append(np.unique(dates[on_days < 0]))
            places, values = _only(on_days >= 0, self.places(firms, on_days), values)
            values, is_code = cleaning.without_codes(values, self._options)
            codes.append(places[is_code])
            self._put(gathered, *_only(~is_code, places, values))
        self._warn_of_unused(np.concatenate(codes), np.unique(np.concatenate(strays)), context)
        return gathered

    def _put(self, gathered: Floats, places: Ints, values: Floats) -> None:
        """Store values. A row may be repeated, as CRSP repeats one for each distribution."""
        earlier = gathered[places]
        gathered[places] = values
        differs = (gathered[places] != values) | (earlier < values) | (earlier > values)
        if differs.any():
            raise cells.repeat_error(
                self.describe(places[differs.argmax()]), self._options.source[0]
            )

    def _warn_of_unused(self, codes: Ints, strays: Ints, context: es.Context) -> None:
        if len(codes):
            kind = (
                "prices are zero or less"
                if self._options.prices
                else "returns are codes such as -99"
            )
            advice = " If a minus marks a mid quote, read the file with `layout: crsp`."
            context.warn(
                f"{len(codes):,} {kind}, and count as missing; the first is of"
                f" {self.describe(codes.min())}.{advice if self._options.prices else ''}",
                code="missing_code",
            )
        if len(strays):
            context.warn(
                f"firms have values on {len(strays):,} days that are no trading days, since the"
                f" market has none; the first is {cells.as_date(strays[0])}. Those values are not"
                " used. If the market did trade then, fill in its series.",
                code="doubtful_calendar",
            )

    def _warn_of_splits(self, context: es.Context) -> None:
        places = np.flatnonzero(
            (self.returns < 1 / _LOWEST_RATIO - 1) | (self.returns > _LOWEST_RATIO - 1)
        )
        ratios = np.maximum(1 + self.returns[places], 1 / (1 + self.returns[places]))
        is_whole = np.abs(ratios / ratios.round() - 1) < _NEAR_WHOLE
        if is_whole.any():
            context.warn(
                f"the price of {self.describe(places[is_whole][0])} changes by a factor of about"
                f" {ratios[is_whole][0]:.0f}, as at a split ({is_whole.sum():,} such changes in"
                " all). If so, use adjusted prices or `returns`.",
                code="absurd_move",
            )


def _only(chosen: Bools, *arrays: np.ndarray) -> tuple[np.ndarray, ...]:
    """Select from each array, with no copy in the usual case that all is chosen."""
    return arrays if chosen.all() else tuple(array[chosen] for array in arrays)
