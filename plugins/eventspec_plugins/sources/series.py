"""The source `series`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

import eventspec as es
from eventspec_plugins.sources.files import DateOptions, stacked


class SeriesOptions(DateOptions):
    date: list[str] | None = Field(None, min_length=1, max_length=2)
    """The column of dates or periods, or [year, month]."""
    frequency: Literal["day", "week", "month", "quarter", "year"] | None = None
    """By default found from the dates."""
    entity: str | None = None
    """For a panel, the column of firms or countries; each has one row a period."""


class Series(SeriesOptions):
    """One row a period, or an entity and period, in order, with `date` the period's first day."""

    parts: list[SeriesOptions] = []
    """Parameter sets, each over those of the block, for files that differ."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        return self.checked()

    def read(self, context: es.Context) -> Iterator[pd.DataFrame]:
        files = [(path, context.read_series(path, **how)) for path, how in self.files()]
        entities = {(part.entity or "").lower().replace(" ", "_") for part in self.merged()}
        if len(entities) > 1:
            raise es.InputError("the parts differ in `entity`.", "give it once.", parameter="parts")
        series = stacked([frame for _, frame in files], context)
        entity = self.merged()[0].entity
        keys = [*([es.find_name(entity, series.columns)] if entity else []), "date"]
        if (repeated := series.duplicated(keys)).any():
            first = series[keys][repeated].iloc[0]
            holders = np.repeat(
                [es.Path(path).name for path, _ in files], [len(f) for _, f in files]
            )
            holders = holders[(series[keys] == first).all(axis=1).to_numpy()]
            whose = f' for "{first.iloc[0]}"' if entity else ""
            raise es.InputError(
                f"{first['date']:%Y-%m-%d} occurs more than once{whose},"
                f" in {' and '.join(holders)}.",
                "keep one row a period. To put files side by side, read each and `join` them.",
                parameter="path",
            )
        yield series.sort_values(keys, kind="stable")
