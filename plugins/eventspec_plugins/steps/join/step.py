"""The step `join`: add columns from another table. That table is called the right one here."""

from __future__ import annotations

from datetime import timedelta
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

import eventspec as es
from eventspec.toolkit.numerics import Bools, Ints
from eventspec_plugins.steps.join import rolling_dates
from eventspec_plugins.steps.join.near_misses import describe_keys, near_misses

_DATES = "dates or local times"
_CONTENTS_BY_DTYPE_KIND = {
    "b": "true or false",
    "i": "numbers",
    "u": "numbers",
    "f": "numbers",
    "m": "durations",
    "M": _DATES,
}
_NULLABLE_BY_DTYPE_KIND = {"i": "Int64", "b": "boolean"}


class Join(es.Step):
    """Add columns from the row of another table that has the same keys.

    Rows keep their order and are never repeated. A warning counts the rows that have no match, and
    points out keys that almost match.
    """

    with_: es.TableRef = Field(alias="with")
    """The name of the table to take columns from. No two of its rows may have the same keys."""
    keys: list[es.Column] = Field(min_length=1)
    """The columns to match on, which both tables must have. A missing key matches nothing."""
    columns: list[str] | None = None
    """The columns to add; by default all that the dataset does not have yet."""
    how: Literal["left", "inner"] = "left"
    """What happens to a row with no match: `left` keeps it, with empty cells; `inner` drops it."""
    roll: Literal["next", "previous"] | None = None
    """Where the other table lacks a row's date, take its next or its previous one, as for an event
    on a holiday. The other keys must still be equal. The table `rolled` lists such rows."""
    max_roll: timedelta | None = Field(None, ge=timedelta(minutes=1))
    """How far a date may roll, such as 5d. By default any distance, with a warning if it is far."""

    @model_validator(mode="after")
    def _limit_needs_a_roll(self) -> Self:
        if self.max_roll and not self.roll:
            raise es.InputError(
                "nothing rolls.", "add `roll: next` or `roll: previous`.", parameter="max_roll"
            )
        return self

    def apply(self, data: pd.DataFrame, context: es.Context) -> es.Output:
        right = context.table(self.with_)
        keys = list(dict.fromkeys(self.keys))
        keys_in_right = [self._find_column(right, key, "keys") for key in keys]
        names = self._columns_to_add(data, right, keys_in_right)
        right = right.dropna(subset=keys_in_right)
        left_keys, right_keys = data[keys], right[keys_in_right].set_axis(keys, axis=1)
        self._check_keys(left_keys, right_keys)

        tables = {}
        if self.roll and len(right_keys) and left_keys.notna().all(axis=1).any():
            matching_row = rolling_dates.nearest_rows(
                left_keys, right_keys, self.roll, self.max_roll
            )
            tables["rolled"] = rolling_dates.rolled_table(left_keys, right_keys, matching_row)
            if not self.max_roll:
                rolling_dates.warn_of_far_rolls(tables["rolled"], right_keys, context)
        else:
            matching_row = _matching_rows(left_keys, right_keys)
        is_matched = matching_row >= 0
        self._warn_of_unmatched(left_keys, right_keys, is_matched, context)
        if any(_has_finer_dates(right_keys[key], than=left_keys[key]) for key in keys):
            context.warn(
                f'"{self.with_}" has several dates in each period, and only the first day\'s'
                " row is joined; to sum or average them, use `to_periods` first.",
                code="several_dates",
            )

        columns = {
            name: _nullable(right[name]).array.take(matching_row, allow_fill=True) for name in names
        }
        joined = pd.concat([data, pd.DataFrame(columns, index=data.index)], axis=1)
        return es.Output(joined[is_matched] if self.how == "inner" else joined, tables)

    def _find_column(self, right: pd.DataFrame, name: str, parameter: str) -> str:
        """Return the right table's spelling of a column that `parameter` names."""
        within = f'"{self.with_}"'
        return es.find_name(name, right.columns, within=within, parameter=(parameter, name))

    def _columns_to_add(
        self, data: pd.DataFrame, right: pd.DataFrame, keys: list[str]
    ) -> list[str]:
        taken = {name.lower() for name in data.columns}
        if self.columns is None:
            return [name for name in right.columns if name.lower() not in taken]
        wanted = [self._find_column(right, name, "columns") for name in self.columns]
        wanted = [name for name in dict.fromkeys(wanted) if name not in keys]
        if clashes := [name for name in wanted if name.lower() in taken]:
            raise es.InputError(
                f'the dataset has a column "{clashes[0]}" already, and `join` overwrites nothing.',
                "rename one of them first, in a dataset's `sql`.",
                parameter="columns",
            )
        return wanted

    def _check_keys(self, left_keys: pd.DataFrame, right_keys: pd.DataFrame) -> None:
        """Refuse keys whose types cannot match, and keys that repeat in the right table."""
        for key in left_keys.columns:
            left_type, right_type = _contents(left_keys[key]), _contents(right_keys[key])
            if left_type != right_type and left_keys[key].notna().any() and len(right_keys):
                raise es.InputError(
                    f'the key "{key}" holds {left_type} here, but {right_type} in "{self.with_}".',
                    "read both files as `events` or `series`, or convert one in a `derive` step.",
                    parameter="keys",
                )
        repeats = right_keys[right_keys.duplicated()]
        if len(repeats):
            raise es.InputError(
                f'"{self.with_}" has repeated keys: {describe_keys(repeats.iloc[0])} is in more'
                " than one row.",
                "add a key that tells them apart, or filter that table to one row a key.",
                parameter="with",
            )

    def _warn_of_unmatched(
        self,
        left_keys: pd.DataFrame,
        right_keys: pd.DataFrame,
        is_matched: Bools,
        context: es.Context,
    ) -> None:
        unmatched = left_keys[~is_matched]
        if unmatched.empty:
            return
        consequence = "are left out" if self.how == "inner" else "get empty cells"
        context.warn(
            f'{len(unmatched)} of {len(left_keys)} rows have no match in "{self.with_}",'
            f" and {consequence}; the first has {describe_keys(unmatched.iloc[0])}.",
            code="unmatched_rows",
        )
        for warning in near_misses((unmatched if self.roll else left_keys).dropna(), right_keys):
            context.warn(warning, code="near_misses")


