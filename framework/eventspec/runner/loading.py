"""Read files with a source, and append them to a table of the warehouse: all of them or none."""

from __future__ import annotations

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from eventspec.errors import InputError, ManyErrors
from eventspec.plugin.calls import blamed_on
from eventspec.plugin.context import Resources
from eventspec.plugin.registry import Offer
from eventspec.runner.fingerprints import Fingerprinter
from eventspec.runner.progress import Progress
from eventspec.runner.project import Project
from eventspec.runner.tasks import Task, execute, named
from eventspec.spec.scalars import find_files
from eventspec.spec.validation import validate
from eventspec_warehouse.errors import display_path
from eventspec_warehouse.names import check_name
from eventspec_warehouse.store import loads
from eventspec_warehouse.store.executions import MAIN
from eventspec_warehouse.store.loads import Incoming, Load


class Loader:
    def __init__(self, project: Project, name: str, *, replace: bool) -> None:
        check_name(name, "a loaded table")
        self._project, self._name, self._replace = project, name, replace
        self._earlier = loads.earlier(project.warehouse, name)
        self.warnings: list[str] = []

    def earlier_settings(self, *, needed: bool) -> tuple[str, dict[str, str]]:
        """Return the source and the settings of the earlier loads, which must agree if `needed`."""
        if not self._earlier:
            offers = self._project.registry.offers
            names = [
                o.name for o in offers if o.kind == "source" and "path" in o.plugin.model_fields
            ]
            raise InputError(
                f'nothing was loaded as "{self._name}" before, so the kind of file is unknown.',
                f"add --use with one of {', '.join(names)}.",
            )
        last = self._earlier[-1]
        if needed and any(one.how != last.how for one in self._earlier):
            raise InputError(
                f'the earlier files of "{self._name}" were read in different ways.',
                "say how to read these, with --use and --set.",
            )
        return last.how

    def load(
        self,
        patterns: Sequence[str],
        use: str,
        settings: dict[str, str],
        values: Mapping[str, Any],
        progress: Progress,
    ) -> dict[str, int]:
        """Return the rows added for each file. `values` are the `settings`, parsed."""
        offer = self._project.registry.find("source", use)
        if "path" not in offer.plugin.model_fields:
            raise InputError(f"{named(offer)} has no `path`.", "choose a source that reads files.")
        if taken := {"path", "parts"} & values.keys():
            raise InputError(f"--set cannot give `{taken.pop()}`.", "list the files after NAME.")
        files = list(dict.fromkeys(f for one in patterns for f in find_files(one, Path())))
        added = dict.fromkeys(map(display_path, files), 0)
        with tempfile.TemporaryDirectory() as scratch:
            incoming = []
            for done, file in enumerate(files):
                progress.start(file.name, done, len(files))
                parked = Path(scratch, f"{done}.parquet")
                incoming += self._read(offer, (use, settings), file, values, parked, progress)
            if incoming:
                with self._project.warehouse.writing() as session:
                    table = loads.LoadedTable(session, self._name, replace=self._replace)
                    added |= {display_path(one.load.path): table.append(one) for one in incoming}
                self.warnings += table.warnings
        return added

    def _read(
        self,
        offer: Offer,
        how: tuple[str, dict[str, str]],
        file: Path,
        values: Mapping[str, Any],
        parked: Path,
        progress: Progress,
    ) -> list[Incoming]:
        """Read a file, unless the same bytes were read under the same name in the same way."""
        faults: list[InputError] = []
        source = validate(
            offer.plugin, {**values, "path": file}, file=None, what=named(offer), faults=faults
        )
        if source is None:
            raise ManyErrors(faults)
        if file.is_dir():
            raise InputError("this is a folder.", "name its files, as in folder/*.csv.", file=file)
        fingerprinter = Fingerprinter()
        sha256 = fingerprinter.files(source).get(str(file), "")
        known = [] if self._replace else self._earlier
        if sha256 and any(one.is_of(file, sha256) and one.how == how for one in known):
            return []

        task = Task(offer, source, Resources())
        try:
            executed = execute(task, progress.advance)
        except InputError as error:
            error.file, error.line = error.file or file, error.line or 1
            error.remedy += " With `load`, give a parameter as --set NAME=VALUE."
            raise
        fingerprinter.vouches_for(task, executed)  # refuses a file that changed meanwhile
        outcome = executed.outcome
        self.warnings += outcome.warnings
        if executed.spool is None:
            rows = outcome.tables[MAIN]
            return [Incoming(Load("table", *how, str(file), sha256, rows.digest), rows.table)]
        with blamed_on(named(offer)):
            executed.spool.park(parked)
        load = Load("ticks", *how, str(file), sha256, executed.spool.digest)
        return [Incoming(load, parked)]
