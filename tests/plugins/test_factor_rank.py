"""The estimator `factor_rank`, against SciPy's search with numerical gradients."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import eventspec as es
from simulated_factors import CURVE, curve

DATA = curve(np.random.default_rng(0), 300, factors=2)


def rank(data=DATA, **options):
    return es.fit("factor_rank", data, **{"columns": CURVE, "starts": 10} | options)


def plain_statistic(values, factors):
    rows, size = values.shape
    z, cells = stats.zscore(values, ddof=1), np.triu_indices(size)
    products = np.array([np.outer(row, row)[cells] for row in z])
    s = products.sum(axis=0) / (rows - 1)
    weights = np.linalg.inv(products.T @ products / rows**2 - np.outer(s, s) / rows)

    def distance(parameters):
        loadings = parameters[size:].reshape(size, factors)
        gap = s - (loadings @ loadings.T + np.diag(parameters[:size] ** 2))[cells]
        return gap @ weights @ gap

    starts = np.random.default_rng(0).uniform(0.1, 0.7, (3, size * (factors + 1)))
    return min(optimize.minimize(distance, start).fun for start in starts)


@pytest.mark.slow
def test_the_statistics_are_those_of_a_plain_search():
    columns = ["M1", "M6", "Y2", "Y5", "Y10"]
    found = rank(columns=columns).estimates
    assert found.term.tolist() == ["factors_0", "factors_1", "factors_2", "factors"]
    assert found.dof[:3].tolist() == [10, 5, 1]
    expected = [plain_statistic(DATA[columns].to_numpy(), k) for k in range(3)]
    assert found.estimate.tolist() == pytest.approx([*expected, 2], rel=1e-5)
    assert found.p_value[:3].tolist() == pytest.approx(
        stats.chi2.sf(expected, [10, 5, 1]), rel=1e-3
    )


@settings(max_examples=5)
@given(seed=st.integers(0, 999))
def test_order_units_and_the_seed_change_nothing(seed):
    rng, expected = np.random.default_rng(seed), rank().estimates
    shuffled = DATA.sample(frac=1, random_state=seed)
    pd.testing.assert_frame_equal(rank(shuffled, seed=seed).estimates, expected, check_exact=True)
    rescaled = DATA[CURVE] * 10 ** rng.uniform(-4, 4, 7) + 1
    found = rank(rescaled, columns=list(rng.permutation(CURVE)), max_factors=2).estimates
    assert found.estimate[:3].tolist() == pytest.approx(expected.estimate[:3].tolist(), rel=1e-6)


def test_the_verdict_and_the_figures():
    result = rank()
    assert "rejects 1 factor (p < 0.001) and does not reject 2" in result.verdict
    figures = result.plot()
    assert list(figures) == ["tests", "loadings"]
    assert (
        list(figures["tests"].axes[0].lines[0].get_ydata())
        == result.estimates.estimate[:4].tolist()
    )
    assert (
        "does not show that there is none" in rank(curve(np.random.default_rng(1), 900, 0)).verdict
    )


def test_there_is_no_count_if_every_test_rejects():
    with pytest.warns(es.EventspecWarning, match="at least 2"):
        found = rank(max_factors=1).estimates
    assert found.term.tolist() == ["factors_0", "factors_1", "factors"]
    assert np.isnan(found.estimate[2])


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (DATA, {"columns": ["M1"]}, "at least 2"),
        (DATA, {"columns": ["M1", "m1"]}, "already in"),
        (DATA[:28], {}, "too few events"),
        (DATA[:30], {}, "singular"),
        (DATA.assign(Y1=DATA.M1 + DATA.M6), {}, "collinear"),
        (DATA.assign(Y1=3.0), {}, '"Y1" is constant'),
        (DATA.assign(Y1=DATA.event % 2), {}, "singular"),
    ],
)
def test_refusals(data, options, words):
    with pytest.raises(es.InputError, match=words):
        rank(data, **options)
