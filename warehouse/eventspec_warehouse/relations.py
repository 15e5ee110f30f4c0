"""The three things that a name can stand for: a table in memory, cached ticks, a user's table."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from functools import cached_property

import pyarrow as pa

from eventspec_warehouse import schema, tables
from eventspec_warehouse.database import Warehouse
from eventspec_warehouse.errors import InputError
from eventspec_warehouse.names import find_name, quote_name
from eventspec_warehouse.session import Session
from eventspec_warehouse.store import tapes, ticks

_MANY_SPANS = 100
_PRICE_COLUMNS = ("symbol", "time", "price")


class Relation:
    """Rows that SQL can read, with a digest of their content."""

    @cached_property
    def digest(self) -> str:
        raise NotImplementedError

    def is_unchanged(self) -> bool:
        """Say whether `digest` still describes the rows."""
        return True

    def select(self, session: Session) -> str:
        """Return a query for the rows, in their order."""
        raise NotImplementedError

    def to_arrow(self) -> pa.Table:
        with Session() as session:
            return tables.canonical(session.connection.sql(self.select(session)).to_arrow_table())

    def select_prices(self, session: Session, spans: ticks.Spans | None = None) -> str:
        """Return a query for `symbol`, `time`, `price` and a `position` that settles ties.

        Ticks outside the `spans` may be left out.
        """
        rows = self.select(session)
        described = session.connection.sql(rows)
        kinds = dict(zip(described.columns, map(str, described.types), strict=True))
        symbol, time, price = (
            find_name(n, kinds, within="the table of prices") for n in _PRICE_COLUMNS
        )
        if kinds[time] != "TIMESTAMP WITH TIME ZONE":
            raise InputError(
                f'the column "time" of the prices is {kinds[time]}, which has no time zone.',
                "make it TIMESTAMPTZ, for example with timezone('America/New_York', time).",
            )
        if kinds[price] in ("VARCHAR", "BOOLEAN"):
            raise InputError(
                f'the column "price" of the prices is {kinds[price]}.', "cast it to DOUBLE."
            )
        return (
            f"SELECT * FROM (SELECT {quote_name(symbol)}::VARCHAR AS symbol,"
            f" {quote_name(time)} AS time, {quote_name(price)}::DOUBLE AS price,"
            f" {self._numbered(session, rows)}) WHERE isfinite(price)"
        )

    def _numbered(self, session: Session, rows: str) -> str:
        return f"row_number() OVER () AS position FROM ({rows})"

    def symbols(self) -> list[str]:
        with Session() as session:
            query = f"SELECT DISTINCT symbol FROM ({self.select_prices(session)})"
            return sorted(symbol for (symbol,) in session.rows(query) if symbol is not None)


class MemoryTable(Relation):
    """A canonical Arrow table."""

    def __init__(self, table: pa.Table, digest: str | None = None) -> None:
        self.table = table
        if digest:
            self.digest = digest

    @cached_property
    def digest(self) -> str:
        return tables.digest(self.table)

    def select(self, session: Session) -> str:
        return f"FROM {session.register(self.table)}"

    def to_arrow(self) -> pa.Table:
        return self.table


class CachedTicks(Relation):
    """The tick sets of one source. Among equal stamps, a later set wins."""

    def __init__(self, warehouse: Warehouse, sets: Sequence[str]) -> None:
        self.warehouse, self.sets = warehouse, list(sets)

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(" ".join(self.sets).encode()).hexdigest()

    def select(self, session: Session) -> str:
        catalog, sets = self._find(session)
        return ticks.in_order(session, [sets[digest][0] for digest in self.sets], f"{catalog}.")

    def select_prices(self, session: Session, spans: ticks.Spans | None = None) -> str:
        catalog, sets = self._find(session)
        if spans is not None and len(spans[0]) >= _MANY_SPANS:
            symbols = {symbol for _, own in sets.values() for symbol in own}
            session.limit_to_scan(len(spans[0]) * len(symbols))
        rows = ticks.numbered(session, [sets[one][0] for one in self.sets], f"{catalog}.", spans)
        return f"SELECT symbol, time, price, (rank << 40) + row AS position FROM ({rows})"

    def symbols(self) -> list[str]:
        with Session() as session:
            _, sets = self._find(session)
        return sorted({symbol for _, symbols in sets.values() for symbol in symbols})

    def _find(self, session: Session) -> tuple[str, dict[str, tuple[int, list[str]]]]:
        catalog = self.warehouse.mount(session)
        found = session.rows(
            f"SELECT digest, id, symbols FROM {catalog}.eventspec.tick_sets"
            " WHERE digest IN (SELECT unnest(?::TEXT[]))",
            self.sets,
        )
        if len(found) < len(set(self.sets)):
            raise InputError(
                "these ticks were pruned from the warehouse.",
                "run the study again to read them from their files.",
                file=self.warehouse.path,
            )
        return catalog, {digest: (number, symbols) for digest, number, symbols in found}


class UserTable(Relation):
    """A table or view in the main schema of a warehouse, or of an attached file."""

    def __init__(self, warehouse: Warehouse, name: str, is_view: bool) -> None:
        self.warehouse, self.name, self.is_view = warehouse, name, is_view
        self.row_count = 0  # known once `digest` is
        self._file_state: object = None

    @cached_property
    def digest(self) -> str:
        self._file_state = self.warehouse.state()
        return self._hash_rows()

    def is_unchanged(self) -> bool:
        known, state = self.digest, self.warehouse.state()
        if state != self._file_state and self._hash_rows() != known:
            return False
        self._file_state = state
        return True

    def _hash_rows(self) -> str:
        """Hash every row with its position: the user may change the table at any time."""
        with Session() as session:
            rows = self.select(session)
            described = session.connection.sql(rows)
            # Each cell is hashed with its row's position, so that no two edits cancel out.
            cells = [f'hash({quote_name(n)}) AS "{p}"' for p, n in enumerate(described.columns)]
            sums = [f'sum(hash(xor("{p}", hash(position))))' for p in range(len(cells))]
            total = session.rows(
                f"SELECT count(*), {', '.join(sums)}"
                f" FROM (SELECT {', '.join(cells)}, {self._numbered(session, rows)})"
            )
            self.row_count = total[0][0]
            summary = (described.columns, list(map(str, described.types)), total)
        return hashlib.sha256(repr(summary).encode()).hexdigest()

    def select(self, session: Session) -> str:
        described = session.connection.sql(f"FROM {self._qualified(session)}")
        columns = [
            f"nullif({name}, 'NaN') AS {name}" if str(kind) in ("DOUBLE", "FLOAT") else name
            for name, kind in zip(map(quote_name, described.columns), described.types, strict=True)
        ]
        return f"SELECT {', '.join(columns)} FROM {self._qualified(session)}"

    def _numbered(self, session: Session, rows: str) -> str:
        if self.is_view:
            return super()._numbered(session, rows)
        return f"rowid AS position FROM {self._qualified(session)}"

    def _qualified(self, session: Session) -> str:
        return f"{self.warehouse.mount(session)}.main.{quote_name(self.name)}"


class LoadedTicks(UserTable):
    """What `load` had stored under a name when the study began."""

    def __init__(self, warehouse: Warehouse, name: str, sets: list[tuple[str, int]]) -> None:
        super().__init__(warehouse, name, is_view=False)
        self._ticks = CachedTicks(warehouse, [digest for digest, _ in sets])
        self.digest, self.row_count = self._ticks.digest, sum(rows for _, rows in sets)

    def is_unchanged(self) -> bool:
        return True

    def select(self, session: Session) -> str:
        return self._ticks.select(session)

    def select_prices(self, session: Session, spans: ticks.Spans | None = None) -> str:
        return self._ticks.select_prices(session, spans)

    def symbols(self) -> list[str]:
        return self._ticks.symbols()


def user_tables(warehouse: Warehouse) -> dict[str, UserTable]:
    """List what a study may read as `warehouse.NAME`."""
    if not warehouse.path.exists():
        return {}
    with Session() as session:
        catalog = warehouse.mount(session, "listed")
        found = session.rows(
            "SELECT table_name, table_type = 'VIEW', table_comment FROM information_schema.tables"
            " WHERE table_catalog = 'listed' AND table_schema = 'main' ORDER BY table_name"
        )
        known = {}
        # In a file of another format, loaded ticks are read as any other view.
        if found and schema.format_version(session, catalog) == len(schema.MIGRATIONS):
            sets = session.rows(f"SELECT id, digest, rows FROM {catalog}.eventspec.tick_sets")
            known = {number: (digest, rows) for number, digest, rows in sets}
    return {
        name: LoadedTicks(warehouse, name, [known[number] for number in numbers])
        if (numbers := tapes.sets_in(comment)) and known.keys() >= set(numbers)
        else UserTable(warehouse, name, is_view)
        for name, is_view, comment in found
    }
