"""A block's verdicts as lines of text, for the terminal, the report and notebooks."""

from __future__ import annotations

from collections.abc import Mapping

import pyarrow as pa

from eventspec.history.stored_run import StoredRun
from eventspec.plugin.outputs import VERDICT
from eventspec.wording import label_for, readable


def stored_verdicts(run: StoredRun, block: str) -> list[str]:
    """Return the verdicts of an analysis or a dataset of a run, if it gave any."""
    name = f"{block}.{VERDICT}"
    return verdict_lines(run.table(name), run.record.labels) if run.has_table(name) else []


def verdict_lines(table: pa.Table, spec_labels: Mapping[str, str] | None = None) -> list[str]:
    """Return each row of a table of verdicts, after its matrix and `by` values."""
    if VERDICT not in table.column_names:
        return []
    lines = []
    for row in table.to_pylist():
        subject, colon, rest = readable(row.pop(VERDICT)).partition(": ")
        verdict = readable(label_for(subject, spec_labels or {})) + colon + rest
        labels = ", ".join(f"{name}={readable(value)}" for name, value in row.items())
        lines.append(f"({labels}) {verdict}" if labels else verdict)
    return lines
