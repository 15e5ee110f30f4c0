"""The source `series`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal, Self

import pandas as pd
from pydantic import Field, model_validator

import eventspec as es
from eventspec_plugins.sources.files import DateOptions, stacked


class SeriesOptions(DateOptions):
    date: list[str] | None = Field(None, min_length=1, max_length=2)
    """The column of dates or periods, or [year, month]."""
    frequency: Literal["day", "week", "month", "quarter", "year"] | None = None
    """By default found from the dates."""


class Series(SeriesOptions):
    """One row a period, in order, with `date` the period's first day."""

    parts: list[SeriesOptions] = []
    """Parameter sets, each over those of the block, for files that differ."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        return self.checked()

    def read(self, context: es.Context) -> Iterator[pd.DataFrame]:
        files = [(path, context.read_series(path, **how)) for path, how in self.files()]
        series = stacked([frame for _, frame in files], context).sort_values("date", kind="stable")
        if (repeated := series["date"][series["date"].duplicated()]).size:
            day = repeated.iloc[0]
            holders = [es.Path(path).name for path, frame in files if (frame["date"] == day).any()]
            raise es.InputError(
                f"{day:%Y-%m-%d} occurs more than once, in {' and '.join(holders)}.",
                "keep one row a period. To put files side by side, read each and `join` them.",
                parameter="path",
            )
        yield series
