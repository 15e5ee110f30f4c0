"""Refit a coefficient without some of the rows, for many subsets of rows at once.

A batch of subsets is always `kept`: a boolean array of subsets by rows.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from eventspec.toolkit.numerics import (
    Bools,
    Floats,
    Ints,
    LeastSquares,
    Sandwich,
    count_clusters,
    is_fitted_exactly,
    split_range,
    student_p,
)

# Limits on the work, in refits times rows.
_WORK_PER_BATCH = 16_000  # which stays in the processor's cache
_MOST_LEAVE_ONE_OUT_WORK = 1_000_000

_MOST_STORED_PRODUCTS = 1_000_000  # rows times regressors squared
_SINGULAR_BELOW = 1e-10
_ADJUGATE = np.array([[0, 0, 0, 1], [0, -1, 0, 0], [0, 0, -1, 0], [1, 0, 0, 0]], float)


class Refits(NamedTuple):
    """The coefficient in each subset, with its standard error and its p-value by Student's t."""

    estimates: Floats
    std_errors: Floats
    p_values: Floats


class SubsetSolutions(NamedTuple):
    """Least squares in each subset. Weights and residuals are zero in the rows that it lacks."""

    estimates: Floats
    row_weights: Floats  # the estimate is the sum of these times the outcome
    residuals: Floats
    gram_inverses: Floats  # (Q'Q)^-1 over the subset, for the whole sample's orthonormal basis Q


