"""CSV and its kin, read a block at a time, with the line of every row."""

from __future__ import annotations

import codecs
import csv
import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from itertools import islice
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.csv

from eventspec_warehouse.errors import InputError
from eventspec_warehouse.files.cells import Cells, DataFile, empty_file
from eventspec_warehouse.files.header import name_columns

Opener = Callable[[], AbstractContextManager[IO[bytes]]]

BLOCK_BYTES = 8 << 20
_SAMPLE_BYTES = 1 << 18
_SAMPLE_ROWS = 20
_SEPARATORS = "\t;|,"  # the comma comes last, since it also occurs inside numbers and dates


def open_delimited(path: Path, opener: Opener, columns: Sequence[str] | None) -> DataFile:
    with opener() as stream:
        sample = stream.read(_SAMPLE_BYTES)
    if b"\0" in sample:
        raise InputError(
            "this is not UTF-8 text.",
            "save it as CSV in UTF-8, or give it the suffix of its format (.parquet, .xlsx).",
            file=path,
            line=1,
        )
    text = sample.decode("utf-8-sig", errors="replace")
    if not text.strip():
        raise empty_file(path)
    separator = _find_separator(text)
    first_line, first_row, last_line = next(_records(path, text, separator, 1), (1, [""], 1))
    names, has_header = name_columns(first_row, columns, path, first_line)

    def read(wanted: Sequence[str]) -> Iterator[Cells]:
        line = 1
        with opener() as stream:
            for block in _blocks(stream):
                if line == 1:
                    block = block.removeprefix(codecs.BOM_UTF8)
                while has_header and line <= last_line and block:
                    block, line = block.partition(b"\n")[2], line + 1
                count = block.count(b"\n")
                if count:
                    yield _parse(path, block, line, count, separator, names, wanted)
                line += count

    return DataFile(path, names, read, first_line)


def _find_separator(text: str) -> str:
    def score(separator: str) -> tuple[bool, int]:
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator)
        try:
            rows = list(islice((row for row in reader if "".join(row).strip()), _SAMPLE_ROWS + 1))
        except csv.Error:
            return False, 0
        widths = [len(row) for row in rows[:-1] or rows] or [0]  # the last may be cut short
        even = widths[0] > 1 and len(set(widths)) == 1
        return even, 0 if even else widths[0]

    best = max(_SEPARATORS, key=score)
    return best if score(best) > (False, 1) else ","


def _blocks(stream: IO[bytes]) -> Iterator[bytes]:
    """Yield whole lines, each ending in a line feed, and never split a quoted cell."""
    held = b""
    while data := stream.read(BLOCK_BYTES):
        held += data
        if b"\n" not in held and b"\r" in held[:-1]:  # lines end in a carriage return alone
            held = held[:-1].replace(b"\r", b"\n") + held[-1:].replace(b"\r", b"\n")
        end = held.rfind(b"\n") + 1
        # A stray quote, as in 5", would otherwise hold the rest of the file in memory.
        if b'"' in held and len(held) < 4 * BLOCK_BYTES:
            end = _outside_quotes(held, end)
        if end:
            yield held[:end]
            held = held[end:]
    if held:
        yield held if held.endswith(b"\n") else held + b"\n"


def _outside_quotes(data: bytes, end: int) -> int:
    """Move `end` back to the last line break that follows an even number of quotes."""
    quotes = data.count(b'"', 0, end)
    while quotes % 2:
        start = data.rfind(b"\n", 0, data.rfind(b'"', 0, end)) + 1
        quotes, end = quotes - data.count(b'"', start, end), start
    return end


def _parse(
    path: Path,
    block: bytes,
    line: int,
    count: int,
    separator: str,
    names: list[str],
    wanted: Sequence[str],
) -> Cells:
    """Let Arrow parse a block of one row a line; anything else takes the careful path."""
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=separator),
            pyarrow.csv.ConvertOptions(
                include_columns=wanted, column_types=dict.fromkeys(wanted, pa.string())
            ),
        )
        if len(table) == count and (b'"' not in block or block.count(b'"') % 2 == 0):
            return Cells(path, table, np.arange(line, line + count))
    except pa.ArrowInvalid:
        pass

    try:
        text = block.decode()
    except UnicodeDecodeError as error:
        raise InputError(
            f"the byte 0x{block[error.start]:02X} is not UTF-8.",
            "save the file as CSV in UTF-8.",
            file=path,
            line=line + block.count(b"\n", 0, error.start),
        ) from None
    lines, rows = [], []
    for first_line, row, _ in _records(path, text, separator, line):
        if len(row) != len(names):
            raise InputError(
                f"this row has {len(row)} cells, but the file has {len(names)} columns:"
                f' "{separator.join(row)[:80]}".',
                "mend or remove the row; put quotes round a cell that holds the separator.",
                file=path,
                line=first_line,
            )
        lines.append(first_line)
        rows.append(row)
    places = {name: names.index(name) for name in wanted}
    columns = {name: pa.array([row[p] for row in rows], pa.string()) for name, p in places.items()}
    return Cells(path, pa.table(columns), np.array(lines, np.int64))


def _records(
    path: Path, text: str, separator: str, line: int
) -> Iterator[tuple[int, list[str], int]]:
    """Yield the first line, the cells and the last line of each row that is not blank."""
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, strict=True)
    start = line
    try:
        for row in reader:
            if any(cell.strip() for cell in row):
                yield start, row, line + reader.line_num - 1
            start = line + reader.line_num
    except csv.Error as error:
        raise InputError(
            f"a quoted cell that begins in this row is not closed properly ({error}).",
            'close the quote; inside a quoted cell, write a quote twice ("").',
            file=path,
            line=start,
        ) from None
