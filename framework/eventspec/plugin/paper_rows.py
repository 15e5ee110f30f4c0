"""The rows that an estimator adds to its paper table: at the foot, and under each estimate."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING

from pydantic import BaseModel

if TYPE_CHECKING:
    import pyarrow as pa

_MOST_DIGITS = 15
_FOOT_EXAMPLE = 'foot_rows = [es.FootRow("Clusters", "clusters", digits=0)]'
_BRACKET_EXAMPLE = 'bracket_rows = {"q_value": "q"}'


@dataclass(frozen=True)
class FootRow:
    """A row at the foot of a paper table, filled from an estimator's table `diagnostics`.

    List these in the estimator's class variable `foot_rows`. They are stored with each run, so
    the table can be shown without the plugin. A fit that lacks the diagnostic has an empty cell.

    Parameters
    ----------
    label : str
        What the reader sees at the left of the row.
    term : str
        The diagnostic's `term`. Diagnostics named `<term>:<x>`, where x is a term of the
        estimates, give a row each, labelled `<label>: <x>`.
    column : str, default "estimate"
        The column of `diagnostics` that holds the number, such as "p_value" for a test.
    digits : int, optional
        Decimal places: 0 for a count. By default the row follows the table.
    only_with : str, optional
        Show the row only if the estimates have a column of this name.

    Raises
    ------
    TypeError
        If an argument is not as described here.

    Examples
    --------
    >>> import eventspec as es
    >>> class Clustered(es.Estimator):
    ...     foot_rows = [
    ...         es.FootRow("Clusters", "clusters", digits=0),
    ...         es.FootRow("Wald p", "wald", column="p_value"),
    ...     ]
    >>> [row.label for row in Clustered.foot_rows]
    ['Clusters', 'Wald p']
    """

    label: str
    term: str
    _: KW_ONLY
    column: str = "estimate"
    digits: int | None = None
    only_with: str | None = None

    def __post_init__(self) -> None:
        for name in ("label", "term", "column"):
            _require_text(getattr(self, name), f"the `{name}` of a FootRow")
        if self.only_with is not None:
            _require_text(self.only_with, "the `only_with` of a FootRow")
        is_in_range = type(self.digits) is int and 0 <= self.digits <= _MOST_DIGITS
        if self.digits is not None and not is_in_range:
            raise TypeError(
                f"the `digits` of a FootRow must be a whole number from 0 to {_MOST_DIGITS},"
                f" not {self.digits!r}"
            )


def check_declarations(estimator: type[BaseModel]) -> None:
    """Raise `TypeError` if an estimator's `foot_rows` or `bracket_rows` is malformed."""
    for name, example in (("foot_rows", _FOOT_EXAMPLE), ("bracket_rows", _BRACKET_EXAMPLE)):
        field = estimator.model_fields.get(name)
        if field and field.default and isinstance(field.default, list | tuple | Mapping):
            raise TypeError(
                f"the annotation makes {estimator.__name__}.{name} a parameter;"
                f" leave it out, as in {example}"
            )
    if (foot_rows := getattr(estimator, "foot_rows", None)) is not None:
        _check_foot_rows(foot_rows, f"{estimator.__name__}.foot_rows")
    if (bracket_rows := getattr(estimator, "bracket_rows", None)) is not None:
        _check_bracket_rows(bracket_rows, f"{estimator.__name__}.bracket_rows")


def _check_foot_rows(foot_rows: object, name: str) -> None:
    if not isinstance(foot_rows, list | tuple) or not all(
        isinstance(row, FootRow) for row in foot_rows
    ):
        raise TypeError(f"{name} must be a list of es.FootRow, as in {_FOOT_EXAMPLE}")
    labels = [row.label for row in foot_rows]
    if "n" in labels:
        raise TypeError(f'{name} has a row "n", which every table has already; remove or rename it')
    _refuse_repeats(labels, name)


def _check_bracket_rows(bracket_rows: object, name: str) -> None:
    if not isinstance(bracket_rows, Mapping):
        raise TypeError(f"{name} must be a dict from column to label, as in {_BRACKET_EXAMPLE}")
    for column, label in bracket_rows.items():
        _require_text(column, f"a column in {name}")
        _require_text(label, f"a label in {name}")
    _refuse_repeats(list(bracket_rows.values()), name)


def _require_text(text: object, subject: str) -> None:
    if not (isinstance(text, str) and text.strip()):
        raise TypeError(f"{subject} must be some text, not {text!r}")


def _refuse_repeats(labels: list[str], name: str) -> None:
    if repeated := [label for label in labels if labels.count(label) > 1]:
        raise TypeError(f'{name} has two rows labelled "{repeated[0]}"; rename either')


def mismatch(estimator: object, estimates: pa.Table, diagnostics: pa.Table | None) -> str | None:
    """Say why a fit's tables cannot fill the declared rows, to follow the words "the plugin"."""
    for column in getattr(type(estimator), "bracket_rows", None) or {}:
        if column in estimates.schema.names and not _holds_numbers(estimates, column):
            return f'lists "{column}" in `bracket_rows`, but that column holds no numbers'
    if diagnostics is None:
        return None
    terms = {
        part for term in diagnostics["term"].to_pylist() for part in (term, term.split(":")[0])
    }
    for row in getattr(type(estimator), "foot_rows", None) or ():
        if row.term in terms and not _holds_numbers(diagnostics, row.column):
            return (
                f'takes the foot row "{row.label}" from "{row.column}",'
                " but its diagnostics have no such column of numbers"
            )
    return None


def _holds_numbers(table: pa.Table, column: str) -> bool:
    from pyarrow import types

    if column not in table.schema.names:
        return False
    cells = table[column]
    is_numeric = types.is_floating(cells.type) or types.is_integer(cells.type)
    return bool(is_numeric or cells.null_count == len(table))
