"""The rows that a step fits its factors on, and the columns and tables that those give."""

from __future__ import annotations

import numpy as np
import pandas as pd

import eventspec as es
from eventspec import toolkit
from eventspec.toolkit.numerics import Floats, Ints
from eventspec_plugins.shared.columns import canonical_order
from eventspec_plugins.steps.fitting import FittingStep, refuse_unusable
from eventspec_plugins.steps.new_columns import with_new_columns


class FactorSample:
    """A step's columns. A factor is (column - `means`) / `deviations`, times its weights."""

    rows: Ints
    """The positions of the fitted rows, in an order that depends on their values alone."""
    fitted: Floats
    """Those rows of the columns, as they are in the data."""

    def __init__(
        self,
        step: FittingStep,
        columns: list[str],
        data: pd.DataFrame,
        context: es.Context,
        fewest_rows: int,
    ) -> None:
        self._data, self._columns = data, columns
        self._values = np.column_stack([toolkit.numbers(data, name, "columns") for name in columns])
        chosen = np.flatnonzero(step.rows_to_fit(data, self._values, context))
        self.rows = chosen[canonical_order(self._values[chosen])]
        self.fitted = self._values[self.rows]
        refuse_unusable(self.fitted, columns, fewest_rows)
        self.means, self.deviations = np.zeros(len(columns)), np.ones(len(columns))

    @property
    def prepared(self) -> Floats:
        """The fitted rows, ready to be multiplied by weights."""
        return (self.fitted - self.means) / self.deviations

    def with_factors(self, names: list[str], weights: Floats) -> pd.DataFrame:
        """Return the data with a column for each factor. `weights` is columns by factors."""
        prepared = (self._values - self.means) / self.deviations
        # Not a matrix product, whose last digit may depend on how many other rows there are.
        factors = sum(np.outer(*pair) for pair in zip(prepared.T, weights, strict=True))
        columns = dict(zip(names, np.transpose(factors), strict=True))
        return with_new_columns(self._data, columns, named_by="names")

    def by_factor_and_column(self, names: list[str], **cells: Floats) -> pd.DataFrame:
        """Return a long table, from arrays that broadcast to factors by columns."""
        shape = len(names), len(self._columns)
        keys = {"name": np.repeat(names, shape[1]), "column": np.tile(self._columns, shape[0])}
        values = {key: np.broadcast_to(array, shape).ravel() for key, array in cells.items()}
        return pd.DataFrame(keys | values).assign(n=len(self.rows))

    def weights_table(
        self, names: list[str], weights: Floats, scales: Floats, shares: Floats
    ) -> pd.DataFrame:
        """Return the table `weights`, in the form that `principal_component` gives it."""
        return self.by_factor_and_column(
            names,
            mean=self.means,
            sd=self.deviations,
            weight=weights.T,
            scale=scales[:, None],
            share=shares[:, None],
        )

    def extent(self) -> str:
        """Say how many rows were fitted, and to how many more the fit was applied."""
        further = int((~np.isnan(self._values).any(axis=1)).sum()) - len(self.rows)
        applied = f", and applied to {further:,} more" if further else ""
        return f"fitted on {len(self.rows):,} rows{applied}"


def refuse_repeated_names(names: list[str]) -> None:
    """Refuse a name that is empty, or given to two factors."""
    if not all(names) or len({name.lower() for name in names}) < len(names):
        raise es.InputError(
            "a name is empty or repeated.", "give each a name of its own.", parameter="names"
        )
