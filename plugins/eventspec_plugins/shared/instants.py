"""When events happen: their instants in UTC, their local clock times, and their local days."""

from __future__ import annotations

import datetime as dt

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import TypeAdapter

import eventspec as es
from eventspec import toolkit


def event_times(events: pd.DataFrame, column: str = "time") -> pd.Series[pd.Timestamp]:
    """Return a column of instants, in UTC and microseconds. Times with no zone are refused."""
    if not any(name.lower() == column.lower() for name in events.columns):
        raise es.InputError(
            f'the events have no column "{column}".',
            "start from an `events` source; `at` gives its dates a clock time.",
        )
    times = events[es.find_name(column, events.columns)]
    if not isinstance(times.dtype, pd.DatetimeTZDtype) and times.notna().any():
        advice = "with a `timezone`" if column == "time" else "with it in `time_columns`"
        raise es.InputError(
            f'the column "{column}" holds no instants with a time zone.',
            f"read the file as `events` {advice}; in SQL, make it TIMESTAMPTZ.",
        )
    return pd.to_datetime(times, utc=True).dt.as_unit("us")


def times_if_any(events: pd.DataFrame) -> pd.Series[pd.Timestamp]:
    """Return `event_times`, which are all missing if the events have only dates."""
    if toolkit.optional_column(events, "time"):
        return event_times(events)
    return pd.Series(pd.NaT, events.index, "datetime64[us, UTC]")


def dates_of_untimed(events: pd.DataFrame) -> NDArray[np.datetime64]:
    """Return the `date` of each event that has no `time`, and NaT for the others."""
    days = np.full(len(events), "NaT", "datetime64[D]")
    if (column := toolkit.optional_column(events, "date")) is None:
        if toolkit.optional_column(events, "time") is None:
            raise es.InputError(
                'the events have no column "date" or "time".',
                "give their dates that name, as with `SELECT event_date AS date`.",
            )
        return days
    dates = events[column]
    is_untimed = (times_if_any(events).isna() & dates.notna()).to_numpy()
    if is_untimed.any():
        dates = dates[is_untimed]
        is_zoned = isinstance(dates.dtype, pd.DatetimeTZDtype)
        has_clock = dates.dtype.kind == "M" and (dates != dates.dt.normalize()).any()
        if is_zoned or has_clock or (dates.dtype.kind == "O" and dates.str.contains(":").any()):
            raise es.InputError(
                f'"{column}" has clock times or a zone, on which an event\'s day may depend.',
                f"read the file as `events`, with {toolkit.setting('time', column)} and its"
                " `timezone`; or make the column a DATE.",
            )
        if dates.dtype.kind in "if":
            raise es.InputError(
                f'"{column}" holds numbers, such as {dates.iloc[0]}, and no dates.',
                f"derive it, as with `strptime({toolkit.sql_name(column)}::TEXT, '%Y%m%d')::DATE`.",
            )
        days[is_untimed] = local_days(events[is_untimed])
    return days


def event_zones(events: pd.DataFrame, zone: str | None = None) -> pd.Series[str]:
    """Return the zone of each event's local clock: `zone`, else the column `timezone`."""
    if zone is not None:
        return pd.Series(zone, index=events.index, dtype="str")
    column = toolkit.optional_column(events, "timezone")
    if column is None or events[column].isna().any():
        raise es.InputError(
            'the local clock is unknown, since an event has no "timezone".',
            "keep that column of the `events` source, or add `timezone` here.",
        )
    return events[column].astype("str")


def local_days(events: pd.DataFrame, table_name: str = "the data") -> NDArray[np.datetime64]:
    """Return the column `date`, each event's local day. `table_name` is for the error message."""
    column = toolkit.optional_column(events, "date")
    days = toolkit.time_stamps(events[[column]])["date"] if column else None
    if days is None or days.dtype.kind != "M":
        raise es.InputError(
            f'{table_name} has no "date", the local day of each event.', "read it as `events`."
        )
    return days.astype("datetime64[D]")


def local_clocks(times: pd.Series, zones: pd.Series) -> pd.Series[pd.Timestamp]:
    """Return each instant as a local date and time in its zone, with no zone attached."""
    clocks = times.dt.tz_localize(None)
    for zone in zones.unique():
        in_zone = (zones == zone).to_numpy()
        clocks[in_zone] = times[in_zone].dt.tz_convert(_valid_zone(zone)).dt.tz_localize(None).array
    return clocks


def instants_of(clocks: pd.Series, zones: pd.Series) -> pd.Series[pd.Timestamp]:
    """Return local clock times as instants in UTC; NaT for one that occurs twice or never."""
    times = clocks.dt.as_unit("us").dt.tz_localize("UTC")
    for zone in zones.unique():
        in_zone = (zones == zone).to_numpy()
        local = clocks[in_zone].dt.tz_localize(
            _valid_zone(zone), ambiguous="NaT", nonexistent="NaT"
        )
        times[in_zone] = local.dt.tz_convert("UTC").array
    return times


def since_midnight(clock: dt.time) -> dt.timedelta:
    """Return a clock time as the duration from midnight, to add to a date."""
    return dt.datetime.combine(dt.date.min, clock) - dt.datetime.min


def _valid_zone(zone: str) -> str:
    """Check a zone from the data as one in the spec is checked, so that EST is refused."""
    return TypeAdapter(es.TimeZone).validate_python(zone)
