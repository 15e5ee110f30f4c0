"""Finished executions by fingerprint, kept for reuse whether or not their run was stored."""

from __future__ import annotations

import json
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pyarrow as pa

from eventspec_warehouse import coded_warning, tables
from eventspec_warehouse.assumed_dates import AssumedDates
from eventspec_warehouse.coded_warning import CodedWarning
from eventspec_warehouse.sql.relations import MemoryTable
from eventspec_warehouse.sql.session import Session
from eventspec_warehouse.store import contents

MAIN = ""  # the key of an execution's main table, beside its named tables
_MOST_ROWS_TO_STACK = 1000

_Place = tuple[MemoryTable] | tuple[MemoryTable, int, int]
"""A stored table, and if it is a stack, the first row and the number of rows."""


@dataclass(frozen=True)
class Execution:
    """What a block gave for a single input."""

    tables: dict[str, MemoryTable]
    warnings: list[CodedWarning] = field(default_factory=list)
    drew: bool = False  # whether it used random numbers
    ticks: str | None = None  # the digest of its tick set
    tick_rows: int = 0
    assumed_dates: list[AssumedDates] = field(default_factory=list)


def put_tables(session: Session, new_tables: Iterable[MemoryTable]) -> None:
    """Store tables under their digests, except those that are there already."""
    serialisers = {table.digest: partial(tables.to_bytes, table.table) for table in new_tables}
    contents.put(session, serialisers)


def get_tables(session: Session, digests: Iterable[str]) -> dict[str, MemoryTable]:
    """Return the tables of those digests that are stored."""
    stored = contents.get(session, digests)
    return {digest: MemoryTable(tables.from_bytes(data), digest) for digest, data in stored.items()}


def put(
    session: Session, executions: Mapping[str, Execution], of_groups: Container[str] = ()
) -> None:
    """Store executions by fingerprint, replacing those with the same fingerprint.

    Those `of_groups` are many, so their small tables are stacked, and each notes its own rows.
    """
    stacks = _stacked(one for key, one in executions.items() if key in of_groups)
    whole, documents = [], []
    for execution in executions.values():
        places = {name: stacks.get(id(rows), (rows,)) for name, rows in execution.tables.items()}
        whole += [place[0] for place in places.values()]
        documents.append(json.dumps(_to_stored(execution, places)))
    put_tables(session, {id(table): table for table in whole}.values())
    new = session.register(pa.table({"fingerprint": list(executions), "outcome": documents}))
    session.rows(
        f"DELETE FROM eventspec.executions old USING {new} new"
        " WHERE old.fingerprint = new.fingerprint AND old.outcome <> new.outcome;"
        f"INSERT INTO eventspec.executions FROM {new}"
        " ANTI JOIN eventspec.executions USING (fingerprint)"
    )


def _stacked(executions: Iterable[Execution]) -> dict[int, _Place]:
    """Stack small tables that have the same columns. Return each one's place, by its `id`."""
    alike: dict[bytes, list[MemoryTable]] = {}
    for execution in executions:
        for rows in execution.tables.values():
            if len(rows.table) <= _MOST_ROWS_TO_STACK:
                alike.setdefault(rows.table.schema.serialize().to_pybytes(), []).append(rows)
    places: dict[int, _Place] = {}
    for members in alike.values():
        stack, start = MemoryTable(tables.stack([rows.table for rows in members])), 0
        for rows in members:
            places[id(rows)] = (stack, start, len(rows.table))
            start += len(rows.table)
    return places


def get(session: Session, fingerprints: Iterable[str]) -> dict[str, Execution]:
    """Return the executions that are stored, and whose ticks have not been pruned."""
    rows = session.rows(
        "SELECT fingerprint, outcome FROM eventspec.executions"
        " WHERE fingerprint IN (SELECT unnest(?::TEXT[]))",
        list(fingerprints),
    )
    documents = {fingerprint: json.loads(text) for fingerprint, text in rows}
    digests = {digest for document in documents.values() for digest in document["tables"].values()}
    by_digest = get_tables(session, digests)
    stored_sets = {digest for (digest,) in session.rows("SELECT digest FROM eventspec.tick_sets")}
    return {
        fingerprint: _from_stored(document, by_digest)
        for fingerprint, document in documents.items()
        if document["ticks"] is None or document["ticks"] in stored_sets
    }


def _to_stored(execution: Execution, places: Mapping[str, _Place]) -> dict[str, Any]:
    rows = {name: place[1:] for name, place in places.items() if len(place) > 1}
    return {
        "tables": {name: place[0].digest for name, place in places.items()},
        **({"rows": rows} if rows else {}),
        **coded_warning.to_stored(execution.warnings),
        "drew": execution.drew,
        "ticks": execution.ticks,
        "tick_rows": execution.tick_rows,
        **({"assumed_dates": execution.assumed_dates} if execution.assumed_dates else {}),
    }


def _from_stored(stored: Mapping[str, Any], by_digest: Mapping[str, MemoryTable]) -> Execution:
    found = {name: by_digest[digest] for name, digest in stored["tables"].items()}
    for name, (start, length) in stored.get("rows", {}).items():
        found[name] = MemoryTable(found[name].table.slice(start, length))
    return Execution(
        tables=found,
        warnings=coded_warning.from_stored(stored),
        drew=stored["drew"],
        ticks=stored["ticks"],
        tick_rows=stored["tick_rows"],
        assumed_dates=[AssumedDates(*dates) for dates in stored.get("assumed_dates", [])],
    )
