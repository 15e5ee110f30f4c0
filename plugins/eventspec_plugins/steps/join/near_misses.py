"""Point out keys that almost match, which usually means a wrong clock, calendar or spelling.

Helper columns have names in angle brackets, so that they cannot clash with a user's.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from eventspec.toolkit.numerics import regular_periods

_NEAR_INSTANTS = pd.Timedelta(hours=14)  # the largest offset of any zone
_NEAR_DATES = pd.Timedelta(days=3)  # a weekend and a holiday
_DAILY_SHARE = 0.8  # of weekdays; exchanges close on fewer than a tenth


def describe_keys(keys: pd.Series) -> str:
    """Write a row's keys for a message, as in "date 2024-03-20, bank ECB"."""
    return ", ".join(f"{name} {_as_text(value)}" for name, value in keys.items())


def near_misses(left: pd.DataFrame, right: pd.DataFrame) -> Iterator[str]:
    """Yield a warning for each key in which rows with no match come near a row of the other table.

    Both frames hold the key columns alone. The rows must be equal in all the other keys.
    """
    if left.empty or right.empty:
        return
    unmatched = _without_match(left, right)
    if unmatched.empty:
        return
    for key in left.columns:
        if left[key].dtype.kind == "M":
            yield from _near_in_time(left, right, key)
        elif pd.api.types.is_string_dtype(left[key]):
            yield from _near_in_spelling(unmatched, right, key)


def _without_match(rows: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    others_index = pd.MultiIndex.from_frame(others.drop_duplicates())
    return rows[others_index.get_indexer(pd.MultiIndex.from_frame(rows)) < 0]


def _near_in_spelling(unmatched: pd.DataFrame, candidates: pd.DataFrame, key: str) -> Iterator[str]:
    """Yield a warning if text keys differ only in letter case or surrounding spaces."""

    def with_folded_key(rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(**{"<folded>": rows[key].str.strip().str.lower()})

    pairs = with_folded_key(unmatched).merge(
        with_folded_key(candidates),
        on=["<folded>", *unmatched.columns.drop(key)],
        suffixes=("", "<near>"),
    )
    if len(pairs):
        spelling, near = pairs[[key, f"{key}<near>"]].iloc[0]
        yield f'near miss: {key} "{spelling}" is "{near}" but for letter case or spaces.'


def _near_in_time(left: pd.DataFrame, right: pd.DataFrame, key: str) -> Iterator[str]:
    """Yield a warning if times are hours apart, dates are days apart, or frequencies differ.

    In a join of events and daily rows, only an event can miss: most days have no event, however
    near one they are. In other joins, a near miss is a pair of rows that both lack a match.
    """
    rows, candidates = _without_match(left, right), _without_match(right, left)
    are_dates = left[key].dt.tz is None and (left[key] == left[key].dt.normalize()).all()
    if are_dates and len(right) > 2 and regular_periods(right[key].to_numpy()) is not None:
        if rows[key].between(right[key].min(), right[key].max()).any():
            yield (
                "the other table has a row a week, month, quarter or year, and a series is dated on"
                f" the first day of each; join on a key such as date_trunc('month', {key})::DATE."
            )
        return
    is_left_daily, is_right_daily = (are_dates and _is_daily(side[key]) for side in (left, right))
    whose = "the rows"
    if is_right_daily and not is_left_daily:
        candidates = right
    elif len(rows) > len(candidates) and (is_left_daily or not are_dates):
        rows, candidates = candidates, left if is_left_daily and not is_right_daily else rows
        whose = "the other table's rows"
    if rows.empty or candidates.empty:
        return
    nearest = _sorted_by_time(candidates, key)
    pairs = pd.merge_asof(
        _sorted_by_time(rows, key),
        nearest.assign(**{"<near>": nearest[key]}),
        on=key,
        by="<other keys>",
        direction="nearest",
        tolerance=_NEAR_DATES if are_dates else _NEAR_INSTANTS,
    ).dropna(subset="<near>")
    if is_left_daily and is_right_daily:
        # Two markets have different holidays. Dates that are a day off show at weekends.
        is_weekend = (pairs[key].dt.day_of_week > 4) != (pairs["<near>"].dt.day_of_week > 4)
        pairs = pairs[is_weekend]
    if pairs.empty:
        return
    time, near = pairs[[key, "<near>"]].iloc[0]
    if are_dates:
        detail = f"{_as_text(time)} is a {time:%A}, and the nearest is {_as_text(near)}"
        advice = "an event on a weekend or a holiday belongs to the next trading day"
        advice += ", which `roll: next` takes"
    else:
        minutes = abs(near - time) / pd.Timedelta(minutes=1)
        distance = f"{minutes / 60:g}h" if minutes % 30 == 0 else f"{minutes:g}min"
        detail = f"{_as_text(time)} is {distance} from {_as_text(near)}"
        advice = "check the time zone and the clock of both tables"
    yield f"near miss in {len(pairs)} of {whose} with no match: {detail}; {advice}."


def _is_daily(dates: pd.Series) -> bool:
    """Say whether the dates are most of the weekdays in a span of a week or more."""
    weekdays = np.busday_count(dates.min().date(), dates.max().date()) + 1
    return bool(dates.nunique() >= max(_DAILY_SHARE * weekdays, 5))


def _sorted_by_time(rows: pd.DataFrame, key: str) -> pd.DataFrame:
    """Return the time `key`, and the other keys as a single text, as `merge_asof` needs them."""
    other_keys = rows.drop(columns=key)
    # As floats, 1 in one table and 1.0 in the other give the same text.
    other_keys = other_keys.astype(dict.fromkeys(other_keys.select_dtypes("number"), float))
    texts = [repr(values) for _, *values in other_keys.itertuples(name=None)]
    return pd.DataFrame({key: rows[key].dt.as_unit("us"), "<other keys>": texts}).sort_values(key)


def _as_text(value: object) -> str:
    if isinstance(value, pd.Timestamp):
        return str(value.isoformat()).replace("+00:00", "Z").removesuffix("T00:00:00")
    return "missing" if pd.isna(value) else str(value)
