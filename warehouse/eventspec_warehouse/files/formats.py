"""Open a path as the tables that it holds, by its first bytes."""

from __future__ import annotations

import gzip
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa

from eventspec_warehouse.errors import InputError, display_path
from eventspec_warehouse.files.cells import Cells, DataFile, Warn, empty_file
from eventspec_warehouse.files.delimited import open_delimited
from eventspec_warehouse.files.workbook import open_sheet
from eventspec_warehouse.names import distinct_names

_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_PARQUET_ROWS = 500_000
_BROKEN = (OSError, EOFError, zlib.error, zipfile.BadZipFile, pa.ArrowException)


def open_tables(
    path: Path, sheet: str | None, columns: Sequence[str] | None, warn: Warn
) -> list[DataFile]:
    """Return the tables in a file: one, except in an archive of several."""
    with _reporting(path), path.open("rb") as stream:
        magic = stream.read(4)
    suffix = path.suffix.lower()
    if not magic:
        raise empty_file(path)
    if suffix in _WORKBOOKS:
        return [open_sheet(path, sheet, columns)]
    if sheet is not None:
        raise InputError(
            f"{path.name} is not a workbook, so it has no sheets.",
            "remove `sheet`.",
            parameter="sheet",
        )
    if magic == b"PAR1" or suffix == ".parquet":
        return [_open_parquet(path, columns)]
    if magic == b"PK\x03\x04" or suffix == ".zip":
        return _open_zip(path, columns, warn)
    opener: Any = gzip.open if magic[:2] == b"\x1f\x8b" else open
    return [open_delimited(path, partial(_stream, path, partial(opener, path, "rb")), columns)]


@contextmanager
def _reporting(path: Path) -> Iterator[None]:
    try:
        yield
    except _BROKEN as error:
        raise InputError(
            f"the file cannot be read: {getattr(error, 'strerror', None) or error}.",
            "check that it is whole and of the kind that its name says; fetch it again if not.",
            file=path,
            line=1,
        ) from error


@contextmanager
def _stream(path: Path, opener: Callable[[], IO[bytes]]) -> Iterator[IO[bytes]]:
    with _reporting(path), opener() as stream:
        yield stream


def _open_zip(path: Path, columns: Sequence[str] | None, warn: Warn) -> list[DataFile]:
    with _reporting(path), zipfile.ZipFile(path) as archive:
        entries = [
            entry
            for entry in archive.infolist()
            if not entry.is_dir() and not Path(entry.filename).name.startswith(".")
        ]
    if any(entry.flag_bits & 1 for entry in entries):
        raise InputError("the archive is encrypted.", "unpack it first.", file=path, line=1)
    members = sorted(entry.filename for entry in entries)
    tables = [name for name in members if name.lower().endswith((".csv", ".tsv"))] or members
    if not tables:
        raise empty_file(path)
    if others := [name for name in members if name not in tables]:
        warn(f"{display_path(path)}: read its CSV files, and not {', '.join(others)}.")

    def open_member(name: str) -> IO[bytes]:
        with zipfile.ZipFile(path) as archive:
            return archive.open(name)

    return [
        open_delimited(
            path if len(tables) == 1 else path / name,
            partial(_stream, path, partial(open_member, name)),
            columns,
        )
        for name in tables
    ]


def _open_parquet(path: Path, columns: Sequence[str] | None) -> DataFile:
    import pyarrow.parquet

    if columns is not None:
        raise InputError(
            f"{path.name} names its own columns.", "remove `columns`.", parameter="columns"
        )
    with _reporting(path):
        stored = pyarrow.parquet.read_schema(path).names
    names = distinct_names(stored)

    def read(wanted: Sequence[str]) -> Iterator[Cells]:
        line = 2  # as if the names were a header on line 1
        places = [names.index(name) for name in wanted]
        subset = [stored[place] for place in places] if len(set(stored)) == len(stored) else None
        with _reporting(path), pyarrow.parquet.ParquetFile(path) as file:
            for batch in file.iter_batches(_PARQUET_ROWS, columns=subset):
                table = pa.table(batch.select(subset or places).columns, names=list(wanted))
                yield Cells(path, table, np.arange(line, line + len(table)))
                line += len(table)

    return DataFile(path, names, read, is_text=False)
