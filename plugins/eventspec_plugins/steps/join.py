"""The step `join`."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

import eventspec as es
from eventspec_plugins.steps.near_misses import near_misses, show_key

_DATES = "dates or local times"
_KINDS = {"b": "true or false", "i": "numbers", "u": "numbers", "f": "numbers", "m": "durations"}


class Join(es.Step):
    """Add columns from the row of another table that has the same keys."""

    with_: es.TableRef = Field(alias="with")
    """The other table. Its keys may not repeat."""
    keys: list[es.Column] = Field(min_length=1)
    """The columns that both tables have. A missing key matches nothing."""
    columns: list[str] | None = None
    """The columns to add; by default all that are new."""
    how: Literal["left", "inner"] = "left"
    """`left` keeps rows that have no match, with empty cells; `inner` leaves them out."""

    def apply(self, data: pd.DataFrame, context: es.Context) -> es.Output:
        other = context.table(self.with_)
        keys = list(dict.fromkeys(self.keys))
        their_keys = [self._find(other, "keys", key) for key in keys]
        added = self._added(data, other, their_keys)
        other = other.dropna(subset=their_keys)
        left, right = data[keys], other[their_keys].set_axis(keys, axis=1)
        self._check_keys(left, right)

        places = np.full(len(data), -1)
        complete = left.notna().all(axis=1).to_numpy()
        if complete.any() and len(right):
            known = pd.MultiIndex.from_frame(right)
            places[complete] = known.get_indexer(pd.MultiIndex.from_frame(left[complete]))
        matched = places >= 0
        if not matched.all():
            fate = "are left out" if self.how == "inner" else "get empty cells"
            context.warn(
                f'{(~matched).sum()} of {len(data)} rows have no match in "{self.with_}",'
                f" and {fate}; the first has {show_key(left[~matched].iloc[0])}."
            )
            for warning in near_misses(left[~matched & complete], right):
                context.warn(warning)

        for key in keys:
            if _is_finer(right[key], left[key]):
                context.warn(
                    f'"{self.with_}" has several dates in each period, and only the first day\'s'
                    " row is joined; to sum or average them, use `to_periods` first."
                )

        new = {name: _nullable(other[name]).array.take(places, allow_fill=True) for name in added}
        joined = pd.concat([data, pd.DataFrame(new, index=data.index)], axis=1)
        return es.Output(joined[matched] if self.how == "inner" else joined)

    def _find(self, other: pd.DataFrame, key: str, name: str) -> str:
        return es.find_name(name, other.columns, within=f'"{self.with_}"', parameter=(key, name))

    def _added(self, data: pd.DataFrame, other: pd.DataFrame, keys: list[str]) -> list[str]:
        taken = {name.lower() for name in data.columns}
        if self.columns is None:
            return [name for name in other.columns if name.lower() not in taken]
        wanted = [self._find(other, "columns", name) for name in self.columns]
        wanted = [name for name in dict.fromkeys(wanted) if name not in keys]
        if clashes := [name for name in wanted if name.lower() in taken]:
            raise es.InputError(
                f'the dataset has a column "{clashes[0]}" already, and `join` overwrites nothing.',
                "rename one of them first, in a dataset's `sql`.",
                parameter="columns",
            )
        return wanted

    def _check_keys(self, left: pd.DataFrame, right: pd.DataFrame) -> None:
        for key in left.columns:
            ours, theirs = _kind(left[key]), _kind(right[key])
            if ours != theirs and left[key].notna().any() and len(right):
                raise es.InputError(
                    f'the key "{key}" holds {ours} here, but {theirs} in "{self.with_}".',
                    "read both files as `events` or `series`, or convert one in a `derive` step.",
                    parameter="keys",
                )
        if (repeated := right.duplicated()).any():
            raise es.InputError(
                f'"{self.with_}" has repeated keys: {show_key(right[repeated].iloc[0])} is in more'
                " than one row.",
                "add a key that tells them apart, or filter that table to one row a key.",
                parameter="with",
            )


def _is_finer(theirs: pd.Series, ours: pd.Series) -> bool:
    """Say whether ours are months, quarters or years, and theirs at least twice as many."""
    if _kind(ours) != _DATES or _kind(theirs) != _DATES:
        return False
    starts = np.unique(ours.dropna())
    months = starts.astype("M8[M]")
    if len(starts) < 3 or (starts != months).any():
        return False
    gaps = np.diff(months).astype(np.int64)
    inside = theirs[(theirs >= starts[0]) & (theirs < starts[-1])].nunique()
    return bool(np.median(gaps) == gaps.min() and inside >= 2 * gaps.sum() / gaps.min())


def _kind(column: pd.Series) -> str:
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return "instants"
    return _DATES if column.dtype.kind == "M" else _KINDS.get(column.dtype.kind, "text")


def _nullable(column: pd.Series) -> pd.Series:
    """Let whole numbers and marks keep their type when a cell is empty."""
    kind = column.dtype.kind
    return (
        column.astype("Int64")
        if kind == "i"
        else column.astype("boolean")
        if kind == "b"
        else column
    )
