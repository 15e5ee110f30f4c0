"""A sheet of a workbook, read as the text that a CSV export at full precision would hold."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook

from eventspec_warehouse.errors import InputError
from eventspec_warehouse.files.cells import Cells, DataFile, empty_file
from eventspec_warehouse.files.header import name_columns
from eventspec_warehouse.names import find_name


def open_sheet(path: Path, sheet: str | None, columns: Sequence[str] | None) -> DataFile:
    try:
        with CalamineWorkbook.from_path(str(path)) as book:
            sheets = book.sheet_names
            name = sheets[0]
            if sheet is not None:
                name = find_name(sheet, sheets, what="sheet", within=path.name, parameter="sheet")
            grid = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    except CalamineError as error:
        raise InputError(
            f"this is not a readable workbook ({error}).", "save it again.", file=path, line=1
        ) from error

    rows = {line: row for line, row in enumerate(grid, 1) if any(cell != "" for cell in row)}
    used = [p for p, cells in enumerate(zip(*rows.values(), strict=True)) if set(cells) != {""}]
    first_line = next(iter(rows), 1)
    first_row = [_text(rows[first_line][place], timed=False) for place in used]
    filled = sum(map(bool, first_row))
    is_prose = filled <= 1 and (len(used) != 1 or len(first_row[0].split()) > 3)
    if is_prose and sheet is None and len(sheets) > 1 and columns is None:
        raise InputError(
            f'the first sheet, "{name}", does not begin with a table.',
            f"choose one with `sheet`: {', '.join(sheets)}.",
            file=path,
            line=first_line,
        )
    if not rows:
        raise empty_file(path)
    names, has_header = name_columns(first_row, columns, path, first_line)
    if has_header:
        del rows[first_line]

    def read(wanted: Sequence[str]) -> Iterator[Cells]:
        texts = {}
        for column in wanted:
            place = used[names.index(column)]
            values = [row[place] for row in rows.values()]
            # A workbook cannot tell midnight from a date, but the column's other cells can.
            timed = any(isinstance(value, datetime) for value in values)
            texts[column] = pa.array([_text(value, timed) for value in values], pa.string())
        yield Cells(path, pa.table(texts), np.array(list(rows), np.int64))

    return DataFile(path, names, read, first_line)


def _text(value: object, timed: bool) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e19:
        return str(int(value))
    if isinstance(value, datetime):
        return _to_millisecond(value).isoformat(sep=" ")
    if isinstance(value, date):
        return value.isoformat() + (" 00:00:00" if timed else "")
    if isinstance(value, time):
        return _to_millisecond(datetime.combine(date.min, value)).time().isoformat()
    return str(value)


def _to_millisecond(stamp: datetime) -> datetime:
    """Undo the rounding of a serial number, which can turn 14:00 into 13:59:59.999997."""
    return stamp + timedelta(microseconds=round(stamp.microsecond, -3) - stamp.microsecond)
