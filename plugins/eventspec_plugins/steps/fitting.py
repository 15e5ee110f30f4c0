"""The base of the steps that estimate weights, such as those of a principal component."""

from __future__ import annotations

import numpy as np
import pandas as pd

import eventspec as es
from eventspec import toolkit
from eventspec.toolkit.numerics import Bools, Floats

_NO_CORRELATION = 1e-9  # below this, it is zero but for rounding


class FittingStep(es.Step):
    """A step that estimates weights on some rows, and applies them to all rows."""

    fit_where: es.Expression | None = None
    """An SQL condition that picks the rows to estimate on; by default the events, and no control
    windows. The estimate is then applied to every row."""

    def rows_to_fit(self, data: pd.DataFrame, values: Floats, context: es.Context) -> Bools:
        """Mark the rows that `fit_where` picks and that have all `values`, and warn of the rest."""
        is_chosen = toolkit.event_marks(data)
        if self.fit_where:
            is_chosen = toolkit.condition_holds(self.fit_where, data, context, "fit_where")
            controls = (
                0 if "is_event" in self.fit_where.lower() else _controls_among(data, is_chosen)
            )
            if controls:
                context.warn(
                    f"`fit_where` picks {controls} control windows too, which are fitted like"
                    " events. To leave them out, add `AND is_event`.",
                    code="fitted_controls",
                )
        is_complete = ~np.isnan(values).any(axis=1)
        is_lost = is_chosen & ~is_complete
        if is_lost.any():
            first = toolkit.row_label(data, int(is_lost.argmax()))
            context.warn(
                f"{is_lost.sum()} of {is_chosen.sum()} rows lack a value, so they are not fitted"
                f" and get empty cells; the first is {first}.",
                code="incomplete_rows",
            )
        return np.asarray(is_chosen & is_complete)


def _controls_among(data: pd.DataFrame, is_chosen: Bools) -> int:
    column = toolkit.optional_column(data, "is_event")
    return int(data[column][is_chosen].isin([False]).sum()) if column else 0


def refuse_unusable(sample: Floats, names: list[str], fewest_rows: int) -> None:
    """Refuse a sample that cannot be standardised: too few rows, or a constant column."""
    if len(sample) < fewest_rows:
        raise es.InputError(
            f"too few events: {len(sample)} rows have every column, and {fewest_rows} are needed.",
            "check `fit_where`, or drop the column that is most often missing.",
        )
    is_constant = np.ptp(sample, axis=0) == 0
    if is_constant.any():
        raise es.InputError(
            f'"{names[is_constant.argmax()]}" is constant in the fitted rows.',
            "remove it.",
            parameter="columns",
        )


def slope_on(column: Floats, score: Floats, name: str, factor: str) -> float:
    """Return the slope of the column `name` on a factor's score, by which `scale_to` scales it."""
    if (
        len(score) < 3
        or np.ptp(column) * np.ptp(score) == 0
        or abs(np.corrcoef(column, score)[0, 1]) < _NO_CORRELATION
    ):
        raise es.InputError(
            f'"{name}" does not move with {factor} in the fitted rows.',
            "choose another `scale_to`.",
            parameter="scale_to",
        )
    return float(np.cov(column, score)[0, 1] / score.var(ddof=1))
