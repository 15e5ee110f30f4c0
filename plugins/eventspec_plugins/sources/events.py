"""The source `events`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Self

import pandas as pd
from pydantic import Field, model_validator

import eventspec as es
from eventspec_plugins.sources.files import ClockOptions, stacked


class EventOptions(ClockOptions):
    times: list[str] | None = Field(None, min_length=1)
    """The events themselves, in place of a file."""
    time_columns: list[str] | None = None
    """Further columns to read as instants, in the same zone."""

    def check(self) -> None:
        if self.times is None:
            super().check()
        elif self.path:
            raise es.InputError(
                "`times` stands in place of `path`.", "give one.", parameter="times"
            )


class Events(EventOptions):
    """A calendar in time order: `time`, `date` (the local day), `timezone` and other columns."""

    parts: list[EventOptions] = []
    """Parameter sets, each over those of the block, for files that differ."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        return self.checked()

    def read(self, context: es.Context) -> Iterator[pd.DataFrame]:
        frames = []
        for part in self.merged():
            inputs: list[es.Location] | list[list[str]] = (
                [part.times] if part.times else part.path or []
            )
            frames += [context.read_events(one, **part.options()) for one in inputs]
        events = stacked(frames, context).sort_values("time", kind="stable")
        if (repeats := events["time"][events.astype("str").duplicated()]).size:
            context.warn(
                f"{len(repeats)} rows repeat an earlier one in every column, and count as further"
                f" events; the first is at {repeats.iloc[0]:%Y-%m-%dT%H:%M:%SZ}."
            )
        yield events
