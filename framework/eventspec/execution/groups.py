"""Split rows by the `by` columns, and put labels back on what comes of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eventspec.errors import InputError
from eventspec.execution import newer_names
from eventspec_warehouse import tables
from eventspec_warehouse.names import match_name
from eventspec_warehouse.sql.relations import MemoryTable
from eventspec_warehouse.store.estimates import TIDY
from eventspec_warehouse.store.executions import MAIN, Execution

Group = dict[str, Any]


def split(data: MemoryTable, by: Sequence[str]) -> list[tuple[Group, MemoryTable]]:
    """Return the groups in sorted order. Rows keep their order; a missing value is a group too."""
    if not by:
        return [({}, data)]
    if not len(data.table):
        raise InputError("the data has no rows to group.", "check its filters.", parameter="by")
    rows = data.table.take(pc.sort_indices(data.table, [(name, "ascending") for name in by]))
    groups, start = [], 0
    for group, members in groupby(rows.select(by).to_pylist()):
        size = sum(1 for _ in members)
        groups.append((group, MemoryTable(rows.slice(start, size))))
        start += size
    return groups


def stack(
    groups: Sequence[Group], executions: Sequence[Execution], schema: pa.Schema | None
) -> dict[str, MemoryTable]:
    """Stack each table across executions, with the columns of its group in front.

    `schema` is that of the data that was split, and gives those columns their types.
    """
    if len(executions) == 1 and not groups[0]:
        return executions[0].tables
    pieces: dict[str, list[tuple[int, pa.Table]]] = {}
    for place, execution in enumerate(executions):
        for name, made in execution.tables.items():
            pieces.setdefault(name, []).append((place, made.table))
    values = {}
    for column in groups[0] if groups else ():
        assert schema is not None
        values[column] = pa.array([group[column] for group in groups], schema.field(column).type)
    stacked = {}
    for name, placed in pieces.items():
        parts = []
        # Groups with the same columns are labelled together, which is far quicker than each alone.
        for _, alike in groupby(placed, lambda piece: piece[1].schema):
            places, rows = zip(*alike, strict=True)
            of_each_row = np.repeat(places, [len(table) for table in rows])
            labels = {column: labelling.take(of_each_row) for column, labelling in values.items()}
            parts.append(_with_group(tables.stack(rows), labels, name))
        stacked[name] = MemoryTable(tables.stack(parts))
    return stacked


def _with_group(table: pa.Table, labels: Mapping[str, pa.Array], name: str) -> pa.Table:
    """Put the groups' columns in front. A column that only repeats one of them is dropped."""
    for column, filled in reversed(list(labels.items())):
        namesake = match_name(column, table.column_names)
        if namesake is not None and newer_names.is_newer(name, namesake, of_a_fit=True):
            table = newer_names.given_way(table, namesake)
        elif namesake is not None:
            is_tidy = name == MAIN and namesake in TIDY
            if is_tidy or table[namesake].to_pylist() != filled.to_pylist():
                raise InputError(
                    f'the results have a column "{namesake}" of their own.',
                    "give the `by` column another name first.",
                    parameter="by",
                )
            table = table.drop_columns(namesake)
        table = table.add_column(0, column, filled)
    return table


def labelled(pieces: Sequence[tuple[Mapping[str, Any], pa.Table]]) -> pa.Table:
    """Stack the variants of a table, with their matrix variables as the first columns."""
    parts = []
    for labels, table in pieces:
        for name, value in reversed(list(labels.items())):
            table = table.add_column(0, name, pa.repeat(value, len(table)))
        parts.append(table)
    return tables.stack(parts)
