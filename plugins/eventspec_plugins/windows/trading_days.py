"""The window `trading_days`: whole trading days around each event."""

from __future__ import annotations

import datetime as dt
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

import eventspec as es
from eventspec_plugins.shared import instants
from eventspec_plugins.shared.trading_days import CalendarName, Close, DayOffset
from eventspec_plugins.windows.closes import between_closes
from eventspec_plugins.windows.refusals import refuse_too_many


class TradingDays(es.Window):
    """From the close before trading day `start` to the close of day `end`.

    Day 0 is the first trading day whose close is after the event, so [0, 0] is `close_to_close`.
    An event that has a date and no time counts as before that day's close.
    """

    yields_name: ClassVar[bool] = True

    start: DayOffset
    """The first day, counted from day 0, such as -1."""
    end: DayOffset
    """The last day."""
    each: bool = False
    """Whether to give an interval for each day, with `position` 1 for day `start`."""
    close: dt.time | None = None
    """The local clock time of the usual close. By default the `calendar`'s, in its zone; or with
    no calendar, 16:00."""
    calendar: CalendarName | None = None
    """An exchange, such as XNYS, for its trading days and early closes; by default Monday to
    Friday."""
    timezone: es.TimeZone | None = None
    """The zone of `close`; by default the events' column `timezone`."""

    if not TYPE_CHECKING:  # which allows no property in place of a class variable

        @property
        def single(self) -> bool:
            return not self.each

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.end < self.start:
            raise es.InputError(
                "the window ends before it starts.",
                "make `end` at least `start`; days before the event are negative.",
                parameter="end",
            )
        return self

    def intervals(self, events: pd.DataFrame, context: es.Context) -> pd.DataFrame:
        days = np.arange(self.start, self.end + 1)
        offsets = (days - 1, days) if self.each else (days[:1] - 1, days[-1:])
        refuse_too_many(len(offsets[0]), len(events), "shorten the window, or remove `each`.")
        close = Close.of(self.close, self.timezone, self.calendar)
        times, dates = instants.times_if_any(events), instants.dates_of_untimed(events)
        if (is_untimed := ~np.isnat(dates)).any():
            untimed = events[is_untimed]
            early_that_day = np.timedelta64(instants.since_midnight(close.clock) / 2)
            clocks = pd.Series(dates[is_untimed] + early_that_day, untimed.index)
            zones = instants.event_zones(untimed, close.zone)
            times = times.fillna(instants.instants_of(clocks, zones))
        return between_closes(events, times, offsets, close, self.calendar, context)
