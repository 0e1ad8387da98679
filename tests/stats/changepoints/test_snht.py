from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sondebook.core.errors import InputError
from sondebook.stats.changepoints.snht import SnhtSettings, snht_scan, snht_shifts, snht_shifts_at
from support.noise_record import twice_daily

ESTIMATORS = ["mean", "biweight", "huber"]
TIME = twice_daily(10)
DATES = np.array(["2002-07-01", "2005-01-01", "2007-07-01"], "datetime64[s]")
SIZES = np.array([1.5, -2.0, 1.2])


def stepped(seed=0):
    return np.random.default_rng(seed).normal(size=len(TIME)) + (TIME[:, None] >= DATES) @ SIZES


def days_off(found, dates):
    return np.abs((found - dates) / np.timedelta64(1, "D")).max()


@pytest.mark.parametrize("name", ["t1", "t2", "t3"])
def test_scores_match_the_r_package(shared, name):
    values = pd.read_csv(shared / f"reference/snht/{name}_input.csv")["value"].to_numpy()
    peer = pd.read_csv(shared / f"reference/snht/{name}_output.csv")
    close = {"rtol": 1e-6, "atol": 1e-6}
    np.testing.assert_allclose(snht_scan(TIME, values).score, peer["plain_unscaled"], **close)
    # Given times, the package moves a day's only value into the day's first slot.
    by_day = values.reshape(-1, 2)
    slot = np.argsort(np.isnan(by_day), axis=1, kind="stable")
    moved = np.take_along_axis(by_day, slot, axis=1).ravel()
    for column, estimator in (("plain", "mean"), ("robust", "huber")):
        settings = SnhtSettings(divisor="variance", estimator=estimator)
        scan = snht_scan(TIME, values, settings)
        np.testing.assert_allclose(scan.score, peer[column], **close)
        np.testing.assert_allclose(scan.before, peer[f"{column}_left"], **close)
        np.testing.assert_allclose(scan.after, peer[f"{column}_right"], **close)
        timed = snht_scan(TIME, moved, settings).score[~np.isnan(moved)]
        np.testing.assert_allclose(timed, peer[f"{column}_time"][~np.isnan(values)], **close)


@given(st.integers(0, 1000))
def test_score_on_uneven_times_equals_a_hand_calculation(seed):
    rng = np.random.default_rng(seed)
    time = np.datetime64("2000", "s") + np.cumsum(rng.integers(1, 40, 300)) * 3600
    values = rng.normal(size=300)
    days = (time - time[150]) / np.timedelta64(1, "D")
    left, right = values[(days >= -30) & (days < 0)], values[(days > 0) & (days <= 30)]
    n, m = len(left), len(right)
    pooled = (n * left.var(ddof=1) + m * right.var(ddof=1)) / (n + m)
    expected = n * m / (n + m) * (left.mean() - right.mean()) ** 2 / np.sqrt(pooled)
    settings = SnhtSettings(window_days=30, min_window_values=5)
    assert snht_scan(time, values, settings).score[150] == pytest.approx(expected)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_planted_shifts_are_found_through_gaps_and_removed(estimator):
    values = stepped()
    values[np.random.default_rng(1).random(len(TIME)) < 0.2] = np.nan
    values[2600:2800] = np.nan
    settings = SnhtSettings(estimator=estimator)
    found = snht_shifts(TIME, values, settings)
    assert days_off(found.dates, DATES) < 15
    np.testing.assert_allclose(found.sizes, SIZES, atol=0.3)
    adjusted = values + found.adjustment(TIME)
    np.testing.assert_array_equal(adjusted[-1000:], values[-1000:])
    assert np.nanmax(snht_scan(TIME, adjusted, settings).score) <= settings.threshold


def test_only_the_robust_forms_see_through_heavy_contamination():
    values, rng = stepped(), np.random.default_rng(2)
    values += (rng.random(len(TIME)) < 0.1) * rng.choice([-100, 100], len(TIME))
    found = [
        len(snht_shifts(TIME, values, SnhtSettings(estimator=name, divisor="variance")))
        for name in ESTIMATORS
    ]
    assert found == [0, 3, 3]


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("values", [[], [1.0], [np.nan] * 3000, [273.15] * 3000, stepped()[:1700]])
def test_no_break_is_an_answer(values, estimator):
    found = snht_shifts(TIME[: len(values)], values, SnhtSettings(estimator=estimator))
    assert len(found) == 0
    assert not found.adjustment(TIME).any()


@given(st.integers(0, 1000))
def test_sizing_the_dates_found_repeats_the_loop(seed):
    values = np.cumsum(np.random.default_rng(seed).normal(0, 0.1, len(TIME)))
    found = snht_shifts(TIME, values)
    again = snht_shifts_at(TIME, values, found.dates)
    assert len(found) > 3
    np.testing.assert_array_equal(again.dates, found.dates)
    np.testing.assert_allclose(again.sizes, found.sizes, atol=1e-9)


def test_given_dates_may_lie_in_a_long_gap_near_an_end_or_outside():
    time = np.concatenate([twice_daily(2, "1960-01-01"), twice_daily(2, "1992-01-01")])
    values = 2.0 * (time > np.datetime64("1970")) + 1.0 * (time >= np.datetime64("1993-09-01"))
    dates = np.array(["1900", "1970", "1980", "1993-09-01", "1993-12-25", "2050"], "datetime64[s]")
    found = snht_shifts_at(time, values, dates)
    assert found.dates.astype("datetime64[D]").astype(str).tolist() == ["1992-01-01", "1993-09-01"]
    np.testing.assert_allclose(found.sizes, [2, 1])


def test_only_the_variance_form_is_free_of_units():
    for divisor, ratio in (("variance", 1), ("deviation", 10)):
        settings = SnhtSettings(divisor=divisor)
        scores = [snht_scan(TIME, unit * stepped(), settings).score[3000] for unit in (1, 10)]
        assert scores[1] / scores[0] == pytest.approx(ratio)


def test_unusable_input_is_refused():
    with pytest.raises(ValueError, match="in order"):
        snht_scan(TIME[::-1], stepped())
    with pytest.raises(ValueError, match="one value for each time"):
        snht_scan(TIME, [1.0])
    with pytest.raises(InputError, match="window_days"):
        replace(SnhtSettings(), window_days=0)
