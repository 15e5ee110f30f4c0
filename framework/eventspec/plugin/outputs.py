"""Hold a plugin's output to the contract, with messages meant for its author."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from eventspec.errors import InputError, warn_in_python
from eventspec.plugin import paper_rows
from eventspec.plugin.results import Output, Result
from eventspec_warehouse import tables
from eventspec_warehouse.coded_warning import CodedWarning
from eventspec_warehouse.names import NAME
from eventspec_warehouse.redaction import hidden
from eventspec_warehouse.store.estimates import KEYS, TIDY
from eventspec_warehouse.store.executions import MAIN

DIAGNOSTICS = "diagnostics"
VERDICT = "verdict"
_EDGES = ["start_time", "end_time"]


class BrokenContract(Exception):
    """A plugin broke a rule. The message completes the sentence "the plugin ..."."""


def step_tables(output: Any) -> dict[str, pa.Table]:
    """Check what a step returned, and return its tables by name."""
    if not isinstance(output, Output):
        raise BrokenContract(f"returned {_type_of(output)}; apply must return es.Output(data=...)")
    return {MAIN: returned_table(output.data, "data"), **further_tables(output)}


def result_tables(result: Any, estimator: object, caveat: str = "") -> dict[str, pa.Table]:
    """Check what an estimator returned, and return its tables. A `caveat` ends each verdict."""
    if not isinstance(result, Result):
        raise BrokenContract(
            f"returned {_type_of(result)}; fit must return es.Result(estimates=...)"
        )
    named = further_tables(result, caveat)
    if DIAGNOSTICS in named:
        named[DIAGNOSTICS] = _tidy(named[DIAGNOSTICS], DIAGNOSTICS)
    estimates = _tidy(returned_table(result.estimates, "estimates"), "estimates")
    if complaint := paper_rows.mismatch(estimator, estimates, named.get(DIAGNOSTICS)):
        raise BrokenContract(complaint)
    return {MAIN: estimates, **named}


def further_tables(returned: Output | Result, caveat: str = "") -> dict[str, pa.Table]:
    """Check the `tables` and the `verdict` of what a plugin returned, and convert them to Arrow."""
    named = _named_tables(returned.tables)
    verdict = returned.verdict
    if not isinstance(verdict, str):
        raise BrokenContract(f"gave {_type_of(verdict)} as `verdict`, which must be text")
    if verdict:
        named = {name: table for name, table in named.items() if name.lower() != VERDICT}
        lines = [line + caveat for line in hidden(verdict).splitlines()]
        named[VERDICT] = pa.Table.from_arrays([pa.array(lines, pa.string())], [VERDICT])
    return named


def _named_tables(named: Any) -> dict[str, pa.Table]:
    if not isinstance(named, Mapping):
        raise BrokenContract(
            f"gave {_type_of(named)} as `tables`, which must be a dict of DataFrames"
        )
    for name in named:
        if not isinstance(name, str) or not NAME.fullmatch(name):
            raise BrokenContract(f"named a table {name!r}; use letters, digits and underscores")
    refuse_repeats(list(named), "tables")
    return {name: returned_table(data, f'the table "{name}"') for name, data in named.items()}


def returned_table(data: Any, label: str) -> pa.Table:
    """Like `as_table`, with a warning if the frame's index holds labels that would be lost."""
    if isinstance(data, pd.DataFrame) and _has_unnamed_labels(data):
        text = (
            f"the plugin gave {label} with an index of labels such as {data.index[0]}, which is"
            " not stored. Its author should name the index, as with `rename_axis`, to keep it."
        )
        warn_in_python(CodedWarning(text, code="index_dropped"), stacklevel=2)
    return as_table(data, label)


def _has_unnamed_labels(data: pd.DataFrame) -> bool:
    """Whole numbers do not count, since filtering and sorting leave them behind."""
    index = data.index
    if not len(index) or any(name is not None for name in index.names):
        return False
    levels = (index.get_level_values(level) for level in range(index.nlevels))
    return any(
        not pd.api.types.is_integer_dtype(labels.infer_objects())
        and not any(labels.equals(pd.Index(column)) for _, column in data.items())
        for labels in levels
    )


