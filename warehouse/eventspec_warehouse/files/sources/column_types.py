"""Give each column of a file the single type that all its cells fit."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eventspec_warehouse import tables
from eventspec_warehouse.errors import display_path
from eventspec_warehouse.files.cells import (
    BadCell,
    Cells,
    DataFile,
    Notes,
    to_mask,
    warn_of_lookalikes,
)
from eventspec_warehouse.files.layout import FileLayout, TickLayout
from eventspec_warehouse.files.missing_codes import warn_of_codes_in, without_listed
from eventspec_warehouse.files.numbers import mismatches, plain_numbers, unreadable_cells_error
from eventspec_warehouse.files.times import stamps
from eventspec_warehouse.names import original_name

# A date has a year of four digits and marks between its parts, or the name of a month.
_DATE = r"^.{0,30}([0-9]{4}[-/.].*[-/.]|[-/.].*[-/.][0-9]{4}|[a-zA-Z]{3}.*[0-9]{2})"
_SERIAL_DATE = r"^[2-5][0-9]{4}(\.[0-9]+)?$"
_SHORT_DATE = r"^[0-9]{1,2}[-/.][0-9]{1,2}[-/.][0-9]{2}"
# Codes such as 0050, and whole numbers too long to keep their digits, stay text.
_CODE = r"^(0[0-9]+|[0-9]{19,})$"
_WHOLE_NUMBER = r"^-?[0-9]{1,18}$"
_GROUPED = r"^-?(0|[1-9][0-9]{0,2}(\.[0-9]{3})?)$"
_WITH_UNIT = r"^(?i)[-+(]?([A-Z]{0,2}[$€£¥])?-?[0-9][0-9.,]* ?(%|bps?|k|m[mn]?|bn?|tn?)\)?$"


def readable_rows(
    file: DataFile,
    names: Iterable[str],
    layout: FileLayout,
    notes: Notes,
    try_reading: Callable[[Cells], object] | None = None,
) -> Cells:
    """Return every row of a file.

    Under `on_error: skip`, a row is left out if `try_reading` finds a bad cell in it, or if it
    does not fit the type of a column in `names`.
    """
    cells, names = _without_repeated_headers(file, file.all_rows(), notes), list(names)
    if file.is_text and names == file.names and len(names) == 1 and not notes.skipped:
        _warn_of_blank_rows(cells, names[0], notes)
    if notes.skips_bad_rows:
        if try_reading:
            cells = cells.sifted(try_reading, notes)
        for name in names:
            try:
                typed_columns(file, cells, [name], layout, Notes.silent())
            except BadCell as error:
                for row, cause in error.causes.items():
                    notes.skip(cells.path, int(cells.lines[row]), cause)
                cells = cells.keep(~np.isin(np.arange(len(cells)), list(error.causes)))
    if not len(cells):
        raise file.no_rows_error()
    return cells


def _without_repeated_headers(file: DataFile, cells: Cells, notes: Notes) -> Cells:
    """Refuse rows that spell the header again, as where files were joined end to end."""
    if not file.is_text or len(file.names) < 2 or not any(map(str.isalpha, file.names[0])):
        return cells
    is_header = np.ones(len(cells), bool)
    for name in file.names:
        is_header &= to_mask(pc.equal(cells.text(name), original_name(name)))
        if not is_header.any():
            return cells
    causes = dict.fromkeys(np.flatnonzero(is_header).tolist(), "this row repeats the header.")
    if not notes.skips_bad_rows:
        raise cells.bad(causes, "remove it.")
    for row, cause in causes.items():
        notes.skip(cells.path, int(cells.lines[row]), cause)
    return cells.keep(~is_header)


def _warn_of_blank_rows(cells: Cells, name: str, notes: Notes) -> None:
    """Warn of blank lines among a single column's numbers, where they may be missing values."""
    has_gap = np.diff(cells.lines) > 1
    is_double_spaced = len(has_gap) > 1 and has_gap.all()
    if has_gap.any() and not is_double_spaced and not plain_numbers(cells, name)[1].any():
        notes.warn(
            f"{display_path(cells.path)}:{cells.lines[has_gap.argmax()] + 1}: this line is blank"
            " and gives no row, but in a single column it may be a missing value. If so, write NA"
            " there.",
            code="blank_rows",
        )


def typed_columns(
    file: DataFile, cells: Cells, names: Iterable[str], layout: FileLayout, notes: Notes
) -> dict[str, pa.Array]:
    """Return the named columns with their types. A format that has types keeps them."""
    text_columns = {file.find(name) for name in layout.text or ()}
    columns = {}
    for name in names:
        if name in text_columns:
            columns[name] = as_text(cells, name)
        elif file.is_text and name not in file.folder_columns:
            columns[name] = _with_inferred_type(cells, name, layout, notes)
        else:
            columns[name] = tables.canonical(cells.table.select([name]))[0].chunk(0)
    # Ticks come here in chunks and before `where`, so their reader looks for codes itself.
    if not isinstance(layout, TickLayout):
        if not file.is_text:
            columns = {name: without_listed(cells, name, columns[name]) for name in columns}
        warn_of_codes_in(cells, columns, notes)
    return columns


