"""What a spec offers to audit: its prices, grouped by how their clock is read, and its events."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from eventspec.errors import InputError
from eventspec.execution.input_files import reads_in_place
from eventspec.planning.graph import Link, Node, Plan, Variant
from eventspec.plugin.fields import PricesName, values_of
from eventspec.project.audit.source_files import SourceFile, options_in_force, settings_of_part
from eventspec.runner.engine import Engine
from eventspec.runner.jobs import Job
from eventspec.runner.node_tables import NodeTables, PlanTables
from eventspec_warehouse import tables
from eventspec_warehouse.lakes.lake import Lake
from eventspec_warehouse.sql.relations import MemoryTable, Relation
from eventspec_warehouse.store.database import Warehouse
from eventspec_warehouse.store.executions import MAIN, Execution
from eventspec_warehouse.ticks.stored import CachedTicks

_CLOCK_PARAMETERS = ("timezone", "shift", "bar", "stamp")


@dataclass(frozen=True)
class Reading:
    """Ticks whose stamps were read alike, with the source's parameters of these names, if any."""

    ticks: Relation
    timezone: str | None = None
    shift: timedelta | None = None
    bar: timedelta | None = None
    stamp: str | None = None
    files: Sequence[SourceFile] = ()
    """Empty unless the source `ticks` read them all from local files."""


@dataclass(frozen=True)
class Subject:
    """Prices to audit, and the events at which they should move."""

    name: str
    ticks: Relation
    readings: list[Reading]
    events: pd.DataFrame
    """With the columns `time` and `timezone`, in order of time."""
    crossed_quotes: int = 0
    block: str | None = None
    """The name by which the spec refers to the prices, if `name` is the title of a variant."""

    @property
    def files(self) -> list[SourceFile]:
        return [file for reading in self.readings for file in reading.files]


@dataclass
class _MeasuredPrices:
    """Prices that some plugin of the spec reads, and the rows of each step that does."""

    name: str
    ticks: Relation
    calendars: list[MemoryTable] = field(default_factory=list)


def sources_and_events(plan: Plan) -> Plan:
    """Return the plan without all that reads prices or fits, and all that depends on that."""
    kept: dict[Variant, Variant] = {}  # a dataset may be kept with only its first steps
    for variant in plan.variants:
        nodes = []
        for node in variant.nodes:
            inputs = (needed for link in node.all_links() for needed in link.variants)
            has_whole_inputs = all(kept.get(needed) is needed for needed in inputs)
            if node.fits or _price_links(node) or not has_whole_inputs:
                break
            nodes.append(node)
        if nodes:
            kept[variant] = variant if nodes == variant.nodes else replace(variant, nodes=nodes)
    return Plan(plan.study, list(kept.values()), [])


def find_subjects(plan: Plan, engine: Engine, events: str | None) -> Iterator[Subject]:
    """Yield each source of ticks, and then any other prices that the spec measures.

    The engine has run `sources_and_events`. A subject's events are those of the block that
    `events` names; else those that the spec measures on it; else those of every source.
    """
    measured = _measured_prices(plan, engine.plan_tables)
    # A source that reads other prices has not run. Those prices are audited in its place.
    sources = [
        variant
        for variant in plan.variants
        if variant.kind == "source" and engine.plan_tables.of(variant)
    ]
    default_calendars = [
        table
        for variant in (_variants_named(engine.plan, events) if events else sources)
        for name, table in engine.plan_tables.by_node[variant.nodes[-1]].tables.items()
        if name in (MAIN, "events")
    ]

    def events_for(prices: _MeasuredPrices | None) -> pd.DataFrame:
        if prices and prices.calendars and not events:
            return _distinct_events(prices.calendars)
        return _distinct_events(default_calendars)

    for source in sources:
        node = source.nodes[-1]
        node_tables = engine.plan_tables.by_node[node]
        if node_tables.ticks is None:
            continue
        yield Subject(
            source.title,
            node_tables.ticks,
            _with_files(_readings(engine.jobs[node], engine.warehouse), node, engine),
            events_for(measured.pop(node_tables.ticks.digest, None)),
            crossed_quotes=_crossed_quotes(node_tables),
            block=source.name,
        )
    for prices in measured.values():
        yield Subject(prices.name, prices.ticks, [Reading(prices.ticks)], events_for(prices))


def _variants_named(plan: Plan, name: str) -> list[Variant]:
    variants = [variant for variant in plan.variants if variant.name.lower() == name.lower()]
    if not variants:
        raise InputError(f'--events names "{name}", which is no source or dataset.', "correct it.")
    return variants


