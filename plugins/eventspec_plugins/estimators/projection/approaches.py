"""How confounders enter: as controls (one step), or purged from the shock first (two steps).

`hybrid` is one step in other coordinates, with the same coefficient, errors and draws.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from eventspec_plugins import sample
from eventspec_plugins.estimators.columns import Columns
from eventspec_plugins.estimators.long_table import LongTable
from eventspec_plugins.estimators.projection.sides import RightSide
from eventspec_plugins.numerics import inference, sandwich
from eventspec_plugins.numerics.arrays import Bools, Floats, Ints
from eventspec_plugins.numerics.least_squares import orthonormal_basis, r_squared

if TYPE_CHECKING:
    from eventspec_plugins.numerics.block_resampling import Blocks

ONE_STEP, TWO_STEP = "one_step", "two_step"


def computed(approach: str) -> str:
    return TWO_STEP if approach == TWO_STEP else ONE_STEP


def needed(approaches: Sequence[str]) -> tuple[str, ...]:
    """One step is always fitted, since two steps are compared with it."""
    return (ONE_STEP, TWO_STEP) if TWO_STEP in approaches else (ONE_STEP,)


class Purge:
    """Step one of two: least squares of the shock, or the instruments, on the confounders."""

    def __init__(self, targets: Columns, confounders: Columns, periods: Ints | None = None) -> None:
        """Rows that share one of `periods` are a cluster in the table's errors."""
        self._periods = periods
        self.targets, self.regressors = targets, confounders.with_intercept()
        x, terms = self.regressors.values, self.regressors.names
        self.fits = []
        for name, values in zip(targets.names, targets.values.T, strict=True):
            what = f'the purge of "{name}"'
            self.fits.append(sample.regress(x, values, terms, what, "rows"))
            sample.check_rank(np.column_stack([x, values]), [*terms, name], what, "rows")
        self.residuals = Columns(targets.names, np.array([fit.residuals for fit in self.fits]).T)
        self.coefficients = np.array([fit.coefficients for fit in self.fits]).T

    @cached_property
    def basis(self) -> Floats:
        return np.ascontiguousarray(self.fits[0].basis)

    def table(self, level: float) -> LongTable:
        table, (n, k) = LongTable(), self.regressors.values.shape
        for name, values, fit in zip(
            self.targets.names, self.targets.values.T, self.fits, strict=True
        ):
            kind: sandwich.Covariance = "hc1" if self._periods is None else "cluster"
            errors = np.sqrt(np.diag(sandwich.covariance(fit, kind, groups=self._periods)))
            low, high, p = inference.student_inference(
                fit.coefficients, errors, degrees=n - k, level=level
            )
            table.add(
                outcome=name,
                term=self.regressors.names,
                estimate=fit.coefficients,
                std_error=errors,
                conf_low=low,
                conf_high=high,
                p_value=p,
                n=n,
                r_squared=r_squared(values, fit.residuals, centred=True),
            )
        return table


def purge_draws(basis: Floats, residuals: Floats, blocks: Blocks) -> Floats:
    """Purge again in each draw: return the coefficients of the residuals on the basis."""
    from eventspec_plugins.numerics.block_resampling import resampled_regressions

    count = basis.shape[1]
    if not count:
        return np.zeros((blocks.last - blocks.first, 0, residuals.shape[1]))
    columns = np.ascontiguousarray(np.hstack([basis, residuals]))
    return np.ascontiguousarray(resampled_regressions(columns, count, blocks)[:, :count])


@dataclass(frozen=True)
class Regression:
    """The right-hand side of an approach, with zeros in the rows that lack a value."""

    controls: Columns
    shocks: Columns
    instruments: Columns
    purge: Purge | None  # which a bootstrap must repeat
    side: RightSide

    @classmethod
    def of(cls, side: RightSide, purge: Purge | None, complete: Bools) -> Regression:
        """With `purge`, the second of two steps."""
        side = side.purged(purge.residuals) if purge else side
        controls, shocks, instruments = (one.only_in(complete) for one in side.regressors())
        return cls(controls, shocks, instruments, purge, side)

    def by_confounder(self, parts: Floats) -> Floats:
        """Of values for each control, along the last axis, sum each confounder's."""
        regimes = parts.reshape(len(parts), 1 + self.side.splits_controls, -1)
        return np.asarray(regimes[:, :, 1 : 1 + len(self.side.confounders)].sum(axis=1))

    @property
    def exogenous(self) -> Columns:
        return self.controls + (self.instruments or self.shocks)

    @cached_property
    def basis(self) -> Floats:
        """Of the controls."""
        return orthonormal_basis(self.controls.values)

    def standardised(self, columns: Columns) -> tuple[Floats, Floats]:
        """Return the columns given the controls, at unit length; and their lengths."""
        rest = columns.values - self.basis @ (self.basis.T @ columns.values)
        lengths = np.linalg.norm(rest, axis=0)
        return rest / lengths, lengths

    def repurged(self, lengths: Floats, blocks: Blocks) -> tuple[Floats, Floats]:
        """Return C and each draw's d, such that a purged column becomes itself less C d."""
        if self.purge is None:
            none = np.empty((len(self.basis), 0))
            return none, purge_draws(none, self.shocks.values[:, :1] * lengths, blocks)
        basis, residuals = self.purge.basis, self.purge.residuals.values
        if (regimes := self.side.regimes) is None:
            return basis, purge_draws(basis, residuals / lengths, blocks)
        # The one purge is repeated, and then split as its residual was.
        changes = np.kron(np.eye(len(regimes))[None], purge_draws(basis, residuals, blocks))
        split = np.hstack([basis * one[:, None] for one in np.nan_to_num(regimes.values.T)])
        return np.ascontiguousarray(split), np.ascontiguousarray(changes / lengths)
