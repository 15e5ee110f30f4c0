"""Known executions, looked up and saved in batches so that the file is held briefly."""

from __future__ import annotations

import time
from collections.abc import Iterable
from dataclasses import dataclass

from eventspec.execution.tasks import CompletedTask
from eventspec.runner.fingerprints import Fingerprint
from eventspec_warehouse.sql.session import Session
from eventspec_warehouse.store import executions
from eventspec_warehouse.store.database import Warehouse
from eventspec_warehouse.store.executions import Execution
from eventspec_warehouse.tick_storage import tick_sets
from eventspec_warehouse.tick_storage.spool import MOST_WAITING, TickSpool
from eventspec_warehouse.ticks.shared_stamps import StampComparisons

_SAVE_AFTER_SECONDS = 5.0


@dataclass(frozen=True)
class KnownExecution:
    execution: Execution
    is_reused: bool  # whether an earlier run made it


class Cache:
    """The executions that earlier runs stored and that this run made, by their keys."""

    def __init__(self, warehouse: Warehouse, *, fresh: bool) -> None:
        self._warehouse = warehouse
        self._searchable = warehouse.has_store() and not fresh
        self.stamp_comparisons = StampComparisons(fresh=fresh)
        self._stored: dict[str, Execution] = {}
        self._made: dict[str, Execution] = {}
        self._unsaved: dict[str, Execution] = {}
        self._of_groups: set[str] = set()
        self._spools: list[TickSpool] = []
        self._weight_of_spools = 0
        self._saved_at = time.monotonic()

    def fetch(self, fingerprints: Iterable[Fingerprint]) -> None:
        """Look for these executions in the warehouse, all in a single query."""
        reusable = (fingerprint for fingerprint in fingerprints if fingerprint.reusable)
        keys = {key for fingerprint in reusable for key in fingerprint.keys}
        unknown = keys - self._stored.keys() - self._made.keys()
        if self._searchable and unknown:
            with self._warehouse.reading() as session:
                self._stored |= executions.get(session, unknown)

    def get(self, fingerprint: Fingerprint) -> KnownExecution | None:
        """Return an execution that was fetched or made already, if there is any."""
        if not fingerprint.reusable:
            return None
        for known in (self._stored, self._made):
            for key in fingerprint.keys:
                if key in known:
                    return KnownExecution(known[key], is_reused=known is self._stored)
        return None

    def add(self, fingerprint: Fingerprint, completed: CompletedTask, *, reusable: bool) -> None:
        """Keep a new execution until the next save. Its ticks are kept even if it is not."""
        if reusable and fingerprint.reusable:
            key = fingerprint.key_of(completed.execution)
            self._made[key] = self._unsaved[key] = completed.execution
            if fingerprint.is_of_a_group:
                self._of_groups.add(key)
        if completed.spool:
            self._spools.append(completed.spool)
            self._weight_of_spools += completed.spool.weight

    def save_if_due(self) -> None:
        """Save every few seconds, so that an interrupted run loses little."""
        overdue = time.monotonic() - self._saved_at > _SAVE_AFTER_SECONDS
        if overdue or self._weight_of_spools >= MOST_WAITING:
            self.save()

    def publish_ticks(self) -> None:
        """Put new ticks where the next wave will look for them."""
        if self._spools:
            self.save()

    def save(self) -> None:
        if self._unsaved or self._spools:
            with self._warehouse.writing() as session:
                self.save_in(session)
        self._saved_at = time.monotonic()

    def save_in(self, session: Session) -> None:
        """Write the waiting ticks and executions in the caller's transaction."""
        spools, unsaved = self._spools, self._unsaved
        self._spools, self._unsaved, self._weight_of_spools = [], {}, 0
        try:
            tick_sets.put(session, spools)
        finally:
            for spool in spools:
                spool.close()
        if unsaved:
            executions.put(session, unsaved, self._of_groups)
        self.stamp_comparisons.save_in(session)
