import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from statsmodels.regression.quantile_regression import QuantReg

from sondebook.methods.rharm.stage_one.resistant_mean import resistant_mean
from sondebook.methods.rharm.stage_two.cusum import alarms, cusum
from sondebook.stats.consistency import k_factor, verdict
from sondebook.stats.least_absolute import least_absolute_line


@given(st.lists(st.floats(-9, 9), min_size=1, max_size=50), st.floats(0, 2))
def test_cusum_is_the_height_of_a_walk_above_its_lowest_point(values, allowance):
    for sums, sign in zip(cusum(values, allowance), (1, -1), strict=True):
        walk = np.cumsum([0, *(sign * np.array(values) - allowance)])
        np.testing.assert_allclose(sums, (walk - np.minimum.accumulate(walk))[1:], atol=1e-9)


def test_a_restart_clears_the_sums_and_allows_a_new_alarm():
    restart = np.arange(6) == 3
    sums = cusum(np.full(6, 2.0), 1, restart)
    assert sums[0].tolist() == [1, 2, 3, 1, 2, 3]
    assert alarms(sums, 0.5, restart).tolist() == [0, 3]


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(-5, 5)), min_size=1, max_size=30))
def test_least_absolute_deviation_reaches_the_linear_programs_minimum_with_ties(points):
    x, y = np.array(points, float).T
    slack = np.eye(len(x))
    best = linprog(
        np.append([0, 0], np.ones(2 * len(x))),
        A_eq=np.column_stack([np.ones(len(x)), x, slack, -slack]),
        b_eq=y,
        bounds=[(None, None)] * 2 + [(0, None)] * 2 * len(x),
    )
    intercept, slope = least_absolute_line(x, y)
    assert np.abs(y - intercept - slope * x).sum() == pytest.approx(best.fun, abs=1e-5)


def test_least_absolute_deviation_of_a_long_skewed_series_is_statsmodels():
    rng = np.random.default_rng(0)
    x = np.sort(rng.uniform(0, 10, 3000) ** 2)
    y = np.round(0.05 * x + rng.gamma(1, 1 + x / 10), 1)
    peer = QuantReg(y, np.column_stack([np.ones(len(x)), x])).fit(p_tol=1e-9, max_iter=5000)
    assert least_absolute_line(x, y) == pytest.approx(tuple(peer.params), rel=1e-3)
    with pytest.raises(ValueError, match="finite"):
        least_absolute_line([0, 1, 2], [0, np.nan, 1])


def test_the_resistant_mean_ignores_outliers_and_keeps_the_normal_spread():
    values = np.random.default_rng(0).normal(2, 0.5, 20_000)
    values[:1000] = 40
    mean, deviation, count = resistant_mean(values)
    assert (mean, deviation) == pytest.approx((2, 0.5), abs=0.01)
    assert 18_900 < count <= 19_000


def test_the_resistant_mean_of_few_or_equal_values():
    assert resistant_mean([np.nan])[2] == 0
    assert resistant_mean([3.0]) == (3.0, 0.0, 1)
    assert resistant_mean([1.0] * 9 + [50.0]) == (1.0, 0.0, 9)


def test_the_k_factor_has_the_significance_levels_of_wangs_table():
    rng = np.random.default_rng(0)
    k = k_factor(rng.normal(0, 3, 200_000), rng.normal(0, 4, 200_000), 3, 4)
    assert [np.mean(k >= limit) for limit in (1, 2, 3)] == pytest.approx(
        [0.32, 0.045, 0.0027], rel=0.1
    )
    assert verdict([np.nan]).tolist() == [""]