def as_text(cells: Cells, name: str) -> pa.Array:
    """Return a column as text, in which only a blank is missing, so that NA can be a country."""
    texts = cells.text(name)
    return pc.if_else(pc.equal(texts, ""), None, texts)


def _with_inferred_type(cells: Cells, name: str, layout: FileLayout, notes: Notes) -> pa.Array:
    """Read text as numbers, as true and false, or as times; or else leave it as text."""
    values = cells.values(name)
    numbers, is_no_number = plain_numbers(cells, name)
    if not is_no_number.any():
        return _as_numbers(cells, name, numbers, notes)
    if not mismatches(values, "^(?i:true|false)$").any():
        return pc.equal(pc.utf8_lower(values), "true")
    if (times := _as_times(cells, name, layout.day_first, notes)) is not None:
        return times

    present_count, stray_count = len(values) - values.null_count, np.count_nonzero(is_no_number)
    if stray_count * 2 < present_count:
        # A few stray cells are faults; many, or values with units, make a column of text.
        are_few = stray_count == 1 or stray_count * 5 <= present_count
        if are_few and mismatches(values.filter(is_no_number), _WITH_UNIT).all():
            hint = " If the column is text, list it in `text`."
            raise unreadable_cells_error(cells, name, is_no_number, "a number", hint)
        _warn_of_text(cells, name, int(is_no_number.argmax()), "is not a number.", notes)
    warn_of_lookalikes(values.unique()[:1000].to_pylist(), name, cells.path, notes)
    return as_text(cells, name)


def _as_numbers(cells: Cells, name: str, numbers: pa.Array, notes: Notes) -> pa.Array:
    """Cast a column whose cells all spell numbers to integers or floats, unless they are codes."""
    if pc.any(pc.match_substring_regex(numbers, _CODE)).as_py():
        return as_text(cells, name)
    if numbers.null_count == len(numbers):
        return numbers.cast(pa.float64())
    if cells.style.decimal is None:
        _warn_of_thousands(cells, name, notes)
    if name.lower() in ("date", "day") and not mismatches(numbers, _SERIAL_DATE).any():
        notes.warn(
            f'{display_path(cells.path)}: column "{name}" looks like spreadsheet serial dates,'
            " which a `table` keeps as numbers; read the file as `series` or `events`.",
            code="serial_dates",
        )
    return numbers.cast(pa.float64() if mismatches(numbers, _WHOLE_NUMBER).any() else pa.int64())


def _warn_of_thousands(cells: Cells, name: str, notes: Notes) -> None:
    """Warn of 950 beside 1.200: whoever wrote decimals would write 950.000, or 1.2."""
    values = cells.values(name)
    if mismatches(values[:20], _GROUPED).any() or mismatches(values, _GROUPED).any():
        return
    is_padded = to_mask(pc.match_substring_regex(values, r"^[^.]*\.[0-9]{2}0$"))
    is_small = to_mask(pc.match_substring_regex(values, "^-?[1-9][0-9]{1,2}$"))
    if is_padded.any() and is_small.any():
        row = int(is_padded.argmax())
        notes.warn(
            f'{display_path(cells.path)}:{cells.lines[row]}: the point in "{values[row]}" of column'
            f' "{name}" is read as a decimal mark, but beside "{values[int(is_small.argmax())]}" it'
            ' may mark thousands. If so, add `decimal: ","`; if not, `decimal: "."`.',
            code="assumed_decimal",
        )


def _as_times(cells: Cells, name: str, day_first: bool | None, notes: Notes) -> pa.Array | None:
    """Return a column as dates, local times or instants; or None if not all of it is."""
    values = cells.values(name)
    is_no_date = mismatches(values, _DATE if day_first is None else f"{_DATE}|{_SHORT_DATE}")
    if np.count_nonzero(is_no_date) * 5 > len(values) - values.null_count:
        return None
    texts = values.fill_null("")
    if day_first is None and (evidence := stamps.order_evidence(texts)):
        _, day_first = evidence
    try:
        readings = stamps.read_stamps(texts, day_first)
    except stamps.BadStamp as fault:
        if fault.reason == "order":
            reason = "could be day-first or month-first; set `day_first`."
            _warn_of_text(cells, name, fault.row, reason, notes)
        elif fault.row:
            with suppress(stamps.BadStamp):  # warn only if the column began with a date
                stamps.read_stamps(texts[:1], day_first=True)
                _warn_of_text(cells, name, fault.row, "is no date.", notes)
        return None
    has_zones = readings.zoned.any()
    if has_zones and not (readings.zoned | readings.blank).all():
        return None
    time_type = tables.INSTANT if has_zones else pa.timestamp("us")
    times = pa.array(readings.micros, mask=readings.blank).cast(time_type)
    return times if readings.timed.any() else times.cast(pa.date32())


def _warn_of_text(cells: Cells, name: str, row: int, reason: str, notes: Notes) -> None:
    notes.warn(
        f'{display_path(cells.path)}:{cells.lines[row]}: column "{name}" is read as text,'
        f' because "{cells.text(name)[row].as_py()[:80]}" {reason}',
        code="read_as_text",
    )
