"""Assemble a table from pieces, such as the rows of each outcome.

`toolkit.LongTable` does not serve here. It passes through Python lists, which is slow for tables
with a row for each event, and loses the types of a table with no rows, as `flips` can be.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa

TablePiece = dict[str, Any]
"""Some rows of a table: columns of equal length, and single values that hold for all the rows."""

_SINGLE_VALUE = (str, int, float)


def stack_pieces(pieces: Sequence[TablePiece]) -> pa.RecordBatch:
    """Stack pieces with the same columns as Arrow, since DataFrames would cost more than a fit."""
    batches = [_as_arrow(piece) for piece in pieces]
    return batches[0] if len(batches) == 1 else pa.concat_batches(batches)


def _as_arrow(piece: TablePiece) -> pa.RecordBatch:
    length = next(len(column) for column in piece.values() if not isinstance(column, _SINGLE_VALUE))
    return pa.RecordBatch.from_arrays(
        [_as_column(cells, length) for cells in piece.values()], [*piece]
    )


def _as_column(cells: Any, length: int) -> pa.Array:
    """Convert cells, with NaN as missing, which spares the framework a second pass."""
    if isinstance(cells, np.ndarray):
        return pa.array(cells, pa.string() if cells.dtype == object else None, from_pandas=True)
    if isinstance(cells, float):
        return pa.array(np.full(length, cells), from_pandas=True)
    if isinstance(cells, _SINGLE_VALUE):
        return pa.repeat(_scalar(cells), length)
    return cells if isinstance(cells, pa.Array) else pa.array(cells, pa.string())


@lru_cache(maxsize=256, typed=True)
def _scalar(value: str | int) -> pa.Scalar:
    return pa.scalar(value)
