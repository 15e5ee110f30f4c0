"""Take a caller's pandas, polars or Arrow frames as the tables that a study has."""

from __future__ import annotations

from collections.abc import Container
from typing import Any, Protocol, TypeAlias

import pandas as pd
import pyarrow as pa

from eventspec.errors import InputError, warn_in_python
from eventspec_warehouse import tables
from eventspec_warehouse.coded_warning import CodedWarning
from eventspec_warehouse.sql.relations import MemoryTable


class ArrowStream(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


Frame: TypeAlias = pd.DataFrame | ArrowStream


def as_table(frame: Any, subject: str) -> MemoryTable:
    """Give a frame the types that a study's tables have. `subject` names it in errors."""
    if not tables.is_frame(frame):
        remedy = "call its `collect()`." if hasattr(frame, "collect") else "pass a DataFrame."
        raise InputError(f"{subject} is a {type(frame).__name__}.", remedy)
    try:
        table = tables.canonical(frame)
    except TypeError as error:
        raise InputError(f"in {subject}, {error}.", "convert or drop that column.") from error
    if len({name.lower() for name in table.column_names}) < table.num_columns:
        raise InputError(f"{subject} repeats a column's name, ignoring letter case.", "rename one.")
    return MemoryTable(table)


def warn_of_categories(frame: Any, used: Container[str] | None = None) -> None:
    """Warn of categories that become plain numbers, or that lose their order."""
    if isinstance(frame, pd.DataFrame):
        kinds = {
            str(name): (kind.categories.dtype.kind in "iuf", kind.ordered)
            for name, kind in frame.dtypes.items()
            if isinstance(kind, pd.CategoricalDtype)
        }
    else:
        kinds = {
            field.name: (pa.types.is_primitive(field.type.value_type), field.type.ordered)
            for field in frame.schema
            if pa.types.is_dictionary(field.type)
        }
    for name, (is_numeric, is_ordered) in kinds.items():
        if (is_numeric or is_ordered) and (used is None or name in used):
            effect = "numbers: a regressor gets one slope" if is_numeric else "text, ordered A to Z"
            text = f'the categories of "{name}" are read as plain {effect}. Convert the column.'
            warn_in_python(CodedWarning(text, code="plain_categories"), stacklevel=3)


def readable_twice(frame: Any) -> Any:
    """Return polars' and other frames as Arrow, since a stream can be read only once."""
    is_foreign = tables.is_frame(frame) and not isinstance(frame, pd.DataFrame)
    return pa.table(frame) if is_foreign else frame


def as_events(frame: Any, subject: str) -> MemoryTable:
    """Like `as_table`. If `time` has a local zone, add `date` and `timezone`, as `events` does.

    Instants are stored in UTC, so steps would otherwise take days and clock times from there.
    """
    frame = readable_twice(frame)
    table = as_table(frame, subject).table
    warn_of_categories(frame)
    names = {name.lower(): name for name in table.column_names}
    zone = _unstated_zone(frame, table)
    if zone in (None, "UTC", "+00:00") or "price" in names:
        return MemoryTable(table)
    if "date" not in names:
        # By way of pandas, since Arrow may have no zone rules on Windows.
        local = table[names["time"]].to_pandas().dt.tz_convert(zone).dt.tz_localize(None)
        table = table.append_column("date", pa.array(local.dt.normalize()).cast(pa.date32()))
    return with_zone(frame, MemoryTable(table))


def with_zone(frame: Any, rows: MemoryTable) -> MemoryTable:
    """Add the column `timezone`, if the frame's `time` has a zone and nothing says it yet."""
    if (zone := _unstated_zone(frame, rows.table)) is None:
        return rows
    return MemoryTable(rows.table.append_column("timezone", pa.repeat(zone, len(rows.table))))


def _unstated_zone(frame: Any, table: pa.Table) -> str | None:
    """Return the zone of the frame's `time`, unless its table has a column `timezone`."""
    names = {name.lower(): name for name in table.column_names}
    return _zone_of(frame, names["time"]) if "time" in names and "timezone" not in names else None


def _zone_of(frame: pd.DataFrame | pa.Table, name: str) -> str | None:
    if isinstance(frame, pa.Table):
        return getattr(frame[name].type, "tz", None)
    times = frame[name] if name in frame else frame.index.get_level_values(name)
    kind = times.dtype
    if isinstance(kind, pd.DatetimeTZDtype):
        kind = pa.array(times[:0]).type
    return getattr(getattr(kind, "pyarrow_dtype", kind), "tz", None)
