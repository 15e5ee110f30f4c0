"""The canonical Arrow form for every table, with its digest and its stored bytes.

Every table passes through `canonical` once, so a reused result is
indistinguishable from a fresh one.
"""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from datetime import timedelta
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

if TYPE_CHECKING:
    import pandas as pd

INSTANT = pa.timestamp("us", "UTC")
_FLOAT, _DAY = pa.float64(), pa.timestamp("s")  # pandas holds dates as the latter
_COMPRESS_FROM_BYTES, _THREADS_FROM_BYTES = 4096, 1_000_000
_CANONICAL_TYPES = (pa.string(), pa.int64(), pa.bool_(), pa.date32(), INSTANT)


def is_frame(data: Any) -> bool:
    """Say whether this is a table of pandas, or of any library that hands over Arrow data."""
    if isinstance(data, pa.Table | pa.RecordBatch | pa.RecordBatchReader):
        return True
    is_lazy = hasattr(type(data), "collect")  # asking polars for its columns would plan the query
    return not is_lazy and hasattr(type(data), "__arrow_c_stream__") and hasattr(data, "columns")


def canonical(data: Any) -> pa.Table:
    """Convert a frame to UTC microseconds, 64-bit numbers and plain strings, with NaN as NULL."""
    if isinstance(data, pa.Table | pa.RecordBatch):
        names, columns = data.schema.names, data.columns
    elif not hasattr(data, "iloc"):  # as polars
        table = pa.table(data)
        names = table.column_names
        columns = list(map(_dates_if_marked, names, table.columns))
    else:
        # A named index holds data, such as the keys of a `groupby`.
        if any(name is not None and name not in data.columns for name in data.index.names):
            data = data.reset_index()
        names = [str(name) for name in data.columns.tolist()]
        columns = [_from_series(str(name), series) for name, series in data.items()]
    return pa.Table.from_arrays([_canonical_column(column) for column in columns], names)


def _from_series(name: str, series: pd.Series[Any]) -> pa.Array:
    kind = series.dtype
    if isinstance(kind, np.dtype) and kind.kind in "fib":  # Arrow's way with a Series is slow
        return pa.array(series.to_numpy(), from_pandas=True)
    if kind.name.startswith("period["):
        series = series.dt.start_time
    try:
        column = pa.array(series, from_pandas=True)
    except (pa.ArrowException, OverflowError) as error:
        raise TypeError(f'column "{name}" mixes types or holds objects ({error})') from error
    return _dates_if_marked(name, column)


def _dates_if_marked(name: str, column: Any) -> Any:
    # pandas has no date type: `to_frame` marks dates by the unit of seconds.
    kind = column.type
    is_naive = pa.types.is_timestamp(kind) and kind.tz is None
    if is_naive and (kind.unit == "s" or name == "date"):
        days = column.cast(pa.date32(), safe=False)
        if days.cast(kind).equals(column):
            return days
    return column


