"""Every built-in estimator keeps the contract that we ask of other people's."""

import numpy as np
import pandas as pd
import pytest

from eventspec.testing import estimator_contract
from eventspec_plugins.hooks import eventspec_estimators

RNG = np.random.default_rng(0)
DAYS = pd.DataFrame(
    {"date": pd.bdate_range("2020-01-01", periods=200), "is_event": np.arange(200) % 5 == 0}
).assign(
    d=lambda rows: RNG.normal(size=200) * (1 + 4 * rows.is_event),
    y=lambda rows: rows.d + RNG.normal(size=200),
)
EXAMPLES = {
    "event_ols": ({"outcomes": "y", "surprises": "d", "covariance": "hac"}, DAYS),
}


def cases():
    for name, estimator in eventspec_estimators().items():
        parameters, data = EXAMPLES[name]
        for case in estimator_contract(estimator(**parameters), data).args[1]:
            yield pytest.param(*case.values, id=f"{name}-{case.id}")


@pytest.mark.parametrize("case", list(cases()))
def test_contract(case):
    case()
