"""Decide whether a file's first row names its columns."""

import re
from collections.abc import Sequence
from pathlib import Path

from eventspec_warehouse.errors import InputError
from eventspec_warehouse.files.spellings import STAMP
from eventspec_warehouse.names import distinct_names

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def name_columns(
    first_row: Sequence[str], given: Sequence[str] | None, path: Path, line: int
) -> tuple[list[str], bool]:
    """Return the columns' names, and whether the first row is a header rather than data."""
    cells = [cell.strip() for cell in first_row]
    if given is not None:
        if len(given) != len(cells):
            raise InputError(
                f"the file has {len(cells)} columns, but `columns` names {len(given)}.",
                "give one name for each column.",
                file=path,
                line=line,
            )
        is_header = [cell.lower() for cell in cells] == [name.lower() for name in given]
        return distinct_names(given), is_header
    if STAMP.fullmatch(cells[0]) or all(_NUMBER.fullmatch(cell) for cell in cells if cell):
        raise InputError(
            f'the file has no header: it begins with "{cells[0]}".',
            "name its columns, as in `columns: [time, price]`.",
            file=path,
            line=line,
        )
    return distinct_names(cells), True
