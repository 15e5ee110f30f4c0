"""Prepare a plugin for a call from Python, where frames and windows stand in for names."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from eventspec.errors import InputError, ManyErrors
from eventspec.plugin.fields import PricesName, TableName, WindowName, values_of
from eventspec.plugin.kinds import KINDS, Plugin, Window
from eventspec.plugin.registry import FROM_PYTHON, Offer, Provider, Registry, default_name
from eventspec.spec.adapt import options
from eventspec.spec.validation import validate
from eventspec_warehouse import tables
from eventspec_warehouse.sql.relations import MemoryTable


@dataclass
class DirectCall:
    """Gathers the tables and windows that a plugin's parameters give, by lower-case name."""

    plugins: Iterable[Any]
    as_table: Callable[[Any, str], MemoryTable]
    relations: dict[str, MemoryTable] = field(default_factory=dict)
    windows: dict[str, Plugin] = field(default_factory=dict)

    def find(self, kind: str, given: object) -> Offer:
        """Return the plugin that a name, a class or an instance stands for."""
        if isinstance(given, str):
            return Registry(self.plugins).find(kind, given)
        plugin_class = given if isinstance(given, type) else type(given)
        if not issubclass(plugin_class, KINDS[kind][0]):
            raise InputError(
                f"{plugin_class.__name__} is not {'an' if kind[0] == 'e' else 'a'} {kind}.",
                f"pass the {kind} first, then the data.",
            )
        return Offer(kind, default_name(plugin_class), Provider(FROM_PYTHON), plugin_class)

    def with_parameters(
        self, given: object, offer: Offer, parameters: Mapping[str, Any], prefix: str = ""
    ) -> Plugin:
        """Return an instance of the plugin, or raise all the faults in its parameters.

        A frame or a window among them is named after its keyword, with the `prefix`.
        """
        fields = {info.alias or key: info for key, info in offer.plugin.model_fields.items()}
        dicts = (key for key, value in parameters.items() if isinstance(value, Mapping))
        # Only a field of text can name a window, so any other keeps its dict.
        own = {key for key in dicts if key in fields and options(fields[key].annotation) != [str]}
        inputs = {
            key: prefix + key
            for key in parameters
            if key not in own and self._take(prefix, key, parameters)
        }
        if not isinstance(given, Plugin):
            plugin = validated(offer, {**parameters, **inputs})
        elif parameters.keys() - inputs.keys():
            cause = f"this {offer.kind} has its parameters already."
            raise InputError(cause, "pass its class instead.")
        else:
            plugin = given
        for key, name in (*values_of(plugin, TableName), *values_of(plugin, PricesName)):
            if name.lower() not in self.relations:
                cause = f'`{key}` names "{name}", but there is no study.'
                raise InputError(cause, "pass a DataFrame.")
        for key, window in values_of(plugin, WindowName):
            if window.lower() not in self.windows:
                cause = f'`{key}` names "{window}", but there is no study.'
                example = '{"use": "around", "start": "-10min", "end": "20min"}'
                raise InputError(cause, f"pass the window itself, as in {example}.")
        return plugin

    def _take(self, prefix: str, key: str, parameters: Mapping[str, Any]) -> bool:
        """Keep a parameter's value if it is a frame or a window, and say whether it was."""
        value, name = parameters[key], (prefix + key).lower()
        if tables.is_frame(value) or hasattr(value, "collect"):
            self.relations[name] = self.as_table(value, key)
        elif isinstance(value, Window):
            self.windows[name] = self.with_parameters(value, self.find("window", value), {})
        elif isinstance(value, Mapping) and "use" in value:
            own = {key: item for key, item in value.items() if key != "use"}
            offer = self.find("window", value["use"])
            self.windows[name] = self.with_parameters(value["use"], offer, own, f"{name}_")
        else:
            return False
        return True


def validated(offer: Offer, parameters: Mapping[str, Any]) -> Plugin:
    faults: list[InputError] = []
    subject = f'the {offer.kind} "{offer.name}"'
    plugin = validate(offer.plugin, parameters, file=None, subject=subject, faults=faults)
    if plugin is None:
        raise ManyErrors(faults)
    return plugin
