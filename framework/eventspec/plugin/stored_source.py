"""The source `stored`. The framework offers it, since no plugin can reach the history."""

from __future__ import annotations

from collections.abc import Iterable
from typing import ClassVar

import pyarrow as pa
from pydantic import Field

from eventspec.plugin.context import Context
from eventspec.plugin.kinds import Source

LINK = "stored"
"""The name under which the planner hands it its rows."""


class Stored(Source):
    """Read a table of another study's run in the same warehouse.

    Gives the rows as `eventspec show` does, with any matrix variables and `by` columns in front.
    When both studies are in one call of `run`, the other runs first.
    """

    yields_name: ClassVar[bool] = True

    study: str = Field(min_length=1)
    """The other study's name, as `study` in its spec."""
    name: str = Field(min_length=1)
    """Its source, dataset, analysis or `name.table`."""
    run: int | None = Field(None, ge=1)
    """The number of its run. By default the latest."""
    variant: dict[str, str] = {}
    """The value of each of its matrix variables, as in {window: tight}. Any that are not named
    here are stacked, with a warning."""

    def read(self, context: Context) -> Iterable[pa.Table]:
        yield context.arrow(LINK)
