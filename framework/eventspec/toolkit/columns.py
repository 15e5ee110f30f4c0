"""Read the columns of a dataset, with errors in the user's terms."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from eventspec.errors import InputError
from eventspec.plugin.calls import ANY_PARAMETER
from eventspec.toolkit.numerics.arrays import Floats, Ints

INTERCEPT = "const"
"""The term of the intercept in every table of estimates."""


def numbers(data: pd.DataFrame, name: str, parameter: str | None = None) -> Floats:
    """Return a column as floats, with NaN where it is missing. The array may be read-only.

    Text and infinite values raise `es.InputError`, which names the row. The error is placed on the
    line of `parameter` in the spec; by default, of whichever parameter names the column.

    >>> numbers(pd.DataFrame({"move": [1, None, 3]}), "move")
    array([ 1., nan,  3.])
    """
    column, place = data[name], (parameter or ANY_PARAMETER, name)
    if column.dtype == np.float64 and not np.isinf(floats := column.to_numpy()).any():
        return np.asarray(floats)
    if not column.notna().any():
        return np.full(len(column), np.nan)
    if column.dtype.kind not in "fiub":
        is_text = column.notna() & pd.to_numeric(column.astype("str"), errors="coerce").isna()
        row = int((is_text if is_text.any() else column.notna()).to_numpy().argmax())
        raise InputError(
            f'"{name}" does not hold numbers: {row_label(data, row)} has'
            f' the text "{column.iloc[row]}".',
            "correct the file, or convert the column in a `derive` step.",
            parameter=place,
        )
    values: Floats = column.to_numpy(dtype=np.float64, na_value=np.nan)
    if (infinite := np.isinf(values)).any():
        raise InputError(
            f'"{name}" is infinite in {row_label(data, int(infinite.argmax()))}.',
            "correct the value, or filter the row out.",
            parameter=place,
        )
    return values


def group_codes(data: pd.DataFrame, name: str, parameter: str | None = None) -> Ints:
    """Number the distinct values of a column from 0, in sorted order: for clusters and entities.

    A missing value raises `es.InputError`, placed as `numbers` places it.

    >>> group_codes(pd.DataFrame({"bank": ["Fed", "ECB", "Fed"]}), "bank")
    array([1, 0, 1])
    """
    codes = np.asarray(pd.factorize(data[name], sort=True, size_hint=1000)[0], np.int64)
    if (codes < 0).any():
        raise InputError(
            f'"{name}" is missing in {row_label(data, int(codes.argmin()))}.',
            f"give every row its `{parameter or name}`, or filter it out.",
            parameter=parameter or (ANY_PARAMETER, name),
        )
    return codes


def optional_column(data: pd.DataFrame, name: str) -> str | None:
    """Return the data's spelling of a conventional column, such as `time`, or None if it has none.

    Give `name` in lower case. A space in the data's spelling matches an underscore.

    >>> optional_column(pd.DataFrame({"Is Event": [True]}), "is_event")
    'Is Event'
    """
    columns = data.columns.tolist()  # far quicker than stepping through the index
    matches = (column for column in columns if str(column).lower().replace(" ", "_") == name)
    return next(matches, None)


def row_label(data: pd.DataFrame, row: int) -> str:
    """Name the row at a position, for a message: by its `time` or `date`, else by its number.

    >>> row_label(pd.DataFrame({"date": pd.to_datetime(["2021-03-17"])}), 0)
    'the row of 2021-03-17'
    """
    for name in ("time", "date"):
        if (column := optional_column(data, name)) and pd.notna(value := data[column].iloc[row]):
            return f"the row of {str(value).removesuffix(' 00:00:00')}"
    return f"row {row_number(data, row)}"


def row_number(data: pd.DataFrame, row: int) -> int:
    """Count from 1 in the whole dataset, whose positions the index keeps when rows are chosen."""
    return int(data.index[row] if data.index.dtype.kind in "iu" else row) + 1


def refuse_repeats(columns: Mapping[str, Sequence[str]], *, intercept: bool = False) -> None:
    """Raise `es.InputError` if a column is named twice. Call it from a pydantic validator.

    `columns` maps each parameter to the columns that it names. With `intercept`, the name `const`
    is taken too.

    >>> refuse_repeats({"outcomes": ["SPX"], "surprises": ["UST2Y"]}, intercept=True)
    """
    seen = {INTERCEPT: "the intercept"} if intercept else {}
    for parameter, names in columns.items():
        for name in names:
            if name.lower() in seen:
                raise InputError(
                    f'"{name}" is in `{parameter}` and already in {seen[name.lower()]}.',
                    "name each column once, since a repeated column is collinear with itself.",
                    parameter=parameter,
                )
            seen[name.lower()] = f"`{parameter}`"