def _matching_rows(left_keys: pd.DataFrame, right_keys: pd.DataFrame) -> Ints:
    """Return, for each left row, the position of the right row with the same keys, or -1."""
    positions = np.full(len(left_keys), -1)
    has_keys = left_keys.notna().all(axis=1).to_numpy()
    if has_keys.any() and len(right_keys):
        wanted = pd.MultiIndex.from_frame(left_keys[has_keys])
        positions[has_keys] = pd.MultiIndex.from_frame(right_keys).get_indexer(wanted)
    return positions


def _has_finer_dates(dates: pd.Series, *, than: pd.Series) -> bool:
    """Say whether `than` is monthly, quarterly or yearly, and `dates` has 2 or more per period."""
    if _contents(than) != _DATES or _contents(dates) != _DATES:
        return False
    starts = np.unique(than.dropna())
    months = starts.astype("M8[M]")
    if len(starts) < 3 or (starts != months).any():
        return False
    months_apart = np.diff(months).astype(np.int64)
    is_regular = np.median(months_apart) == months_apart.min()
    periods = months_apart.sum() / months_apart.min()
    dates_in_those_periods = dates[(dates >= starts[0]) & (dates < starts[-1])].nunique()
    return bool(is_regular and dates_in_those_periods >= 2 * periods)


def _contents(column: pd.Series) -> str:
    """Name what a column holds, in the user's terms. Only keys that hold the same can match."""
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return "instants"
    return _CONTENTS_BY_DTYPE_KIND.get(column.dtype.kind, "text")


def _nullable(column: pd.Series) -> pd.Series:
    """Let whole numbers and true/false keep their type when a cell is empty."""
    nullable_type = _NULLABLE_BY_DTYPE_KIND.get(column.dtype.kind)
    return column.astype(nullable_type) if nullable_type else column
