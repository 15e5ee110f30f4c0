"""A panel of 2,000 entities by 200 periods, with 20 horizons, beside localproj and linearmodels."""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from harness import Row, faster, measured_here, memory_row, script, self_measured

ENTITIES, PERIODS, HORIZONS, LAGS = 2000, 200, 20, 2


def simulated(entities: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    shock, y = rng.normal(size=PERIODS), rng.normal(size=(entities, PERIODS))
    for t in range(1, PERIODS):
        y[:, t] += 0.8 * y[:, t - 1] + shock[t]
    keys = {"firm": np.arange(entities).repeat(PERIODS), "date": np.tile(range(PERIODS), entities)}
    return pd.DataFrame(keys | {"y": y.ravel(), "s": np.tile(shock, entities)})


def with_eventspec(data):
    import eventspec as es

    options = {"entity": "firm", "lags": {"y": LAGS, "s": LAGS}, "horizons": HORIZONS}
    return es.fit("local_projection", data, outcomes="y", shock="s", **options).estimates.estimate


def with_localproj(data):
    import localproj

    formula = f"y ~ s + l(y, 1:{LAGS}) + l(s, 1:{LAGS}) | firm"
    options = {"time": "date", "groupby": "firm", "vcov": {"CRV1": "date"}}
    return localproj.lp(formula, data, shock="s", horizons=HORIZONS, **options).tidy().estimate


def with_linearmodels(data):
    from linearmodels.panel import PanelOLS

    rows, estimates = data.set_index(["firm", "date"]), []
    firms = rows.groupby("firm")
    x = pd.concat(
        [rows.s, *(firms.shift(j).add_suffix(str(j)) for j in range(1, LAGS + 1))], axis=1
    )
    for horizon in range(HORIZONS + 1):
        model = PanelOLS(firms.y.shift(-horizon), x, entity_effects=True)
        estimates.append(model.fit(cov_type="kernel", bandwidth=horizon + 1).params.s)
    return estimates


def measure_here(name: str) -> None:
    """Print the time of one warm fit, how far it raised the process's memory, and its answer."""
    warnings.simplefilter("ignore")
    fit = globals()[f"with_{name}"]
    fit(simulated(5))
    data = simulated(ENTITIES)
    print(json.dumps(measured_here(lambda: list(fit(data)))))


def rows(scratch: Path, repeats: int) -> list[Row]:
    names = ("eventspec", "localproj", "linearmodels")
    ours, *peers = self_measured([[*script("panel.py"), name] for name in names], repeats)
    job, results = "panel, 2,000 entities by 200 periods, 20 horizons, against", []
    for name, peer in zip(names[1:], peers, strict=True):
        np.testing.assert_allclose(ours[0].answer, peer[0].answer, rtol=1e-6, atol=1e-9)
        results.append(faster(f"{job} {name}", ours, peer, 1))
        results.append(memory_row("the memory that those two fits add", ours, peer, None))
    data_mb = [simulated(ENTITIES).memory_usage().sum() / 1e6] * repeats
    return [
        *results,
        memory_row("the memory that our fit adds, against its data's", ours, data_mb, 5),
    ]


if __name__ == "__main__":
    measure_here(sys.argv[1])
