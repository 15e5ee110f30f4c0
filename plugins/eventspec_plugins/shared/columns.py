"""Matrices of regressors that keep the names of their columns, for tables and messages."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

import eventspec as es
from eventspec import toolkit
from eventspec.toolkit import INTERCEPT
from eventspec.toolkit.numerics import Bools, Floats, Ints


class LagReader(Protocol):
    """Data whose columns can be read at a lag: a `toolkit.Timeline`, or a piece of a panel."""

    @property
    def size(self) -> int:
        """The length of each array that `lags` returns."""

    def lags(self, name: str, lags: Iterable[int], parameter: str) -> list[Floats]:
        """Return the column `name` at each of the `lags`. Errors are placed on `parameter`."""


@dataclass(frozen=True)
class Columns:
    """A matrix with named columns. It may have none, and is then false.

    `left + right` puts two side by side, and `columns[rows]` selects rows.
    """

    names: list[str]
    values: Floats  # rows by columns

    @classmethod
    def read(cls, data: LagReader, names: Sequence[str], parameter: str) -> Columns:
        """Read the named columns, dated t. Errors are placed on `parameter` in the spec."""
        arrays = [data.lags(name, [0], parameter)[0] for name in names]
        return cls._stack(list(names), arrays, data.size)

    @classmethod
    def read_lags(cls, data: LagReader, name: str, count: int, parameter: str) -> Columns:
        """Read lags 1 to `count` of a column, named as in `y(t-1)`."""
        lags = range(1, count + 1)
        names = [f"{name}(t-{lag})" for lag in lags]
        return cls._stack(names, data.lags(name, lags, parameter), data.size)

    @classmethod
    def _stack(cls, names: list[str], arrays: list[Floats], rows: int) -> Columns:
        return cls(names, np.array(arrays).reshape(len(names), rows).T)

    def __len__(self) -> int:
        return len(self.names)

    def __add__(self, right: Columns) -> Columns:
        if not (self and right):
            return self or right
        return Columns([*self.names, *right.names], np.hstack([self.values, right.values]))

    def __getitem__(self, rows: Bools) -> Columns:
        return Columns(self.names, self.values[rows])

    def times(self, factors: Columns) -> Columns:
        """Multiply every column by each factor in turn, and append its name to the column's."""
        names = [name + suffix for suffix in factors.names for name in self.names]
        products = factors.values.T[:, None] * self.values.T
        return Columns(names, products.reshape(len(names), len(self.values)).T)

    @property
    def complete(self) -> Bools:
        """For each row, whether no value is missing."""
        return np.asarray(~np.isnan(self.values).any(axis=1))

    def with_intercept(self) -> Columns:
        """Put a column of ones first."""
        return Columns([INTERCEPT], np.ones((len(self.values), 1))) + self

    def zeroed_outside(self, rows: Bools) -> Columns:
        """Put zeros in all but these rows, so that the rest add nothing to a cross-product."""
        return Columns(self.names, np.where(rows[:, None], self.values, 0))

    def require_overlap(self, rows: Bools, parameter: str) -> None:
        """Refuse a column that is missing in every one of these rows."""
        is_absent = np.isnan(self.values[rows]).all(axis=0)
        if is_absent.any():
            raise es.InputError(
                f'"{self.names[is_absent.argmax()]}" has no value in the sample, so it never'
                " overlaps the other columns.",
                "check the sample's dates, and the `join` that brought this column.",
                parameter=parameter,
            )


def with_intercept(data: pd.DataFrame, names: Sequence[str], parameter: str) -> Floats:
    """Return a column of ones and the named columns, as rows by columns."""
    columns = (toolkit.numbers(data, name, parameter) for name in names)
    return np.column_stack([np.ones(len(data)), *columns])


def canonical_order(values: Floats) -> Ints:
    """Order rows by their values, so that no digit of a fit depends on the order they came in."""
    return np.lexsort(values.T)
