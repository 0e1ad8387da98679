import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.nonparametric.smoothers_lowess import lowess

from sondebook.stats.loess import loess, narrow_loess_residuals


@pytest.mark.parametrize("span", [0.05, 0.3, 1.0])
@pytest.mark.parametrize("iterations", [0, 3])
def test_agrees_with_statsmodels_on_unsorted_times_with_gaps(span, iterations):
    rng = np.random.default_rng(0)
    x = np.append(rng.uniform(0, 40, 300), rng.uniform(70, 100, 200))
    y = np.sin(x / 7) + rng.standard_t(3, 500) / 4
    y[::17] = np.nan
    expected = lowess(y, x, span, iterations, return_sorted=False)
    np.testing.assert_allclose(loess(x, y, span, iterations), expected, atol=1e-8)


def test_with_delta_and_tied_times_it_is_as_accurate_as_statsmodels():
    rng = np.random.default_rng(1)
    x = np.sort(rng.integers(0, 1500, 2000)).astype(float)
    y = np.sin(x / 200) + rng.normal(size=2000)
    exact, peer = (lowess(y, x, 0.3, 0, delta, return_sorted=False) for delta in (0, 15))
    np.testing.assert_allclose(loess(x, y, 0.3), exact, atol=1e-8)
    assert np.abs(loess(x, y, 0.3, delta=15) - exact).max() <= 1.05 * np.abs(peer - exact).max()


@given(st.lists(st.integers(0, 1000), max_size=40), st.floats(0.01, 1), st.floats(0, 100))
def test_a_straight_line_is_kept(x, span, delta):
    line = 3 - 0.5 * np.array(x, float)
    np.testing.assert_allclose(loess(x, line, span, delta=delta), line, atol=1e-6)


def test_a_span_out_of_range_is_refused():
    with pytest.raises(ValueError, match="span"):
        loess([1, 2], [1, 2], span=30)


def test_the_narrow_form_is_the_same_smoother():
    y = np.random.default_rng(2).normal(size=100)
    expected = y - lowess(y, np.arange(100), 0.07, 0, return_sorted=False)
    np.testing.assert_allclose(narrow_loess_residuals(y, 3)[3:-3], expected[3:-3], atol=1e-10)
