"""Field types that tell the planner what a block depends on."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path as Path
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, ValidationInfo

from eventspec.spec.secret_values import holds_secrets
from eventspec_warehouse.redaction import remember
from eventspec_warehouse.sql import queries
from eventspec_warehouse.zones import zone_name

Item = TypeVar("Item")
Model = TypeVar("Model", bound=BaseModel)


class Reference(str):
    """Text that refers to something outside its block."""


class ColumnName(Reference):
    """The value of a `Column` field."""


class TableName(Reference):
    """The value of a `TableRef` field."""


class PricesName(Reference):
    """The value of a `PricesRef` field."""


class WindowName(Reference):
    """The value of a `WindowRef` field."""


class SqlQuery(Reference):
    """The value of a `Query` field."""

    def inspect(self) -> queries.Query:
        return queries.inspect(str(self))


class SqlExpression(SqlQuery):
    """The value of an `Expression` field."""

    def inspect(self) -> queries.Query:
        return queries.inspect_expression(str(self))


def _marked(kind: type[Reference]) -> AfterValidator:
    """Return a validator that gives text the class `kind`, by which the planner finds it."""

    def mark(value: str, info: ValidationInfo) -> str:
        reference = kind(value)
        if isinstance(reference, SqlQuery):
            reference.inspect()  # refuses faulty SQL while the spec is checked
        if info.context and info.context.get("seen") is not None:
            info.context["seen"].append((info.field_name, reference))
        return reference

    return AfterValidator(mark)


Column = Annotated[str, _marked(ColumnName)]
"""The type of a field that names a column of the plugin's data.

The column is looked up in any letter case before the plugin runs, and the field then holds the
data's spelling, so `data[self.column]` is safe. A column that the data lacks is reported on its
line of the spec. Like the other field types, it also works inside a list, a dict or a nested
model, as in `outcomes: list[es.Column]`.
"""
TableRef = Annotated[str, _marked(TableName)]
"""The type of a field that names a further table, which `context.table(self.field)` returns.

The name is a source, a dataset, an analysis, `name.table` or `warehouse.NAME`. That table is
computed first, and the plugin runs again when its rows change. `es.fit` takes a DataFrame here.
"""
PricesRef = Annotated[str, _marked(PricesName)]
"""The type of a field that names prices, which `context.prices(self.field)` returns.

The name is a source of ticks, or any table with the columns `symbol`, `time` and `price`.
`es.fit` takes such a DataFrame here.
"""
WindowRef = Annotated[str, _marked(WindowName)]
"""The type of a field that names a window, which `context.window(self.field)` returns."""
Expression = Annotated[str, _marked(SqlExpression)]
"""The type of a field that holds an SQL expression, such as `surprise > 0`.

Its syntax is checked with the spec. Evaluate it with `toolkit.evaluate_expression`, or put it in a
query for `context.sql`. Its subqueries may read the study's other names.
"""
Query = Annotated[str, _marked(SqlQuery)]
"""The type of a field that holds a whole SELECT."""
TimeZone = Annotated[str, AfterValidator(lambda text: zone_name(text))]
"""The type of a field that holds a time zone, as text.

It is an IANA name such as `America/New_York`, `UTC`, or a fixed offset such as `-05:00`.
Abbreviations such as EST are refused, since they leave summer time in doubt.
"""


def values_of(plugin: BaseModel, kind: type[Item]) -> Iterator[tuple[str, Item]]:
    """Yield every value of a type among the parameters, with the key that holds it."""
    for name, field in type(plugin).model_fields.items():
        if (parameter := getattr(plugin, name)) is None:  # most are, and each file of a source asks
            continue
        for value in _leaves(parameter):
            if isinstance(value, kind):
                yield field.alias or name, value


def remember_secrets(plugin: BaseModel) -> None:
    """Have the values of its `SecretStr` and similar fields hidden in every message."""
    for value in _leaves(plugin) if holds_secrets(type(plugin)) else ():
        if hasattr(value, "get_secret_value"):
            secret = value.get_secret_value()
            remember(secret.decode(errors="replace") if isinstance(secret, bytes) else str(secret))


def _leaves(value: Any) -> Iterator[Any]:
    """Yield the single values inside models, mappings and collections, keys included."""
    if isinstance(value, BaseModel):
        value = [item for _, item in value]
    if isinstance(value, Mapping):
        value = [*value, *value.values()]
    if isinstance(value, list | tuple | set | frozenset):
        for item in value:
            yield from _leaves(item)
    else:
        yield value


def rewritten(plugin: Model, change: Callable[[Any], Any]) -> Model:
    """Copy a plugin, with `change` applied to every single value but numbers and booleans."""

    def visit(value: Any) -> Any:
        if value is None or type(value) in (bool, int, float):
            return value
        if isinstance(value, BaseModel):
            copy, fields = value.model_copy(), type(value).__pydantic_fields__
            vars(copy).update({name: visit(getattr(value, name)) for name in fields})
            return copy
        if isinstance(value, dict):
            return {visit(key): visit(item) for key, item in value.items()}
        if type(value) in (list, tuple, set, frozenset):
            return type(value)(map(visit, value))
        return change(value)

    copied: Model = visit(plugin)
    return copied
