"""Everything that an execution's result depends on, as a hash."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from eventspec.execution.code.index import CodeIndex, is_shipped
from eventspec.execution.input_files import InputFiles, reads_in_place
from eventspec.execution.tasks import SKIPPED, CompletedTask, Task
from eventspec.plugin import identity
from eventspec.plugin.fields import rewritten
from eventspec.plugin.kinds import Estimator, Plugin
from eventspec_warehouse.partitions import name_with_partitions
from eventspec_warehouse.store.executions import Execution
from eventspec_warehouse.store.file_hashes import FileHashes


@dataclass(frozen=True)
class Fingerprint:
    """The keys under which a task's execution may be stored.

    Only the finished execution shows whether the seed, or the folders of its files, left a mark on
    it. So it is looked for under each of the `keys`, and stored under the most general that fits.
    """

    base: str
    """The hash of what always counts."""
    seed: int | None
    """None if it is in `base`, as it is for an estimator."""
    paths: tuple[Path, ...]
    """The files that the parameters name."""
    reusable: bool
    is_of_a_group: bool = False

    @cached_property
    def keys(self) -> list[str]:
        """Every key that the execution may have."""
        return [
            self._key(seeded=seeded, placed=placed)
            for seeded in ((False,) if self.seed is None else (True, False))
            for placed in ((True, False) if self.paths else (False,))
        ]

    def key_of(self, execution: Execution) -> str:
        """Return the key under which a finished execution is stored."""
        if len(self.keys) == 1:
            return self.keys[0]
        return self._key(seeded=execution.drew, placed=self._is_named_in(execution))

    def _key(self, *, seeded: bool, placed: bool) -> str:
        paths = [str(path) for path in self.paths] if placed else []
        return identity.digest([self.base, self.seed if seeded else None, paths])

    def _is_named_in(self, execution: Execution) -> bool:
        """Say whether the execution holds a file's path, in a warning or in the table `skipped`."""
        if SKIPPED in execution.tables and len(execution.tables[SKIPPED].table):
            return True
        texts = [warning.text for warning in execution.warnings]
        return any(path.name in text for text in texts for path in self.paths)


class Fingerprinter:
    """Makes the fingerprints of a run, and hashes each file once."""

    def __init__(self, hashes: FileHashes) -> None:
        self.code, self.hashes = CodeIndex(), hashes
        self.inputs = InputFiles(hashes)
        self._last_described: tuple[Plugin | None, str] = None, ""

    def of(self, task: Task) -> Fingerprint:
        resources = task.resources
        windows = resources.windows.items()
        is_always_seeded = isinstance(task.plugin, Estimator)
        base = identity.digest(
            {
                "framework": self.code.framework.digest,
                "use": task.offer.name,
                "plugin": self._describe(task.plugin),
                "windows": sorted((name, self._describe(window)) for name, window in windows),
                "data": task.data.digest if task.data else None,
                "reads": sorted((name, rows.digest) for name, rows in resources.relations.items()),
                "overlaps": sorted(
                    (name, rows.digest) for name, rows in resources.overlaps.items()
                ),
                "group": identity.as_json(resources.group),
                "seed": resources.seed if is_always_seeded else None,
            }
        )
        paths = tuple(path for plugin in task.plugins for path, _ in self.inputs.by_path(plugin))
        reusable = all(
            plugin.reusable and self.code.of(type(plugin)).exact for plugin in task.plugins
        )
        seed = None if is_always_seeded else resources.seed
        return Fingerprint(base, seed, paths, reusable, bool(resources.group))

    def files(self, plugin: Plugin) -> dict[str, str]:
        """Return the hash of each file that the parameters name, by its path."""
        return self.inputs.of(plugin)

    def vouches_for(self, task: Task, completed: CompletedTask) -> bool:
        """Say whether the fingerprint covers all that the execution read and called.

        Raise `InputError` if a file changed while it was being read.
        """
        are_unchanged = [self.inputs.check_unchanged(plugin) for plugin in task.plugins]
        declared = {file for plugin in task.plugins for file in self.files(plugin)}
        ledger = completed.ledger
        return (
            all(are_unchanged)
            and all(relation.is_unchanged() for relation in task.resources.relations.values())
            and not ledger.volatile
            and declared.issuperset(map(str, ledger.files))
            and all(self._covers(task, module) for module in ledger.called_modules)
        )

    def _covers(self, task: Task, module: str) -> bool:
        return any(module in self.code.of(type(plugin)).modules for plugin in task.plugins)

    def _describe(self, plugin: Plugin) -> str:
        """Return a hash of a plugin's code, libraries, parameters and files."""
        if self._last_described[0] is not plugin:  # which it is for every group but the first
            self._last_described = plugin, identity.digest(self._description(plugin))
        return self._last_described[1]

    def _description(self, plugin: Plugin) -> list[Any]:
        plugin_class = type(plugin)
        code = self.code.of(plugin_class)
        contents = [
            [(file.removeprefix(str(path)), digest) for file, digest in files.items()]
            for path, files in self.inputs.by_path(plugin)
        ]
        # A stranger's plugin may put a path anywhere in its result. Ours use only a file's name and
        # partitions, except where `Fingerprint` looks for the path, and in the index of a lake.
        uses_folders = reads_in_place(plugin) or getattr(plugin, "reads_folder_names", False)
        if contents and is_shipped(plugin_class) and not uses_folders:
            plugin = rewritten(plugin, _without_folder)
        name, libraries = self.code.name_of(plugin_class), sorted(code.libraries.items())
        return [name, code.digest, libraries, identity.as_json(plugin), contents]


def _without_folder(value: Any) -> Any:
    return Path(name_with_partitions(value)) if isinstance(value, Path) else value
