"""SQL expressions, evaluated on each row of a dataset."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from eventspec.errors import InputError
from eventspec.plugin.context import Context
from eventspec.toolkit.numerics.arrays import Bools

_READS_UNNAMED_COLUMNS = re.compile(r"columns|#|<rows>|^[\s(]*\*")


def condition_holds(condition: str, data: pd.DataFrame, context: Context, parameter: str) -> Bools:
    """Return the rows in which an `es.Expression`, such as `kind = 'scheduled'`, is true.

    Rows in which it is NULL count as false, with a warning. Errors are placed on `parameter`.
    """
    values = evaluate_expression(condition, data, context, parameter)
    if values.dtype.kind != "b" and not values.dropna().isin([0, 1]).all():
        raise InputError(
            f"`{parameter}` does not give true or false.",
            "compare it, as in `x > 0`.",
            parameter=parameter,
        )
    if unknown := int(values.isna().sum()):
        context.warn(
            f"`{condition}` is neither true nor false for {unknown} of {len(data)} rows,"
            " which have a missing value and are left out.",
            code="unknown_condition",
        )
    return np.asarray(values.astype("boolean").fillna(False), dtype=bool)


def evaluate_expression(
    expression: str, data: pd.DataFrame, context: Context, parameter: str | tuple[str, ...]
) -> pd.Series:
    """Return the value of an `es.Expression` in each row, indexed like `data`.

    It may use window functions, and subqueries that read the study's names. Errors are placed on
    `parameter`, which is a key of the block, or a path of keys such as `("columns", "slope")`.
    """
    try:
        try:
            result = _evaluated(expression, _columns_named(expression, data), context)
        except InputError:  # fails again, and can then suggest any of the columns
            result = _evaluated(expression, data, context)
    except InputError as error:
        error.parameter = (parameter,) if isinstance(parameter, str) else parameter
        raise
    if result.shape != (len(data), 1):
        raise InputError(
            "the expression must give one value for each row.",
            "reshape rows in a dataset's `sql` instead.",
            parameter=parameter,
        )
    return result["<value>"].set_axis(data.index)


def _columns_named(expression: str, data: pd.DataFrame) -> pd.DataFrame:
    """Leave out the columns that the expression cannot read: a wide table is slow to hand over."""
    text = expression.casefold()
    if _READS_UNNAMED_COLUMNS.search(text):
        return data
    return data.loc[:, [str(name).casefold().replace('"', '""') in text for name in data.columns]]


def _evaluated(expression: str, data: pd.DataFrame, context: Context) -> pd.DataFrame:
    # Window functions reorder rows, so each row carries its place.
    rows = data.assign(**{"<row>": np.arange(len(data))})
    query = f'SELECT ({expression}\n) AS "<value>" FROM "<rows>" ORDER BY "<row>"'
    return context.sql(query, **{"<rows>": rows})
