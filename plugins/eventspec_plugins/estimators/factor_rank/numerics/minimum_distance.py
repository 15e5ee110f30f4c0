"""Cragg and Donald's statistic: how far a correlation matrix is from one with k factors.

The cells s of the matrix have the covariance V. The statistic is the least (s - g)' V^-1 (s - g),
where g holds the same cells of LL' + diag(d^2). A point of the search is the n by k + 1 matrix
[L, d], and all the starts are searched side by side.
"""

import numpy as np
from scipy.linalg import lapack

from eventspec.toolkit.numerics import Bools, Floats

_MOST_STEPS = 1000
_SMALL_GAIN = 1e-10  # as a share of 1 + the distance
_LEAST_DAMPING, _MOST_DAMPING = 1e-11, 1e8  # as shares of the curvature at the start
_SINGULAR = 1e-13  # the smallest eigenvalue of V over the largest


class SingularCovariance(ValueError):
    """V is singular, or not positive."""


class Distance:
    """The distance from the correlations of standardised rows, and its minimum."""

    def __init__(self, standardised: Floats) -> None:
        rows, self.size = standardised.shape
        self._left, self._right = np.tril_indices(self.size)
        products = standardised[:, self._left] * standardised[:, self._right]
        self.cells = products.sum(axis=0) / (rows - 1)
        # The mixed divisors are those of Gürkaynak, Sack and Swanson, whose code others follow.
        covariance = products.T @ products / rows**2 - np.outer(self.cells, self.cells) / rows
        variances, axes = np.linalg.eigh(covariance)
        if variances[0] < _SINGULAR * variances[-1]:
            raise SingularCovariance
        self.whitening = (axes / np.sqrt(variances)).T
        self.correlations = standardised.T @ standardised / (rows - 1)
        # The whitened change in g from a change in the pair of cells (i, j) and (j, i).
        self._by_pair = np.zeros((self.size, len(self.cells), self.size))
        self._by_pair[self._left, :, self._right] += self.whitening.T
        self._by_pair[self._right, :, self._left] += self.whitening.T

    def starts(self, factors: int, count: int, fewer: Floats | None) -> Floats:
        """Return `count` starts: the principal components, and others scattered about them.

        `fewer` is the best point with one factor less. The second start adds a small factor to it,
        so that the statistic cannot rise with k. The scatter is fixed, so no seed moves a result.
        """
        variances, axes = np.linalg.eigh(self.correlations)
        roots = (axes * np.sqrt(np.maximum(variances, 0)))[:, ::-1]
        rng = np.random.default_rng(factors)
        mixing = np.eye(self.size, factors) + rng.normal(size=(count, self.size, factors)) / 2
        mixing[0] = np.eye(self.size, factors)
        loadings = roots @ np.linalg.qr(mixing)[0]
        own = np.sqrt(np.maximum(1 - (loadings**2).sum(axis=2, keepdims=True), 1e-4))
        points = np.concatenate([loadings, own], axis=2)
        points[1:] *= rng.uniform(0.3, 1, (count - 1, 1, 1))  # fat tails pull the minimum inwards
        if fewer is not None and count > 1:
            points[1] = np.insert(fewer, -1, roots[:, factors - 1] / 100, axis=1)
        return points

    def minimise(self, starts: Floats) -> tuple[Floats, Floats, Bools]:
        """Take damped Newton steps. Return each start's end, distance, and whether it settled."""
        points = starts.copy()
        residuals = self._residuals(points)
        distances = (residuals**2).sum(axis=1)
        damping = np.full(len(points), 1e-3)
        curvature = float((self.whitening**2).sum(axis=0).mean())
        moving = np.arange(len(points))
        for _ in range(_MOST_STEPS):
            downhill, hessians = self._derivatives(points[moving], residuals[moving])
            steps = np.empty_like(downhill)
            for place, start in enumerate(moving):
                steps[place], damping[start] = _damped_step(
                    hessians[place], downhill[place], damping[start], curvature
                )
            trials = points[moving] + steps.reshape(-1, *points.shape[1:])
            trial_residuals = self._residuals(trials)
            trial_distances = (trial_residuals**2).sum(axis=1)
            is_better = trial_distances < distances[moving]
            better = moving[is_better]
            points[better], residuals[better] = trials[is_better], trial_residuals[is_better]
            distances[better] = trial_distances[is_better]
            expected_gains = (steps * downhill).sum(axis=1)
            damping[moving] = np.maximum(
                damping[moving] * np.where(is_better, 0.25, 4), _LEAST_DAMPING
            )
            has_far_to_go = expected_gains > _SMALL_GAIN * (1 + distances[moving])
            moving = moving[has_far_to_go & (damping[moving] < _MOST_DAMPING)]
            if not len(moving):
                break
        return points, distances, ~np.isin(np.arange(len(points)), moving)

    def _residuals(self, points: Floats) -> Floats:
        """Return V^(-1/2) (s - g) for each point."""
        loadings, own = points[..., :-1], points[..., -1]
        fitted = (loadings @ loadings.swapaxes(1, 2))[:, self._left, self._right]
        fitted[:, self._left == self._right] += own**2
        return np.asarray((self.cells - fitted) @ self.whitening.T)

    def _derivatives(self, points: Floats, residuals: Floats) -> tuple[Floats, Floats]:
        """Return half of minus the gradient, and half the Hessian, for each point."""
        count, size, width = points.shape
        diagonal = np.arange(size)
        jacobians = points.swapaxes(1, 2)[:, None] @ self._by_pair.swapaxes(1, 2)
        jacobians[:, :, -1] = points[:, :, -1:] * self._by_pair[diagonal, :, diagonal]
        jacobians = jacobians.reshape(count, size * width, -1)
        hessians = jacobians @ jacobians.swapaxes(1, 2)
        # g is quadratic, so its second derivatives are constants, weighted by the residuals.
        bends = (residuals @ self._by_pair).swapaxes(0, 1)
        blocks = hessians.reshape(count, size, width, size, width)
        for factor in range(width - 1):
            blocks[:, :, factor, :, factor] -= bends
        blocks[:, diagonal, -1, diagonal, -1] -= bends[:, diagonal, diagonal]
        return (jacobians @ residuals[:, :, None])[..., 0], hessians


def _damped_step(
    hessian: Floats, downhill: Floats, damping: float, curvature: float
) -> tuple[Floats, float]:
    """Solve for a step, with more damping until the Hessian is positive: else saddles attract."""
    diagonal = hessian.reshape(-1)[:: len(hessian) + 1]
    undamped = diagonal.copy()
    while True:
        diagonal[:] = undamped + damping * curvature
        _, step, failure = lapack.dposv(hessian.T, downhill)
        if not failure or damping > _MOST_DAMPING:
            return step, damping
        damping *= 4
