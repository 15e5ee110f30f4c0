"""Covariances of least-squares coefficients.

Each is a weighted sum of g_t g_s', where g_t = (X'X)^-1 x_t u_t is the influence
of row t. For two-stage least squares, pass the projector of the first-stage fit
with the residuals of the actual regressors.
"""

from typing import Literal

import numpy as np

from eventspec_plugins.numerics.arrays import Floats, Ints
from eventspec_plugins.numerics.least_squares import LeastSquares

Covariance = Literal["hc1", "hc0", "hc3", "classical", "hac", "cluster"]


def covariance(
    fit: LeastSquares, kind: Covariance, *, groups: Ints | None = None, lags: int = 0
) -> Floats:
    """Return the covariance. `groups` holds each row's period for hac, or its cluster.

    classical  s^2 (X'X)^-1, with s^2 = u'u / (n - k)
    hc0        sum g_t g_t'
    hc1        hc0 * n / (n - k)
    hc3        hc0 with u_t / (1 - h_t) for u_t
    hac        `bartlett_sum` * n / (n - k)
    cluster    hc0 of the G clusters' sums, * G / (G - 1) * (n - 1) / (n - k)
    """
    n, k = fit.projector.shape
    if kind == "classical":
        return fit.projector.T @ fit.projector * float(fit.residuals @ fit.residuals / (n - k))
    residuals = fit.residuals / (1 - fit.leverage) if kind == "hc3" else fit.residuals
    influence = fit.projector * residuals[:, None]
    if kind in ("hc0", "hc1", "hc3"):
        return np.asarray(influence.T @ influence * (n / (n - k) if kind == "hc1" else 1))
    if groups is None:
        raise ValueError(f"{kind} needs groups")
    if kind == "hac":
        return np.asarray(bartlett_sum(influence, groups, max_lag=lags) * (n / (n - k)))
    _, sums = _sum_within(influence, groups)
    return np.asarray(sums.T @ sums * (len(sums) / (len(sums) - 1) * (n - 1) / (n - k)))


def bartlett_sum(scores: Floats, periods: Ints, *, max_lag: int) -> Floats:
    """Return the sum over t and s of max(0, 1 - |p_t - p_s| / (L + 1)) g_t g_s'.

    Gaps in the periods count towards the distance, and rows may share a period.
    """
    periods, scores = _sum_within(scores, periods)
    total = scores.T @ scores
    for apart in range(1, min(max_lag + 1, len(periods))):
        weights = np.maximum(1 - (periods[apart:] - periods[:-apart]) / (max_lag + 1), 0)
        cross = (scores[apart:] * weights[:, None]).T @ scores[:-apart]
        total += cross + cross.T
    return total


def newey_west_lags(n: int) -> int:
    """Return the usual bandwidth, floor(4 (n / 100)^(2/9))."""
    return int(4 * (n / 100) ** (2 / 9))


def _sum_within(scores: Floats, groups: Ints) -> tuple[Ints, Floats]:
    order = np.argsort(groups, kind="stable")
    distinct, starts = np.unique(groups[order], return_index=True)
    return distinct, np.add.reduceat(scores[order], starts, axis=0)
