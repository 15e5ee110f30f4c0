"""What `run` prints: the estimates and verdicts, the dropped cells and the checks."""

from __future__ import annotations

from collections.abc import Iterator

import pyarrow as pa

from eventspec.history import run_warnings
from eventspec.history.stored_run import StoredRun
from eventspec.output.formats import as_text
from eventspec.output.grid import Grid
from eventspec.output.verdicts import stored_verdicts
from eventspec.plugin.outputs import VERDICT
from eventspec.wording import counted, readable
from eventspec_warehouse.errors import display_path

MOST_ESTIMATES = 60
_MOST_CHECKS = 60
_MOST_DROPPED = 10
_MOST_VERDICTS = 20


def headline(run: StoredRun) -> str:
    """Say where a run was stored, and how much of it was reused."""
    reused = run.row.executions_reused
    return (
        f"{run.study}: run {run.number}, stored in {display_path(run.warehouse.path)}"
        f" ({run.row.executions - reused} executed, {reused} reused)"
    )


def summarise(run: StoredRun) -> str:
    """Return all that `run` prints about a study, with long tables cut."""
    sections = [*_estimates(run), *_dropped(run), *_checks(run), *_strict_verdict(run)]
    return "\n".join([headline(run) + "\n", *sections])


def summarise_failures(run: StoredRun) -> str:
    """Return what `run --quiet` prints: nothing if the study passed."""
    checks = (check for check in run.record.checks if not check.passed)
    lines = [f"  FAIL  line {check.line}: {readable(check.text)}\n" for check in checks]
    lines += _strict_verdict(run) if run_warnings.failures(run.record) else []
    return "".join([f"{run.study}: run {run.number} failed\n", *lines]) if lines else ""


def _estimates(run: StoredRun) -> Iterator[str]:
    for name in run.record.computed_names("dataset"):
        if verdicts := _verdicts(run, name):
            yield f"{name}\n{verdicts}"
    for name in run.record.computed_names("analysis"):
        estimates = _first_rows(run, name, run.table(name), MOST_ESTIMATES)
        yield f"{name}\n{estimates}{_verdicts(run, name)}"
    if failed := dict.fromkeys(block.name for block in run.record.failed_blocks()):
        yield f"Not computed: {', '.join(failed)}\n"


def _verdicts(run: StoredRun, block: str) -> str:
    verdicts = stored_verdicts(run, block)
    text = "".join(f"Verdict: {verdict}\n" for verdict in verdicts[:_MOST_VERDICTS])
    return text + _pointer_to_rest(run, f"{block}.{VERDICT}", len(verdicts) - _MOST_VERDICTS)


def _dropped(run: StoredRun) -> Iterator[str]:
    """Report the table `dropped` of any block, without the times of its windows' edges."""
    dropped = {name: run.table(name) for name in run.names if name.endswith(".dropped")}
    if dropped and not any(len(table) for table in dropped.values()):
        yield "Dropped cells: 0\n"
    for name, table in dropped.items():
        if len(table):
            columns = [column for column in table.column_names if not column.endswith("_time")]
            cells = _first_rows(run, name, table.select(columns), _MOST_DROPPED)
            yield f"Dropped cells: {len(table):,} in {name}\n{cells}"


def _checks(run: StoredRun) -> Iterator[str]:
    checks = run.record.checks
    if not checks:
        return
    failures = [check for check in checks if not check.passed]
    lines = [f"Checks: {len(checks) - len(failures)} passed, {len(failures)} failed"]
    # Among very many checks, the failures are what a person needs.
    for check in checks if len(checks) <= _MOST_CHECKS else failures:
        mark = "ok  " if check.passed else "FAIL"
        lines.append(f"  {mark}  line {check.line}: {readable(check.text)}")
    yield "\n".join([*lines, ""])


def _strict_verdict(run: StoredRun) -> Iterator[str]:
    """Say whether a strict run's warnings failed it, and how a spec would accept them."""
    if not run.record.strict:
        return
    failures = run_warnings.failures(run.record)
    if not failures:
        yield "Strict: no warning that is not allowed\n"
        return
    codes_by_block: dict[str | None, set[str]] = {}
    for entry in failures:
        codes_by_block.setdefault(entry.block, set()).add(entry.warning.code)
    entries = sorted(codes_by_block.pop(None, ()))
    entries += [f"{block}: [{', '.join(sorted(codes))}]" for block, codes in codes_by_block.items()]
    # A list can hold both bare codes and blocks, and a mapping only blocks.
    has_bare_codes = len(entries) > len(codes_by_block)
    allow = ("[{}]" if has_bare_codes else "{{{}}}").format(", ".join(entries))
    yield (
        f"Strict: FAILED on {counted(len(failures), 'warning')}\n"
        f"  Mend the cause or, to accept it, add to the spec `allow: {allow}`.\n"
    )


def _first_rows(run: StoredRun, name: str, table: pa.Table, most: int) -> str:
    return as_text(Grid.of(table[:most]).for_people(run.record.labels)) + _pointer_to_rest(
        run, name, len(table) - most
    )


def _pointer_to_rest(run: StoredRun, name: str, count: int) -> str:
    return f"... and {count:,} more: eventspec show {run.study} {name}\n" if count > 0 else ""
