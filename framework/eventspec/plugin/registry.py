"""Find plugins: in entry points, in files, and in objects handed over from Python."""

from __future__ import annotations

import hashlib
import os
import re
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any

import pluggy

from eventspec.errors import InputError, describe_crash
from eventspec.plugin import hooks
from eventspec.plugin.kinds import KINDS, Plugin
from eventspec_warehouse.names import suggest

_RESERVED = {"estimator": ("use", "data", "by")}


@dataclass(frozen=True)
class Provider:
    name: str
    distribution: str = ""
    version: str = ""


@dataclass(frozen=True)
class Offer:
    """A plugin class under the name that a provider gave it."""

    kind: str
    name: str
    provider: Provider
    plugin: type[Plugin]


class Registry:
    def __init__(self, extra: Iterable[Any] = ()) -> None:
        """`extra` holds paths, modules with hooks, plugin classes, or dicts of named classes."""
        self.offers: list[Offer] = []
        self.problems: list[str] = []
        for provider, entry in _installed(_search_path()):
            self._load(provider, entry.load)
        paths: set[Path] = set()
        for item in [extra] if isinstance(extra, str | os.PathLike | Mapping | type) else extra:
            if not isinstance(item, str | os.PathLike):
                self._add_object(item)
            elif not (path := Path(item).resolve()).is_file():
                raise InputError(
                    "there is no such plugin file.", "check the path.", file=Path(item)
                )
            elif path not in paths:
                paths.add(path)
                self._load(Provider(path.stem), lambda path=path: _import_file(path))

    def find(self, kind: str, use: str) -> Offer:
        provider, _, name = use.rpartition("/")
        named = [
            offer
            for offer in self.offers
            if offer.name == name
            and provider in ("", offer.provider.name, offer.provider.distribution)
        ]
        found = [offer for offer in named if offer.kind == kind]
        if len({offer.plugin for offer in found}) == 1:
            return found[0]
        if found:
            choices = " or ".join(f"`use: {offer.provider.name}/{name}`" for offer in found)
            raise InputError(
                f'more than one provider offers the {kind} "{name}".', f"write {choices}."
            )
        if named:
            cause = f'"{use}" is {_a(named[0].kind)}, but {_a(kind)} belongs here.'
        else:
            cause = f'there is no {kind} "{use}".'
            cause += "".join(f" It may be missing because {problem}" for problem in self.problems)
        names = [
            f"{offer.provider.name}/{offer.name}" if provider else offer.name
            for offer in self.offers
            if offer.kind == kind
        ]
        remedy = suggest(use, names)
        if not remedy.startswith("did"):
            remedy += " Other plugins must be installed, or loaded with --plugin FILE."
        raise InputError(cause, remedy)

    def _add_object(self, item: Any) -> None:
        if isinstance(item, type) and issubclass(item, Plugin):
            item = {default_name(item): item}
        if not isinstance(item, Mapping):
            self._load(Provider(getattr(item, "__name__", type(item).__name__)), lambda: item)
            return
        for name, plugin in item.items():
            is_class = isinstance(plugin, type)
            kinds = [k for k, (base, _) in KINDS.items() if is_class and issubclass(plugin, base)]
            self._offer(kinds[0] if kinds else "estimator", name, plugin, Provider("python"))

    def _load(self, provider: Provider, load: Any) -> None:
        """Ask one provider for its plugins. Its failure is recorded, and stops nothing else."""
        try:
            module = load()
            marks = tuple(getattr(module, f"eventspec_{kind}s", None) for kind in KINDS)
            is_installed = provider.distribution and isinstance(module, ModuleType)
            offered = (_remembered if is_installed else _ask)(module, provider.name, marks)
        except (Exception, SystemExit) as error:
            self.problems.append(f'"{provider.name}" failed to load: {describe_crash(error)}.')
            return
        if not offered:
            self.problems.append(
                f'"{provider.name}" offers nothing: it needs a function such as'
                " eventspec_estimators, marked with @es.hookimpl."
            )
        for kind, name, plugin in offered:
            self._offer(kind, name, plugin, provider)

    def _offer(self, kind: str, name: str, plugin: Any, provider: Provider) -> None:
        base, method = KINDS[kind]
        if not (isinstance(plugin, type) and issubclass(plugin, base)):
            problem = f"is not a subclass of es.{base.__name__}"
        elif getattr(plugin, method) is getattr(base, method):
            problem = f"has no method {method}"
        elif taken := [key for key in _RESERVED.get(kind, ("use",)) if key in plugin.model_fields]:
            problem = f'has a parameter "{taken[0]}", a key that the framework keeps'
        elif getattr(plugin, "gives", "table") not in ("table", "ticks"):
            problem = 'must give "table" or "ticks"'
        else:
            self.offers.append(Offer(kind, str(name), provider, plugin))
            return
        self.problems.append(f'the {kind} "{name}" of "{provider.name}" {problem}.')


def _ask(module: Any, name: str, marks: object) -> list[tuple[str, str, Any]]:
    """Call a provider's hooks. `marks` tells a reloaded module from its old self."""
    manager = pluggy.PluginManager("eventspec")
    manager.add_hookspecs(hooks)
    manager.register(module, name)
    manager.check_pending()
    return [
        (kind, key, plugin)
        for kind in KINDS
        for answer in getattr(manager.hook, f"eventspec_{kind}s")()
        for key, plugin in answer.items()
    ]


_remembered = lru_cache(_ask)


def _search_path() -> tuple[tuple[str, int], ...]:
    """Installing or removing a package changes the time of its folder."""
    folders = [os.path.abspath(folder) for folder in sys.path if os.path.exists(folder or ".")]
    return tuple((folder, os.stat(folder).st_mtime_ns) for folder in folders)


@lru_cache(maxsize=1)
def _installed(search_path: object) -> list[tuple[Provider, metadata.EntryPoint]]:
    """Reading every package's metadata would take longer than most calls of `es.fit`."""
    found = []
    for entry in metadata.entry_points(group="eventspec"):
        release = (entry.dist.name, entry.dist.version) if entry.dist else ()
        found.append((Provider(entry.name, *release), entry))
    return found


def installed_packages() -> set[str]:
    return {entry.module.partition(".")[0] for _, entry in _installed(_search_path())}


def default_name(plugin: type) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", plugin.__name__).lower()


def _a(kind: str) -> str:
    return f"an {kind}" if kind[0] in "aeiou" else f"a {kind}"


def _import_file(path: Path) -> ModuleType:
    """Run the file's present text, never a cached compilation, as a module of its own."""
    name = f"eventspec_file_{hashlib.sha256(os.fsencode(path)).hexdigest()[:12]}"
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # for the modules beside it
    return import_source(name, path, path.read_bytes())


def import_source(name: str, path: Path, source: bytes) -> ModuleType:
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    vars(module)["__loaded_source__"] = source
    exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
    return module
