"""What a plugin may reach: its inputs, files, SQL, random numbers, warnings and progress."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol, cast

import numpy as np
import pandas as pd
import pyarrow as pa

from eventspec.errors import InputError
from eventspec.plugin import identity, outputs
from eventspec.plugin.base import Plugin
from eventspec.plugin.calls import blamed_on, prepared
from eventspec.plugin.fields import ColumnName, PricesName, values_of
from eventspec.plugin.layouts import shipped_layout
from eventspec.spec.scalars import ADDRESS
from eventspec_warehouse import tables
from eventspec_warehouse.coded_warning import CODE, GENERAL, CodedWarning
from eventspec_warehouse.files import downloads, layout
from eventspec_warehouse.files.cells import Notes
from eventspec_warehouse.files.formats.vendor_match import Layout
from eventspec_warehouse.files.sources import events, series, table, ticks
from eventspec_warehouse.files.sources.vendor_signs import naming_the_vendor
from eventspec_warehouse.lakes.lake import Lake
from eventspec_warehouse.sql import queries, sandbox
from eventspec_warehouse.sql.relations import MemoryTable, Relation
from eventspec_warehouse.ticks.prices import Prices as Prices
from eventspec_warehouse.ticks.stored import CachedTicks


@dataclass
class Ledger:
    """What a plugin did that its result does not show."""

    warnings: dict[CodedWarning, None] = field(default_factory=dict)  # an ordered set
    provisional_warnings: list[CodedWarning] = field(default_factory=list)  # may yet be withdrawn
    files: set[Path] = field(default_factory=set)  # those read through the context
    read: list[Notes] = field(default_factory=list)  # what the reader of each file noted
    called_modules: set[str] = field(default_factory=set)  # of the plugins run through `es.fit`
    drew: bool = False  # whether it used random numbers
    volatile: bool = False  # whether its SQL can give another answer next time


@dataclass(frozen=True)
class Resources:
    """The inputs of an execution. Relations and windows are keyed by lower-case name."""

    relations: Mapping[str, Relation] = field(default_factory=dict)
    windows: Mapping[str, Plugin] = field(default_factory=dict)
    seed: int = 0
    group: Mapping[str, Any] = field(default_factory=dict)
    step_prices: Sequence[str] = ()  # for a window: the names of the prices that its step reads
    # For an estimator: the table `overlaps` of each column that was measured over such windows.
    overlaps: Mapping[str, MemoryTable] = field(default_factory=dict)


class Context:
    """A plugin's way to its inputs, files, SQL, random numbers, warnings and progress.

    eventspec makes a context for each call of `read`, `intervals`, `apply` or `fit`. A plugin never
    makes one, and should not keep it after the call.

    Examples
    --------
    >>> import pandas as pd
    >>> import eventspec as es
    >>> class WeightedMean(es.Estimator):
    ...     weights: es.TableRef
    ...
    ...     def fit(self, data, context):
    ...         estimates = context.sql(
    ...             "SELECT 'mean' AS term, sum(move * weight) / sum(weight) AS estimate"
    ...             " FROM moves JOIN shares USING (bank)",
    ...             moves=data,
    ...             shares=context.table(self.weights),
    ...         )
    ...         return es.Result(estimates)
    >>> moves = pd.DataFrame({"bank": ["a", "b"], "move": [2.0, 6.0]})
    >>> weights = pd.DataFrame({"bank": ["a", "b"], "weight": [3, 1]})
    >>> es.fit(WeightedMean, moves, weights=weights).estimates
       term  estimate
    0  mean       3.0
    """

    def __init__(
        self,
        plugin: Plugin,
        resources: Resources,
        ledger: Ledger,
        on_progress: Callable[[float, float], None],
    ) -> None:
        self._plugin, self._resources = plugin, resources
        self._ledger, self._on_progress = ledger, on_progress

    @cached_property
    def rng(self) -> np.random.Generator:
        """The NumPy generator from which a plugin must take all its random numbers.

        It is derived from the study's `seed`, the `by` group and the parameters that differ from
        their defaults. So the draws do not depend on names, on the order of the spec or on the
        number of workers, and a new option with a default moves no old result.
        """
        self._ledger.drew = True
        resources = self._resources
        return np.random.default_rng(
            identity.entropy(resources.seed, self._plugin, resources.group)
        )

    @property
    def seed(self) -> int:
        """The study's `seed`, to pass on to an estimator that the plugin calls.

        `es.fit` knows nothing of the study, so its draws follow the study's seed only if you write
        `es.fit(..., seed=context.seed)`. For random numbers of your own, use `rng`.
        """
        self._ledger.drew = True
        return self._resources.seed

    def warn(self, message: str, *, code: str = GENERAL) -> None:
        """Tell the user something about the result, such as how many rows were left out.

        The message is stored with the run, and shown again when the result is reused. A repeated
        message is shown once. Warnings raised with `warnings.warn` are kept in the same way.

        `code` names the kind of warning, in lower-case letters, digits and underscores, such as
        "few_clusters". It is printed with the message, and a spec lists it under `allow` to accept
        the warning, so keep it the same from release to release.
        """
        if not isinstance(code, str) or not CODE.fullmatch(code):
            raise outputs.BrokenContract(
                f"gave a warning the code {code!r}, which is not in lower-case letters, digits and"
                " underscores"
            )
        self._ledger.warnings[CodedWarning(str(message), code)] = None

    def progress(self, done: float, total: float) -> None:
        """Report that `done` of `total` units of work are finished, for the progress bar."""
        self._on_progress(done, total)

    def table(self, name: str) -> pd.DataFrame:
        """Return a copy of the rows that `name` stands for.

        `name` is the value of one of the plugin's `es.TableRef` fields.
        """
        return tables.to_frame(self.arrow(name))

    def arrow(self, name: str) -> pa.Table:
        """Return what `table` would, as an Arrow table. It costs no copy, so it suits large tables.

        Dates are `date32`, instants are in UTC, and a missing value is null and never NaN.
        """
        return rows_of(self._relation(name), name)

    def prices(self, name: str) -> Prices:
        """Return the ticks that `name` stands for, as an `es.Prices`.

        `name` is the value of one of the plugin's `es.PricesRef` fields. Nothing is read until you
        ask the result for prices, with `asof`, `between` or `during`.
        """
        return Prices(self._relation(name))

    def step_prices(self) -> list[Prices]:
        """For a window: return the prices of the step that applies it, which may have none.

        Use them where an edge depends on how the prices are stamped, as `close_to_close` does to
        tell daily prices from intraday ones.
        """
        return [self.prices(name) for name in self._resources.step_prices]

    def window(self, name: str) -> "WindowRule":
        """Return the window that `name` stands for, ready to apply to events.

        `name` is the value of one of the plugin's `es.WindowRef` fields. The result has:

        - `intervals(events)`, which returns a DataFrame of `segment`, `position`, `start_time` and
          `end_time`, each row with the index of its event;
        - `single`, which is true if each event has at most one interval.
        """
        if name.lower() not in self._resources.windows:
            raise outputs.BrokenContract(f'asked for the window "{name}" without an es.WindowRef')
        rule = self._resources.windows[name.lower()]
        price_names = [value for _, value in values_of(self._plugin, PricesName)]
        # With no group, a rule that draws random numbers gives every user the same intervals.
        shared = replace(self._resources, group={}, step_prices=price_names)
        return WindowRule(
            name, rule, lambda: Context(rule, shared, self._ledger, self._on_progress)
        )

    def sql(self, query: str, /, **frames: pd.DataFrame | pa.Table) -> pd.DataFrame:
        """Run a single SELECT in DuckDB, and return its rows.

        The query can read each of the `frames` under its keyword, and the names that the plugin's
        `es.TableRef`, `es.PricesRef` and `es.Expression` fields refer to. It cannot read files or
        the network, or write. Its time zone is UTC. If it calls a function such as `random()` or
        `now()`, the plugin's result is never reused. A faulty query raises `es.InputError`.
        """
        return tables.to_frame(self._select(query, frames))

    def read_file(self, path: Path | str, **options: Any) -> pd.DataFrame:
        """Read a file as the source `table` does, with numbers and ISO dates typed.

        `path` is the value of an `es.Path` field, or an http(s) address given with `sha256=`.
        `options` are the parameters of that source, such as `sheet`, `separator` or `encoding`;
        `eventspec plugins table` lists them. A bad cell raises `es.InputError` with its line.

        If the file is not named by a field, the plugin's result is never reused.
        """
        with self._reading(path, options, layout.FileLayout) as reading:
            return tables.to_frame(table.read_table(*reading))

    def read_events(self, path: Path | Sequence[str], **options: Any) -> pd.DataFrame:
        """Read a calendar as the source `events` does: `time`, `date`, `timezone` and the rest.

        `path` is as for `read_file`, or a list of time stamps as text. `options` are the
        parameters of that source, such as `time` and `timezone`.
        """
        with self._reading(path, options, layout.EventLayout) as (file, parameters, notes):
            read = events.read_events if isinstance(file, Path) else events.listed_events
            return tables.to_frame(read(file, parameters, notes))

    def read_series(self, path: Path | str, **options: Any) -> pd.DataFrame:
        """Read a file as the source `series` does, with `date` the first day of each period.

        `path` is as for `read_file`. `options` are the parameters of that source, such as `date`,
        `frequency` and `entity`. With `layout`, the frame's `attrs["entity"]` names the column
        of a panel's units, if it has one.
        """
        with self._reading(path, options, layout.SeriesLayout) as (file, parameters, notes):
            frame = tables.to_frame(series.read_series(file, parameters, notes))
        if parameters.layout:
            frame.attrs["entity"] = notes.entity
        return frame

    def read_ticks(self, path: Path | str, **options: Any) -> Iterator[pa.Table]:
        """Read a file as the source `ticks` does, and yield it in chunks.

        Each chunk is an Arrow table of `symbol`, `time`, `price`, and the fields that `size`,
        `bid`, `ask` and `keep` ask for. `path` is as for `read_file`. `options` are the parameters
        of that source, such as `symbol`, `price` and `timezone`.
        """
        if where := options.get("where"):
            self._ledger.volatile |= queries.inspect_expression(where).volatile
        with self._reading(path, options, layout.TickLayout) as reading:
            yield from ticks.read_ticks(*reading)

    @contextmanager
    def _reading(
        self, path: Any, options: dict[str, Any], kind: type[Layout]
    ) -> Iterator[tuple[Any, Layout, Notes]]:
        """Yield the local file for `path`, how to read it, and notes, which are kept afterwards."""
        if isinstance(options.get("layout"), str):
            options["layout"] = shipped_layout(options["layout"])
        sha256, copies = options.pop("sha256", None), options.pop("copies", None)
        notes = Notes(self.warn, options.pop("on_error", None) == "skip")
        if isinstance(path, str) and ADDRESS.match(path):
            if not sha256:
                raise InputError(
                    "an address needs `sha256`.", "add the file's hash.", parameter="path"
                )
            path = downloads.fetch(path, sha256, copies, self.progress)
        elif isinstance(path, Path | str):
            path = Path(path)
            self._ledger.files.add(path.absolute())
            if sha256 and (actual := downloads.sha256_of(path)) != sha256:
                raise downloads.changed_file_error(path.name, sha256, actual)
        parameters = kind(**options)
        with naming_the_vendor(path, parameters, notes):
            yield path, parameters, notes
        self._ledger.read.append(notes)
        if notes.skipped:
            (file, line), cause = min(notes.skipped.items())
            self.warn(
                f"{file}:{line}: {cause} Skipped {len(notes.skipped):,} such rows, which the table"
                " `skipped` lists.",
                code="skipped_rows",
            )

    def _select(self, query: str, frames: Mapping[str, pd.DataFrame | pa.Table]) -> pa.Table:
        frame_tables = {
            name.lower(): MemoryTable(outputs.as_table(frame, f'"{name}"'))
            for name, frame in frames.items()
        }
        inspected = queries.inspect(query)
        self._ledger.volatile |= inspected.volatile
        relations = {
            name: frame_tables.get(name.lower()) or self._relation(name) for name in inspected.names
        }
        return sandbox.select(query, relations)

    def _relation(self, name: str) -> Relation:
        if name.lower() not in self._resources.relations:
            raise outputs.BrokenContract(
                f'asked for "{name}", which none of its es.TableRef or es.PricesRef fields names'
            )
        return self._resources.relations[name.lower()]


def select_as_arrow(context: Context, query: str) -> pa.Table:
    """Run a dataset's `sql`. Unlike `Context.sql`, this keeps the types that pandas lacks."""
    return context._select(query, {})


