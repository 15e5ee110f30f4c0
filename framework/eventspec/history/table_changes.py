"""How two versions of a table differ: which rows came, went or were restated, and by how much."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from eventspec.history.estimate_changes import Tolerance
from eventspec.wording import counted, exact_text, readable
from eventspec_warehouse import tables
from eventspec_warehouse.store.estimates import KEYS

_USUAL_KEYS = ("test", *KEYS, "time", "date")
_MOST_COLUMNS = 10
_MOST_ROWS_NAMED = 3


@dataclass(frozen=True)
class ColumnMove:
    """The restated cells of a column, and the one that moved most."""

    column: str
    rows: int
    size: float | None
    """Of the largest move. None if no number became another number."""
    before: Any
    after: Any
    row_name: str

    def __str__(self) -> str:
        amount = "as" if self.size is None else f"by up to {self.size:.3g}:"
        before, after = (_cell_text(cell) for cell in (self.before, self.after))
        move = f"from {before} to {after} at {self.row_name}"
        return f"{readable(self.column)} in {counted(self.rows, 'row')}, {amount} {move}"


@dataclass(frozen=True)
class TableChanges:
    """Rows are matched by their keys, whatever their order. `moves` has the largest first."""

    added: int
    removed: int
    restated: int
    first_added: Sequence[str]
    first_removed: Sequence[str]
    moves: Sequence[ColumnMove]
    columns_added: Sequence[str]
    columns_removed: Sequence[str]

    @property
    def only_grew(self) -> bool:
        """Whether all that the old version held is still there."""
        return not (self.removed or self.restated or self.columns_removed)

    def lines(self) -> list[str]:
        """Return a summary and then a line for each column that moved; nothing if all is equal."""
        phrases = []
        if self.restated:
            phrases.append(f"{counted(self.restated, 'row')} restated")
        for verb, count, names in (
            ("added", self.added, self.first_added),
            ("removed", self.removed, self.first_removed),
        ):
            if count:
                more = "; ..." if count > len(names) else ""
                phrases.append(f"{counted(count, 'row')} {verb} ({'; '.join(names)}{more})")
        phrases += [f"the column {readable(name)} added" for name in self.columns_added]
        phrases += [f"the column {readable(name)} removed" for name in self.columns_removed]
        moves = [str(move) for move in self.moves[:_MOST_COLUMNS]]
        if len(self.moves) > _MOST_COLUMNS:
            moves.append(f"and {counted(len(self.moves) - _MOST_COLUMNS, 'more column')}")
        return [", ".join(phrases), *moves] if phrases else []


def compare_tables(
    old: pa.Table, new: pa.Table, tolerance: Tolerance, labels: Sequence[str] = ()
) -> TableChanges:
    """Compare the columns that both have. `labels` are known to be among the keys."""
    old_names = set(old.column_names)
    shared = [name for name in new.column_names if name in old_names]
    # A table with no rows may have lost its columns on the way through JSON.
    are_both_filled = bool(len(old) and len(new))
    if not are_both_filled:
        old, new = (old, old[:0]) if len(old) else (new[:0], new)
        shared = old.column_names
    both = pd.DataFrame({name: _end_to_end(old[name], new[name]) for name in shared})
    both = both.reindex(range(len(old) + len(new)))
    is_new = np.arange(len(both)) >= len(old)
    keys, groups = _keys(both, is_new, [name for name in labels if name in shared])

    # Of rows with one key, equal ones are paired first, so that a new row displaces none.
    _, _, unequal = _paired(_group_numbers(both, shared), is_new, np.arange(len(both)))
    before, after, unmatched = _paired(groups, is_new, unequal)

    def name_of(place: int) -> str:
        cells = (f"{key}={_cell_text(both[key].iloc[place])}" for key in keys)
        return readable(", ".join(cells)) or f"row {place + 1 - len(old) * int(is_new[place])}"

    moves, is_restated = [], np.zeros(len(before), dtype=bool)
    for column in shared:
        cells = both[column]
        is_moved, sizes = _moved(cells.iloc[before], cells.iloc[after], tolerance)
        if is_moved.any():
            is_restated |= is_moved
            most = int(np.argmax(np.where(is_moved, np.nan_to_num(sizes, nan=-1), -2)))
            size = None if np.isnan(sizes[most]) else float(sizes[most])
            pair = cells.iloc[before[most]], cells.iloc[after[most]]
            moves.append(ColumnMove(column, int(is_moved.sum()), size, *pair, name_of(after[most])))
    added, removed = unmatched[is_new[unmatched]], unmatched[~is_new[unmatched]]
    compared = set(shared)
    return TableChanges(
        added=len(added),
        removed=len(removed),
        restated=int(is_restated.sum()),
        first_added=[name_of(place) for place in added[:_MOST_ROWS_NAMED]],
        first_removed=[name_of(place) for place in removed[:_MOST_ROWS_NAMED]],
        moves=sorted(moves, key=lambda move: (move.size is None, -(move.size or 0), -move.rows)),
        columns_added=[name for name in new.column_names if name not in compared],
        columns_removed=[name for name in old.column_names if name not in compared],
    )


def _end_to_end(old: pa.ChunkedArray, new: pa.ChunkedArray) -> pd.Series[Any]:
    """Join two versions of a column in a single type, which is text if nothing else fits."""
    parts = [pa.table({"cells": cells}) for cells in (old, new)]
    try:
        joined = pa.concat_tables(parts, promote_options="permissive")
    except pa.ArrowException:
        joined = None
    if joined is None or pa.types.is_nested(joined["cells"].type):
        cells = (*old.to_pylist(), *new.to_pylist())
        texts = [None if cell is None else exact_text(cell) for cell in cells]
        joined = pa.table({"cells": pa.array(texts, pa.string())})
    return tables.to_frame(joined)["cells"]


def _keys(both: pd.DataFrame, is_new: Any, labels: list[str]) -> tuple[list[str], Any]:
    """Return the columns that tell rows apart as far as any do, and each row's group by them."""
    keys = list(dict.fromkeys([*labels, *(name for name in _USUAL_KEYS if name in both)]))
    if "time" in keys and "date" in keys and "date" not in labels:
        keys.remove("date")
    groups = _group_numbers(both, keys)
    for name in _other_keys(both, keys):
        distinct = len(np.unique(2 * groups + is_new))
        if distinct == len(both):
            break
        finer = _group_numbers(both, [*keys, name])
        if len(np.unique(2 * finer + is_new)) > distinct:
            keys, groups = [*keys, name], finer
    return [name for name in keys if both[name].notna().any()], groups


