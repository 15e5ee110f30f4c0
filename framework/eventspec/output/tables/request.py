"""What `show` gives: the chosen rows of a stored table, or a paper table of analyses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from eventspec.errors import InputError
from eventspec.history.stored_run import StoredRun
from eventspec.output import formats
from eventspec.output.selection import MISSING, Where, chosen_values, select
from eventspec.output.tables import declared_rows, writers
from eventspec.output.tables.layout import Layout
from eventspec.output.tables.paper_table import PaperTable, Row
from eventspec.output.tables.placement import place_keys
from eventspec_warehouse import tables
from eventspec_warehouse.store.estimates import KEYS


@dataclass(frozen=True)
class _Analysis:
    """A stored table of tidy rows, usually the estimates of an analysis."""

    name: str
    rows: pa.Table
    label_columns: list[str]
    """Its matrix variables and `by` columns."""
    bracket_rows: dict[str, str]


@dataclass(frozen=True)
class Request:
    """The options of `show`, or of an export that shows a table."""

    names: Sequence[str]
    where: Where = field(default_factory=dict)
    rows: Sequence[str] = ()
    columns: Sequence[str] = ()
    stars: bool = False
    digits: int | None = None

    def render(self, run: StoredRun, format_name: str) -> str | bytes:
        """Return the rows as they are stored, unless an option asks for a paper table."""
        asks_for_layout = len(self.names) > 1 or self.rows or self.columns or self.stars
        if not asks_for_layout:
            table = run.table(self.names[0])
            # `digits` alone lays out estimates, and rounds any other table.
            if self.digits is None or not _is_tidy(table):
                rows = _rounded(select(table, self.where), self.digits)
                return formats.render(rows, format_name, run.record.labels)
        return writers.render(self.paper_table(run), format_name)

    def paper_table(self, run: StoredRun) -> PaperTable:
        """Lay out the named tables side by side."""
        requested = (_read_analysis(run, name) for name in self.names)
        analyses = {analysis.name: analysis for analysis in requested}
        is_taken = any("analysis" in analysis.rows.column_names for analysis in analyses.values())
        name_column = "analysis_" if is_taken else "analysis"
        named_tables = [
            analysis.rows.add_column(0, name_column, pa.repeat(name, len(analysis.rows)))
            for name, analysis in analyses.items()
        ]
        estimates, orders = self._chosen_estimates(named_tables)
        if not estimates:
            raise InputError("there is no estimate to lay out.", "name another table.")
        for row in estimates:
            label_columns = analyses[row[name_column]].label_columns
            row |= {column: MISSING for column in label_columns if row[column] is None}

        labels = (column for analysis in analyses.values() for column in analysis.label_columns)
        keys = [name_column, *dict.fromkeys(labels), *KEYS]
        column_names = (name for table in named_tables for name in table.column_names)
        all_columns = list(dict.fromkeys(column_names))
        # Where each method is a test of the same estimate, papers put the tests across.
        are_tests = all("statistic" in analysis.bracket_rows for analysis in analyses.values())
        is_usual = are_tests and "method" in all_columns and not (self.rows or self.columns)
        asked_columns = ["method"] if is_usual else self.columns
        rows, columns = place_keys(estimates, keys, all_columns, self.rows, asked_columns)
        foot_values = []
        for name, analysis in analyses.items():
            foot_values += declared_rows.foot_values(
                run, name, name_column, analysis.label_columns, analysis.rows.column_names
            )

        def bracket_rows(estimate: Row) -> dict[str, str]:
            return analyses[estimate[name_column]].bracket_rows

        layout = Layout(
            rows, columns, self.stars, self.digits, orders, bracket_rows, run.record.labels
        )
        return layout.table(estimates, foot_values)

    def _chosen_estimates(
        self, named_tables: Sequence[pa.Table]
    ) -> tuple[list[dict[str, Any]], dict[str, list[Any]]]:
        """Return the rows that `where` keeps, and its values in the order that it gave them.

        A condition on a matrix variable leaves alone an analysis that does not vary with it.
        """
        stacked = tables.stack(list(named_tables))
        wanted = chosen_values(stacked, self.where)
        estimates, start = [], 0
        for table in named_tables:
            conditions = [column for column in wanted if column in table.column_names]
            for row in stacked.slice(start, len(table)).to_pylist():
                if all(row[column] in wanted[column] for column in conditions):
                    estimates.append(row)
            start += len(table)
        if not estimates:
            select(stacked, self.where)  # raises, with the cause
        return estimates, wanted


def _read_analysis(run: StoredRun, name: str) -> _Analysis:
    variants = run.variants_of(name)
    stored_name, rows = variants[0].name, run.stacked(variants)
    if not _is_tidy(rows):
        raise InputError(
            f'"{stored_name}" has no `term` and `estimate`, so it makes no paper table.',
            "name an analysis, or leave out --rows, --columns and --stars.",
        )
    labels = dict.fromkeys(label for block, _ in variants for label in (*block.labels, *block.by))
    return _Analysis(stored_name, rows, list(labels), declared_rows.bracket_rows(variants))


def _is_tidy(table: pa.Table) -> bool:
    """Say whether a table has a `term`, and numbers under `estimate`."""
    if not {"term", "estimate"} <= set(table.column_names):
        return False
    kind = table["estimate"].type
    return bool(pa.types.is_floating(kind) or pa.types.is_integer(kind))


def _rounded(table: pa.Table, digits: int | None) -> pa.Table:
    if digits is None:
        return table
    for place, column in enumerate(table.schema):
        if pa.types.is_floating(column.type):
            table = table.set_column(place, column, pc.round(table[place], digits))
    return table