@dataclass(frozen=True)
class FitFacts:
    """What the toolkit may know of a call, beyond what the context shows to plugins."""

    plugin: Plugin
    overlaps: Mapping[str, MemoryTable]
    warnings: dict[CodedWarning, None]
    provisional_warnings: list[CodedWarning]

    @classmethod
    def of(cls, context: Context) -> "FitFacts":
        ledger, overlaps = context._ledger, context._resources.overlaps
        return cls(context._plugin, overlaps, ledger.warnings, ledger.provisional_warnings)

    def takes(self, *parameters: str) -> bool:
        """Say whether the plugin has all these parameters."""
        return type(self.plugin).model_fields.keys() >= set(parameters)

    def named_columns(self) -> list[str]:
        """Return the columns that the plugin's parameters name, if any column has overlaps."""
        return [name for _, name in values_of(self.plugin, ColumnName)] if self.overlaps else []

    def overlaps_of(self, columns: Sequence[str]) -> Iterator[tuple[str, pd.DataFrame]]:
        """Yield each of the columns that was measured over overlapping windows, with those."""
        for name in columns:
            if listed := self.overlaps.get(name.lower()):
                yield name, tables.to_frame(listed.table)


class _Window(Protocol):
    """The members of `es.Window`, which cannot be imported here since it takes a `Context`."""

    single: bool

    def intervals(self, events: pd.DataFrame, context: Context) -> pd.DataFrame: ...


