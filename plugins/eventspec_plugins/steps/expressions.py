"""The steps `filter` and `derive`, which evaluate SQL on each row."""

from __future__ import annotations

import numpy as np
import pandas as pd
from pydantic import Field

import eventspec as es


class Filter(es.Step):
    """Keep the rows where a condition is true."""

    where: es.Expression
    """SQL, evaluated in UTC."""

    def apply(self, data: pd.DataFrame, context: es.Context) -> es.Output:
        holds = _evaluate(self.where, data, context, ("where",))
        if holds.dtype.kind != "b" and not holds.dropna().isin([0, 1]).all():
            raise es.InputError(
                "`where` does not give true or false.",
                "compare it, as in `x > 0`.",
                parameter="where",
            )
        if unknown := int(holds.isna().sum()):
            context.warn(
                f"`{self.where}` is neither true nor false for {unknown} of {len(data)} rows,"
                " which have a missing value and are left out."
            )
        return es.Output(data[holds.astype("boolean").fillna(False).to_numpy(dtype=bool)])


class Derive(es.Step):
    """Add columns, or replace them. Each expression sees the columns derived before it."""

    columns: dict[str, es.Expression] = Field(min_length=1)
    """For each name, SQL that is evaluated in UTC."""

    def apply(self, data: pd.DataFrame, context: es.Context) -> es.Output:
        for name, expression in self.columns.items():
            existing = next((one for one in data.columns if one.lower() == name.lower()), name)
            data[existing] = _evaluate(expression, data, context, ("columns", name)).array
        return es.Output(data)


def _evaluate(
    expression: str, data: pd.DataFrame, context: es.Context, parameter: tuple[str, ...]
) -> pd.Series:
    # Window functions reorder rows, so each row carries its place.
    rows = data.assign(**{"<row>": np.arange(len(data))})
    query = f'SELECT ({expression}\n) AS "<value>" FROM "<rows>" ORDER BY "<row>"'
    try:
        result = context.sql(query, **{"<rows>": rows})
    except es.InputError as error:
        error.parameter = parameter
        raise
    if result.shape != (len(data), 1):
        raise es.InputError(
            "the expression must give one value for each row.",
            "reshape rows in a dataset's `sql` instead.",
            parameter=parameter,
        )
    return result["<value>"]