def _canonical_column(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    if isinstance(column, pa.ChunkedArray):
        column = column.combine_chunks()  # a copy, so a plugin may use its buffers again
    kind = column.type
    if kind in _CANONICAL_TYPES:
        return column
    if pa.types.is_floating(kind):
        column = column if kind == _FLOAT else column.cast(_FLOAT)
        missing = pc.is_nan(column)
        return pc.if_else(missing, None, column) if missing.true_count else column
    if pa.types.is_dictionary(kind):
        return _canonical_column(column.dictionary).take(column.indices)
    if pa.types.is_decimal(kind):
        # By way of text, which rounds correctly; a direct cast can be one unit off.
        text = column.cast(pa.string())
        if kind.scale == 0 and (pc.max(pc.utf8_length(text)).as_py() or 0) < 19:
            return text.cast(pa.int64())
        return text.cast(pa.float64())
    if pa.types.is_integer(kind):
        too_large = pa.types.is_uint64(kind) and (pc.max(column).as_py() or 0) >= 2**63
        return column if too_large else column.cast(pa.int64())
    if pa.types.is_large_string(kind) or pa.types.is_string_view(kind):
        return column.cast(pa.string())
    if pa.types.is_timestamp(kind) and kind.tz and kind.unit == "ns":
        # Up, as for ticks, so that a price from just after an instant is never used for it.
        nanos = column.view(pa.int64())
        micros = pc.divide(nanos, 1000)  # towards zero
        is_short = pc.less(pc.multiply(micros, 1000), nanos)
        return pc.add(micros, is_short.cast(pa.int64())).view(INSTANT)
    if pa.types.is_timestamp(kind):
        return column.cast(INSTANT if kind.tz else pa.timestamp("us"), safe=False)
    if pa.types.is_date(kind):
        return column.cast(pa.date32())
    if pa.types.is_duration(kind):
        return column.cast(pa.duration("us"), safe=False)
    if pa.types.is_interval(kind):
        return pa.array([_elapsed(span) for span in column.to_pylist()], pa.duration("us"))
    return column


def _elapsed(span: Any) -> timedelta | None:
    """Convert an SQL interval to a duration."""
    if span is None:
        return None
    if span.months:
        raise TypeError("an interval of months has no fixed length")
    return timedelta(days=span.days, microseconds=span.nanoseconds // 1000)


def to_frame(table: pa.Table) -> pd.DataFrame:
    """Return a DataFrame that shares no memory with `table`, so that it may be changed freely."""
    import pandas as pd
    from pandas.api.internals import create_dataframe_from_blocks

    # pandas' own constructor takes longer than a small fit, and grows slow with many columns.
    blocks: list[tuple[Any, Any]] = []
    alike: dict[Any, dict[int, Any]] = {}
    for place, column in enumerate(table.columns):
        values = _pandas_values(column)
        if isinstance(values, np.ndarray):
            alike.setdefault(values.dtype, {})[place] = values
        else:
            is_flat = not isinstance(values.dtype, pd.DatetimeTZDtype)
            blocks.append((values if is_flat else values.reshape(1, -1), np.array([place])))
    blocks += [
        (np.array([*by_place.values()]), np.array([*by_place])) for by_place in alike.values()
    ]
    names = _column_index(tuple(table.schema.names)).copy()
    return create_dataframe_from_blocks(blocks, pd.RangeIndex(len(table)), names)


@lru_cache(maxsize=16)
def _column_index(names: tuple[str, ...]) -> pd.Index:
    import pandas as pd

    return pd.Index(names, dtype="str")


def _pandas_values(column: pa.ChunkedArray) -> Any:
    """Return a column as a NumPy array, which may share its memory, or as an array of pandas."""
    import pandas as pd

    if pa.types.is_date(column.type):
        column = column.cast(_DAY)
    kind = column.type
    # The usual types go round `to_pandas`, which is slow on small tables.
    if kind in (_FLOAT, _DAY) or (kind in (pa.int64(), pa.bool_()) and not column.null_count):
        return column.to_numpy()
    if kind == pa.string():
        return pd.array(column, dtype=pd.StringDtype(na_value=np.nan))
    nullable = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}
    series = column.to_pandas(types_mapper=nullable.get if column.null_count else None)
    return series.to_numpy() if isinstance(series.dtype, np.dtype) else series.array.copy()


def stack(tables: Sequence[pa.Table]) -> pa.Table:
    """Stack tables by column name. A column whose types cannot be united becomes text."""
    if len(tables) == 1:
        return tables[0]
    if all(table.schema == tables[0].schema for table in tables):
        return pa.concat_tables(tables).combine_chunks()
    spelling: dict[str, str] = {}
    for table in tables:
        for name in table.column_names:
            spelling.setdefault(name.lower(), name)
    tables = [
        table.rename_columns([spelling[name.lower()] for name in table.column_names])
        for table in tables
    ]
    try:
        return pa.concat_tables(tables, promote_options="permissive").combine_chunks()
    except (pa.ArrowTypeError, pa.ArrowInvalid):
        for name in spelling.values():
            tables = _unite_types(tables, name)
        return pa.concat_tables(tables, promote_options="permissive").combine_chunks()


def _unite_types(tables: Sequence[pa.Table], name: str) -> list[pa.Table]:
    """Give a column the same type in every table: floats for mixed numbers, or else text."""
    columns = [table[name] for table in tables if name in table.column_names]
    kinds = {column.type for column in columns if column.null_count < len(column)}
    if len(kinds) == 1:
        kind = kinds.pop()
    else:
        kind = pa.float64() if kinds <= {pa.int64(), pa.float64()} else pa.string()

    def convert(table: pa.Table) -> pa.Table:
        if name not in table.column_names:
            return table
        column = table[name]
        is_empty = column.null_count == len(column)
        column = pa.nulls(len(column), kind) if is_empty else column.cast(kind, safe=False)
        return table.set_column(table.column_names.index(name), name, column)

    return [convert(table) for table in tables]


def digest(table: pa.Table) -> str:
    """Hash names, types and values, whatever the chunking and the library's version."""
    hasher = hashlib.sha256()
    for name, chunks in zip(table.schema.names, table.columns, strict=True):
        column = chunks.chunk(0) if chunks.num_chunks == 1 else chunks.combine_chunks()
        hasher.update(repr((name, str(column.type), len(column), column.null_count)).encode())
        if column.null_count:
            hasher.update(_fixed_width_bytes(column.is_null()))
            column = column.drop_null()
        if len(column) == 0:
            continue
        if pa.types.is_string(column.type):
            hasher.update(_fixed_width_bytes(pc.binary_length(column)))
            hasher.update(_text_bytes(column))
        elif pa.types.is_primitive(column.type):
            hasher.update(_fixed_width_bytes(column))
        else:
            hasher.update(repr(column.to_pylist()).encode())
    return hasher.hexdigest()


def _text_bytes(column: pa.Array) -> pa.Buffer | bytes:
    """Return the strings of a column, which may be a slice, joined and without a copy."""
    offsets = memoryview(column.buffers()[1]).cast("B")
    start, end = (
        int.from_bytes(offsets[4 * place : 4 * place + 4], "little")
        for place in (column.offset, column.offset + len(column))
    )
    return column.buffers()[2][start:end] if end > start else b""


def _fixed_width_bytes(column: pa.Array) -> pa.Buffer:
    """Return the values of a column, which may be a slice, as they lie in memory."""
    if pa.types.is_boolean(column.type):
        column = column.cast(pa.uint8())
    width = column.type.byte_width
    return column.buffers()[1].slice(column.offset * width, len(column) * width)


def to_bytes(table: pa.Table) -> bytes:
    """Serialise as an Arrow IPC stream, an open format that any Arrow library reads."""
    size = table.get_total_buffer_size()
    compression = "zstd" if size >= _COMPRESS_FROM_BYTES else None
    sink = pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(
        compression=compression, use_threads=size >= _THREADS_FROM_BYTES
    )
    with pa.ipc.new_stream(sink, table.schema, options=options) as writer:
        writer.write_table(table)
    return bytes(sink.getvalue())


def from_bytes(data: bytes) -> pa.Table:
    """Undo `to_bytes`."""
    return pa.ipc.open_stream(data).read_all()
