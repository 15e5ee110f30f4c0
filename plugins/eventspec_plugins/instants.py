"""The `time` column of events, as windows and steps need it."""

from __future__ import annotations

import pandas as pd

import eventspec as es


def event_times(events: pd.DataFrame) -> pd.Series[pd.Timestamp]:
    if not any(name.lower() == "time" for name in events.columns):
        raise es.InputError(
            'the events have no column "time".',
            "start from an `events` source; `at` gives its dates a clock time.",
        )
    times = events[es.find_name("time", events.columns)]
    if not isinstance(times.dtype, pd.DatetimeTZDtype) and times.notna().any():
        raise es.InputError(
            'the column "time" holds no instants with a time zone.',
            "read the file as `events` with a `timezone`; in SQL, make it TIMESTAMPTZ.",
        )
    return pd.to_datetime(times, utc=True).dt.as_unit("us")
