"""A run as a single HTML page that loads nothing from outside."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import pyarrow as pa

from eventspec.errors import PluginError
from eventspec.history import run_warnings
from eventspec.history.diff import Diff
from eventspec.history.estimate_changes import Tolerance
from eventspec.history.record import BlockRecord
from eventspec.history.stored_run import StoredRun
from eventspec.output.figures.stored_figures import has_figures, prepare_drawing
from eventspec.output.report import markup, provenance
from eventspec.output.report.intervals import joined_lines
from eventspec.output.selection import select
from eventspec.output.tables.paper_table import PaperTable
from eventspec.output.tables.request import Request
from eventspec.output.terminal import diff_report
from eventspec.output.verdicts import stored_verdicts
from eventspec.plugin.drawing import style
from eventspec.plugin.outputs import VERDICT
from eventspec.plugin.registry import Registry
from eventspec.wording import label_for

_MOST_PARTS_DRAWN = 2  # variants or groups of an analysis that get separate figures
_MOST_PAPER_LINES, _MOST_PAPER_COLUMNS = 40, 8
_HORIZONS_SHOWN = 5
_MOST_ROWS_OF_FURTHER_TABLES = 25
_TABLES_OF_ROWS_LEFT_OUT = (".dropped", ".skipped", ".excluded")


@dataclass
class Section:
    """What the page shows of a block. A dataset has only figures, notes and verdicts."""

    name: str
    title: str
    use: str
    figures: list[tuple[str, str]]
    """Each figure's data address and caption."""
    notes: list[str]
    crashes: list[PluginError]
    verdicts: list[str] = field(default_factory=list)
    paper: PaperTable | None = None
    estimates: markup.Excerpt | None = None
    tables: dict[str, markup.Excerpt] = field(default_factory=dict)


@dataclass(frozen=True)
class Page:
    """The report, and the crashes of plugins that failed to draw for it."""

    html: str
    crashes: list[PluginError]


def as_page(run: StoredRun, registry: Registry) -> Page:
    """Write the report. If a plugin fails to draw, only its figures are lost, and it says so."""
    record = run.record
    blocks = {block.name: block for block in record.blocks if block.is_computed}
    sections = {
        name: _section(run, block, registry)
        for name, block in blocks.items()
        if has_figures(block, registry) or stored_verdicts(run, name)
    }
    analyses = record.computed_names("analysis")
    datasets = [section for name, section in sections.items() if name not in analyses]
    # With no analysis, as in an audit, the datasets are the results.
    result_tables = [] if analyses else record.computed_names("dataset")
    left_out = {
        name: _excerpt(run, name) for name in run.names if name.endswith(_TABLES_OF_ROWS_LEFT_OUT)
    }
    failures = {block.title: block.failure for block in record.failed_blocks()}
    html = markup.render(
        "page.html",
        run=run,
        row=run.row,
        record=record,
        analyses=[sections[name] for name in analyses],
        datasets=[section for section in datasets if section.figures or section.verdicts],
        tables={name: _excerpt(run, name) for name in result_tables},
        failures=list(failures.items()),
        checks=record.checks,
        warnings=[str(warning) for warning in run_warnings.to_show(record)],
        allowed=[str(entry.warning) for entry in run_warnings.allowed(record)],
        dropped={name: excerpt for name, excerpt in left_out.items() if excerpt.total_rows},
        changes=_changes_since_previous_run(run),
        files=provenance.input_hashes(run),
        plugins=provenance.plugins_used(run),
    )
    return Page(html, [section.crashes[0] for section in sections.values() if section.crashes])


def _excerpt(run: StoredRun, name: str, most_rows: int = markup.MOST_ROWS) -> markup.Excerpt:
    command = f"eventspec show {run.study} {name} --run {run.number}"
    return markup.excerpt(run.table(name), most_rows, command, run.record.labels)


def _section(run: StoredRun, block: BlockRecord, registry: Registry) -> Section:
    name = block.name
    drawing = prepare_drawing(run, name, registry)
    figures = drawing.figures({}, _MOST_PARTS_DRAWN if block.is_analysis else 1).values()
    section = Section(
        name,
        label_for(name, run.record.labels),
        block.stages[-1].use,
        figures=[(style.as_address(figure), str(figure.get_label())) for figure in figures],
        notes=[*drawing.notes, *dict.fromkeys(crash.cause for crash in drawing.crashes)],
        crashes=drawing.crashes,
        verdicts=stored_verdicts(run, name),
    )
    if block.is_analysis:
        section.estimates = _excerpt(run, name)
        section.paper = _small_paper_table(run, name, drawing.rows)
        shown_elsewhere = (f".{VERDICT}", *_TABLES_OF_ROWS_LEFT_OUT)
        for table in run.names:
            if table.startswith(f"{name}.") and not table.endswith(shown_elsewhere):
                section.tables[table] = _excerpt(run, table, _MOST_ROWS_OF_FURTHER_TABLES)
    return section


def _small_paper_table(run: StoredRun, name: str, estimates: pa.Table) -> PaperTable | None:
    """Return a paper table if it fits the page. Of many horizons it has a few, evenly spread."""
    horizons = _distinct_horizons(estimates)
    where, remark = {}, ""
    if len(horizons) > 2 * _HORIZONS_SHOWN:
        last, steps = len(horizons) - 1, _HORIZONS_SHOWN - 1
        where["horizon"] = [horizons[step * last // steps] for step in range(_HORIZONS_SHOWN)]
        remark = f"This table is cut to {_HORIZONS_SHOWN} of {len(horizons)} horizons. "
    if not 0 < len(select(estimates, where)) <= _MOST_PAPER_LINES * _MOST_PAPER_COLUMNS:
        return None
    paper = joined_lines(Request([name], where, stars=True).paper_table(run))
    if len(paper.body) > _MOST_PAPER_LINES or len(paper.columns) > _MOST_PAPER_COLUMNS:
        return None
    return replace(paper, note=remark + paper.note)


def _distinct_horizons(estimates: pa.Table) -> list[int]:
    """Return the horizons in order, or none unless every estimate has one."""
    if "horizon" not in estimates.column_names or estimates["horizon"].null_count:
        return []
    return sorted(set(estimates["horizon"].to_pylist()))


def _changes_since_previous_run(run: StoredRun) -> str:
    previous = run.previous()
    return diff_report.describe(Diff(previous, run, Tolerance())) if previous else ""
