"""`surprise_var` and `factor_rank` through `es.fit`, beside NumPy and SciPy, on one thread."""

import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize

import eventspec as es
from eventspec_plugins.estimators.factor_rank.numerics.minimum_distance import Distance
from harness import Row, faster, memory_row, race, warm_seconds
from peers.surprise_var_numpy import plain_surprise_var

MONTHS, LAGS, HORIZON, DRAWS, STARTS = 324, 12, 48, 2000, 5
SIGNS = {
    "policy": {"rate": "positive", "stocks": "negative"},
    "information": {"rate": "positive", "stocks": "positive"},
}


def economy(impact):
    rng = np.random.default_rng(0)
    m = rng.normal(size=(MONTHS, 2)) @ impact
    y = m @ rng.normal(size=(2, 5)) + rng.normal(size=(MONTHS, 5))
    for month in range(1, MONTHS):
        y[month] += 0.8 * y[month - 1]
    data = pd.DataFrame(np.hstack([m, y]), columns=["rate", "stocks", *"abcde"])
    data["date"] = pd.date_range("1990-01", periods=MONTHS, freq="MS")
    options = {"surprises": ["rate", "stocks"], "variables": list("abcde"), "signs": SIGNS}
    return (
        m,
        y,
        partial(es.fit, "surprise_var", data, lags=LAGS, horizons=HORIZON, draws=DRAWS, **options),
    )


def traced_megabytes(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def surprise_var(repeats):
    import tsecon

    m, y, fit = economy([[1, -1], [0.6, 0.7]])

    def ours():
        result = fit(prior="none")
        found = result.estimates.estimate[4:], result.tables["variance_decomposition"].share
        return np.reshape(found, (2, 5, 2, -1))

    plain = partial(plain_surprise_var, m, y, LAGS, HORIZON, DRAWS, np.array([[1, -1], [1, 1]]))
    job = "`surprise_var`, 2 surprises, 5 variables, 12 lags, 2,000 draws, 49 horizons"
    yield race(f"{job}, against a NumPy loop", ours, plain, repeats, target=10, atol=0.08)

    # No package has unpredictable surprises. This one's VAR lets them depend on the past, so only
    # the impacts can be compared.
    signs = [(0, 0, 0, "+"), (1, 0, 0, "-"), (0, 1, 0, "+"), (1, 1, 0, "+")]
    nearest = partial(tsecon.sign_restricted_svar, np.hstack([m, y]), signs, LAGS, HORIZON, DRAWS)
    impacts = np.array(nearest()["quantiles"])[0, :2, :2, 2]
    np.testing.assert_array_equal(np.sign(impacts.ravel()), np.sign(fit().estimates.estimate[:4]))
    job = "the same, against tsecon's sign-restricted VAR, whose model differs"
    yield faster(job, *warm_seconds(fit, nearest, repeats), 1)

    rare = economy([[1, -1], [0.002, 0.002]])[2]
    added = [[traced_megabytes(call)] for call in (rare, fit)]
    yield memory_row("the memory that it adds if 1 try in 400 is kept, against 1 in 3", *added, 1.2)


def factor_rank(repeats):
    rng = np.random.default_rng(0)
    values = rng.standard_t(6, (240, 3)) @ rng.normal(size=(3, 8)) + 0.3 * rng.normal(size=(240, 8))
    data = pd.DataFrame(values, columns=list("abcdefgh"))
    z = (values - values.mean(axis=0)) / values.std(axis=0, ddof=1)
    cells = np.tril_indices(8)
    products = z[:, cells[0]] * z[:, cells[1]]
    s = products.sum(axis=0) / 239
    weights = np.linalg.inv(products.T @ products / 240**2 - np.outer(s, s) / 240)

    def distance(parameters):
        point = parameters.reshape(8, -1)
        gap = s - (point[:, :-1] @ point[:, :-1].T + np.diag(point[:, -1] ** 2))[cells]
        return gap @ weights @ gap

    def peer():
        statistics, best = [], None
        for k in range(5):
            starts = Distance(z).starts(k, STARTS if k else 1, best)
            found = min(
                (minimize(distance, start.ravel()) for start in starts), key=lambda one: one.fun
            )
            statistics.append(found.fun)
            best = found.x.reshape(8, -1)
        return statistics

    def ours():
        return es.fit("factor_rank", data, columns=list(data), starts=STARTS).estimates.estimate[:5]

    job = "`factor_rank`, 240 events by 8 columns, against SciPy's BFGS from the same starts"
    return race(job, ours, peer, repeats, target=5, atol=1e-3)


def rows(scratch: Path, repeats: int) -> list[Row]:
    warnings.simplefilter("ignore", es.EventspecWarning)
    return [*surprise_var(repeats), factor_rank(repeats)]
