"""The window `around`: a single interval at fixed offsets from each event."""

from __future__ import annotations

from datetime import timedelta
from typing import Any, ClassVar, Self

import pandas as pd
from pydantic import model_validator

import eventspec as es
from eventspec_plugins.shared import instants
from eventspec_plugins.shared.daylight_saving import warn_of_fixed_clock
from eventspec_plugins.shared.trading_days import CalendarName, TradingDays
from eventspec_plugins.windows.refusals import refuse_backward


class Around(es.Window):
    """A single interval for each event, from `start` to `end`.

    Both are elapsed time from the event, and negative before it. With a `calendar`, their whole
    days are trading days.
    """

    single: ClassVar[bool] = True

    start: timedelta
    """When the interval starts, counted from the event, such as -10min. With `start_from` it may be
    left out, and is then zero."""
    end: timedelta
    """When the interval ends, counted from the event, such as 20min. With `end_from` it may be left
    out, and is then zero."""
    start_from: es.Column | None = None
    """A column of instants from which `start` counts; by default the event's `time`."""
    end_from: es.Column | None = None
    """A column of instants from which `end` counts, such as the end of a press conference; by
    default the event's `time`."""
    calendar: CalendarName | None = None
    """An exchange, such as XNYS. The whole days in an offset then count its trading days, at the
    same local time: 1d30min after a Friday at 14:00 is Monday at 14:30."""
    timezone: es.TimeZone | None = None
    """The zone of that local time; by default the events' column `timezone`."""

    @model_validator(mode="before")
    @classmethod
    def _offset_is_optional_with_a_column(cls, parameters: Any) -> Any:
        if not isinstance(parameters, dict):
            return parameters
        optional = [key for key in ("start", "end") if parameters.get(f"{key}_from")]
        return dict.fromkeys(optional, timedelta(0)) | parameters

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        # Offsets from different columns can be compared only once the events are known.
        if self.start_from == self.end_from:
            refuse_backward(self.start, self.end)
        if self.timezone and not self.calendar:
            raise es.InputError(
                "without a `calendar`, offsets are elapsed time, which needs no zone.",
                "add `calendar`, or remove `timezone`.",
                parameter="timezone",
            )
        return self

    def intervals(self, events: pd.DataFrame, context: es.Context) -> pd.DataFrame:
        starts = self._offset(events, self.start_from or "time", self.start, context)
        ends = self._offset(events, self.end_from or "time", self.end, context)
        return pd.DataFrame({"start_time": starts, "end_time": ends})

    def _offset(
        self, events: pd.DataFrame, column: str, offset: timedelta, context: es.Context
    ) -> pd.Series:
        times, days = instants.event_times(events, column), int(offset / timedelta(days=1))
        known = times.dropna()
        if not (self.calendar and days and len(known)):
            return times + offset
        zones = instants.event_zones(events.loc[known.index], self.timezone)
        clocks = instants.local_clocks(known, zones)
        dates = clocks.to_numpy().astype("datetime64[D]")
        trading = TradingDays.reaching(dates, self.calendar, days, days)
        trading.warn_of_closed_days(events.loc[known.index], dates, context)
        # From a closed day, a day later is the next trading day, and a day earlier the last.
        places = (
            trading.days.searchsorted(dates, "right") - 1
            if days > 0
            else trading.days.searchsorted(dates)
        )
        moved = instants.instants_of(clocks + (trading.at(places + days) - dates), zones)
        warn_of_fixed_clock(known, zones, [(moved, zones)], context)
        return moved.reindex(times.index) + (offset - timedelta(days=days))
