import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sondebook.stats import pairwise_slopes
from sondebook.stats.pairwise_slopes import median_of_pairwise_slopes


@given(st.integers(0, 1000), st.integers(2, 300), st.sampled_from([0, 1, 6]))
def test_equals_scipy_with_ties_and_uneven_times(seed, size, digits):
    rng = np.random.default_rng(seed)
    time, values = np.cumsum(rng.integers(1, 9, size)), rng.standard_t(2, size).round(digits)
    expected = stats.theilslopes(values, time).slope
    assert median_of_pairwise_slopes(time, values) == pytest.approx(expected)


def test_a_bracket_that_misses_changes_nothing(monkeypatch):
    monkeypatch.setattr(pairwise_slopes, "_bracket", lambda t, y: (50.0, 60.0))
    assert median_of_pairwise_slopes(np.arange(4.0), np.array([0.0, 1, 4, 9])) == 3


def test_no_pair_gives_no_slope():
    assert np.isnan(median_of_pairwise_slopes(np.arange(2.0), np.array([1, np.nan])))
