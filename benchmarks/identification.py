"""The rank bootstrap and the exogeneity simulation, against vectorised NumPy, on one thread.

Each has two peers: the paper's steps, vectorised; and NumPy with the same algebra as ours.
"""

from pathlib import Path

import numpy as np

from eventspec_plugins.estimators.exogeneity.numerics.endogeneity_draws import simulate_slopes
from eventspec_plugins.estimators.shock_rank.numerics import covariance_jump
from eventspec_plugins.estimators.shock_rank.numerics.rank_bootstrap import rank_bootstrap
from harness import Row, race

EVENTS, COUNT, SIZE, DRAWS = 135, 30, 4, 10_000
RETURNS = np.random.default_rng(0).normal(size=(EVENTS, 2, COUNT, SIZE))
LENGTH, REPLICATIONS, AR = 106, 5000, 0.3
RHOS, DELTAS = np.linspace(0, 1, 21), np.array([0, 1, 8, 16, 32, 40, 48])


def rank_kernel():
    statistics, labels = np.ones((EVENTS, SIZE)), np.arange(EVENTS)
    options = {"step": 1.0, "draws": DRAWS, "key": np.uint64(1), "labels": labels}
    return np.quantile(rank_bootstrap(RETURNS, statistics, **options).pooled, 0.95, axis=1)


def rank_by_steps():
    rng, pooled = np.random.default_rng(1), np.zeros((SIZE, DRAWS))
    blocks = np.array([np.pad(np.ones((SIZE - r,) * 2), (r, 0)).ravel() for r in range(SIZE)])
    for event, sides in zip(RETURNS, covariance_jump.spot_covariances(RETURNS, 1), strict=True):
        pre, post = (side.take(rng.integers(0, COUNT, (DRAWS, COUNT)), axis=0) for side in event)
        zeta = (post.mT @ post - pre.mT @ pre) / COUNT - (sides[1] - sides[0])
        pooled += COUNT * blocks @ (zeta.reshape(DRAWS, -1) ** 2).T
    return np.quantile(pooled, 0.95, axis=1)


def rank_by_counts():
    rng, pooled = np.random.default_rng(1), np.zeros((SIZE, DRAWS))
    i, j = np.triu_indices(SIZE)
    weights = (i >= np.arange(SIZE)[:, None]) * np.where(i == j, 1, 2) / COUNT
    offsets = np.arange(2 * DRAWS)[:, None] * COUNT
    for event in RETURNS:
        products = np.vstack(event[..., i] * event[..., j] * np.array([-1, 1])[:, None, None])
        picks = (rng.integers(0, COUNT, (2 * DRAWS, COUNT)) + offsets).ravel()
        excess_counts = np.bincount(picks, minlength=picks.size).reshape(DRAWS, -1) - 1.0
        pooled += weights @ ((excess_counts @ products) ** 2).T
    return np.quantile(pooled, 0.95, axis=1)


def stretched(losses):
    """Scale the MAE and the MSE at delta = 0 to each of `DELTAS`."""
    return np.array(losses)[:, None, 1:] / (1 + DELTAS[:, None]) ** [0.5, 1]


def grid_ours():
    options = {"surprise_ar": AR, "noise_ar": AR, "quadratic": False}
    rng = np.random.default_rng(0)
    slopes = simulate_slopes(rng, events=LENGTH, replications=REPLICATIONS, **options)
    return stretched([slopes.losses(rho) for rho in RHOS])


def simulated_series():
    drawn = np.random.default_rng(1).standard_normal((LENGTH, 2, REPLICATIONS))
    for t in range(1, LENGTH):
        drawn[t] = AR * drawn[t - 1] + (1 - AR**2) ** 0.5 * drawn[t]
    x, eta = drawn[:, 0], drawn[:, 1]
    return x, x - x.mean(axis=0), eta


def losses_of(errors):
    return errors.mean(), abs(errors).mean(), (errors**2).mean()


def grid_by_steps():
    x, centred, eta = simulated_series()
    stretches = [centred * (1 + delta) ** 0.5 for delta in DELTAS]
    weights = [d / np.einsum("tr,tr->r", d, d) for d in stretches]
    errors = (rho * x + (1 - rho**2) ** 0.5 * eta for rho in RHOS)
    return np.array([[losses_of(np.einsum("tr,tr->r", w, u))[1:] for w in weights] for u in errors])


def grid_by_slopes():
    _, centred, eta = simulated_series()
    slopes = np.einsum("tr,tr->r", centred, eta) / np.einsum("tr,tr->r", centred, centred)
    return stretched([losses_of(rho + (1 - rho**2) ** 0.5 * slopes) for rho in RHOS])


def rows(scratch: Path, repeats: int) -> list[Row]:
    rank, grid = "rank bootstrap, 135 events by 10,000 draws", "exogeneity grid, 147 cells"
    steps, algebra = "against the steps in NumPy", "against its own algebra in NumPy"
    return [
        race(f"{rank}, {steps}", rank_kernel, rank_by_steps, repeats, target=10, rtol=0.01),
        race(f"the same, {algebra}", rank_kernel, rank_by_counts, repeats, rtol=0.01),
        race(f"{grid}, {steps}", grid_ours, grid_by_steps, repeats, target=10, rtol=0.08),
        race(f"the same, {algebra}", grid_ours, grid_by_slopes, repeats, rtol=0.08),
    ]
