"""The tables of a projection, each scaled to the size of the shock and saying so."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from eventspec_plugins.estimators import resampling
from eventspec_plugins.estimators.long_table import LongTable
from eventspec_plugins.estimators.projection.approaches import ONE_STEP, TWO_STEP, computed
from eventspec_plugins.estimators.projection.design import Design, Responses
from eventspec_plugins.estimators.projection.families import Fitted
from eventspec_plugins.estimators.projection.options import ProjectionOptions
from eventspec_plugins.numerics.arrays import Floats
from eventspec_plugins.numerics.inference import normal_inference


class Tables:
    def __init__(self, options: ProjectionOptions, design: Design) -> None:
        self.options, self.design = options, design
        self.all: dict[str, LongTable] = defaultdict(LongTable)
        self._unit = {"response": options.response, "shock_size": float(options.shock_size)}

    def add_fits(self, responses: Responses, fits: dict[str, Fitted]) -> None:
        size, names = self.options.shock_size, self.design.shocks.names
        counts = responses.used.sum(axis=1)
        for method in dict.fromkeys(self.options.approaches):
            fitted = fits[computed(method)]
            estimates, errors = fitted.estimates * size, _errors(fitted) * abs(size)
            low, high, p_values = normal_inference(estimates, errors, level=self.options.level)
            for term in range(estimates.shape[1]):
                self.all["estimates" if term < len(names) else "marginal_effects"].add(
                    **self._keys(responses, fitted, names[term % len(names)], method),
                    estimate=estimates[:, term],
                    std_error=errors[:, term],
                    conf_low=low[:, term],
                    conf_high=high[:, term],
                    p_value=p_values[:, term],
                    n=counts[fitted.places],
                    **self._unit,
                    period=self.design.period,
                )
            for cell, pieces in enumerate(fitted.sets):
                keys = self._keys(responses, fitted, names[0], method, cell)
                for piece in pieces:
                    self.all["robust_sets"].add(**keys, **piece.times(size)._asdict(), **self._unit)
            for name, values in fitted.by_horizon.items():
                keys = {"outcome": responses.outcome, "term": name, "method": method}
                self.all["diagnostics"].add(
                    **keys, horizon=responses.horizons, estimate=values, n=counts
                )
        if len(fits) == 2:
            self._add_ratios(responses, fits[ONE_STEP], fits[TWO_STEP])

    def _add_ratios(self, responses: Responses, one: Fitted, two: Fitted) -> None:
        pairs = {"std_error_ratio": (_errors(two)[:, 0], _errors(one)[:, 0])}
        if one.sets:
            pairs["first_stage_f_ratio"] = (
                two.by_horizon["first_stage_f"],
                one.by_horizon["first_stage_f"],
            )
        for name, (top, bottom) in pairs.items():
            if not np.isnan(bottom).all():
                with np.errstate(divide="ignore", invalid="ignore"):
                    ratios = np.where(top == bottom, 1, top / bottom)
                keys = self._keys(responses, one, name, TWO_STEP)
                n = responses.used.sum(axis=1)[one.places]
                self.all["diagnostics"].add(**keys, estimate=ratios, n=n)

    def add_bias(
        self,
        responses: Responses,
        fits: list[Fitted],
        cell: int,
        split: Floats | None,
        draws: Floats | None,
    ) -> None:
        size, (one, two) = self.options.shock_size, fits
        total = (two.estimates[cell, 0] - one.estimates[cell, 0]) * size
        interval = dict.fromkeys(("std_error", "conf_low", "conf_high"), np.nan)
        if draws is not None:
            found = resampling.percentiles(
                (draws[:, 1, 0] - draws[:, 0, 0]) * size, self.options.level
            )
            interval = dict(zip(interval, map(float, found), strict=True))
        keys, table = self._keys(responses, one, "total", None, cell), self.all["bias"]
        rest = {"n": int(responses.used[one.places[cell]].sum()), **self._unit}
        table.add(**keys, estimate=total, **interval, **rest)
        if split is None:
            return
        terms, parts = list(self.design.confounders.names), list(split[0] * size)
        if self.options.quantiles or len(self.options.instrument) > 1:
            terms, parts = [*terms, "remainder"], [*parts, total - sum(parts)]
        table.add(**keys | {"term": terms}, estimate=parts, **rest)

    def _keys(
        self,
        responses: Responses,
        fitted: Fitted,
        term: str,
        method: str | None,
        cell: Any = slice(None),
    ) -> dict[str, Any]:
        keys: dict[str, Any] = {"outcome": responses.outcome, "term": term}
        keys |= {"method": method} if method else {}
        keys["horizon"] = responses.horizons[fitted.places[cell]].tolist()
        if fitted.quantiles is not None:
            keys["quantile"] = fitted.quantiles[cell].tolist()
        return keys


def _errors(fitted: Fitted) -> Floats:
    return np.sqrt(np.maximum(np.diagonal(fitted.covariances, axis1=1, axis2=2), 0))
