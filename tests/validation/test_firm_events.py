"""How often each test of `abnormal_returns`, and its verdict, finds an effect that is not there."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import eventspec as es
from gates import size_ceiling

pytestmark = [
    pytest.mark.validation,
    pytest.mark.filterwarnings("ignore::eventspec.EventspecWarning"),
]
REPLICATIONS = 1000
DAYS = pd.bdate_range("2020-01-01", periods=600)
USUAL = {"events": 50, "day_0": lambda n: 270 + 6 * np.arange(n), "window": [-1, 1]}
ONE_DATE = {"day_0": lambda n: np.full(n, 300)}
DESIGNS = {
    "own dates": {},
    "10 events": {"events": 10},
    "one date": ONE_DATE,
    "five dates": {"day_0": lambda n: 300 + 50 * (np.arange(n) % 5)},
    "variance rises": {"rise": 2},
    "one date, variance rises": ONE_DATE | {"rise": 2},
    "skewed": {"skewed": True},
    "skewed, 200 events, 11 days": {
        "skewed": True,
        "events": 200,
        "day_0": lambda n: 270 + np.arange(n),
        "window": [-5, 5],
        "common": 0,
    },
    "overlap": {"day_0": lambda n: 300 + np.arange(n) % 10, "window": [-5, 5]},
}


def sample(rng, events, day_0, window, rise=1, skewed=False, common=0.1):
    """Firms differ in beta and volatility. `common` is the correlation of their residuals."""
    shape, day_0 = (events, len(DAYS)), day_0(events)
    own = rng.standard_t(5, shape) * 0.6**0.5
    if skewed:
        own = (rng.lognormal(0, 0.4, shape) - np.exp(0.08)) / np.sqrt(np.exp(0.32) - np.exp(0.16))
    errors = (1 - common) ** 0.5 * own + common**0.5 * rng.normal(size=len(DAYS))
    errors[np.arange(events)[:, None], day_0[:, None] + np.arange(window[0], window[1] + 1)] *= rise
    market = rng.normal(0, 0.01, len(DAYS))
    betas, volatilities = rng.uniform([0.5, 0.01], [1.5, 0.04], (events, 2)).T[..., None]
    returns = np.vstack([betas * market + (volatilities * errors).clip(-0.8, 0.8), market])
    table = pa.table(
        {
            "symbol": np.arange(events + 1).repeat(len(DAYS)),
            "date": np.tile(DAYS.to_numpy("M8[D]"), events + 1),
            "return": returns.ravel(),
        }
    )
    rows = pd.DataFrame({"symbol": range(events), "date": DAYS[day_0]})
    return es.fit("abnormal_returns", rows, returns=table, market=str(events), window=window)


def test_abnormal_returns(publish):
    rng, sizes = np.random.default_rng(1), {}
    for name, design in DESIGNS.items():
        rejections = []
        for _ in range(REPLICATIONS):
            result = sample(rng, **USUAL | design)
            tests, last = result.estimates, result.tables["days"].iloc[-1]
            methods = tests.method.where(tests.term == "caar", "bhar: " + tests.method)
            row = dict(zip(methods, tests.p_value < 0.05, strict=True))
            row["the band"] = not last.conf_low <= 0 <= last.conf_high
            rejections.append(row | {"the verdict": "stands out" in result.verdict})
        sizes[name] = pd.DataFrame(rejections).mean()
    table = pd.DataFrame(sizes).reset_index(names="test")
    publish(table, replications=REPLICATIONS, size=list(DESIGNS))
    verdict = table.set_index("test").loc["the verdict"]
    assert (verdict <= size_ceiling(REPLICATIONS)).all(), verdict
