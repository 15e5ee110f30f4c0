"""What every file format is read into: chunks of cells that know their lines."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from eventspec_warehouse.errors import InputError
from eventspec_warehouse.names import find_name

Warn = Callable[[str], None]


@dataclass(frozen=True)
class Cells:
    """Consecutive rows of a file. Columns are text, unless the format types them."""

    path: Path
    table: pa.Table
    lines: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.lines)

    def column(self, name: str) -> pa.Array:
        column = self.table[name].combine_chunks()
        return column.dictionary_decode() if pa.types.is_dictionary(column.type) else column

    def text(self, name: str) -> pa.Array:
        """Return a column as trimmed text, with "" for a blank."""
        return pc.utf8_trim_whitespace(self.column(name).cast(pa.string())).fill_null("")

    def keep(self, mask: NDArray[np.bool_]) -> Cells:
        return self if mask.all() else Cells(self.path, self.table.filter(mask), self.lines[mask])

    def error(self, row: int | np.integer, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, file=self.path, line=int(self.lines[row]))


@dataclass(frozen=True)
class DataFile:
    """A table on disk: a file, a sheet, or a member of an archive."""

    path: Path
    names: list[str]
    read: Callable[[Sequence[str]], Iterator[Cells]]
    header_line: int = 1
    is_text: bool = True  # false where the format has types of its own

    def find(self, name: str) -> str:
        try:
            return find_name(name, self.names, within="the file")
        except InputError as error:
            raise self.error(error.cause, error.remedy) from None

    def error(self, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, file=self.path, line=self.header_line)

    def chunks(self, names: Sequence[str]) -> Iterator[Cells]:
        """Yield the named columns. A file with no rows is an error."""
        empty = True
        for cells in self.read(list(dict.fromkeys(names))):
            if len(cells):
                empty = False
                yield cells
        if empty:
            raise self.error(
                "the file is empty below its header.", "export it again with its rows."
            )

    def whole(self) -> Cells:
        chunks = list(self.chunks(self.names))
        table = pa.concat_tables([chunk.table for chunk in chunks])
        cells = Cells(self.path, table, np.concatenate([chunk.lines for chunk in chunks]))
        if not self.is_text:
            return cells
        filled = np.zeros(len(cells), bool)
        for name in self.names:
            filled |= to_mask(pc.not_equal(cells.text(name), ""))
        if not filled.any():
            raise self.error(
                "the file is empty below its header.", "export it again with its rows."
            )
        return cells.keep(filled)


def to_mask(column: pa.Array) -> NDArray[np.bool_]:
    mask: NDArray[np.bool_] = column.fill_null(False).to_numpy(zero_copy_only=False)
    return mask


def empty_file(path: Path) -> InputError:
    return InputError("the file is empty.", "export it again, or leave it out.", file=path, line=1)
