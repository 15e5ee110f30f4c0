"""Windows and joins that count trading days, against exchange-calendars' own arithmetic."""

import exchange_calendars
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import eventspec as es

ZONE = "America/New_York"
TIMES = pd.date_range("2023-06-01", "2024-07-01", freq="30min", tz="UTC")
# The price is the number of half hours since the first, so a change tells a window's length.
TICKS = pd.DataFrame({"symbol": "A", "time": TIMES, "price": np.arange(len(TIMES), dtype=float)})


def events_at(*stamps):
    return pd.DataFrame({"time": pd.DatetimeIndex(stamps).tz_localize(ZONE)})


def measured(events, **window):
    return es.apply("measure", events, prices=TICKS, window=window, change="difference").data


def hours(stamp, **window):
    return measured(events_at(stamp), **window).A.item() / 2


@pytest.mark.slow
@settings(max_examples=10)
@given(place=st.integers(5000, 14000), start=st.integers(-30, 30), length=st.integers(0, 20))
def test_trading_days_run_between_the_exchanges_closes(place, start, length):
    closes = exchange_calendars.get_calendar("XNYS", start="2023-06-01", end="2024-06-28").closes
    first = closes.searchsorted(TIMES[place], "right") + start
    edges = closes.iloc[first - 1 : first + length + 1].tolist()
    events = pd.DataFrame({"time": [TIMES[place].tz_convert(ZONE)]})
    window = {"use": "trading_days", "start": start, "end": start + length, "calendar": "XNYS"}
    each = measured(events, each=True, **window)
    assert (each.start_time.tolist(), each.end_time.tolist()) == (edges[:-1], edges[1:])
    assert each.position.tolist() == list(range(1, length + 2))
    whole = measured(events, **window)
    assert whole.A.tolist() == [each.A.sum()]
    assert "position" not in whole


def test_day_0_is_close_to_close_and_a_date_is_before_its_close():
    events = events_at("2024-03-08 15:59", "2024-03-08 16:00", "2024-03-09 10:00", pd.NaT)
    expected = measured(events, use="close_to_close", close="16:00").A
    pd.testing.assert_series_equal(measured(events, use="trading_days", start=0, end=0).A, expected)
    dated = pd.DataFrame({"date": pd.to_datetime(["2024-03-08", "2024-03-09"])})
    found = measured(dated, use="trading_days", start=0, end=0, timezone=ZONE).A
    assert found.tolist() == [48, 2 * 71]  # the clocks went forward on that Sunday


@pytest.mark.parametrize(
    ("stamp", "start", "end", "expected"),
    [
        ("2024-03-08 14:00", "0min", "1d30min", 71.5),  # over a weekend, and a change of clocks
        ("2024-03-28 14:00", "-30min", "1d", 96.5),  # over Good Friday
        ("2024-04-01 14:00", "-1d2h", "0min", 98),
        ("2024-03-30 14:00", "-1d", "1d", 96),  # from a Saturday
        ("2024-03-28 14:00", "0min", "23h", 23),
    ],
)
def test_the_whole_days_of_around_are_trading_days(stamp, start, end, expected):
    assert hours(stamp, use="around", start=start, end=end, calendar="XNYS") == expected


def test_around_counts_elapsed_time_without_a_calendar():
    assert hours("2024-03-08 14:00", use="around", start="0min", end="3d") == 72
    with pytest.raises(es.InputError, match="add `calendar`"):
        hours("2024-03-08 14:00", use="around", start="0min", end="3d", timezone=ZONE)
    with pytest.raises(es.InputError, match="ends before it starts"):
        hours("2024-03-08 14:00", use="trading_days", start=1, end=0)


def joined(left, right, **options):
    return es.apply("join", left, **{"with": right, "keys": list(left)} | options)


def dated(days, **columns):
    return pd.DataFrame(
        {"date": pd.Timestamp("2024-01-01") + pd.to_timedelta(days, "D"), **columns}
    )


_ROWS = st.tuples(st.sampled_from("ab"), st.integers(0, 12))


@settings(max_examples=25)
@given(
    left=st.lists(_ROWS, min_size=1, max_size=6),
    right=st.lists(_ROWS, min_size=1, max_size=6, unique=True),
    roll=st.sampled_from(["next", "previous"]),
    most=st.sampled_from([None, 2]),
)
def test_a_roll_takes_the_nearest_date_of_the_same_firm(left, right, roll, most):
    sign, expected = 1 if roll == "next" else -1, []
    for firm, day in left:
        near = [d for f, d in right if f == firm and 0 <= sign * (d - day) <= (most or 99)]
        expected.append(min(near, key=lambda d: sign * d, default=-1))
    rows, other = (dated([d for _, d in side], firm=[f for f, _ in side]) for side in (left, right))
    other["day"] = [day for _, day in right]
    output = joined(rows, other, roll=roll, max_roll=most and f"{most}d")
    assert output.data.day.fillna(-1).tolist() == expected
    pd.testing.assert_series_equal(output.data.date, rows.date, check_dtype=False)
    moved = [
        found for found, (_, day) in zip(expected, left, strict=True) if found not in (-1, day)
    ]
    assert (output.tables["rolled"].rolled_to.dt.day - 1).tolist() == moved


def test_a_far_roll_warns_and_a_missing_date_matches_nothing():
    daily = dated(range(100, 130), move=1.0)
    with pytest.warns(es.EventspecWarning, match="rolled 100 days"):
        output = joined(dated([0, None, 105]), daily, roll="next", how="inner")
    assert len(output.data) == 2
    with pytest.raises(es.InputError, match="exactly one key of dates"):
        joined(pd.DataFrame({"move": [1.0]}), daily[:1], roll="next")
    with pytest.raises(es.InputError, match="nothing rolls"):
        joined(dated([0]), daily, max_roll="3d")


def test_a_calendar_brings_its_own_close_and_zone():
    events = events_at("2024-03-06 01:10")  # 15:10 in Tokyo, which then closed at 15:00
    found = measured(events, use="trading_days", start=0, end=0, each=True, calendar="XTKS")
    assert found.end_time.tolist() == [pd.Timestamp("2024-03-07 15:00", tz="Asia/Tokyo")]
