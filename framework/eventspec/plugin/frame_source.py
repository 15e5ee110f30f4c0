"""The source that stands for a frame which `es.run` was given. A spec cannot name it."""

from __future__ import annotations

from collections.abc import Iterable

import pyarrow as pa

from eventspec.plugin.context import Context
from eventspec.plugin.kinds import Source
from eventspec.plugin.registry import FROM_PYTHON, Offer, Provider

LINK = "frame"
"""The name under which the planner hands it its rows."""


class GivenFrame(Source):
    """A frame from Python."""

    def read(self, context: Context) -> Iterable[pa.Table]:
        yield context.arrow(LINK)


OFFER = Offer("source", "frame", Provider(FROM_PYTHON), GivenFrame)
