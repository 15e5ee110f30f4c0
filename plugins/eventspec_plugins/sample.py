"""From a dataset to the arrays of a regression, with errors in the user's terms."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import eventspec as es
from eventspec_plugins.numerics.arrays import Bools, Floats, Ints
from eventspec_plugins.numerics.calendar import regular_periods
from eventspec_plugins.numerics.least_squares import (
    Collinear,
    LeastSquares,
    least_squares,
    orthonormal_basis,
)

INTERCEPT = "const"
_FEW_CLUSTERS = 20
_REGRESSORS = ("surprises", "controls", "confounders", "instrument", "against")


def optional_column(data: pd.DataFrame, name: str) -> str | None:
    return next(
        (column for column in data.columns if column.lower().replace(" ", "_") == name), None
    )


def event_rows(data: pd.DataFrame) -> pd.DataFrame:
    """Leave out the control windows, whose `is_event` is false."""
    marks = event_marks(data)
    return data if marks.all() else data[marks]


def event_marks(data: pd.DataFrame) -> Bools:
    name = optional_column(data, "is_event")
    if name is None:
        return np.ones(len(data), bool)
    marks = data[name]
    if (
        marks.dtype != bool
        and (unclear := ~marks.astype(object).isin([True, False]).to_numpy()).any()
    ):
        value = marks.iloc[int(unclear.argmax())]
        raise es.InputError(
            f'"{name}" must be true or false, but in {row_label(data, int(unclear.argmax()))} it is'
            f" {'missing' if pd.isna(value) else repr(value)}.",
            f"derive it, as in coalesce({name}, false)."
            if pd.isna(value)
            else f"derive it by a comparison, such as {name} = 'yes'.",
        )
    return np.array(marks, dtype=bool)


def refuse_repeats(columns: Mapping[str, Sequence[str]], *, intercept: bool = False) -> None:
    """Refuse a column that is named twice among these parameters."""
    seen = {INTERCEPT: "the intercept"} if intercept else {}
    for key, names in columns.items():
        for name in names:
            if name.lower() in seen:
                problem = ", so the regressors are collinear" * (key in _REGRESSORS)
                raise es.InputError(
                    f'"{name}" is in `{key}` and already in {seen[name.lower()]}{problem}.',
                    "name each column once.",
                    parameter=key,
                )
            seen[name.lower()] = f"`{key}`"


def row_label(data: pd.DataFrame, row: int) -> str:
    for name in ("time", "date"):
        if (column := optional_column(data, name)) and pd.notna(value := data[column].iloc[row]):
            return f"the row of {str(value).removesuffix(' 00:00:00')}"
    return f"row {data.index[row] + 1}"


def numbers(data: pd.DataFrame, name: str, parameter: str) -> Floats:
    """Return a column as floats, with NaN where it is missing."""
    column = data[name]
    if column.dtype == np.float64 and not np.isinf(plain := column.to_numpy()).any():
        return np.asarray(plain)
    if column.dtype.kind not in "fiub" and column.notna().any():
        wrong = column.notna() & pd.to_numeric(column.astype("str"), errors="coerce").isna()
        row = int((wrong if wrong.any() else column.notna()).to_numpy().argmax())
        raise es.InputError(
            f'"{name}" does not hold numbers: {row_label(data, row)} has'
            f' the text "{column.iloc[row]}".',
            "correct the file, or convert the column in a `derive` step.",
            parameter=(parameter, name),
        )
    if not column.notna().any():
        return np.full(len(column), np.nan)
    values: Floats = column.to_numpy(dtype=np.float64, na_value=np.nan)
    if (infinite := np.isinf(values)).any():
        raise es.InputError(
            f'"{name}" is infinite in {row_label(data, int(infinite.argmax()))}.',
            "correct the value, or filter the row out.",
            parameter=(parameter, name),
        )
    return values


def with_intercept(data: pd.DataFrame, names: Sequence[str], parameter: str) -> Floats:
    return np.column_stack([np.ones(len(data)), *(numbers(data, n, parameter) for n in names)])


def stamps(data: pd.DataFrame) -> dict[str, NDArray[Any]]:
    """Return whichever of `date` and `time` the data has, in that order."""
    found = {}
    for name in ("date", "time"):
        if (column := optional_column(data, name)) is None:
            continue
        values = data[column]
        if values.dtype.kind not in "Mfiu":
            values = pd.to_datetime(values, format="ISO8601", errors="coerce", utc=True)
        if values.isna().any():
            raise es.InputError(
                f'"{column}" holds no date in row {data.index[values.isna()][0] + 1},'
                " so the distance between rows is unknown.",
                "read the file as `events` or `series`, or filter the row out.",
            )
        is_zoned = isinstance(values.dtype, pd.DatetimeTZDtype)
        found[name] = (values.dt.tz_localize(None) if is_zoned else values).to_numpy()
    return found


def calendar_periods(data: pd.DataFrame) -> Ints:
    """Place each row on the calendar: by regular `date`, else by rank in time, else by row."""
    if not (found := list(stamps(data).values())):
        return np.arange(len(data))
    coarse, fine = found[0], found[-1]
    if coarse.dtype.kind == "M":
        periods = regular_periods(coarse)
        if periods is not None:
            return periods
    return np.asarray(np.unique(fine, return_inverse=True)[1], np.int64)


def codes(data: pd.DataFrame, name: str, parameter: str) -> Ints:
    found = np.asarray(pd.factorize(data[name], sort=True, size_hint=1000)[0], np.int64)
    if (found < 0).any():
        raise es.InputError(
            f'"{name}" is missing in {row_label(data, int(found.argmin()))}.',
            f"give every row its `{parameter}`, or filter it out.",
            parameter=parameter,
        )
    return found


def check_covariance(kind: str, hac_lags: int | None, cluster: str | None) -> None:
    for key, value, needed in (("hac_lags", hac_lags, "hac"), ("cluster", cluster, "cluster")):
        if value is not None and kind != needed:
            raise es.InputError(
                f"`{key}` has no effect with `covariance: {kind}`.",
                f"add `covariance: {needed}`, or remove `{key}`.",
                parameter=key,
            )
    if kind == "cluster" and cluster is None:
        raise es.InputError(
            "`covariance: cluster` needs the clusters.",
            "add `cluster: COLUMN`.",
            parameter="covariance",
        )


def check_clusters(count: int, name: str, context: es.Context) -> None:
    if count < 2:
        raise es.InputError(
            f'"{name}" makes one cluster.', "cluster on a column that varies.", parameter="cluster"
        )
    if count < _FEW_CLUSTERS:
        context.warn(f"with only {count} clusters, the intervals are likely too narrow.")


def regress(
    regressors: Floats, outcome: Floats, terms: Sequence[str], what: str, unit: str = "events"
) -> LeastSquares:
    with _explained(regressors, terms, what, unit):
        return least_squares(regressors, outcome)


def check_rank(regressors: Floats, terms: Sequence[str], what: str, unit: str) -> Floats:
    """Return an orthonormal basis, or refuse the regressors as `regress` would."""
    with _explained(regressors, terms, what, unit):
        return orthonormal_basis(regressors)


@contextmanager
def _explained(regressors: Floats, terms: Sequence[str], what: str, unit: str) -> Iterator[None]:
    n, k = regressors.shape
    if n <= k:
        raise es.InputError(
            f"too few {unit}: {what} has {n} complete rows for {k} coefficients,"
            f" and needs {k + 1}.",
            f"add {unit}, use fewer regressors{' or horizons' * ('horizon' in what)},"
            " or find out why values are missing.",
        )
    try:
        yield
    except Collinear as found:
        *others, last = (terms[column] for column in found.columns)
        cause = f'"{last}" is a combination of {", ".join(others)}'
        if others in ([], [INTERCEPT]):
            cause = f'"{last}" is {"constant" if others else "zero"} in all {n} rows'
        raise es.InputError(
            f"the {'columns' if '`' in what else 'regressors'} of {what} are collinear: {cause}.",
            f'remove "{last}", or use rows in which it varies on its own.',
        ) from None