def _readings(job: Job, warehouse: Warehouse) -> list[Reading]:
    """Group the pieces of a source by the parameters that set their clocks."""
    by_clock: dict[tuple[Any, ...], list[Execution]] = {}
    for task, execution in zip(job.tasks, job.executions, strict=True):
        clock = tuple(map(options_in_force(task.plugin).get, _CLOCK_PARAMETERS))
        by_clock.setdefault(clock, []).append(execution)

    def ticks_of(executions: list[Execution]) -> Relation:
        if reads_in_place(job.tasks[0].plugin):
            indexes = [execution.tables[MAIN].table for execution in executions]
            return Lake(MemoryTable(tables.stack(indexes)))
        return CachedTicks(warehouse, [each.ticks for each in executions if each.ticks])

    return [Reading(ticks_of(executions), *clock) for clock, executions in by_clock.items()]


def _crossed_quotes(node_tables: NodeTables) -> int:
    """Count the quotes whose bid is above the ask. A lake has to be read for that."""
    if isinstance(node_tables.ticks, Lake):
        return node_tables.ticks.count_crossed_quotes()
    quotes = node_tables.tables.get("quotes")
    return sum(quotes.table["crossed"].to_pylist()) if quotes else 0


def _with_files(readings: list[Reading], node: Node, engine: Engine) -> list[Reading]:
    """Give each reading its files, if the source is `ticks` and they are all local."""
    job = engine.jobs[node]
    block = dict(node.call.plugin) if node.call else {}
    files: dict[tuple[Any, ...], list[SourceFile]] = {}
    for task, execution in zip(job.tasks, job.executions, strict=True):
        options = options_in_force(task.plugin)
        is_local = task.offer.name == "ticks" and isinstance(options["path"][0], Path)
        pieces: Iterable[tuple[Path, Relation]]
        if is_local and reads_in_place(task.plugin):
            pieces = Lake(execution.tables[MAIN]).file_by_file()
        elif is_local and execution.ticks is not None:
            pieces = [(options["path"][0], CachedTicks(engine.warehouse, [execution.ticks]))]
        else:
            return readings
        part = settings_of_part(dict(task.plugin), block) if block.get("parts") else None
        files.setdefault(tuple(options[name] for name in _CLOCK_PARAMETERS), []).extend(
            SourceFile(path, options, ticks, engine.plan.study.file.parent, part)
            for path, ticks in pieces
        )
    return [
        replace(reading, files=files_read_alike)
        for reading, files_read_alike in zip(readings, files.values(), strict=True)
    ]


def _price_links(node: Node) -> list[Link]:
    names = values_of(node.call.plugin, PricesName) if node.call else ()
    return [node.links[name.lower()] for _, name in names]


def _raw_price_links(node: Node) -> Iterator[Link]:
    """Yield the prices that a node reads. Those that a source cleaned give way to its input."""
    for link in _price_links(node):
        sources = [variant.nodes[-1] for variant in link.variants if variant.kind == "source"]
        yield from [raw for source in sources for raw in _raw_price_links(source)] or [link]


def _measured_prices(plan: Plan, plan_tables: PlanTables) -> dict[str, _MeasuredPrices]:
    """Return the prices that the whole plan reads and that have been computed, by digest."""
    by_digest: dict[str, _MeasuredPrices] = {}
    for node in (node for variant in plan.variants for node in variant.nodes):
        for link in _raw_price_links(node):
            if all(plan_tables.of(variant) for variant in link.variants):
                ticks = plan_tables.rows(link)
                if node.fits and not ((span := ticks.time_span()) and span.has_clock):
                    continue  # an estimator may take a table of daily prices, which has no clock
                prices = by_digest.setdefault(ticks.digest, _MeasuredPrices(link.name, ticks))
                if node.previous in plan_tables.by_node:
                    prices.calendars.append(plan_tables.by_node[node.previous].tables[MAIN])
    return by_digest


def _distinct_events(calendars: Sequence[MemoryTable]) -> pd.DataFrame:
    """Return the time and zone of each event in these tables, without control rows."""
    no_times = pd.DatetimeIndex([], tz="UTC").as_unit("us")
    frames = [pd.DataFrame({"time": no_times, "timezone": "UTC"})]
    for calendar in calendars:
        rows = tables.to_frame(calendar.table).rename(columns=str.lower)
        if "time" in rows and isinstance(rows["time"].dtype, pd.DatetimeTZDtype):
            if "is_event" in rows:
                rows = rows[rows["is_event"].isin([True])]
            frames.append(rows[["time"]].assign(timezone=rows.get("timezone", "UTC")).dropna())
    return pd.concat(frames).drop_duplicates("time").sort_values("time", ignore_index=True)
