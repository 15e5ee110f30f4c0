"""Stored bytes come back whole, however they fall into pieces and batches."""

import random

import pytest

from eventspec_warehouse.store import contents
from eventspec_warehouse.store.database import Warehouse


@pytest.mark.parametrize("bytes_at_once", [1, 5000, 10**9])
def test_contents_of_every_size_come_back(tmp_path, monkeypatch, bytes_at_once):
    monkeypatch.setattr(contents, "_BYTES_AT_ONCE", bytes_at_once)
    sizes = (0, 1, 2047, 2048, 2049, 0, 4096, 10_000, 3)
    given = {str(place): random.Random(place).randbytes(size) for place, size in enumerate(sizes)}
    with Warehouse(tmp_path / "w.duckdb").writing() as session:
        for names in (list(given)[:2], given):
            contents.put(session, {name: given[name].__bytes__ for name in names})
        assert contents.get(session, given) == given
