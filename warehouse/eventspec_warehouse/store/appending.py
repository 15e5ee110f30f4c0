"""Which rows of a file are new to a loaded table."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from eventspec_warehouse import tables
from eventspec_warehouse.errors import InputError
from eventspec_warehouse.names import quote_text
from eventspec_warehouse.session import Session

REPLACE = "load all its files again with --replace, or use another name."


def append_ticks(session: Session, table: str, parked: Path) -> tuple[int, int]:
    """Return the ticks added, and the known stamps whose price is now another.

    A stamp is skipped if the table already ends it with the same prices. So every
    as-of price is what a source that lists the files in this order would give.
    """
    new = f"read_parquet({quote_text(str(parked))})"
    session.rows(
        f"CREATE TABLE IF NOT EXISTS {table} (symbol VARCHAR, time TIMESTAMPTZ, price DOUBLE)"
    )
    first, last = session.rows(f"SELECT min(time), max(time) FROM {new}")[0]
    session.rows(
        f"""CREATE OR REPLACE TEMP TABLE "<known>" AS
        WITH stored AS (
            SELECT symbol, time, list(price ORDER BY position) AS prices
            FROM (SELECT *, rowid AS position FROM {table} WHERE time BETWEEN ? AND ?)
            SEMI JOIN {new} USING (symbol, time) GROUP BY ALL
        ), offered AS (
            SELECT symbol, time, list(price ORDER BY position) AS prices
            FROM {new} SEMI JOIN stored USING (symbol, time) GROUP BY ALL
        )
        SELECT symbol, time, s.prices[-len(o.prices):] = o.prices AS same,
               s.prices[-1] <> o.prices[-1] AS revised
        FROM stored s JOIN offered o USING (symbol, time)""",
        *(first, last),
    )
    skipped, revised = session.rows(
        'SELECT count(*) FILTER (same), count(*) FILTER (revised) FROM "<known>"'
    )[0]
    unknown = ' ANTI JOIN (FROM "<known>" WHERE same) USING (symbol, time) ORDER BY position'
    added = session.value(
        f"INSERT INTO {table} SELECT symbol, time, price FROM {new}{unknown * bool(skipped)}"
    )
    return added, revised


@dataclass(frozen=True)
class Merged:
    table: pa.Table
    added: int
    contradicted: int  # stored rows that the file should have too, but changes or lacks


def merge_rows(stored: pa.Table | None, new: pa.Table, from_same_path: int) -> Merged:
    """Add the rows that `stored` lacks, in order of `time` or `date` if there is one."""
    if stored is None:
        return Merged(new, len(new), 0)
    stored = tables.canonical(stored)
    _refuse_other_columns(stored, new)
    both = tables.stack([stored, new])
    rows = [repr(row) for row in zip(*(c.to_pylist() for c in both.columns), strict=True)]
    unmatched, added = Counter(rows[: len(stored)]), []
    for place in range(len(stored), len(both)):
        unmatched[rows[place]] -= 1
        if unmatched[rows[place]] < 0:
            added.append(place)
    matched = len(new) - len(added)
    merged = both.take(pa.array([*range(len(stored)), *added], pa.int64()))

    stamped = [field.name for field in both.schema if pa.types.is_temporal(field.type)]
    key = next(
        (name for usual in ("time", "date") for name in stamped if name.lower() == usual), ""
    )
    if not key:
        return Merged(merged, len(added), max(from_same_path - matched, 0))
    old, offered = both[key][: len(stored)], both[key][len(stored) :]
    lacking = pa.array([unmatched[row] > 0 for row in rows[: len(stored)]], pa.bool_())
    disputed = pc.is_in(old, offered.combine_chunks())
    if matched or from_same_path:  # another version of the same file, not another calendar
        disputed = pc.and_(
            pc.greater_equal(old, pc.min(offered)), pc.less_equal(old, pc.max(offered))
        )
    contradicted = pc.sum(pc.and_(disputed, lacking)).as_py() or 0
    return Merged(merged.sort_by(key), len(added), contradicted)


def _refuse_other_columns(stored: pa.Table, new: pa.Table) -> None:
    ours, theirs = ({n.lower(): t[n] for n in t.column_names} for t in (stored, new))
    if odd := sorted(ours.keys() ^ theirs.keys()):
        cause = f"only one of the file and the loaded table has the columns {', '.join(odd)}."
        raise InputError(cause, "give the files the same columns, or use another name.")
    for name in ours:
        kinds = {c.type for c in (ours[name], theirs[name]) if c.null_count < len(c)}
        if len(kinds) > 1 and kinds != {pa.int64(), pa.float64()}:
            raise InputError(
                f'the column "{name}" is {theirs[name].type} in the file,'
                f" but {ours[name].type} in the loaded table.",
                "correct the file, or use another name.",
            )
