"""The source `table`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Self

import pandas as pd
from pydantic import model_validator

import eventspec as es
from eventspec_plugins.sources.files import FileOptions, stacked


class Table(FileOptions):
    """A file as it is, with numbers and ISO dates typed."""

    parts: list[FileOptions] = []
    """Parameter sets, each over those of the block, for files that differ."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        return self.checked()

    def read(self, context: es.Context) -> Iterator[pd.DataFrame]:
        yield stacked([context.read_file(path, **how) for path, how in self.files()], context)
