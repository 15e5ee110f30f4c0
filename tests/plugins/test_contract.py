"""Every built-in estimator keeps the contract that we ask of other people's."""

import numpy as np
import pandas as pd
import pytest

from eventspec.testing import estimator_contract
from eventspec_plugins.hooks import eventspec_estimators
from simulated import as_returns, news

RNG = np.random.default_rng(0)
DAYS = pd.DataFrame(
    {"date": pd.bdate_range("2020-01-01", periods=200), "is_event": np.arange(200) % 5 == 0}
).assign(
    d=lambda rows: RNG.normal(size=200) * (1 + 4 * rows.is_event),
    y=lambda rows: rows.d + RNG.normal(size=200),
)
RETURNS = as_returns(RNG.normal(size=(10, 2, 12, 2)))
EXAMPLES = {
    "event_ols": ({"outcomes": "y", "surprises": "d", "covariance": "hac"}, DAYS),
    "exogeneity": ({"outcome": "y", "surprise": "d", "serial": "always"}, DAYS),
    "heteroskedasticity": ({"outcomes": "y", "surprise": "d"}, DAYS),
    "local_projection": ({"outcomes": "y", "shock": "d", "lags": {"y": 1}, "horizons": 2}, DAYS),
    "proxy_svar": ({"variables": ["d", "y"], "policy": "d", "lags": 1, "draws": 20}, DAYS),
    "news_factor": ({"outcomes": ["y0", "y1", "y2"], "surprises": "s0", "starts": 1}, news()),
    "compare_surprises": ({"outcomes": "y0", "surprises": "s0", "alternatives": "s1"}, news()),
    "shock_rank": ({"symbols": ["A", "B"]}, RETURNS),
    "volatility_signature": ({"symbols": "A"}, RETURNS),
}


def cases():
    for name, estimator in eventspec_estimators().items():
        parameters, data = EXAMPLES[name]
        for case in estimator_contract(estimator(**parameters), data).args[1]:
            yield pytest.param(*case.values, id=f"{name}-{case.id}")


@pytest.mark.parametrize("case", list(cases()))
def test_contract(case):
    case()
