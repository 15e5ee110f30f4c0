"""The rank bootstrap makes the same draws in NumPy, for small jobs, as in its kernel."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eventspec.toolkit.numerics import random_bits
from eventspec_plugins.estimators.shock_rank.numerics import rank_draws, rank_kernel

pytestmark = pytest.mark.slow


@given(st.integers(0, 2**64 - 1), st.lists(st.integers(-(2**63), 2**63 - 1), min_size=1))
def test_the_words_are_those_of_the_toolkits_stream(key, counters):
    words = rank_draws.stream_words(np.uint64(key), np.array(counters))
    assert words.tolist() == [random_bits(np.uint64(key), counter) for counter in counters]


@given(st.integers(2, 40), st.integers(1, 6), st.integers(1, 200), st.sampled_from([0, 8192]))
def test_both_forms_make_the_same_draws(returns_a_side, symbols, draws, first_draw):
    rng = np.random.default_rng(draws)
    returns = rng.normal(size=(3, 2, returns_a_side, symbols))
    statistics = rng.uniform(0, 4 * returns_a_side, (3, symbols))
    keys = rng.integers(2**64, size=3, dtype=np.uint64)
    found = []
    for form in (rank_draws, rank_kernel):
        found.append((np.zeros((3, symbols), np.int64), np.zeros((symbols, draws))))
        form.add_draws(returns, statistics, keys, first_draw, *found[-1])
    assert (found[0][0] == found[1][0]).all()
    assert found[0][1] == pytest.approx(found[1][1], rel=1e-10)
