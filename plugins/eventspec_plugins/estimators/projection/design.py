"""The leads and lags of a projection, as arrays over the periods that have a shock."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import eventspec as es
from eventspec_plugins.estimators.columns import Columns
from eventspec_plugins.estimators.projection.options import ProjectionOptions
from eventspec_plugins.estimators.timeline import Timeline, listed
from eventspec_plugins.estimators.weak_instruments import warn_if_sparse
from eventspec_plugins.numerics.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Responses:
    """One outcome's left-hand sides, horizons by rows."""

    outcome: str
    horizons: Ints
    values: Floats
    used: Bools

    def only(self, some: slice) -> Responses:
        return Responses(self.outcome, self.horizons[some], self.values[some], self.used[some])

    def name(self, place: int) -> str:
        return f'"{self.outcome}" at horizon {self.horizons[place]}'


class Design:
    """Its rows are the purge's: those of the sample with the confounders and what is purged."""

    def __init__(self, options: ProjectionOptions, data: pd.DataFrame, context: es.Context) -> None:
        self._options = options
        line = self._line = Timeline(data, context)
        shocks = Columns.read(line, [options.shock], "shock")
        instruments = Columns.read(line, options.instrument, "instrument")
        confounders = Columns.read(line, options.confounders, "confounders")
        controls = Columns.read(line, options.controls, "controls")
        for name, count in options.lags.items():
            controls += Columns.lags(line, name, count, "lags")

        inside = line.within(options.sample, "sample")
        if options.where:
            inside &= line.holds(options.where, "where")
        named = {"shock": shocks, "instrument": instruments, "confounders": confounders}
        for key, columns in (named | {"controls": controls}).items():
            columns.require_overlap(inside, key)
        rows = self._rows = inside & (confounders + (instruments or shocks)).complete
        self.shocks, self.instruments = shocks[rows], instruments[rows]
        self.confounders, self.controls = confounders[rows], controls[rows]
        self.complete = (self.shocks + self.controls).complete
        warn_if_sparse(self.instruments or self.shocks, context)
        self.periods = np.flatnonzero(rows)
        self.period = line.period
        self.clusters = None
        if options.cluster:
            self.clusters = line.codes(options.cluster, "cluster")[rows]

    @property
    def labels(self) -> dict[str, Any]:
        return self._line.labels(self._rows)

    def responses(self, outcome: str) -> Responses:
        horizons, kind = listed(self._options.horizons), self._options.response
        series = self._line.column(outcome, "outcomes")
        padded = np.concatenate([[np.nan], series, np.full(horizons[-1], np.nan)])
        if kind == "cumulative":
            values = np.empty((len(horizons), len(self.periods)))
            total, done = np.zeros(len(self.periods)), 0
            for place, horizon in enumerate(horizons):
                for lead in range(done, horizon + 1):
                    total += padded[self.periods + 1 + lead]
                values[place], done = total, horizon + 1
        else:
            values = padded[self.periods + 1 + horizons[:, None]]
            if kind == "long_difference":
                values -= padded[self.periods]
        used = ~np.isnan(values) & self.complete
        if self._options.balanced:
            used[:] = used.all(axis=0)
        return Responses(outcome, horizons, np.where(used, values, 0), used)