def _other_keys(both: pd.DataFrame, keys: list[str]) -> Iterator[str]:
    """Yield the columns that may be keys: texts and times, then whole numbers, never fractions."""
    candidates = [name for name in both if name not in keys and both[name].dtype.kind != "f"]
    yield from sorted(map(str, candidates), key=lambda name: both[name].dtype.kind in "iub")


def _group_numbers(frame: pd.DataFrame, columns: list[str]) -> Any:
    if not columns:
        return np.zeros(len(frame), dtype=np.int64)
    return frame.groupby(columns, dropna=False, sort=False).ngroup().to_numpy()


def _paired(groups: Any, is_new: Any, places: Any) -> tuple[Any, Any, Any]:
    """Pair the old and the new rows of each group in their order. Return both, and the rest."""
    rows = pd.DataFrame({"group": groups[places], "is_new": is_new[places], "place": places})
    rows["turn"] = rows.groupby(["group", "is_new"]).cumcount()
    pairs = rows[~rows["is_new"]].merge(rows[rows["is_new"]], on=["group", "turn"])
    before, after = pairs["place_x"].to_numpy(), pairs["place_y"].to_numpy()
    return before, after, np.setdiff1d(places, np.concatenate([before, after]))


def _moved(before: pd.Series[Any], after: pd.Series[Any], tolerance: Tolerance) -> tuple[Any, Any]:
    """Return which cells differ, and the size of each move, or NaN where there is none to take."""
    before, after = before.reset_index(drop=True), after.reset_index(drop=True)
    is_equal = before.eq(after).fillna(False) | (before.isna() & after.isna())
    is_moved = ~is_equal.to_numpy(dtype=bool)
    if before.dtype.kind not in "iuf":
        return is_moved, np.full(len(before), np.nan)
    old, new = (cells.to_numpy(dtype=float, na_value=np.nan) for cells in (before, after))
    with np.errstate(invalid="ignore"):
        sizes = np.abs(new - old)
        is_within = np.isfinite(sizes) & (
            sizes <= tolerance.absolute + tolerance.relative * abs(old)
        )
    # Whole numbers are counts or codes, of which no move is a rounding error.
    return is_moved & ~(is_within & (before.dtype.kind == "f")), sizes


def _cell_text(cell: Any) -> str:
    if pd.isna(cell):
        return "missing"
    if isinstance(cell, pd.Timestamp):
        is_date = cell.tz is None and cell == cell.normalize()
        cell = cell.date() if is_date else cell.to_pydatetime()
    cell = cell.item() if isinstance(cell, np.generic) else cell
    return f"{cell:.10g}" if isinstance(cell, float) else readable(cell)
