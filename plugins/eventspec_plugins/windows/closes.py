"""The closes around each event, counted in trading days."""

from __future__ import annotations

import numpy as np
import pandas as pd

import eventspec as es
from eventspec.toolkit.numerics import Ints
from eventspec_plugins.shared import instants
from eventspec_plugins.shared.daylight_saving import warn_of_fixed_clock
from eventspec_plugins.shared.trading_days import Close, TradingDays
from eventspec_plugins.windows.early_closes import price_times


def between_closes(
    events: pd.DataFrame,
    times: pd.Series,
    offsets: tuple[Ints, Ints],
    close: Close,
    calendar: str | None,
    context: es.Context,
) -> pd.DataFrame:
    """Return each event's intervals, from the close at a first offset to that at a second.

    Offset 0 is the first close after the event. An event with no time gets no interval.
    """
    times = times.dropna()
    if times.empty:
        return pd.DataFrame({"start_time": times, "end_time": times})
    events = events.loc[times.index]
    zones = instants.event_zones(events, close.zone)
    clocks = instants.local_clocks(times, zones)
    dates = clocks.to_numpy().astype("datetime64[D]")
    trading = TradingDays.reaching(
        dates, calendar, int(offsets[0].min()) + 1, int(offsets[1].max())
    )
    trading.warn_of_closed_days(events, dates, context)
    since_midnight = np.timedelta64(instants.since_midnight(close.clock))

    def usual_and_early(places: Ints, zones: pd.Series) -> tuple[pd.Series, pd.Series]:
        days = trading.at(places)
        usual = instants.instants_of(pd.Series(days + since_midnight, zones.index), zones)
        early = pd.Series(close.earlier(trading, days), zones.index)
        is_same_day = instants.local_clocks(early, zones) >= days
        return usual, early.where(is_same_day & (early < usual))

    next_close = (trading.days + since_midnight).searchsorted(clocks.to_numpy(), side="right")
    _, early_ends = usual_and_early(next_close, zones)
    next_close = np.where(times >= early_ends, next_close + 1, next_close)
    repeated = zones.repeat(len(offsets[0]))
    numbered = repeated.reset_index(drop=True)
    starts, ends = (
        price_times(*usual_and_early(np.add.outer(next_close, edge).ravel(), numbered), context)
        for edge in offsets
    )
    warn_of_fixed_clock(times, zones, [(starts, numbered), (ends, numbered)], context)
    return pd.DataFrame({"start_time": starts, "end_time": ends}).set_axis(repeated.index)