class CoefficientRefitter:
    """Refits the coefficient number `term` of a regression with n rows and k regressors."""

    def __init__(self, fit: LeastSquares, sandwich: Sandwich, term: int) -> None:
        self.fit, self._sandwich = fit, sandwich
        self.estimate = float(fit.coefficients[term])
        basis = fit.basis
        self.n, self.k = basis.shape
        self._row_weights = fit.projector[:, term]
        # The coefficient is this combination of the coefficients on the basis.
        self._basis_weights = basis.T @ self._row_weights
        self._scores = basis * fit.residuals[:, None]
        self._outer_products = None
        if basis.size * self.k <= _MOST_STORED_PRODUCTS:
            self._outer_products = (basis[:, :, None] * basis[:, None]).reshape(self.n, -1)

    def solve(self, kept: Bools) -> SubsetSolutions:
        """Solve least squares in each subset. A subset with collinear regressors gives NaN."""
        basis, mask = self.fit.basis, kept.astype(float)
        inverses, basis_changes = self._changes(mask)
        row_weights = (inverses.reshape(-1, self.k) @ self._basis_weights).reshape(
            -1, self.k
        ) @ basis.T
        residuals = self.fit.residuals - basis_changes @ basis.T
        row_weights *= mask
        residuals *= mask
        estimates = self.estimate + basis_changes @ self._basis_weights
        return SubsetSolutions(estimates, row_weights, residuals, inverses)

    def estimates(self, kept: Bools) -> Floats:
        """Return the coefficient in each subset, which costs far less than its standard error."""
        return np.asarray(
            self.estimate + self._changes(kept.astype(float))[1] @ self._basis_weights
        )

    def _changes(self, mask: Floats) -> tuple[Floats, Floats]:
        """Return each subset's inverse Gram matrix, and the change in the basis's coefficients."""
        basis, k = self.fit.basis, self.k
        if self._outer_products is None:
            grams = (basis.T * mask[:, None]) @ basis
        else:
            grams = (mask @ self._outer_products).reshape(-1, k, k)
        inverses = _inverses(grams)
        return inverses, np.einsum("sij,sj->si", inverses, mask @ self._scores)

    def leverage(self, gram_inverses: Floats) -> Floats:
        """Return the leverage of every row in each subset, as subsets by rows."""
        if self._outer_products is not None:
            flat_inverses = gram_inverses.reshape(len(gram_inverses), -1)
            return np.asarray(flat_inverses @ self._outer_products.T)
        return np.asarray(np.einsum("sik,ik->si", self.fit.basis @ gram_inverses, self.fit.basis))

    def refit(self, kept: Bools) -> Refits:
        """Fit each subset, with the same kind of standard error as the whole sample."""
        estimates, std_errors, degrees = self.with_errors(kept)
        return Refits(estimates, std_errors, student_p(estimates, std_errors, degrees))

    def with_errors(self, kept: Bools) -> tuple[Floats, Floats, Ints]:
        """Return each subset's estimate, standard error and degrees of freedom."""
        estimates, std_errors = np.empty((2, len(kept)))
        sizes = (kept @ np.ones(self.n)).astype(np.int64)  # quicker than a sum over short rows
        degrees = sizes - self.k
        for start, end in split_range(len(kept), _WORK_PER_BATCH // self.n):
            batch = kept[start:end]
            sandwich = replace(self._sandwich, n=sizes[start:end])
            if counts := [count_clusters(batch, groups) for groups in sandwich.clusterings]:
                sandwich = replace(sandwich, clusters=np.min(counts, axis=0))
                degrees[start:end] = sandwich.clusters - 1
            solutions = self.solve(batch)
            estimates[start:end] = solutions.estimates
            std_errors[start:end] = self._std_errors(solutions, batch, sandwich)
        std_errors[np.isinf(std_errors) | (sizes <= self.k)] = np.nan
        return estimates, std_errors, degrees

    def _std_errors(self, solutions: SubsetSolutions, kept: Bools, sandwich: Sandwich) -> Floats:
        leverage = None
        if sandwich.kind == "hc3":
            leverage = self.leverage(solutions.gram_inverses) * kept
            leverage[is_fitted_exactly(leverage)] = np.nan
        with np.errstate(divide="ignore", invalid="ignore"):
            variances = sandwich.covariance(
                solutions.row_weights[:, None], solutions.residuals[:, None], self.k, leverage
            )
        if sandwich.other_groups is not None:
            variances[variances < 0] = np.nan
        return np.sqrt(np.maximum(variances[:, 0, 0], 0))

    @cached_property
    def leave_one_out(self) -> Refits:
        """The refits without each row in turn.

        Estimates have a closed form, but standard errors need a refit. So among thousands of rows,
        only the most influential get a standard error and a p-value.
        """
        leverage = self.fit.leverage
        divisors = np.where(is_fitted_exactly(leverage), np.nan, 1 - leverage)
        changes = self._row_weights * self.fit.residuals / divisors
        influential = np.argsort(-np.abs(changes))[: max(_MOST_LEAVE_ONE_OUT_WORK // self.n, 3)]
        refits = self.refit(without_rows(influential[:, None], self.n))
        std_errors, p_values = np.full((2, self.n), np.nan)
        std_errors[influential], p_values[influential] = refits.std_errors, refits.p_values
        return Refits(self.estimate - changes, std_errors, p_values)

    @property
    def refits_every_row(self) -> bool:
        """Whether the sample is small enough for `leave_one_out` to have every standard error."""
        return bool(self.n**2 <= _MOST_LEAVE_ONE_OUT_WORK)


def without_rows(dropped: Ints, n: int) -> Bools:
    """Return `kept` for an array that lists the row numbers which each subset drops."""
    kept = np.ones((len(dropped), n), bool)
    kept[np.arange(len(dropped))[:, None], dropped] = False
    return kept


def _inverses(grams: Floats) -> Floats:
    """Invert Gram matrices of orthonormal columns in a subset. A singular one gives NaN."""
    if grams.shape[1] == 2:  # a slope and a constant, for which LAPACK's overhead is all the cost
        cells = grams.reshape(-1, 4)
        determinants = cells[:, 0] * cells[:, 3] - cells[:, 1] * cells[:, 2]
        if determinants.min(initial=1) >= _SINGULAR_BELOW:
            return np.asarray((cells @ _ADJUGATE / determinants[:, None]).reshape(-1, 2, 2))
    is_singular = np.linalg.det(grams) < _SINGULAR_BELOW
    if is_singular.any():  # with many regressors, a small determinant proves nothing
        smallest_eigenvalues = np.linalg.eigvalsh(grams[is_singular])[:, 0]
        is_singular[is_singular] = smallest_eigenvalues < _SINGULAR_BELOW
        grams[is_singular] = np.nan
    return np.asarray(np.linalg.inv(grams), np.float64)


def cooks_distance(fit: LeastSquares) -> Floats:
    """Return how far all fitted values move without each row: u^2 h / (k s^2 (1 - h)^2).

    u is the row's residual, h its leverage, and s^2 the residual variance. It is NaN where h = 1.
    """
    n, k = fit.projector.shape
    variance = fit.residuals @ fit.residuals / (n - k)
    with np.errstate(divide="ignore", invalid="ignore"):
        distance = fit.residuals**2 * fit.leverage / (k * variance * (1 - fit.leverage) ** 2)
    return np.where(is_fitted_exactly(fit.leverage), np.nan, distance)
