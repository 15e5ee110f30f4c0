"""Store and fetch tables and documents as bytes, each kept once under its digest."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING

from eventspec_warehouse.sql.session import Session

if TYPE_CHECKING:
    import pyarrow as pa

# DuckDB rewrites a row group when it appends to it. Short rows keep row groups
# small, so that storing a run costs the same in a large warehouse as in a new one.
_PIECE_BYTES = 2048
_BYTES_AT_ONCE = 16_000_000
_MOST_IDS_INLINE = 1000


def text_digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def put(session: Session, contents: Mapping[str, Callable[[], bytes]]) -> None:
    """Store the digests that are new. Only their functions are called to make the bytes."""
    import pyarrow as pa

    stored = _ids(session, contents)
    new = [digest for digest in contents if digest not in stored]
    if not new:
        return
    first_id = session.value("SELECT coalesce(max(id), 0) + 1 FROM eventspec.contents")
    index = pa.table({"id": range(first_id, first_id + len(new)), "digest": new})
    session.rows(f"INSERT INTO eventspec.contents FROM {session.register(index)}")
    batches = _batches((contents[digest]() for digest in new), first_id)
    session.insert("INSERT INTO eventspec.content_pieces", batches)


def _batches(contents: Iterable[bytes], first_id: int) -> Iterator["pa.RecordBatch"]:
    """Yield the rows of the contents, of which few are in memory at a time."""
    import pyarrow as pa

    waiting: list[bytes] = []
    size = 0
    for data in contents:
        waiting.append(data)
        size += len(data)
        if size >= _BYTES_AT_ONCE:
            pa.default_memory_pool().release_unused()  # what compressing took, for DuckDB to use
            yield _pieces(waiting, first_id)
            first_id, waiting, size = first_id + len(waiting), [], 0
    if waiting:
        yield _pieces(waiting, first_id)


def _pieces(contents: list[bytes], first_id: int) -> "pa.RecordBatch":
    """Cut each of the contents into rows, without a Python object for each row."""
    import numpy as np
    import pyarrow as pa

    sizes = np.array([len(data) for data in contents])
    counts = np.maximum(-(-sizes // _PIECE_BYTES), 1)
    owners = np.arange(len(contents)).repeat(counts)
    positions = np.arange(len(owners)) - (counts.cumsum() - counts)[owners]
    starts = (sizes.cumsum() - sizes)[owners] + positions * _PIECE_BYTES
    buffers = [None, pa.py_buffer(np.append(starts, sizes.sum())), pa.py_buffer(b"".join(contents))]
    pieces = pa.Array.from_buffers(pa.large_binary(), len(owners), buffers)
    return pa.record_batch({"id": owners + first_id, "position": positions, "bytes": pieces})


def get(session: Session, digests: Iterable[str]) -> dict[str, bytes]:
    """Return the bytes of those digests that are stored."""
    ids = _ids(session, digests)
    if not ids:
        return {}
    # Constants, unlike a join, let DuckDB skip whole row groups.
    wanted = (
        f"IN ({', '.join(map(str, ids.values()))})"
        if len(ids) <= _MOST_IDS_INLINE
        else f"IN (SELECT unnest({list(ids.values())}))"
    )
    pieces: dict[int, list[bytes]] = {number: [] for number in ids.values()}
    query = f"SELECT content, position, bytes FROM eventspec.content_pieces WHERE content {wanted}"
    for number, _, data in sorted(session.rows(query)):
        pieces[number].append(data)
    return {digest: b"".join(pieces[number]) for digest, number in ids.items()}


def _ids(session: Session, digests: Iterable[str]) -> dict[str, int]:
    query = "SELECT digest, id FROM eventspec.contents WHERE digest IN (SELECT unnest(?::TEXT[]))"
    return dict(session.rows(query, list(digests)))
