"""The four kinds of plugin: source, window, step and estimator."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from eventspec.plugin.base import Plugin as Plugin
from eventspec.plugin.paper_rows import FootRow, check_declarations
from eventspec.plugin.results import Output, Result

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

    from eventspec.plugin.context import Context
    from eventspec.plugin.drawing.canvas import Canvas


class Source(Plugin):
    """Brings a table, or ticks, into a study. A spec uses it under `sources`.

    Subclass it, declare its parameters as pydantic fields, write `read`, and offer it from the
    hook `eventspec_sources`. Declare each file that it opens as a field of the type `es.Path`, so
    that a change to the file is noticed.

    Examples
    --------
    >>> import pandas as pd
    >>> import eventspec as es
    >>> class Lines(es.Source):
    ...     '''The lines of a text file.'''
    ...
    ...     path: es.Path
    ...
    ...     def read(self, context):
    ...         yield pd.DataFrame({"line": self.path.read_text().splitlines()})
    >>> _ = es.Path("notes.txt").write_text("hike\\nhold\\n")
    >>> _ = es.Path("notes.yaml").write_text(
    ...     "{study: notes, sources: {notes: {use: lines, path: notes.txt}}}"
    ... )
    >>> es.run("notes.yaml", plugins=[Lines]).table("notes")
       line
    0  hike
    1  hold
    """

    gives: ClassVar[str] = "table"
    """What `read` yields: "table" for any rows, or "ticks" for prices.

    Ticks have the columns `symbol`, `time` (with a time zone) and `price`. They are streamed into
    the warehouse, so there may be more of them than fit in memory.
    """

    if TYPE_CHECKING:  # so that a subclass may give either a class variable or a property

        @property
        def tick_fields(self) -> Sequence[str]:
            """The further columns of its ticks that are kept, or "all". By default there are none.

            `size`, `bid` and `ask` are numbers; any other column keeps its name and type. A chunk
            may lack a field, which is then missing in its rows. A column that is not named here
            is dropped, with a warning. Set it in the class, as in `tick_fields = ("size",)`, or
            write a property if it depends on the parameters.
            """

    else:
        tick_fields: ClassVar[Sequence[str]] = ()

    def read(self, context: "Context") -> "Iterable[pd.DataFrame | pa.Table | Output]":
        """Yield the rows, in as many chunks as you like.

        A chunk is a DataFrame, an Arrow table, or an `es.Output`, whose `tables` also add rows to
        the source's named tables. A source that gives a table must yield at least one chunk, even
        if that has no rows.
        """
        raise NotImplementedError

    def split(self) -> Sequence[Self]:
        """Return pieces of this source, in order, that are read and reused separately.

        By default the source is a single piece. Return a copy for each file, say, and adding a
        file will cost only the reading of that file.
        """
        return [self]

    def overlap_warning(self, pieces: Sequence[Self], symbol: str) -> str | None:
        """Return a warning if these pieces of ticks may be different instruments. By default, none.

        It is called with pieces from `split` that all have `symbol` and overlap in time. The
        warning gets the code `mixed_instruments`.
        """
        return None

    def files_in_place(self) -> Sequence[tuple[Sequence[Path], Mapping[str, Any]]]:
        """Return Parquet files whose ticks are to be queried where they lie. By default, none.

        Give groups of files, each with the options that `context.read_ticks` would take for them.
        If there are any, they are all the ticks of the source, and `read` is not called.
        """
        return ()


class Window(Plugin):
    """Says which intervals of time belong to each event. A spec uses it under `windows`.

    Subclass it, declare its parameters as pydantic fields, write `intervals`, and offer it from
    the hook `eventspec_windows`. A step such as `measure` then applies it to its events.

    Examples
    --------
    >>> from datetime import timedelta
    >>> import pandas as pd
    >>> import eventspec as es
    >>> class After(es.Window):
    ...     '''From the event until some time later.'''
    ...
    ...     single = True
    ...     length: timedelta
    ...
    ...     def intervals(self, events, context):
    ...         start = events["time"]
    ...         return pd.DataFrame({"start_time": start, "end_time": start + self.length})
    >>> events = pd.DataFrame({"time": pd.to_datetime(["2024-03-20T18:00Z"])})
    >>> After(length="30min").intervals(events, context=None)
                     start_time                  end_time
    0 2024-03-20 18:00:00+00:00 2024-03-20 18:30:00+00:00
    """

    single: ClassVar[bool] = False
    """Whether each event has at most one interval, so that a step keeps one row for each event."""

    def intervals(self, events: "pd.DataFrame", context: "Context") -> "pd.DataFrame":
        """Return a row for each interval, with the index of the event that it belongs to.

        - `start_time` and `end_time` are required, and need a time zone.
        - `segment` names a part of the window, such as "pre" or "post". By default it is "window".
        - `position` numbers an event's intervals within a segment. By default it counts from 1.

        `events` is a copy of the events, whose `time` is in UTC.
        """
        raise NotImplementedError


class Step(Plugin):
    """Transforms a dataset. A spec uses it in a dataset's `steps`.

    Subclass it, declare its parameters as pydantic fields, write `apply`, and offer it from the
    hook `eventspec_steps`.

    Examples
    --------
    >>> import pandas as pd
    >>> import eventspec as es
    >>> class BasisPoints(es.Step):
    ...     '''Convert a column from percentage points to basis points.'''
    ...
    ...     column: es.Column
    ...
    ...     def apply(self, data, context):
    ...         data[self.column] *= 100
    ...         return es.Output(data)
    >>> BasisPoints(column="move").apply(pd.DataFrame({"move": [0.25]}), context=None).data
       move
    0  25.0
    """

    def apply(self, data: "pd.DataFrame", context: "Context") -> Output:
        """Return the new rows as `es.Output(data)`, with any named tables in its `tables`.

        `data` is a copy of the dataset so far, which you may change. Dates arrive as
        `datetime64[s]`, and instants in UTC.
        """
        raise NotImplementedError

    @classmethod
    def draw(cls, canvas: "Canvas") -> None:
        """Draw figures of a stored dataset that has this step. By default there are none."""


class Estimator(Plugin):
    """Fits a dataset, and returns tidy estimates. A spec uses it under `analyses`.

    Subclass it, declare its parameters as pydantic fields, write `fit`, and offer it from the
    hook `eventspec_estimators`. The docstrings of the class and of its fields become its help.

    A dataset may hold control windows beside its events, as rows whose `is_event` is false. `fit`
    gets them all, so an estimator that is about events must begin with `toolkit.event_rows`.

    Examples
    --------
    >>> import pandas as pd
    >>> import eventspec as es
    >>> from eventspec import toolkit
    >>> class Median(es.Estimator):
    ...     '''Median move across events.'''
    ...
    ...     column: es.Column
    ...
    ...     def fit(self, data, context):
    ...         events = toolkit.event_rows(data, context)
    ...         moves = toolkit.complete_rows(events, self.column, context)[self.column]
    ...         row = {"term": self.column, "estimate": moves.median(), "n": len(moves)}
    ...         return es.Result(pd.DataFrame([row]))
    >>> data = pd.DataFrame({"move": [5, 0.04, 0.03], "is_event": [True, False, False]})
    >>> es.fit(Median, data, column="move").estimates
       term  estimate  n
    0  move       5.0  1
    """

    foot_rows: ClassVar[Sequence[FootRow] | None] = None
    """The diagnostics that go at the foot of a paper table, below n: a list of `es.FootRow`."""
    bracket_rows: ClassVar[Mapping[str, str] | None] = None
    """Columns of the estimates that go in brackets under each estimate, each with its label.

    If `statistic` is among them, the paper table has a column for each `method` by default.
    """

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        super().__pydantic_init_subclass__(**kwargs)
        check_declarations(cls)

    def fit(self, data: "pd.DataFrame", context: "Context") -> Result:
        """Return `es.Result(estimates)`, with any named tables in its `tables`.

        `data` is a copy of the analysis's rows or, with `by`, of a single group. The estimates
        have a row for each number estimated:

        - The keys, unique together, are `term` and, where they apply, `outcome`, `method`,
          `horizon` and `quantile`. The intercept's term is "const".
        - The values are `estimate` and, where they apply, `std_error`, `conf_low`, `conf_high`,
          `p_value`, `n` and any columns that you add.

        Raise `es.InputError` if the data or a parameter is at fault. Take random numbers from
        `context.rng` alone, so that the fit can be repeated.
        """
        raise NotImplementedError

    @classmethod
    def draw(cls, canvas: "Canvas") -> None:
        """Draw figures from the stored tables. By default, the estimates and their intervals."""
        canvas.intervals()

    @classmethod
    def draw_together(cls, canvas: "Canvas", parts: Mapping[str, "Canvas"]) -> None:
        """Draw up to twelve matrix variants and `by` groups in one figure.

        `parts` has the canvas of each to read from, under a title such as "kind=merger". Draw on
        `canvas`. If this draws nothing, as by default, the figure is a specification curve.
        """


# Each kind's base class, and the method that its plugins must write.
KINDS: dict[str, tuple[type[Plugin], str]] = {
    "source": (Source, "read"),
    "window": (Window, "intervals"),
    "step": (Step, "apply"),
    "estimator": (Estimator, "fit"),
}