def as_table(data: Any, label: str) -> pa.Table:
    """Convert a plugin's frame to a table that can be stored. `label` names it in errors."""
    if not tables.is_frame(data):
        raise BrokenContract(f"gave {_type_of(data)} as {label}, which must be a DataFrame")
    try:
        table = tables.canonical(data)
    except TypeError as error:
        raise BrokenContract(f"gave {label} that cannot be stored: {error}") from error
    if not table.num_columns:
        raise BrokenContract(f"gave {label} with no columns; name them even when there is no row")
    refuse_repeats(table.schema.names, f"columns in {label}")
    return table


def checked_intervals(returned: Any, events: pd.DataFrame, single: bool) -> pd.DataFrame:
    """Check what a window returned, and give it all four columns, in the order of the events.

    The index of `events` must be 0, 1, 2 and so on.
    """
    if not isinstance(returned, pd.DataFrame) or not set(_EDGES) <= set(returned.columns):
        raise BrokenContract("must return a DataFrame with start_time and end_time")
    if not returned.index.isin(events.index).all():
        raise BrokenContract("must index each interval like the event that it belongs to")
    if single and not returned.index.is_unique:
        raise BrokenContract("says single = True, but gave an event several intervals")
    returned = returned.sort_index(kind="stable")
    intervals = pd.DataFrame(index=returned.index)
    intervals["segment"] = returned.get("segment", "window")
    intervals["position"] = returned.get("position", 0)
    if "position" not in returned:
        groups = [returned.index, intervals["segment"].to_numpy()]
        intervals["position"] = returned.groupby(groups).cumcount().to_numpy() + 1
    for edge in _EDGES:
        if len(returned) and not isinstance(returned[edge].dtype, pd.DatetimeTZDtype):
            raise BrokenContract(f"gave a {edge} with no time zone")
        intervals[edge] = pd.to_datetime(returned[edge], utc=True).dt.as_unit("us")
    backward = np.flatnonzero(intervals["end_time"] < intervals["start_time"])
    if backward.size:
        start, end = intervals[_EDGES].iloc[backward[0]]
        raise InputError(
            f"a window ends before it starts: it runs from {start} to {end}.",
            "correct the window, or that event.",
        )
    return intervals


def _tidy(table: pa.Table, label: str) -> pa.Table:
    """Check that rows are tidy estimates, and give the tidy columns their types."""
    names = table.schema.names
    for required in ("term", "estimate"):
        if required not in names:
            raise BrokenContract(f'gave {label} with no column "{required}"')
    if miswritten := [name for name in names if name not in TIDY and name.lower() in TIDY]:
        raise BrokenContract(f'gave {label} with the column "{miswritten[0]}"; use lower case')
    for name, kind in zip(names, table.schema.types, strict=True):
        if TIDY.get(name, kind) == kind:
            continue
        holds = "a whole number" if TIDY[name] == pa.int64() else "a number"
        column = cast_numbers(
            table[name], TIDY[name], f'gave {label} whose "{name}" is not {holds}'
        )
        table = table.set_column(names.index(name), name, column)
    if table["term"].null_count:
        raise BrokenContract(f"gave {label} with a missing term")
    keys = [name for name in KEYS if name in names]
    seen = set()
    for row in zip(*(table[name].to_pylist() for name in keys), strict=True):
        if row in seen:
            raise BrokenContract(
                f"gave {label} with two rows for {dict(zip(keys, row, strict=True))};"
                f" the keys ({', '.join(KEYS)}) must be unique together"
            )
        seen.add(row)
    return table


def cast_numbers(column: Any, kind: pa.DataType, complaint: str) -> Any:
    """Cast a column of numbers, or raise the `complaint`. Text is never parsed."""
    is_text = pa.types.is_string(column.type) or pa.types.is_large_string(column.type)
    if is_text and column.null_count < len(column):
        raise BrokenContract(complaint)
    try:
        return column.cast(kind)
    except pa.ArrowException as error:
        raise BrokenContract(complaint) from error


def refuse_repeats(names: list[str], plural: str) -> None:
    folded = [name.lower() for name in names]
    if len(set(folded)) < len(folded):
        name = next(name for name in names if folded.count(name.lower()) > 1)
        raise BrokenContract(f'gave two {plural} called "{name}"; names ignore letter case')


def _type_of(value: Any) -> str:
    return "None" if value is None else f"a {type(value).__name__}"
