"""The source `ticks`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from datetime import timedelta
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

import eventspec as es
from eventspec_plugins.sources.files import ClockOptions


class TickOptions(ClockOptions):
    price: str | None = None
    """The price column; by default price, close or last, else the mid of bid and ask."""
    price_format: Literal["decimal", "32nds"] = "decimal"
    """`32nds` reads 113-08+ as 113 + 8.5/32."""
    symbol: str | None = Field(None, min_length=1)
    """One name for the whole file; by default the column `symbol`, else the file's stem."""
    symbol_from_name: str | None = None
    """A regular expression whose first group finds the symbol in the file's name."""
    symbol_from_column: str | None = None
    """The column that holds the symbols, if it is not called `symbol`."""
    bar: timedelta | None = None
    """The length of a bar, whose close becomes known when it ends."""
    stamp: Literal["open", "close"] | None = None
    """Whether a bar carries the time when it begins or when it ends."""
    where: es.Expression | None = None
    """Keep only the rows where this SQL holds, such as `bid <= ask`."""

    @field_validator("symbol_from_name")
    @classmethod
    def _compiles(cls, pattern: str | None) -> str | None:
        try:
            re.compile(pattern or "")
        except re.error as error:
            raise es.InputError(
                f"`symbol_from_name` is no regular expression: {error}.",
                'write one such as "^([A-Z]+)_".',
            ) from None
        return pattern

    def check(self) -> None:
        super().check()
        if self.symbol_from_column and (self.symbol or self.symbol_from_name):
            raise es.InputError(
                "the symbols cannot come both from a column and from a name.",
                "remove `symbol` or `symbol_from_name`.",
                parameter="symbol_from_column",
            )
        if self.bar is not None and self.bar <= timedelta(0):
            raise es.InputError(
                "`bar` must be longer than zero.", "write `bar: 1min`.", parameter="bar"
            )
        if self.bar and not self.stamp:
            raise es.InputError(
                "`bar` needs `stamp`, since a bar's close is known only when the bar ends.",
                "add `stamp: open` if a row carries the time when its bar begins,"
                " or `stamp: close` if when it ends.",
                parameter="bar",
            )
        if self.stamp and not self.bar:
            raise es.InputError(
                "`stamp` needs `bar`.", "add the length, as in `bar: 1min`.", parameter="stamp"
            )


class Ticks(TickOptions):
    """Prices from ticks, quotes or bars: `symbol`, `price`, and the `time` it became known."""

    gives: ClassVar[str] = "ticks"

    parts: list[TickOptions] = []
    """Parameter sets, each over those of the block, for files that differ."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        return self.checked()

    def split(self) -> list[Self]:
        """One piece a file, so that a new day's file costs one day's work."""
        return [
            part.model_copy(update={"path": [path]})
            for part in self.merged()
            for path in part.path or []
        ]

    def read(self, context: es.Context) -> Iterator[Any]:
        for path, how in self.files():
            yield from context.read_ticks(path, **how)
