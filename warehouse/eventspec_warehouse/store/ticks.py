"""Ticks on their way into the warehouse.

A source is read into a temporary file first. The warehouse is then locked only
for the copy, never while a plugin runs, and not at all for ticks that it has.
"""

from __future__ import annotations

import hashlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eventspec_warehouse.session import Session
from eventspec_warehouse.tables import INSTANT

_SCHEMA = pa.schema([("code", pa.int32()), ("time", INSTANT), ("price", pa.float64())])
_ROWS_PER_INSERT = 4_000_000


class TickSpool:
    """Ticks in their source's order, with a digest that does not depend on the chunking."""

    def __init__(self) -> None:
        self.rows = 0
        self._codes: dict[str, int] = {}
        self._hashes = [hashlib.sha256() for _ in _SCHEMA]
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - lives until `close`
        self._writer = pa.ipc.new_stream(self._file, _SCHEMA)

    @property
    def symbols(self) -> list[str]:
        return list(self._codes)

    @property
    def digest(self) -> str:
        parts = (self.symbols, [part.hexdigest() for part in self._hashes])
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    def add(self, symbol: pa.Array, time: pa.Array, price: pa.Array) -> None:
        """Append a chunk that has no missing values."""
        encoded = symbol if pa.types.is_dictionary(symbol.type) else symbol.dictionary_encode()
        names, indices = encoded.dictionary.to_pylist(), encoded.indices
        codes = np.zeros(len(names), np.int32)
        for index in pc.unique(indices).to_pylist():  # in order of first appearance
            codes[index] = self._codes.setdefault(names[index], len(self._codes))
        columns = [codes[indices.to_numpy()], time.cast(pa.int64()).to_numpy(), price.to_numpy()]
        for total, values in zip(self._hashes, columns, strict=True):
            total.update(values.data)
        self._writer.write_batch(pa.record_batch([columns[0], time, price], schema=_SCHEMA))
        self.rows += len(price)

    def tables(self) -> Iterator[pa.Table]:
        """Yield `position`, `symbol`, `time` and `price`, a bounded number of rows at a time."""
        self._writer.close()
        self._file.seek(0)
        names = pa.array(self.symbols, pa.string())
        held: list[pa.RecordBatch] = []
        done = first = 0
        for batch in pa.ipc.open_stream(self._file):
            columns = {
                "position": np.arange(done, done + len(batch)),
                "symbol": pa.DictionaryArray.from_arrays(batch["code"], names),
                "time": batch["time"],
                "price": batch["price"],
            }
            held.append(pa.record_batch(columns))
            done += len(batch)
            if done - first >= _ROWS_PER_INSERT or done == self.rows:
                yield pa.Table.from_batches(held)
                held, first = [], done

    def park(self, path: Path) -> None:
        """Move the ticks to a Parquet file, which holds no file open while it waits."""
        import pyarrow.parquet

        kinds = {"position": pa.int64(), "symbol": pa.dictionary(pa.int32(), pa.string())}
        schema = pa.schema({**kinds, "time": INSTANT, "price": pa.float64()})
        with pyarrow.parquet.ParquetWriter(path, schema, use_dictionary=["symbol"]) as writer:
            for table in self.tables():
                writer.write_table(table)
        self.close()

    def close(self) -> None:
        self._file.close()


def put(session: Session, spool: TickSpool) -> None:
    """Store the spool's ticks, unless equal ones are there."""
    if session.value("SELECT id FROM eventspec.tick_sets WHERE digest = ?", spool.digest):
        return
    number = session.value("SELECT coalesce(max(id), 0) + 1 FROM eventspec.tick_sets")
    for table in spool.tables():
        session.connection.register("spooled", table)
        session.rows(f"INSERT INTO eventspec.ticks SELECT {number}, * FROM spooled")
    session.rows(
        "INSERT INTO eventspec.tick_sets VALUES (?, ?, ?, ?)",
        *(number, spool.digest, spool.rows, spool.symbols),
    )


def listed(session: Session) -> dict[str, tuple[int, list[str]]]:
    """Return the rows and the symbols of each set, by its digest."""
    found = session.rows("SELECT digest, rows, symbols FROM eventspec.tick_sets ORDER BY id")
    return {digest: (rows, symbols) for digest, rows, symbols in found}


def remove(session: Session, digests: list[str]) -> None:
    chosen = "FROM eventspec.tick_sets WHERE digest IN (SELECT unnest(?::TEXT[]))"
    session.rows(f"DELETE FROM eventspec.ticks WHERE tick_set IN (SELECT id {chosen})", digests)
    session.rows(f"DELETE {chosen}", digests)
