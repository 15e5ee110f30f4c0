"""The window `close_to_close`: the trading day that contains each event."""

from __future__ import annotations

import datetime as dt
from typing import ClassVar

import numpy as np
import pandas as pd

import eventspec as es
from eventspec_plugins.shared import instants
from eventspec_plugins.shared.trading_days import CalendarName, Close
from eventspec_plugins.windows.closes import between_closes


class CloseToClose(es.Window):
    """A single interval for each event, from the last close at or before it to the next close.

    With a `calendar`, a day that closes early, as on the eve of a holiday, ends then. Daily prices
    that are stamped at the usual close still count as the close of such a day.
    """

    single: ClassVar[bool] = True

    close: dt.time
    """The local clock time of the usual close, such as 16:00."""
    calendar: CalendarName | None = None
    """An exchange, such as XNYS, for its trading days and early closes; by default Monday to
    Friday."""
    timezone: es.TimeZone | None = None
    """The zone of `close`; by default the events' column `timezone`."""

    def intervals(self, events: pd.DataFrame, context: es.Context) -> pd.DataFrame:
        times, offsets = instants.event_times(events), (np.array([-1]), np.array([0]))
        close = Close(self.close, self.timezone)
        return between_closes(events, times, offsets, close, self.calendar, context)
