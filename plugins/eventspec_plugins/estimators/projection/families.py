"""What least squares, quantile and binary fits have in common."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, cast

import numpy as np

import eventspec as es
from eventspec_plugins import sample
from eventspec_plugins.estimators.projection.approaches import Regression
from eventspec_plugins.estimators.projection.design import Design, Responses
from eventspec_plugins.estimators.projection.options import ProjectionOptions
from eventspec_plugins.numerics.arrays import Floats, Ints
from eventspec_plugins.numerics.confidence_sets import ConfidenceSet
from eventspec_plugins.numerics.least_squares import Collinear, orthonormal_basis
from eventspec_plugins.numerics.sandwich import Covariance, Sandwich, sum_within
from eventspec_plugins.numerics.subset_regressions import is_doubtful, subset_grams

if TYPE_CHECKING:
    from eventspec_plugins.numerics.block_resampling import Blocks


@dataclass
class Fitted:
    """One outcome and approach. A cell is a horizon, or a horizon and a quantile."""

    places: Ints  # each cell's horizon, as a place in `Responses`
    estimates: Floats  # cells by terms; with `link`, their marginal effects follow
    covariances: Floats  # cells by terms by terms; NaN where only a bootstrap can say
    quantiles: Floats | None = None
    by_horizon: dict[str, Floats] = field(default_factory=dict)  # diagnostics
    sets: list[list[ConfidenceSet]] = field(default_factory=list)
    solutions: list[Any] = field(default_factory=list)  # what the family needs again


class Family:
    def __init__(self, options: ProjectionOptions, design: Design, context: es.Context) -> None:
        self.options, self.design, self.context = options, design, context

    def fit(self, regression: Regression, responses: Responses) -> Fitted:
        raise NotImplementedError

    def draw(
        self,
        regression: Regression,
        responses: Responses,
        fitted: Fitted,
        cell: int,
        blocks: Blocks,
    ) -> Floats:
        """Return a cell's estimates in each draw, with NaN where there are none."""
        raise NotImplementedError

    def split(
        self, regressions: list[Regression], responses: Responses, fits: list[Fitted], cell: int
    ) -> Floats | None:
        """Split two steps less one step by confounder, if there is a formula for that."""
        return None

    def rule(self, responses: Responses, kind: str | None = None) -> Sandwich:
        options, used = self.options, responses.used
        kind = kind or ("hac" if options.errors == "bootstrap" else options.errors)
        groups, clusters = self.design.periods, None
        if kind == "cluster":
            assert self.design.clusters is not None
            groups = self.design.clusters
            clusters = (sum_within(used.astype(float), groups)[1] > 0).sum(axis=1)
            sample.check_clusters(int(clusters.min()), str(options.cluster), self.context)
        return Sandwich(
            kind=cast(Covariance, kind),
            n=used.sum(axis=1),
            groups=groups,
            lags=responses.horizons + 1 if options.hac_lags is None else options.hac_lags,
            clusters=clusters,
        )


def check_rows(regression: Regression, responses: Responses) -> None:
    """Refuse a horizon with too few rows, or with regressors that are collinear in its rows."""
    counts = responses.used.sum(axis=1)
    sides = [regression.exogenous]
    if regression.instruments:
        sides.append(regression.controls + regression.shocks)
    for columns in sides:
        doubtful = counts <= len(columns)
        if not doubtful.any():
            try:
                doubtful = is_doubtful(
                    subset_grams(orthonormal_basis(columns.values), responses.used)
                )
            except Collinear:
                doubtful[:] = True
        for place in np.flatnonzero(doubtful):
            rows = columns.values[responses.used[place]]
            sample.check_rank(rows, columns.names, responses.name(int(place)), "rows")
