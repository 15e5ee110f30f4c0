"""Every built-in plugin keeps the contract that we ask of other people's."""

import numpy as np
import pandas as pd
import pytest

import simulated_firms
from eventspec import testing
from eventspec_plugins import hooks
from simulated import as_returns, news
from support import ROOT

RNG = np.random.default_rng(0)
DAYS = pd.DataFrame(
    {"date": pd.bdate_range("2020-01-01", periods=200), "is_event": np.arange(200) % 5 == 0}
).assign(
    d=lambda rows: RNG.normal(size=200) * (1 + 4 * rows.is_event),
    y=lambda rows: rows.d + RNG.normal(size=200),
)
SERIES = DAYS.drop(columns="is_event")
RETURNS = as_returns(RNG.normal(size=(10, 2, 12, 2)))
TIMES = pd.date_range("2020-01-08 19:00", periods=30, freq="14D", tz="UTC")
EVENTS = pd.DataFrame(
    {"time": TIMES, "date": TIMES.date, "timezone": "America/New_York", "release": "payrolls"}
    | {name: RNG.normal(size=30) for name in "abc"}
)
TICK_TIMES = pd.DatetimeIndex([*(TIMES - pd.Timedelta("11min")), *(TIMES + pd.Timedelta("15min"))])
TICKS = pd.DataFrame({"symbol": "ES", "time": TICK_TIMES, "price": 100 + RNG.normal(size=60)})
QUOTED = TICKS.assign(size=2.0, bid=TICKS.price - 0.01, ask=TICKS.price + 0.01)
NAMES = {
    "ticks": TICKS,
    "quoted": QUOTED,
    "other": EVENTS[["time", "a"]].rename(columns={"a": "joined"}),
}
TIGHT = {"start": "-10min", "end": "20min"}
FILES = ROOT / "specs/examples/data"

ESTIMATORS = {
    "event_ols": ({"outcomes": "y", "surprises": "d", "covariance": "hac"}, DAYS),
    "exogeneity": ({"outcome": "y", "surprise": "d", "serial": "always"}, DAYS),
    "heteroskedasticity": ({"outcomes": "y", "surprise": "d"}, DAYS),
    "local_projection": ({"outcomes": "y", "shock": "d", "lags": {"y": 1}, "horizons": 2}, SERIES),
    "proxy_svar": ({"variables": ["d", "y"], "policy": "d", "lags": 1, "draws": 20}, SERIES),
    "surprise_var": ({"surprises": "d", "variables": "y", "lags": 1, "draws": 20}, SERIES),
    "factor_rank": ({"columns": ["d", "y"]}, DAYS),
    "abnormal_returns": ({"returns": "daily", **simulated_firms.SHORT}, simulated_firms.EVENTS),
    "news_factor": ({"outcomes": ["y0", "y1", "y2"], "surprises": "s0", "starts": 1}, news()),
    "compare_surprises": ({"outcomes": "y0", "surprises": "s0", "alternatives": "s1"}, news()),
    "shock_rank": ({"symbols": ["A", "B"]}, RETURNS),
    "volatility_signature": ({"symbols": "A"}, RETURNS),
}
STEPS = {
    "filter": {"where": "a > -1"},
    "derive": {"columns": {"total": "a + b"}},
    "join": {"with": "other", "keys": "time"},
    "measure": {"prices": "ticks", "window": "tight"},
    "tick_statistics": {
        "prices": "quoted",
        "window": "tight",
        "statistics": ["count", "volume", "vwap", "range", "spread", "bipower_variance"],
        "sampling": "15min",
        "max_age": "30min",
    },
    "control_days": {"at": "14:00"},
    "surprise": {"actual": "a", "forecast": "b"},
    "futures_surprise": {"contracts": ["a", "b"]},
    "futures_contracts": {"root": "ZQ"},
    "duration_yield": {"durations": {"a": 2}},
    "principal_component": {"columns": ["a", "b", "c"]},
    "target_path": {"columns": ["a", "b", "c"], "scale_to": "c"},
    "rotated_factors": {"columns": ["a", "b", "c"], "quiet_where": "year(date) = 2020"},
    "independent_shocks": {"columns": ["a", "b"]},
    "information_split": {"rate": "a", "stock": "b"},
    "orthogonalize": {"column": "a", "against": "b"},
    "to_periods": {"columns": "a"},
    "rolling": {"size": 5},
}
WINDOWS = {
    "around": TIGHT,
    "path": TIGHT | {"step": "10min"},
    "trading_days": {"start": -1, "end": 1, "each": True},
    "pre_post": {},
    "close_to_close": {"close": "16:00"},
}
SOURCES = {
    "ticks": {
        "path": FILES / "simulated_bars.csv",
        "symbol": "A",
        "timezone": "UTC",
        "bar": "5min",
        "stamp": "open",
    },
    "clean_ticks": {"prices": "quoted", "max_spread": 50, "merge": True, "outliers": {}},
    "events": {"path": FILES / "simulated_events.csv", "at": "14:00", "timezone": "UTC"},
    "series": {"path": FILES / "simulated_events.csv"},
    "table": {"path": FILES / "simulated_events.csv"},
    "simulated_market": {"events": 3, "span": "5min"},
    "simulated_economy": {},
    "simulated_confounding": {},
    "simulated_three_assets": {"events": 2, "span": "5min"},
}


def contracts():
    for name, estimator in hooks.eventspec_estimators().items():
        parameters, data = ESTIMATORS[name]
        yield (
            name,
            testing.estimator_contract(
                estimator(**parameters), data, tables={"daily": simulated_firms.WIDE}, strict=True
            ),
        )
    for name, step in hooks.eventspec_steps().items():
        windows = {"tight": {"use": "around", **TIGHT}}
        yield (
            name,
            testing.step_contract(step(**STEPS[name]), EVENTS, tables=NAMES, windows=windows),
        )
    for name, window in hooks.eventspec_windows().items():
        yield name, testing.window_contract(window(**WINDOWS[name]), EVENTS)
    for name, source in hooks.eventspec_sources().items():
        yield name, testing.source_contract(source(**SOURCES[name]), tables=NAMES)


CASES = [
    pytest.param(*case.values, id=f"{name}-{case.id}")
    for name, contract in contracts()
    for case in contract.args[1]
]


@pytest.mark.parametrize("case", CASES)
def test_contract(case):
    case()
