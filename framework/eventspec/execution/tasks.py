"""Execute a task: call a plugin on its inputs, and check what it returns."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from eventspec.errors import as_coded
from eventspec.execution.one_thread import one_blas_thread
from eventspec.plugin import outputs
from eventspec.plugin.calls import blamed_on, placing_column_errors, prepared
from eventspec.plugin.context import Context, Ledger, Resources
from eventspec.plugin.fields import remember_secrets
from eventspec.plugin.kinds import Estimator, Plugin, Source, Step
from eventspec.plugin.registry import Offer
from eventspec.plugin.results import Output
from eventspec.plugin.tick_chunks import TickChunks
from eventspec_warehouse import tables
from eventspec_warehouse.coded_warning import CodedWarning
from eventspec_warehouse.files.cells import Notes
from eventspec_warehouse.lakes.index import LakeIndex
from eventspec_warehouse.lakes.options import layout_in_place
from eventspec_warehouse.lakes.survey import survey
from eventspec_warehouse.redaction import hidden
from eventspec_warehouse.sql.relations import MemoryTable
from eventspec_warehouse.store.executions import MAIN, Execution
from eventspec_warehouse.tick_storage.spool import TickSpool

SKIPPED = "skipped"  # the table of the rows that `on_error: skip` left out
_DOUBT = " But the rows are not independent, so none of this is sure: see the warning."
# These concern a plugin's author, and say nothing to its user about the result.
_FOR_AUTHORS = (DeprecationWarning, PendingDeprecationWarning, ResourceWarning, ImportWarning)

_open_ledgers: dict[int, Ledger] = {}  # of the executions under way in this process, by id


@dataclass(frozen=True)
class Task:
    """An execution that is yet to run: a plugin with its parameters, and its inputs."""

    offer: Offer
    plugin: Plugin
    resources: Resources
    data: MemoryTable | None = None

    @property
    def plugins(self) -> list[Plugin]:
        """The plugin, and the windows that it can apply."""
        return [self.plugin, *self.resources.windows.values()]


@dataclass(frozen=True)
class CompletedTask:
    """An execution that has just run, with what is needed to store it but is not stored."""

    execution: Execution
    ledger: Ledger
    spool: TickSpool | None = None
    seconds: float = 0.0


def named(offer: Offer) -> str:
    """Name a plugin for a message, as in `the step "measure" of "eventspec"`."""
    return f'the {offer.kind} "{offer.name}" of "{offer.provider.name}"'


def execute(
    task: Task, on_progress: Callable[[float, float], None], scratch: Path | None = None
) -> CompletedTask:
    """Run a task in this process. Any failure is raised as an `EventspecError`.

    Ticks are spooled to the folder `scratch` if it is given, so another process can take them.
    """
    ledger, start = Ledger(), time.monotonic()
    for called in task.plugins:  # a worker has not seen the spec
        remember_secrets(called)
    context = Context(task.plugin, task.resources, ledger, on_progress)
    spool, rows_in_place = None, 0
    with (
        blamed_on(named(task.offer)),
        placing_column_errors(task.plugin),
        one_blas_thread(),
        _noting_inner_calls(task, ledger),
        keeping_warnings(ledger.warnings),
    ):
        plugin = prepared(task.plugin, None, "")
        if isinstance(plugin, Source) and plugin.files_in_place():
            indexes = list(_survey(plugin, context, ledger))
            made_tables = {MAIN: tables.stack([index.to_table() for index in indexes])}
            rows_in_place = sum(index.rows for index in indexes)
        elif isinstance(plugin, Source):
            spool = TickSpool(scratch) if plugin.gives == "ticks" else None
            made_tables = _read(plugin, context, spool)
            made_tables = _reader_tables(ledger.read) | made_tables
        else:
            assert task.data is not None
            data = tables.to_frame(task.data.table)
            if isinstance(plugin, Step):
                made_tables = outputs.step_tables(plugin.apply(data, context))
            else:
                assert isinstance(plugin, Estimator)
                result = plugin.fit(data, context)
                is_dependent = any(warning.code == "shared_events" for warning in ledger.warnings)
                made_tables = outputs.result_tables(result, plugin, _DOUBT if is_dependent else "")
    execution = Execution(
        {name: MemoryTable(table) for name, table in made_tables.items()},
        [CodedWarning(hidden(text), code) for text, code in ledger.warnings],
        ledger.drew,
        spool.digest if spool else None,
        spool.rows if spool else rows_in_place,
        [dates for notes in ledger.read for dates in notes.assumed_dates],
    )
    return CompletedTask(execution, replace(ledger, read=[]), spool, time.monotonic() - start)


@contextmanager
def keeping_warnings(kept: dict[CodedWarning, None]) -> Iterator[None]:
    """Add the Python warnings that concern a user to an ordered set, instead of showing them."""
    with warnings.catch_warnings(record=True, action="always") as raised:
        yield
    for warning in raised:
        if not issubclass(warning.category, _FOR_AUTHORS):
            kept[as_coded(warning.message)] = None


@contextmanager
def _noting_inner_calls(task: Task, ledger: Ledger) -> Iterator[None]:
    """Tell the executions around this task that they called its plugin, as `es.fit` lets them."""
    for outer in list(_open_ledgers.values()):
        outer.called_modules.update(type(plugin).__module__ for plugin in task.plugins)
    _open_ledgers[id(ledger)] = ledger
    try:
        yield
    finally:
        del _open_ledgers[id(ledger)]
        for outer in list(_open_ledgers.values()):
            outer.files |= ledger.files
            outer.volatile |= ledger.volatile or not task.plugin.reusable


def _read(source: Source, context: Context, spool: TickSpool | None) -> dict[str, pa.Table]:
    """Read a source's chunks, and return its tables. Ticks go to the `spool` instead."""
    pieces: dict[str, list[pa.Table]] = {}
    ticks = TickChunks(spool, source.tick_fields) if spool else None
    for chunk in chunks_of(source.read(context)):
        if isinstance(chunk, Output):
            for name, table in outputs.further_tables(chunk).items():
                pieces.setdefault(name, []).append(table)
            chunk = chunk.data
        if ticks:
            ticks.add(chunk)
        else:
            pieces.setdefault(MAIN, []).append(outputs.returned_table(chunk, "a chunk"))
    if ticks:
        ticks.warn_of_losses(context.warn)
    if spool is None and MAIN not in pieces:
        raise outputs.BrokenContract("yielded nothing; yield a DataFrame even when it has no row")
    return {name: tables.stack(parts) for name, parts in pieces.items()}


