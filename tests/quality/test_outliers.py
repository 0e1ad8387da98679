import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sondebook.quality.outliers import Calendar, OutlierSettings, outlier_scores
from sondebook.quality.sequence import ORDERS, treat
from sondebook.stats.changepoints.snht import snht_shifts
from sondebook.stats.robust import two_sided_huber
from sondebook.stats.seasons import decimal_year
from support.noise_record import twice_daily

TIME = twice_daily(8)
CALENDAR = Calendar(TIME)


def noise(seed=0):
    return np.random.default_rng(seed).normal(size=len(TIME))


@given(st.integers(0, 1000), st.booleans())
def test_a_window_holds_the_values_within_22_days_and_6_hours(seed, pool_years):
    rng = np.random.default_rng(seed)
    time = np.datetime64("2001", "s") + np.cumsum(rng.integers(1, 4, 2400)) * 3 * 3600
    values = rng.gamma(3, size=len(time)) + 3 * np.sin(2 * np.pi * decimal_year(time))
    values[rng.random(len(time)) < 0.1] = np.nan
    chosen = rng.integers(len(time))
    date, hour = time.astype("datetime64[D]"), time.astype("datetime64[h]").astype(int) % 24
    days = np.abs((date - date[chosen]).astype(int))
    if pool_years:
        days = np.minimum(days % 365, -days % 365)
    hours = np.minimum((hour - hour[chosen]) % 24, (hour[chosen] - hour) % 24)
    expected = two_sided_huber(values[(days <= 22) & (hours <= 6)])
    calendar = Calendar(time, OutlierSettings(pool_years=pool_years, min_values=10))
    np.testing.assert_allclose(calendar.estimates(values)[:, chosen], expected, atol=0.08)


def test_the_limits_are_five_in_the_window_and_six_overall():
    values = noise()
    values[[100, 2000, 4000]] = 4.3, -5.6, 6.6
    assert np.flatnonzero(outlier_scores(CALENDAR, values)[1]).tolist() == [2000, 4000]
    overall_only = Calendar(TIME, OutlierSettings(window_limit=99))
    assert np.flatnonzero(outlier_scores(overall_only, values)[1]).tolist() == [4000]


def test_a_days_value_at_night_is_caught_unless_its_hour_is_unknown():
    values = noise() + 20 * (np.arange(len(TIME)) % 2)
    values[1000] = 20
    assert np.flatnonzero(outlier_scores(CALENDAR, values)[1]).tolist() == [1000]
    unknown = Calendar(TIME, hour_known=np.arange(len(TIME)) != 1000)
    assert not outlier_scores(unknown, values)[1].any()


def test_each_side_of_a_skewed_series_has_its_own_limit():
    values = np.where(noise() > 0, 3 * noise(), noise())
    values[[500, 1500]] = -9, 9
    assert np.flatnonzero(outlier_scores(CALENDAR, values)[1]).tolist() == [500]


@pytest.mark.parametrize("value", [np.nan, 273.15])
def test_an_empty_or_constant_series_has_no_outliers(value):
    assert not outlier_scores(CALENDAR, np.full(len(TIME), value))[1].any()


def test_a_large_shift_hides_an_error_from_the_one_order_that_never_looks_after_it():
    values = noise() + 8 * (TIME[3000] < TIME)
    values[1000] = 8
    caught = {
        order: treat(
            values,
            order.split("-"),
            lambda kept: snht_shifts(TIME, kept).adjustment(TIME),
            lambda kept: outlier_scores(CALENDAR, kept)[1],
        ).rejected[1000]
        for order in ORDERS
    }
    assert [order for order in ORDERS if not caught[order]] == ["ran-sys"]
