"""Simulated daily returns of a few firms, with an event for each."""

import numpy as np
import pandas as pd

import eventspec as es

DAYS = pd.bdate_range("2023-01-02", periods=200).drop(pd.Timestamp("2023-07-04"))
FIRMS = [f"F{number}" for number in range(12)]
SHORT = {"market": "MKT", "estimation": [-60, -11], "min_days": 30}


def wide_returns(rng):
    """The firms share an industry's shock, which the market does not explain."""
    market, industry = rng.normal(0, 0.01, (2, len(DAYS), 1))
    returns = market * rng.uniform(0.5, 1.5, 12) + industry + rng.normal(0, 0.02, (len(DAYS), 12))
    return pd.DataFrame(returns, columns=FIRMS).assign(MKT=market, date=DAYS)


WIDE = wide_returns(np.random.default_rng(0))
EVENTS = pd.DataFrame({"symbol": FIRMS, "date": DAYS[70:190:10]})
FACTORS = pd.DataFrame(
    {
        "date": DAYS,
        "Mkt-RF": WIDE.MKT - 0.0002,
        "SMB": np.random.default_rng(1).normal(0, 0.005, len(DAYS)),
        "RF": np.linspace(0.0001, 0.0002, len(DAYS)),
    }
)


def study(events=EVENTS, **options):
    table = {} if "prices" in options else {"returns": WIDE}
    return es.fit("abnormal_returns", events, **SHORT | table | options)
