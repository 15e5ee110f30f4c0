"""Independent Student-t shocks by maximum likelihood, after Jarociński (2024).

With Y the rows, the shocks are YW, and the log likelihood is T log|det W| + sum log t(YW; nu).
"""

from typing import NamedTuple

import numpy as np

from eventspec.toolkit.numerics import Floats

_MOST_DOF = 1000  # as good as normal
_RANDOM_STARTS = 8
_FLAT_GRADIENT = 1e-5  # of the log likelihood for each row


class StudentFit(NamedTuple):
    """The best of the maxima that were found."""

    weights: Floats  # W, columns by shocks
    dof: Floats
    converged: bool


def fit(values: Floats) -> StudentFit:
    """Maximise the likelihood from several starts, which depend on nothing but the data."""
    from scipy.optimize import minimize

    rows, size = values.shape
    whitening = np.linalg.inv(np.linalg.qr(values, mode="r")) * np.sqrt(rows)
    white = values @ whitening
    turns = np.linalg.qr(np.random.default_rng(0).normal(size=(_RANDOM_STARTS, size, size)))[0]
    climbs = [
        minimize(
            _loss_and_gradient,
            np.append(1.5 * turn, np.full(size, 1 / 4)),
            args=(white,),
            jac=True,
            method="L-BFGS-B",
            bounds=[(None, None)] * size**2 + [(1 / _MOST_DOF, 1)] * size,
            options={"ftol": 1e-15, "gtol": 1e-9, "maxiter": 2000, "maxcor": 30},
        )
        for turn in (np.eye(size), *turns)
    ]
    best = min(climbs, key=lambda climb: climb.fun)
    weights = best.x[: size**2].reshape(size, size)
    # Times W, the gradient is free of the shocks' scales, so it stays large where one runs away.
    relative_gradient = weights.T @ best.jac[: size**2].reshape(size, size)
    converged = bool(np.abs(relative_gradient).max() < _FLAT_GRADIENT)
    return StudentFit(whitening @ weights, 1 / best.x[size**2 :], converged)


def _loss_and_gradient(parameters: Floats, white: Floats) -> tuple[float, Floats]:
    """Return minus the mean log likelihood, and its gradient in W and in each 1 / nu."""
    from scipy.special import digamma

    rows, size = white.shape
    weights, dof = parameters[: size**2].reshape(size, size), 1 / parameters[size**2 :]
    shocks = white @ weights
    pull = (dof + 1) * shocks / (dof + shocks**2)
    mean_logs = np.log1p(shocks**2 / dof).mean(axis=0)
    likelihood = np.linalg.slogdet(weights)[1] + _mean_log_density(mean_logs, dof).sum()
    by_weights = np.linalg.inv(weights).T - white.T @ pull / rows
    by_dof = digamma((dof + 1) / 2) - digamma(dof / 2) - mean_logs
    by_dof = (by_dof + ((pull * shocks).mean(axis=0) - 1) / dof) / 2
    return -float(likelihood), -np.append(by_weights, -by_dof * dof**2)


def _mean_log_density(mean_logs: Floats, dof: Floats) -> Floats:
    """Return each shock's mean of log t(x; nu), from its mean of log(1 + x^2 / nu)."""
    from scipy.special import betaln

    return np.asarray(-betaln(dof / 2, 0.5) - np.log(dof) / 2 - (dof + 1) / 2 * mean_logs)


def gain_over_normal(shocks: Floats, dof: Floats) -> Floats:
    """Return each shock's likelihood ratio statistic, of its t against the best normal."""
    student = _mean_log_density(np.log1p(shocks**2 / dof).mean(axis=0), dof)
    normal = -(np.log(2 * np.pi * (shocks**2).mean(axis=0)) + 1) / 2
    return np.asarray(np.maximum(2 * len(shocks) * (student - normal), 0))


def in_order_of_columns(weights: Floats) -> tuple[list[int], Floats]:
    """Give each column in turn the remaining shock with the largest impact on it.

    Return the shocks' order, and the signs that make those impacts positive.
    """
    impacts, order = np.linalg.inv(weights), list[int]()
    for on_column in np.abs(impacts.T):
        on_column[order] = -1
        order.append(int(on_column.argmax()))
    return order, np.where(impacts[order].diagonal() < 0, -1.0, 1.0)
