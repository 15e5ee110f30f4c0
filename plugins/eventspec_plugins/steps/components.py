"""The steps `principal_component` and `target_path`, which condense surprises into factors."""

from __future__ import annotations

from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

import eventspec as es
from eventspec import toolkit
from eventspec.toolkit.numerics import Floats
from eventspec_plugins.steps.fitting import FittingStep, refuse_unusable, slope_on
from eventspec_plugins.steps.new_columns import with_new_columns
from eventspec_plugins.steps.numerics import policy_factors

_FEWEST_ROWS = 3


class _ComponentStep(FittingStep):
    """A step that takes principal components of some columns."""

    columns: list[es.Column] = Field(min_length=2)
    """The columns to condense, such as changes in futures rates, nearest contract first. Each is
    divided by its standard deviation."""

    @model_validator(mode="after")
    def _columns_are_distinct(self) -> Self:
        toolkit.refuse_repeats({"columns": self.columns})
        return self


class PrincipalComponent(_ComponentStep):
    """Add the first principal component of the standardised columns.

    The table `weights` rebuilds it: the component is `scale` times the sum over columns x of
    `weight` (x - `mean`) / `sd`. Its `share` is the share of their variance that is explained.
    """

    name: str = Field("component", min_length=1)
    """The name of the new column."""
    scale_to: es.Column | None = None
    """A column whose unit the component takes, such as the one-year yield. By default the component
    has a standard deviation of 1."""
    scale_by: Literal["slope", "sd"] = "slope"
    """How it takes that unit. With `slope`, a regression of `scale_to` on the component has slope
    1; with `sd`, the two have the same standard deviation."""
    center: bool = True
    """Whether to subtract each column's mean first. If false, an event at which nothing moved has a
    component of zero."""

    def apply(self, data: pd.DataFrame, context: es.Context) -> es.Output:
        components = _Components(self, data, context, center=self.center)
        weights = components.vectors[:, 0]
        scale = self._scale(components, weights)
        column = {self.name: components.standardised @ weights * scale}
        table = components.weights_table(self.name, weights, scale, components.shares[0])
        return es.Output(with_new_columns(data, column, named_by="name"), {"weights": table})

    def _scale(self, components: _Components, weights: Floats) -> float:
        """Return the factor that gives the component its unit."""
        to_unit_variance = 1 / float((components.fitted @ weights).std(ddof=1))
        if not self.scale_to:
            return to_unit_variance
        slope = components.slope(self.scale_to, weights)
        if self.scale_by == "slope":
            return slope
        column, _ = components.column_and_score(self.scale_to, weights)
        return to_unit_variance * float(column.std(ddof=1)) * float(np.sign(slope))


class TargetPath(_ComponentStep):
    """Add the factors `target` and `path`, after Gürkaynak, Sack and Swanson.

    They are the first two principal components, rotated so that `path` does not move the first of
    the `columns`. That column has slope 1 on `target`. The table `weights` rebuilds each factor, as
    for `principal_component`.
    """

    scale_to: es.Column
    """The column that sets the unit of `path`, such as the futures rate a year ahead: it has the
    same slope on both factors."""
    suffix: str = ""
    """Text added to the names `target` and `path`."""

    def apply(self, data: pd.DataFrame, context: es.Context) -> es.Output:
        components = _Components(self, data, context, center=True)
        if components.shares[1] < policy_factors.NO_SHARE:
            raise es.InputError(
                "the columns are perfectly correlated, so there is no second component.",
                "add a contract further ahead.",
                parameter="columns",
            )
        target, path = policy_factors.target_and_path(components.fitted, components.vectors).T
        target_scale = components.slope(self.columns[0], target)
        slope_on_path = components.slope(self.scale_to, path)
        path_scale = target_scale * slope_on_path / components.slope(self.scale_to, target)

        correlations = np.cov(components.fitted.T)
        factors = {
            f"target{self.suffix}": (target, target_scale),
            f"path{self.suffix}": (path, path_scale),
        }
        columns, tables = {}, []
        for name, (weights, scale) in factors.items():
            columns[name] = components.standardised @ weights * scale
            loadings = correlations @ weights
            share = float(loadings @ loadings) / len(loadings)
            tables.append(components.weights_table(name, weights, scale, share))
        return es.Output(
            with_new_columns(data, columns, named_by="suffix"), {"weights": pd.concat(tables)}
        )


class _Components:
    """A step's columns, standardised, with their principal components in the fitted rows.

    `standardised` has every row, and `fitted` those that were estimated on. A score is the
    standardised columns times a vector of weights: a factor, before it is scaled.
    """

    def __init__(
        self, step: _ComponentStep, data: pd.DataFrame, context: es.Context, *, center: bool
    ) -> None:
        self._data, self._names = data, step.columns
        values = np.column_stack([toolkit.numbers(data, name, "columns") for name in step.columns])
        self._is_fitted = step.rows_to_fit(data, values, context)
        sample = values[self._is_fitted]
        refuse_unusable(sample, step.columns, _FEWEST_ROWS)
        self._means = sample.mean(axis=0) if center else np.zeros(len(step.columns))
        self._deviations = sample.std(axis=0, ddof=1)
        self.standardised: Floats = (values - self._means) / self._deviations
        self.fitted: Floats = self.standardised[self._is_fitted]
        self.vectors, self.shares = policy_factors.principal_components(self.fitted)

    def column_and_score(self, name: str, weights: Floats) -> tuple[Floats, Floats]:
        """Return a column of the data and a score, in the fitted rows that have both."""
        column = toolkit.numbers(self._data, name, "scale_to")
        has_both = self._is_fitted & ~np.isnan(column)
        return column[has_both], self.standardised[has_both] @ weights

    def slope(self, name: str, weights: Floats) -> float:
        """Return the slope from regressing a column on a score and an intercept."""
        return slope_on(*self.column_and_score(name, weights), name, "the component")

    def weights_table(self, name: str, weights: Floats, scale: float, share: float) -> pd.DataFrame:
        """Return the rows of the table `weights` for the factor `name`."""
        return pd.DataFrame(
            {
                "name": name,
                "column": self._names,
                "mean": self._means,
                "sd": self._deviations,
                "weight": weights,
                "scale": scale,
                "share": share,
                "n": len(self.fitted),
            }
        )
