import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import ks_2samp

from sondebook.methods.dai.detection.critical_simulation import ar1
from sondebook.methods.dai.detection.kuiper import MOST_VALUES, kuiper_scan, kuiper_statistic
from sondebook.methods.dai.detection.kuiper_search import kuiper_windows


def direct(first, second):
    points = np.concatenate([first, second])[:, None]
    gap = (first <= points).mean(axis=1) - (second <= points).mean(axis=1)
    return gap.max() - gap.min()


@given(st.lists(st.integers(0, 6) | st.floats(-5, 5), min_size=2, max_size=80))
def test_scan_equals_the_direct_calculation_ties_included(numbers):
    values = np.array(numbers, float)
    expected = [direct(values[:k], values[k:]) for k in range(1, len(values))]
    np.testing.assert_allclose(kuiper_scan(values, 1, len(values) - 1), expected, atol=1e-14)


def test_scan_equals_scipys_two_one_sided_statistics_on_rounded_reports():
    values = np.random.default_rng(0).gamma(2, 5, 2190).round()
    curve = kuiper_scan(values, 730, 1459)
    for k in (730, 1000, 1459):
        sides = (ks_2samp(values[:k], values[k:], side, "asymp") for side in ("less", "greater"))
        assert curve[k - 730] == pytest.approx(sum(side.statistic for side in sides), abs=1e-14)


def test_the_longest_series_does_not_overflow():
    half = np.arange(MOST_VALUES // 2)
    assert kuiper_statistic(half, half + MOST_VALUES) == 1


@pytest.mark.parametrize(
    ("values", "first", "last"),
    [([1, 2], 0, 1), ([1, 2], 1, 2), ([1, np.nan, 3], 1, 2), ([], 1, 1)],
)
def test_refuses_gaps_and_splits_outside_the_series(values, first, last):
    with pytest.raises(ValueError, match=r"need|missing"):
        kuiper_scan(values, first, last)


def twice_daily(first, end):
    return np.arange(first, end, np.timedelta64(12, "h"), "datetime64[s]")


def test_windows_find_a_change_of_spread_alone():
    time = twice_daily("2001", "2008")
    values = np.random.default_rng(1).normal(size=len(time))
    values[2500:] *= 1.8
    best = max(kuiper_windows(time, values), key=lambda window: window.statistic)
    assert abs(best.index - 2500) < 30
    assert best.statistic > 1.5 * best.threshold


def test_sparse_years_extend_the_window_and_every_split_is_tried_once():
    time = twice_daily("2001", "2021")[::7]
    windows = kuiper_windows(time, np.random.default_rng(2).normal(size=len(time)))
    tried = np.concatenate([w.first + np.arange(len(w.curve)) for w in windows])
    np.testing.assert_array_equal(tried, np.arange(300, len(time) - 299))
    assert all(600 <= window.size <= 706 for window in windows)


@pytest.mark.parametrize("autocorrelation", [0.0, 0.6])
def test_false_alarms_are_near_the_nominal_rate(autocorrelation):
    time = twice_daily("2001", "2011")
    series = ar1(np.random.default_rng(3).normal(size=(80, len(time))), autocorrelation)
    windows = [w for values in series for w in kuiper_windows(time, values, confidence=0.95)]
    assert 0.025 < np.mean([w.statistic > w.threshold for w in windows]) < 0.075
