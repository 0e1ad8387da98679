import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.robust.scale import Huber

from sondebook.stats.changepoints.moving_windows import robust_windows, window_moments
from sondebook.stats.robust import biweight, huber, two_sided_huber
from support.direct_robust import direct_biweight, direct_huber

TIED_WITH_GAPS = st.lists(st.integers(-20, 20) | st.just(np.nan), min_size=1, max_size=60)


@given(TIED_WITH_GAPS, st.integers(1, 25))
def test_sliding_estimates_equal_those_of_each_window_alone(numbers, width):
    values = np.array(numbers, float)
    stops = np.arange(len(values) + 1)
    starts = np.maximum(stops - width, 0)
    windows = [values[a:b][~np.isnan(values[a:b])] for a, b in zip(starts, stops, strict=True)]
    for use_biweight, direct in ((True, direct_biweight), (False, direct_huber)):
        found = robust_windows(values, starts, stops, use_biweight, 1.5)
        centre, scale = np.array([direct(window) for window in windows]).T
        np.testing.assert_allclose(found.centre, centre, atol=1e-4)
        np.testing.assert_allclose(found.variance, scale**2, rtol=1e-8)
    plain = window_moments(values, starts, stops)
    expected = [window.var(ddof=1) if len(window) > 1 else np.nan for window in windows]
    np.testing.assert_allclose(plain.variance, expected, atol=1e-9)
    assert plain.size.tolist() == [len(window) for window in windows]


@pytest.mark.parametrize("estimator", [biweight, huber, two_sided_huber])
def test_a_tenth_of_wild_values_hardly_moves_the_centre(estimator):
    values = np.random.default_rng(0).normal(250, 1, 5000)
    values[:500] = 1e6
    assert estimator(values)[0] == pytest.approx(250, abs=0.5)


@pytest.mark.parametrize("estimator", [biweight, huber, two_sided_huber])
def test_no_values_give_no_estimate(estimator):
    assert np.isnan(estimator([np.nan])).all()


def test_both_scales_of_a_symmetric_sample_are_statsmodels_huber_scale():
    half = np.random.default_rng(1).standard_t(4, 10_000)
    values = 7 + np.concatenate([half, -half])
    centre, scale = Huber(c=1.5, maxiter=100)(values)
    np.testing.assert_allclose(two_sided_huber(values), [centre, scale, scale], rtol=1e-3)


def test_both_scales_of_a_normal_sample_are_its_deviation():
    values = np.random.default_rng(2).normal(5, 3, 200_000)
    np.testing.assert_allclose(two_sided_huber(values), [5, 3, 3], rtol=0.01)


def test_mirroring_a_skewed_sample_swaps_its_scales():
    values = np.random.default_rng(3).gamma(2, size=2000)
    centre, left, right = two_sided_huber(values)
    assert right > 1.3 * left
    np.testing.assert_allclose(two_sided_huber(-values), [-centre, right, left])
