"""What `run` prints: the estimates, the dropped cells and the checks."""

from __future__ import annotations

from collections.abc import Iterator

import pyarrow as pa

from eventspec.report.formats import Grid, as_text, readable
from eventspec.versions.stored_run import Run
from eventspec_warehouse.errors import display_path

MOST_ESTIMATES = 60
_MOST_DROPPED = 10
_DROPPED = ".dropped"


def headline(run: Run) -> str:
    row = run._row
    return (
        f"{run.study}: run {run.number}, stored in {display_path(run._warehouse.path)}"
        f" ({row.executions - row.executions_reused} executed, {row.executions_reused} reused)"
    )


def summarise(run: Run) -> str:
    return "\n".join([headline(run) + "\n", *_estimates(run), *_dropped(run), *_checks(run)])


def _estimates(run: Run) -> Iterator[str]:
    for name in run._analyses():
        yield f"{name}\n{_cut(run, name, run._arrow(name), MOST_ESTIMATES)}"
    if failed := [block["name"] for block in run._failed()]:
        yield f"Not computed: {', '.join(dict.fromkeys(failed))}\n"


def _dropped(run: Run) -> Iterator[str]:
    found = {name: run._arrow(name) for name in run.names if name.endswith(_DROPPED)}
    if found and not any(len(table) for table in found.values()):
        yield "Dropped cells: 0\n"
    for name, table in found.items():
        if len(table):
            shown = table.select([c for c in table.column_names if not c.endswith("_time")])
            listed = _cut(run, name, shown, _MOST_DROPPED)
            yield f"Dropped cells: {len(table):,} in {name}\n{listed}"


def _checks(run: Run) -> Iterator[str]:
    checks = run._record["checks"]
    if not checks:
        return
    failed = run._row.checks_failed
    # Among very many checks, the failures are what a person needs.
    shown = [one for one in checks if not one["passed"] or len(checks) <= MOST_ESTIMATES]
    lines = [
        f"  {'ok  ' if one['passed'] else 'FAIL'}  line {one['line']}: "
        + readable(f"{one['check']}; found {one['found']}")
        for one in shown
    ]
    yield "\n".join([f"Checks: {len(checks) - failed} passed, {failed} failed", *lines, ""])


def _cut(run: Run, name: str, table: pa.Table, most: int) -> str:
    text = as_text(Grid.of(table[:most]))
    if len(table) > most:
        text += f"... and {len(table) - most:,} more: eventspec show {run.study} {name}\n"
    return text
