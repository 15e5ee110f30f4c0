"""Projections and the proxy SVAR through `es.fit`, beside tsecon and pyqreg, on one thread."""

import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import eventspec as es
from eventspec.toolkit.numerics import Blocks, row_counts
from harness import Row, race
from peers.var_bootstrap_numpy import plain_var_bootstrap

ROWS, DRAWS = 432, 500
RNG = np.random.default_rng(0)
DATES = {"date": pd.date_range("1972-01", periods=ROWS, freq="MS")}


def simulated_series():
    """Return four simulated AR(1) series, the first one's shock, and a noisy instrument for it."""
    shocks = RNG.normal(size=(ROWS, 4))
    values = shocks @ (np.eye(4) + 0.3)
    for t in range(1, ROWS):
        values[t] += 0.8 * values[t - 1]
    return values, shocks[:, 0], shocks[:, 0] + RNG.normal(size=ROWS)


def projections(repeats):
    import tsecon

    values, shock, _ = simulated_series()
    y = values[:, 0].copy()
    data = pd.DataFrame(DATES | {"y": y, "s": shock})
    fit = partial(es.fit, "local_projection", data, outcomes="y", shock="s", horizons=24)
    yield race(
        "least-squares projection, 25 horizons, HAC, against tsecon",
        lambda: fit(lags={"y": 4}).estimates["estimate"],
        lambda: tsecon.lp(y, shock, horizons=24, n_lag_controls=4, se="hac")["irf"],
        repeats,
        target=1.5,
    )
    yield race(
        "quantile projection, 25 horizons, against tsecon, which is not exact",
        lambda: fit(lags={"y": 4, "s": 4}, quantiles=0.5, draws=0).estimates["estimate"],
        lambda: np.ravel(
            tsecon.quantile_lp(y, shock, taus=[0.5], horizons=24, n_lag_controls=4)["irf"]
        ),
        repeats,
        target=10,
        atol=0.02,
    )


def quantile_draws(repeats):
    from pyqreg.c.fit_coefs import fit_coefs

    x = np.column_stack([np.ones(ROWS), RNG.normal(size=(ROWS, 21))])
    y = x.sum(axis=1) + RNG.standard_t(5, ROWS)
    names = [f"x{j}" for j in range(21)]
    data = pd.DataFrame(DATES | dict(zip(names, x.T[1:], strict=True)) | {"y": y})
    options = {"shock": "x0", "controls": names[1:], "horizons": 0, "quantiles": 0.5}
    samples = []
    for draw in range(DRAWS):
        counts = row_counts(Blocks(np.uint64(1), ROWS, 8, 0, DRAWS), draw).astype(int)
        samples.append((np.asfortranarray(x.repeat(counts, axis=0)), y.repeat(counts)))

    def ours():
        estimates = es.fit("local_projection", data, outcomes="y", draws=DRAWS, **options).estimates
        return estimates["estimate"][0], estimates["std_error"][0]

    def peer():
        draws = [fit_coefs(*sample, 0.5, 1e-6)[1] for sample in samples]
        return fit_coefs(np.asfortranarray(x), y, 0.5, 1e-6)[1], np.std(draws)

    assert abs(ours()[0] - peer()[0]) < 1e-5
    job = f"{DRAWS} bootstrap quantile fits, 432 by 22, against pyqreg's bare solver"
    return replace(race(job, ours, peer, repeats, target=1, rtol=0.15), target="faster")


def svar(repeats):
    import tsecon

    values, _, instrument = simulated_series()
    data = pd.DataFrame(DATES | dict(zip("abcd", values.T, strict=True)) | {"z": instrument})
    options = {"variables": list("abcd"), "policy": "a", "instrument": "z", "lags": 12}

    def ours():
        estimates = es.fit("proxy_svar", data, horizons=24, draws=DRAWS, **options).estimates
        return estimates["estimate"].to_numpy().reshape(4, -1).T

    def peer():
        return tsecon.proxy_svar_bands(
            values, instrument, lags=12, horizon=24, n_boot=DRAWS, seed=0
        )["point"]

    return race(f"proxy SVAR, {DRAWS} block draws, against tsecon", ours, peer, repeats, target=2)


def var_bootstrap(repeats):
    values, shock, _ = simulated_series()
    y, lags, draws = values[:, 0].copy(), 4, 1000
    data = pd.DataFrame(DATES | {"y": y, "s": shock})
    options = {"lags": {"y": lags, "s": lags}, "inference": "var_bootstrap", "draws": draws}

    def ours():
        fit = es.fit("local_projection", data, outcomes="y", shock="s", horizons=12, **options)
        return fit.estimates[["estimate", "conf_low", "conf_high"]].to_numpy()

    def peer():
        return plain_var_bootstrap(np.column_stack([shock, y]), lags, 12, draws)

    np.testing.assert_allclose(ours()[:, 0], peer()[:, 0], rtol=1e-9)
    job = "projection with 1,000 VAR draws, 13 horizons, against a NumPy loop"
    return race(job, ours, peer, repeats, target=10, atol=0.04)  # the limits come from other draws


def rows(scratch: Path, repeats: int) -> list[Row]:
    warnings.simplefilter("ignore", es.EventspecWarning)
    return [*projections(repeats), quantile_draws(repeats), svar(repeats), var_bootstrap(repeats)]
