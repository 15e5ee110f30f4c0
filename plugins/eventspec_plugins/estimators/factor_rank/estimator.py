"""The estimator `factor_rank`: how many factors drive a set of surprises?"""

from __future__ import annotations

from typing import ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

import eventspec as es
from eventspec import toolkit
from eventspec.toolkit.numerics import Floats, chi_squared_p
from eventspec_plugins.estimators.factor_rank import figures, verdict
from eventspec_plugins.shared.columns import canonical_order, with_intercept

_SAME_MINIMUM = 1e-4


class FactorRank(es.Estimator):
    """Cragg and Donald's test of k common factors against more, for k = 0, 1 and so on.

    The terms `factors_0`, `factors_1`, ... hold each statistic, with its `dof` and `p_value`. The
    term `factors` is the first k that is not rejected. Tables: `components` (each principal
    component's share of the variance) and `loadings` (its correlation with each column).
    """

    yields_name: ClassVar[bool] = True

    columns: list[es.Column] = Field(min_length=2, max_length=30)
    """The changes in rates or prices, in any units."""
    max_factors: int | None = Field(None, ge=0)
    """The largest k to test. By default, the largest that leaves a degree of freedom."""
    alpha: float = Field(0.05, gt=0, lt=1)
    """The size of each test."""
    starts: int = Field(50, ge=1, le=1000)
    """How many points each search starts from, since the distance has local minima."""

    @model_validator(mode="after")
    def _columns_are_distinct(self) -> Self:
        toolkit.refuse_repeats({"columns": self.columns})
        return self

    def fit(self, data: pd.DataFrame, context: es.Context) -> es.Result:
        standardised = self._standardised(data, context)
        tests = self._tests(standardised, context)
        passing = np.flatnonzero(tests["p_value"] >= self.alpha)
        factors = int(passing[0]) if len(passing) else None
        count = pd.DataFrame({"term": ["factors"], "estimate": np.array([factors], float)})
        estimates = pd.concat([tests, count], ignore_index=True).assign(n=len(standardised))
        tables = self._components(standardised)
        findings = verdict.describe(
            tests, factors, tables["components"], len(standardised), context
        )
        return es.Result(estimates.astype({"dof": "Int64"}), tables, findings)

    @classmethod
    def draw(cls, canvas: es.Canvas) -> None:
        figures.draw(canvas)

    def _standardised(self, data: pd.DataFrame, context: es.Context) -> Floats:
        events = toolkit.complete_rows(toolkit.event_rows(data, context), self.columns, context)
        values = with_intercept(events, self.columns, "columns")
        size = len(self.columns)
        if len(values) <= (cells := size * (size + 1) // 2):
            raise es.InputError(
                f"too few events: {size} columns have {cells} variances and covariances, whose own"
                f" covariance is singular unless there are more rows; there are {len(values)}.",
                "use fewer `columns`, or more events.",
                parameter="columns",
            )
        toolkit.checked_basis(values, [toolkit.INTERCEPT, *self.columns], "`columns`", "events")
        values = values[canonical_order(values), 1:]
        return np.asarray((values - values.mean(axis=0)) / values.std(axis=0, ddof=1))

    def _tests(self, standardised: Floats, context: es.Context) -> pd.DataFrame:
        """Return a row for each k that is tested."""
        from eventspec_plugins.estimators.factor_rank.numerics import minimum_distance

        try:
            distance = minimum_distance.Distance(standardised)
        except minimum_distance.SingularCovariance:
            raise es.InputError(
                "the covariance of the columns' products is singular, so there is no test. That"
                " happens with few events for so many columns, or with a column that takes two"
                " values, is mostly zero or nearly repeats others.",
                "use fewer `columns`, or more events.",
                parameter="columns",
            ) from None
        size = len(self.columns)
        dofs = [dof for k in range(size) if (dof := (size - k) * (size - k + 1) // 2 - size) > 0]
        dofs = dofs if self.max_factors is None else dofs[: self.max_factors + 1]
        rows, best = [], None
        for k, dof in enumerate(dofs):
            # With no factor the distance is convex in the variances, so one start is enough.
            starts = distance.starts(k, self.starts if k else 1, best)
            points, distances, has_settled = distance.minimise(starts)
            best, least = points[distances.argmin()], float(distances.min())
            if not (has_settled & (distances < least + _SAME_MINIMUM)).any():
                context.warn(
                    f"the search for {k} factors did not settle, so its statistic may be too"
                    " large. Remove a column that nearly repeats others.",
                    code="not_converged",
                )
            rows.append((f"factors_{k}", least, dof, float(chi_squared_p(least, dof))))
            context.progress(k + 1, len(dofs))
        return pd.DataFrame(rows, columns=["term", "estimate", "dof", "p_value"])

    def _components(self, standardised: Floats) -> dict[str, pd.DataFrame]:
        size = len(self.columns)
        variances, vectors = np.linalg.eigh(np.cov(standardised.T))
        loadings = vectors * np.sqrt(variances) * np.where(vectors[-1] < 0, -1, 1)
        numbers, shares = np.arange(1, size + 1), variances[::-1] / size
        return {
            "components": pd.DataFrame(
                {"component": numbers, "share": shares, "cumulative_share": shares.cumsum()}
            ),
            "loadings": pd.DataFrame(
                {
                    "component": numbers.repeat(size),
                    "column": self.columns * size,
                    "loading": loadings.T[::-1].ravel(),
                }
            ),
        }
