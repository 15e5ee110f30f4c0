"""The simulation of Casini and McCloskey: the error of OLS when the surprise is endogenous.

Let x be the standardised surprise D, eta independent noise, and g(x) either x or its standardised
square. The error is u = sd(u) (rho g(x) + sqrt(1 - rho^2) eta), and on events x is stretched by
sqrt(1 + delta). The estimated slope then misses the true slope by

    sd(u) / sd(D) * (rho a + sqrt(1 - rho^2) b) / sqrt(1 + delta),

where a and b are the slopes of g(x) and of eta on x. So a single pair (a, b) for each replication
serves every rho and delta.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from eventspec.toolkit.numerics import Floats, Progress, split_range
from eventspec_plugins.estimators.exogeneity.numerics.loss_model import Losses

_REPLICATIONS_PER_STREAM = 1000
_MOST_DRAWS_AT_ONCE = 4_000_000


@dataclass(frozen=True, slots=True)
class SimulatedSlopes:
    """The slopes a and b of each replication."""

    endogenous: Floats  # a
    exogenous: Floats  # b

    def losses(self, rho: float) -> Losses:
        """Return the bias, MAE and MSE at delta = 0, for sd(u) = sd(D).

        Each replication counts with eta and with -eta, which are equally likely.
        """
        shift, noise = rho * self.endogenous, np.sqrt(1 - rho**2) * self.exogenous
        absolute = np.maximum(abs(shift), abs(noise))  # the mean of |shift +- noise|
        sums = shift.sum(), absolute.sum(), shift @ shift + noise @ noise
        return Losses(*(float(total) / len(shift) for total in sums))


def simulate_slopes(
    rng: np.random.Generator,
    *,
    events: int,
    replications: int,
    surprise_ar: float,
    noise_ar: float,
    quadratic: bool,
    progress: Progress | None = None,
) -> SimulatedSlopes:
    """Simulate samples of so many `events`, with x and eta as stationary Gaussian AR(1) series."""
    spans, slopes = split_range(replications, _REPLICATIONS_PER_STREAM), []
    for (start, end), stream in zip(spans, rng.spawn(len(spans)), strict=True):
        for first, last in split_range(end - start, _MOST_DRAWS_AT_ONCE // events):
            normals = stream.standard_normal((last - first, events + 1))
            slopes.append(_slopes(normals, surprise_ar, noise_ar, quadratic))
        if progress:
            progress(end, replications)
    return SimulatedSlopes(*np.concatenate(slopes, axis=1))


def _slopes(
    normals: Floats, surprise_ar: float, noise_ar: float, quadratic: bool
) -> tuple[Floats, Floats]:
    """Return a and b for each row of `normals`: the innovations of x, and then one for eta."""
    x = normals[:, :-1].T.copy()
    x[1:] *= np.sqrt(1 - surprise_ar**2)  # which gives x a variance of 1
    _accumulate(x, surprise_ar)
    deviations = x - x.mean(axis=0)
    squares = np.einsum("tr,tr->r", deviations, deviations)
    endogenous = np.ones(len(squares))
    if quadratic:
        endogenous = np.einsum("tr,tr,tr->r", deviations, x, x) / squares / np.sqrt(2.0)
    # Given x, the sum of deviation * eta is normal, so one draw stands for all of eta. The loadings
    # are that sum's weights on the innovations of eta.
    loadings = _accumulate(deviations[::-1], noise_ar)[::-1]
    variance = loadings[0] ** 2 + (1 - noise_ar**2) * np.einsum(
        "tr,tr->r", loadings[1:], loadings[1:]
    )
    return endogenous, np.sqrt(variance) * normals[:, -1] / squares


def _accumulate(rows: Floats, ar: float) -> Floats:
    """Turn rows of innovations into AR(1) series, in place."""
    if ar:
        for previous, row in pairwise(rows):
            row += ar * previous
    return rows
