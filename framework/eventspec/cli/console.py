"""Results go to standard output; progress, warnings and errors to standard error."""

from __future__ import annotations

import os
import sys
import traceback
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from eventspec.errors import EventspecError, InputError, MachineError, ManyErrors

if TYPE_CHECKING:
    import pyarrow as pa

    from eventspec.cli.options import Format
    from eventspec.report.formats import Grid

_SUFFIXES = {".txt": "table", ".md": "markdown", ".tex": "latex"}
_SUFFIXES |= {f".{name}": name for name in ("csv", "json", "xlsx", "parquet")}
_MOST_WARNINGS = 40


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    from eventspec.report.formats import readable

    listed = list(warnings)
    for text in listed[:_MOST_WARNINGS]:
        note(f"warning: {readable(text)}")
    if len(listed) > _MOST_WARNINGS:
        note(f"warning: and {len(listed) - _MOST_WARNINGS} more, in `run.warnings` in Python.")


def report(error: EventspecError, *, debug: bool) -> None:
    for fault in error.errors if isinstance(error, ManyErrors) else [error]:
        note(str(fault))
        if debug:
            traceback.print_exception(fault if fault.__traceback__ else error)


def format_name(chosen: Format | None, output: Path | None) -> str:
    return chosen or (_SUFFIXES.get(output.suffix.lower()) if output else None) or "table"


def emit(table: Grid | pa.Table, chosen: Format | None, output: Path | None) -> None:
    from eventspec.report.formats import render

    name = format_name(chosen, output)
    if name in ("xlsx", "parquet") and output is None:
        raise InputError(f"{name} is not text, so it is not printed.", "add --output FILE.")
    write(render(table, name), output)


def write(content: str | bytes, output: Path | None) -> None:
    """Print, or replace a file whole: a failed write leaves the old file as it was."""
    data = content.encode() if isinstance(content, str) else content
    if output is None:
        sys.stdout.flush()
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
        return
    if output.is_dir():
        raise InputError("this is a folder.", "name a file to write.", file=output)
    try:
        if output.exists() and not output.is_file():  # a device or a pipe
            output.write_bytes(data)
        else:
            _replace(output.resolve(), data)
    except OSError as error:
        kind = (
            InputError if isinstance(error, NotADirectoryError | FileExistsError) else MachineError
        )
        cause = f"the file cannot be written: {error.strerror}."
        raise kind(cause, "check the folder and the free space.", file=output) from error


def _replace(target: Path, data: bytes) -> None:
    if target.is_file():
        with target.open("rb") as existing:
            if existing.read(12)[8:] == b"DUCK":
                cause = "this is a DuckDB file, and is not overwritten."
                raise InputError(cause, "name another file.", file=target)
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}")
    try:
        draft.write_bytes(data)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
