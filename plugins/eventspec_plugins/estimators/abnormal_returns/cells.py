"""Read the dates, numbers and symbols of a table of returns, without copying the whole table."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import eventspec as es
from eventspec.toolkit.numerics import Floats, Ints


def first_column(table: pa.Table, names: Iterable[str]) -> str | None:
    """Return the table's spelling of the first of these columns that it has."""
    spellings = {name.lower(): name for name in table.column_names}
    return next((spellings[name.lower()] for name in names if name.lower() in spellings), None)


def day_numbers(table: pa.Table, parameter: str) -> Ints:
    """Return the column `date` as days since 1970. Errors are placed on `parameter`."""
    name = es.find_name("date", table.column_names, within=f"`{parameter}`", parameter=parameter)
    dates, kind = table[name], table[name].type
    remedy = "read the file as `series`, or make that column a DATE."
    is_local = pa.types.is_date(kind) or (pa.types.is_timestamp(kind) and kind.tz is None)
    try:
        if pa.types.is_integer(kind) and (pc.min(dates).as_py() or 0) > 1e7:
            dates, is_local = pc.strptime(dates.cast(pa.string()), "%Y%m%d", "s"), True  # as CRSP's
        if not (is_local or pa.types.is_string(kind)):
            raise pa.ArrowInvalid
        days = dates.cast(pa.date32(), safe=not is_local)
    except pa.ArrowInvalid:
        cause = f'"{name}" in `{parameter}` holds no plain dates: its first is {dates[0]}.'
        raise es.InputError(cause, remedy, parameter=parameter) from None
    if days.null_count:
        cause = f'"{name}" is empty in {days.null_count:,} rows of `{parameter}`.'
        raise es.InputError(cause, "filter those rows out.", parameter=parameter)
    return np.asarray(days.cast(pa.int32()).to_numpy(), np.int64)


def value_columns(table: pa.Table, days: Ints) -> list[str]:
    """Name the columns of a wide table, without those that only spell its dates or count its rows.

    The source `series` keeps the file's own column of dates, such as Ken French's 20240102.
    """
    order = days.argsort(kind="stable")

    def is_label(name: str) -> bool:
        column = table[name]
        if name.lower() == "date" or pa.types.is_temporal(column.type):
            return True
        if not pa.types.is_integer(column.type) or column.null_count:
            return False
        is_rising = len(order) > 1 and (np.diff(column.to_numpy()[order]) > 0).all()
        return bool(is_rising or name.lower() in ("year", "month", "day"))

    return [name for name in table.column_names if not is_label(name)]


def numbers(table: pa.Table, name: str, parameter: str) -> Floats:
    """Return a column as floats. A lone capital letter is CRSP's code for a missing return."""
    column = table[name]
    try:
        if pa.types.is_string(column.type):
            text = pc.utf8_trim_whitespace(column)
            column = pc.if_else(pc.match_substring_regex(text, "^[A-Z]?$"), None, text)
        column = column if column.type == pa.float64() else column.cast(pa.float64(), safe=False)
        values = np.asarray(column.to_numpy())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
        raise es.InputError(
            f'"{name}" in `{parameter}` does not hold numbers: {error}.',
            "list the code in the source's `missing`, or leave the column out.",
            parameter=parameter,
        ) from None
    if np.isinf(values).any():
        cause = f'"{name}" in `{parameter}` has an infinite value.'
        raise es.InputError(cause, "make it missing.", parameter=parameter)
    return values


def as_text(symbol: Any) -> str:
    """Write a symbol so that the number 10107, also as a float, and the text "10107" are one."""
    is_whole = isinstance(symbol, float) and symbol.is_integer()
    return str(int(symbol) if is_whole else symbol).strip()


def match_symbols(wanted: Sequence[str], available: Sequence[Any]) -> list[Any]:
    """Return the table's value for each symbol, or None. Letter case counts only where it must."""
    exact = {as_text(value): value for value in available if value is not None}
    alike: dict[str, list[Any]] = {}
    for text, value in exact.items():
        alike.setdefault(text.lower(), []).append(value)
    folded = {text: values[0] for text, values in alike.items() if len(values) == 1}
    return [exact.get(symbol, folded.get(symbol.lower())) for symbol in wanted]


def as_date(day: int | np.integer) -> str:
    """Write a count of days since 1970 as a date."""
    return str(np.datetime64(int(day), "D"))


def by_distinct_day(days: Ints, values: Floats, name: str, parameter: str) -> tuple[Ints, Floats]:
    """Return the days that have a value, in order, and their values, which may be repeated."""
    known = ~np.isnan(values)
    days, values = days[known], values[known]
    distinct, first, places = np.unique(days, return_index=True, return_inverse=True)
    if (differs := values[first][places] != values).any():
        raise repeat_error(f'"{name}" on {as_date(days[differs.argmax()])}', parameter)
    return distinct, values[first]


def repeat_error(symbol_and_day: str, parameter: str) -> es.InputError:
    """Return the error for a series that has two values on one day."""
    return es.InputError(
        f"`{parameter}` has different values for {symbol_and_day}.",
        "keep one row for each symbol and day. A long table needs a column `symbol`; a ticker that"
        " two share classes have needs another key, such as CRSP's PERMNO.",
        parameter=parameter,
    )
