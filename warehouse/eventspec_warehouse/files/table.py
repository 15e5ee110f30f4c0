"""A file as it is, with each column given the one type that all its cells fit."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from eventspec_warehouse import tables
from eventspec_warehouse.errors import display_path
from eventspec_warehouse.files import stamps
from eventspec_warehouse.files.cells import Cells, DataFile, Warn
from eventspec_warehouse.files.formats import open_tables
from eventspec_warehouse.files.layout import FileLayout
from eventspec_warehouse.files.numbers import NUMBER, mismatches, null_missing

_ISO = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}([T ][0-9]{2}:[0-9]{2}.*)?$"
# Codes such as 0050, and whole numbers too long to keep their digits, stay text.
_CODE = r"^(0[0-9]+|[0-9]{19,})$"


def read_table(path: Path, layout: FileLayout, warn: Warn) -> pa.Table:
    files = open_tables(path, layout.sheet, layout.columns, warn)
    typed = [typed_columns(file, file.whole(), file.names, warn) for file in files]
    return tables.stack([pa.table(columns) for columns in typed])


def typed_columns(
    file: DataFile, cells: Cells, names: Iterable[str], warn: Warn
) -> dict[str, pa.Array]:
    if file.is_text:
        return {name: _typed(cells, name, warn) for name in names}
    table = tables.canonical(cells.table.select(list(names)))
    return {name: table[name].combine_chunks() for name in table.column_names}


def _typed(cells: Cells, name: str, warn: Warn) -> pa.Array:
    texts = cells.text(name)
    values = null_missing(texts)
    present = len(values) - values.null_count
    not_numbers = mismatches(values, NUMBER)
    if not not_numbers.any():
        if not pc.any(pc.match_substring_regex(values, _CODE)).as_py():
            whole = present and not mismatches(values, r"^-?[0-9]{1,18}$").any()
            return values.cast(pa.int64() if whole else pa.float64())
    elif not mismatches(values, "^(?i:true|false)$").any():
        return pc.equal(pc.utf8_lower(values), "true")
    elif not mismatches(values, _ISO).any() and (times := _iso_times(values)) is not None:
        return times
    elif not_numbers.sum() * 2 < present:
        row = int(not_numbers.argmax())
        warn(
            f'{display_path(cells.path)}:{cells.lines[row]}: column "{name}" is read as text,'
            f' because "{values[row].as_py()[:80]}" is not a number.'
        )
    return pc.if_else(pc.equal(texts, ""), None, texts)


def _iso_times(values: pa.Array) -> pa.Array | None:
    try:
        readings = stamps.read_stamps(values.fill_null(""), None)
    except stamps.BadStamp:
        return None
    if readings.zoned.any() and not (readings.zoned | readings.blank).all():
        return None
    kind = tables.INSTANT if readings.zoned.any() else pa.timestamp("us")
    times = pa.array(readings.micros, mask=readings.blank).cast(kind)
    return times if readings.timed.any() else times.cast(pa.date32())