def _survey(source: Source, context: Context, ledger: Ledger) -> Iterator[LakeIndex]:
    """Yield the index of each group of files that a source reads in place."""
    for paths, options in source.files_in_place():
        ledger.files.update(paths)
        yield survey(paths, layout_in_place(options), Notes(context.warn), context.progress)


def _reader_tables(read: list[Notes]) -> dict[str, pa.Table]:
    """Return the tables that the file readers add to any source."""
    added = {}
    if any(notes.skips_bad_rows for notes in read):
        schema = pa.schema({"file": pa.string(), "line": pa.int64(), "reason": pa.string()})
        rows = [
            {"file": file, "line": line, "reason": reason}
            for notes in read
            for (file, line), reason in sorted(notes.skipped.items())
        ]
        added[SKIPPED] = pa.Table.from_pylist(rows, schema)
    if crossed := [notes.crossed_quotes for notes in read if notes.crossed_quotes is not None]:
        added["quotes"] = pa.table({"crossed": [sum(crossed)]})
    return added


def chunks_of(read: Any) -> Iterable[Any]:
    """Return what a source's `read` gave as chunks. A single frame is a single chunk."""
    if tables.is_frame(read) or isinstance(read, Output):
        return [read]
    if not isinstance(read, Iterable) or isinstance(read, Mapping | str):
        raise outputs.BrokenContract("must yield DataFrames or Arrow tables from read")
    return read
