"""What the file sources share: `path`, `parts`, and the parameters of a clock."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator, Sequence
from typing import Any, Literal, Self

import pandas as pd
from pydantic import Field, field_validator

import eventspec as es


class FileOptions(es.Source):
    """The parameters that a block, or one of its parts, may set."""

    path: list[es.Location] | None = None
    """A file, a glob, an http(s) address, or a list of files."""
    sha256: str | None = Field(None, pattern="^[0-9a-f]{64}$")
    """The hash that the file must have. An address needs it."""
    copies: str | None = None
    """A folder that is searched for the file at an address, before it is downloaded."""
    sheet: str | None = None
    """The sheet of a workbook; by default the first."""
    columns: list[str] | None = Field(None, min_length=1)
    """The column names of a file that has no header."""
    header_row: int | None = Field(None, ge=1, le=10_000)
    """The line of the header; by default found, as are the next three."""
    separator: str | None = Field(None, pattern="^[\\t -!#-/:-@^|~]$")
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    """Such as cp1251 or shift_jis."""
    missing: list[str] | None = None
    """Further spellings of a missing number, such as "-" or "-999"."""
    text: list[str] | None = None
    """Columns to keep as text."""
    day_first: bool | None = None
    """Whether 07/03/2024 is 7 March. Needed only if no date in the column settles it."""
    on_error: Literal["stop", "skip"] = "stop"
    """`skip` leaves out the rows that have a bad cell, and lists them in the table `skipped`."""

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, name: str | None) -> str | None:
        try:
            b"text".decode(name or "utf-8", "ignore")
        except (LookupError, ValueError):
            raise es.InputError(
                f'"{name}" is not an encoding.', "write one such as cp1251."
            ) from None
        return name

    def check(self) -> None:
        """Refuse parameters that do not go together. Called once the parts are merged."""
        if not self.path:
            raise es.InputError(
                "this source has no `path`.", "add one, here or in each of its `parts`."
            )
        if (self.sha256 and len(self.path) > 1) or (
            not self.sha256 and str in map(type, self.path)
        ):
            raise es.InputError(
                "an address needs a `sha256`, which is that of one file.",
                "add what `sha256sum` prints for the file; give several files a part each.",
                parameter="path",
            )

    def merged(self) -> list[Self]:
        """Return each part laid over the block's own parameters."""
        parts: Sequence[FileOptions] = getattr(self, "parts", None) or []
        changes = [{name: getattr(part, name) for name in part.model_fields_set} for part in parts]
        return [self.model_copy(update=change | {"parts": []}) for change in changes] or [self]

    def checked(self) -> Self:
        for place, part in enumerate(self.merged()):
            try:
                part.check()
            except es.InputError as error:
                own = getattr(self, "parts", None)
                if own and (
                    not error.parameter or error.parameter[0] in own[place].model_fields_set
                ):
                    error.parameter = ("parts", place, *error.parameter)
                raise
        return self

    def files(self) -> Iterator[tuple[es.Location, dict[str, Any]]]:
        """Yield each file with the options for reading it."""
        for part in self.merged():
            yield from ((path, part.options()) for path in part.path or [])

    def options(self) -> dict[str, Any]:
        return {name: value for name, value in self if name not in ("path", "parts", "times")}


class DateOptions(FileOptions):
    time_format: str | None = None
    """A strptime pattern, or `ms_since_midnight` with `day`."""


class ClockOptions(DateOptions):
    time: list[str] | None = Field(None, min_length=1, max_length=2)
    """The column of stamps, or a date column and a clock column."""
    timezone: es.TimeZone | None = None
    """The zone of stamps that have no offset: an IANA name, UTC, or an offset such as "-05:00"."""
    at: dt.time | dict[dt.date, dt.time] | None = None
    """The local clock time of rows that have only a date; or such times by their first day."""
    day: dt.date | None = None
    """The date of a file whose stamps have none."""
    shift: dt.timedelta | None = None
    """Added to each stamp before it is read in `timezone`."""

    def check(self) -> None:
        super().check()
        if self.at == {}:
            raise es.InputError("`at` is empty.", "give a clock time.", parameter="at")
        if self.day is not None and self.time_format is None:
            raise es.InputError(
                "`day` is for stamps that have no date.",
                'add a `time_format` such as ms_since_midnight or "%H:%M:%S".',
                parameter="day",
            )


def stacked(frames: Sequence[pd.DataFrame], context: es.Context) -> pd.DataFrame:
    """Stack files by column name, in any letter case."""
    if len(frames) == 1:
        return frames[0]
    spelling: dict[str, str] = {}
    frames = [frame.rename(columns=lambda n: spelling.setdefault(n.lower(), n)) for frame in frames]
    if partial := [name for name in spelling.values() if any(name not in one for one in frames)]:
        context.warn(f"some files lack the columns {', '.join(partial)}, which are empty for them.")
    for name in spelling.values():
        filled = [frame[name] for frame in frames if name in frame and frame[name].notna().any()]
        kinds = {"number" if column.dtype.kind in "if" else column.dtype.kind for column in filled}
        if len(kinds) > 1:
            context.warn(
                f'the files disagree on the type of column "{name}", so it is read as text.'
            )
        for frame in frames:
            if len(kinds) > 1 and name in frame:
                frame[name] = frame[name].astype("str")
            elif name in frame and not frame[name].notna().any():
                del frame[name]  # an empty column has no type to impose
    return pd.concat(frames, ignore_index=True).reindex(columns=list(spelling.values()))
