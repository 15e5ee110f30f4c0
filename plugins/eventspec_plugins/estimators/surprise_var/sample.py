"""The periods that `surprise_var` fits, and their columns."""

from __future__ import annotations

import numpy as np
import pandas as pd

import eventspec as es
from eventspec import toolkit
from eventspec.toolkit import Timeline
from eventspec.toolkit.numerics import Bools, Floats
from eventspec_plugins.estimators.surprise_var.options import VarOptions
from eventspec_plugins.shared.columns import Columns
from eventspec_plugins.shared.wording import counted

_ROLES = ("surprises", "variables", "confounders")


class VarSample:
    """An unbroken run of periods. The lags are in order of lag, and within that of column."""

    def __init__(self, options: VarOptions, data: pd.DataFrame, context: es.Context) -> None:
        self.timeline = timeline = Timeline(data, context)
        current = {role: Columns.read(timeline, getattr(options, role), role) for role in _ROLES}
        lag_counts = (options.lags, options.lags, options.confounder_lags)
        lagged = [
            _lags_of(timeline, current[role], count)
            for role, count in zip(_ROLES, lag_counts, strict=True)
        ]
        wanted = self._wanted_periods(options, current, context)
        has_lags = np.logical_and.reduce([columns.complete for columns in lagged])
        self.periods: Bools = wanted & has_lags
        lost = int((wanted & ~has_lags).sum())
        if options.sample and lost and wanted.argmax() >= max(lag_counts):
            context.warn(
                f"a value is missing before `sample`, so its first {counted(lost, timeline.period)}"
                " can serve only as lags. Fill it, or start `sample` later.",
                code="incomplete_rows",
            )
        self.n = int(self.periods.sum())
        self.surprises, self.variables, confounders = (
            current[role][self.periods] for role in _ROLES
        )
        self.surprise_lags, self.variable_lags, confounder_lags = (
            columns[self.periods] for columns in lagged
        )
        self.exogenous = (confounders + confounder_lags).with_intercept()

    def _wanted_periods(
        self, options: VarOptions, current: dict[str, Columns], context: es.Context
    ) -> Bools:
        """Mark the sample, and refuse it if it has a hole."""
        timeline = self.timeline
        has_row = timeline.within(None, "sample")
        ends = timeline.within(options.sample, "sample")
        for role, columns in current.items():
            columns.require_overlap(ends, role)
        is_complete = np.logical_and.reduce([columns.complete for columns in current.values()])
        if (ends & is_complete).any():  # an end that is left open stops where the data does
            first, last = options.sample or (None, None)
            complete = np.flatnonzero(ends & is_complete)
            trimmed = ends.copy()
            trimmed[: 0 if first else complete[0]] = False
            trimmed[timeline.size if last else complete[-1] + 1 :] = False
            if count := int((ends & ~trimmed).sum()):
                context.warn(
                    f"left out {counted(count, timeline.period)} at the ends that lack a value;"
                    f" every column is there from {self._name(complete[0])} to"
                    f" {self._name(complete[-1])}. Set `sample` to choose the periods.",
                    code="incomplete_rows",
                )
            ends = trimmed
        wanted = np.maximum.accumulate(ends) & np.maximum.accumulate(ends[::-1])[::-1]
        if len(absent := np.flatnonzero(wanted & ~has_row)):
            raise es.InputError(
                f"the sample has no row for {counted(len(absent), timeline.period)}; the first"
                f" missing {timeline.period} is the one after {self._name(absent[0] - 1)}.",
                "add the rows, or end `sample` before them. If only the surprises lack them, start"
                " from the variables and `join` the surprises.",
            )
        for role, columns in current.items():
            self._refuse_empty_cells(columns, wanted, role)
        return wanted

    def _refuse_empty_cells(self, columns: Columns, wanted: Bools, role: str) -> None:
        for name, values in zip(columns.names, columns.values.T, strict=True):
            if len(empty := np.flatnonzero(wanted & np.isnan(values))):
                remedy = "fill it, or choose a `sample` without it."
                if role == "surprises":
                    zero = f"coalesce({toolkit.sql_name(name)}, 0)"
                    remedy = (
                        f"if that means no announcement, derive the column as `{zero}`; or choose"
                        " a `sample` without it."
                    )
                raise es.InputError(
                    f'"{name}" is empty in {counted(len(empty), self.timeline.period)} of the'
                    f" sample, the first {self._name(empty[0])}.",
                    remedy,
                    parameter=(role, name),
                )

    def _name(self, period: np.integer) -> str:
        ((kind, labels),) = self.timeline.labels(np.array([period])).items()
        return f"row {labels[0]}" if kind == "row" else str(labels[0])

    def unconfounded_surprises(self) -> Floats:
        """Return the surprises, less their fit on the confounders if there are any."""
        if len(self.exogenous) == 1:
            return self.surprises.values
        return toolkit.numerics.partial_out(self.surprises.values, self.exogenous.values)


def _lags_of(timeline: Timeline, columns: Columns, count: int) -> Columns:
    lags = range(1, count + 1)
    names = [f"{name}(t-{lag})" for lag in lags for name in columns.names]
    values = [timeline.lagged(column, lag) for lag in lags for column in columns.values.T]
    return Columns(names, np.reshape(values, (len(names), timeline.size)).T)
