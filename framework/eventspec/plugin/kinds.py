"""The four kinds of plugin, and what they return."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, Self

from eventspec.spec.adapt import Parameters

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

    from eventspec.plugin.context import Context


@dataclass(frozen=True, eq=False)
class Output:
    """Rows, and further tables that become `name.table`."""

    data: pd.DataFrame | pa.Table
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Result:
    """Tidy estimates, and further tables that become `name.table`."""

    estimates: pd.DataFrame
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    verdict: str = ""
    """What the result means, in plain words. Its lines become the table `verdict`."""


class Plugin(Parameters):
    """A frozen model whose fields are the plugin's parameters."""

    reusable: ClassVar[bool] = True
    """Set this to False if the result depends on anything but the parameters and their inputs."""


class Source(Plugin):
    """Brings rows or ticks into a study."""

    gives: ClassVar[str] = "table"
    """ "table", or "ticks" for the columns `symbol`, `time` and `price`."""

    def read(self, context: Context) -> Iterable[pd.DataFrame | pa.Table | Output]:
        """Yield chunks. An `Output` chunk also adds rows to named tables."""
        raise NotImplementedError

    def split(self) -> Sequence[Self]:
        """Return pieces, in order, that are read and reused separately."""
        return [self]


class Window(Plugin):
    """Maps events to intervals of time."""

    single: ClassVar[bool] = False
    """Whether an event has at most one interval."""

    def intervals(self, events: pd.DataFrame, context: Context) -> pd.DataFrame:
        """Return `start_time`, `end_time` and optionally `segment` and `position`.

        Each row carries the index of the event that it belongs to.
        """
        raise NotImplementedError


class Step(Plugin):
    """Transforms a dataset."""

    def apply(self, data: pd.DataFrame, context: Context) -> Output:
        raise NotImplementedError


class Estimator(Plugin):
    """Fits a dataset."""

    def fit(self, data: pd.DataFrame, context: Context) -> Result:
        raise NotImplementedError


KINDS: dict[str, tuple[type[Plugin], str]] = {
    "source": (Source, "read"),
    "window": (Window, "intervals"),
    "step": (Step, "apply"),
    "estimator": (Estimator, "fit"),
}