class WindowRule:
    """A window of the study, ready to apply. `context.window` returns it."""

    def __init__(self, name: str, rule: Plugin, context: Callable[[], Context]) -> None:
        self._name, self._rule, self._context = name, rule, context
        self.single = cast(_Window, rule).single

    def intervals(self, events: pd.DataFrame, context: Context | None = None) -> pd.DataFrame:
        """Return `segment`, `position`, `start_time` and `end_time`, indexed like `events`.

        `context` is ignored and may be left out, since a window is given a separate context.
        """
        numbered = events.reset_index(drop=True)
        with blamed_on(f'the window "{self._name}"'):
            rule = cast(_Window, prepared(self._rule, list(numbered.columns), "the events"))
            returned = rule.intervals(numbered.copy(), self._context())
            intervals = outputs.checked_intervals(returned, numbered, self.single)
        return intervals.set_axis(events.index[intervals.index.to_numpy(dtype=np.int64)])


def rows_of(relation: Relation, name: str) -> pa.Table:
    """Return all the rows that a name stands for. Ticks are refused, as they may not fit."""
    if isinstance(relation, CachedTicks | Lake):
        raise ticks_are_not_rows(name)
    return relation.to_arrow()


def ticks_are_not_rows(name: str) -> InputError:
    return InputError(
        f'"{name}" holds ticks, which stay in the warehouse and cannot be used as a table.',
        "name it as `prices` in a step, or select what you need in a dataset's `sql`.",
    )
