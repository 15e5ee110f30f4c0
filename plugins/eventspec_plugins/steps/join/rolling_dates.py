"""For `join` with `roll`: the next or the previous row, where the other table lacks a date."""

from __future__ import annotations

from datetime import timedelta

import numpy as np
import pandas as pd

import eventspec as es
from eventspec.toolkit.numerics import Ints
from eventspec_plugins.steps.join.near_misses import describe_keys

_LONGEST_CLOSURE = pd.Timedelta(days=10)


def rolled_key(keys: pd.DataFrame) -> str:
    """Return the key that holds dates or instants. The other keys must match exactly."""
    timed = [name for name in keys.columns if keys[name].dtype.kind == "M"]
    if len(timed) != 1:
        raise es.InputError(
            f"`roll` needs exactly one key of dates or instants, and there are {len(timed)}.",
            "read both files as `events` or `series`, and join on their `date`.",
            parameter="roll",
        )
    return str(timed[0])


def nearest_rows(
    left_keys: pd.DataFrame, right_keys: pd.DataFrame, roll: str, most: timedelta | None
) -> Ints:
    """Return, for each left row, the position of the next or previous right row, or -1."""
    key, both = rolled_key(right_keys), pd.concat([left_keys, right_keys], ignore_index=True)
    others = [name for name in both.columns if name != key]
    groups = both.groupby(others, sort=False).ngroup() if others else 0
    rows = pd.DataFrame({"time": both[key].dt.as_unit("us"), "group": groups}).dropna()
    rows = rows.assign(row=rows.index).sort_values("time")
    is_left = rows["row"] < len(left_keys)
    pairs = pd.merge_asof(
        rows[is_left],
        rows[~is_left].rename(columns={"row": "match"}),
        on="time",
        by="group",
        direction="forward" if roll == "next" else "backward",
        tolerance=most and pd.Timedelta(most),
    ).dropna()
    positions = np.full(len(left_keys), -1)
    positions[pairs["row"]] = pairs["match"] - len(left_keys)
    return positions


def rolled_table(
    left_keys: pd.DataFrame, right_keys: pd.DataFrame, positions: Ints
) -> pd.DataFrame:
    """List the rows that took another date's values."""
    key, matched = rolled_key(right_keys), left_keys[positions >= 0]
    taken = right_keys[key].array.take(positions[positions >= 0])
    return matched.assign(rolled_to=taken)[matched[key].array != taken]


def warn_of_far_rolls(rolled: pd.DataFrame, right_keys: pd.DataFrame, context: es.Context) -> None:
    """Warn of a roll that is longer than the other table's usual step, or than any holiday."""
    key = rolled_key(right_keys)
    others = [name for name in right_keys.columns if name != key]
    ordered = right_keys.sort_values(key)
    step = (ordered.groupby(others)[key] if others else ordered[key]).diff().median()
    distances = (rolled["rolled_to"] - rolled[key]).abs()
    is_far = distances > (_LONGEST_CLOSURE if pd.isna(step) else max(_LONGEST_CLOSURE, 1.5 * step))
    if is_far.any():
        farthest = rolled[list(right_keys.columns)].iloc[int(distances.argmax())]
        context.warn(
            f"{is_far.sum()} rows rolled much further than the other table's dates are apart:"
            f" {describe_keys(farthest)} rolled {distances.max().days} days. Set `max_roll` to say"
            " how far is right.",
            code="far_roll",
        )
