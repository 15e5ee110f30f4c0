"""Kernels give the same numbers for any number of threads."""

import numba
import numpy as np
import pytest

import eventspec as es
from simulated import BOTH, as_returns, confounded

RNG = np.random.default_rng(0)
PROJECTION = {
    "outcomes": "y",
    "shock": "z",
    "confounders": "x1",
    "horizons": 1,
    **BOTH,
    "draws": 300,
}
FITS = {
    "local_projection": (confounded(), PROJECTION | {"quantiles": 0.5}),
    "proxy_svar": (
        confounded(),
        {"variables": ["y", "z"], "policy": "z", "lags": 2, "instrument": "m"},
    ),
    "shock_rank": (
        as_returns(RNG.normal(size=(100, 2, 12, 3))),
        {"symbols": ["A", "B", "C"], "draws": 9000},
    ),
}


@pytest.mark.parametrize("name", FITS)
def test_one_thread_or_five(monkeypatch, name):
    data, options = FITS[name]
    results = []
    for threads in (1, 5):
        monkeypatch.setattr(numba, "get_num_threads", lambda count=threads: count)
        results.append(es.fit(name, data, **options))
    one, five = results
    assert one.estimates.equals(five.estimates)
    assert all(table.equals(five.tables[key]) for key, table in one.tables.items())
