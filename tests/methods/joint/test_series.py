"""From soundings to monthly channels, and from those to anomalies."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from sondebook.methods.joint.adjust.covariates import Covariates
from sondebook.methods.joint.model.members import Breaks, as_member, step_imbalances
from sondebook.methods.joint.series import channels
from sondebook.methods.joint.series.humidity import order_statistics
from sondebook.methods.joint.series.launches import Launches, in_months
from sondebook.methods.joint.series.monthly import monthly_series
from support.soundings import launch_times


def record_of(time, kelvin, series=None, on_schedule=True):
    time = time.astype("M8[s]")
    levels = np.full((len(time), 16), np.nan, "f4")
    levels[:, 4] = kelvin
    variables = {
        "air_temperature": (("time", "pressure"), levels),
        "series": ("time", time.astype("M8[h]").astype(int) % 24 if series is None else series),
        "slot": ("time", np.where(on_schedule, time, np.datetime64("NaT"))),
        "solar_elevation": ("time", np.zeros(len(time))),
    }
    return xr.Dataset(variables, {"time": time}, {"station": "A", "latitude": 0, "longitude": 0})


def series_of(*given):
    record = record_of(*given)
    return monthly_series(record, record, None, [])


def breaks_at(dates):
    return Breaks(in_months(dates), np.ones(len(dates)), np.full(len(dates), -1))


def test_losing_one_series_is_no_step_in_the_mean():
    time = launch_times(days=6 * 365)
    noon = time.astype("datetime64[h]").astype(int) % 24 == 12
    kept = ~noon | (time < np.datetime64("2003"))
    series = series_of(time[kept], np.where(noon, 3.0, 1.0)[kept])
    assert np.ptp(series.values[0]) == pytest.approx(1, abs=0.02)
    assert np.ptp(as_member(series, Breaks()).anomalies[0]) < 1e-3
    assert series.values[1, :36] == pytest.approx(2)


def test_a_step_does_not_leak_into_the_seasonal_cycle():
    time, step = launch_times(days=3 * 365), np.datetime64("2001-07-01")
    anomalies = as_member(series_of(time, 5.0 * (time >= step)), breaks_at([step])).anomalies[0]
    assert np.ptp(anomalies[:18]) < 1e-3
    assert anomalies[20] - anomalies[0] == pytest.approx(5, abs=1e-3)


def test_launches_between_the_usual_hours_give_no_contrast():
    time = np.arange("2000", "2006", 12, "datetime64[h]")
    noon, odd = np.arange(len(time)) % 2 == 1, time >= np.datetime64("2004")
    values = np.where(odd, 9.0 * noon, 4.0 * noon)
    mean, contrast = series_of(time + 6 * odd, values, 12 * noon, ~odd).values
    assert np.isnan(contrast[48:]).all()
    assert contrast[:48] == pytest.approx(4)
    assert mean[48:] == pytest.approx(4.5)


def test_launches_at_03_and_15_keep_their_contrast_whichever_has_the_daylight():
    time = np.arange("1950-01-01T03", "1954", 12, "datetime64[h]")
    later, summer = np.arange(len(time)) % 2 == 1, time.astype("M8[M]").astype(int) % 12 < 6
    assert series_of(time, 4.0 * later, 12 * (later ^ summer), False).values[1] == pytest.approx(4)


def test_an_adjustment_sorts_launches_as_its_estimate_did():
    time = np.array(["1956-01-01T03", "1956-01-01T15", "1956-01-02T00"], "datetime64[s]")
    record = record_of(time, 0, [12, 0, -1])
    older = xr.Dataset(coords={"start": ("segment", time[:1]), "member": [0, 1]})
    newer = older.assign_coords(end=("segment", time[-1:]))
    assert Covariates(record, newer).half.tolist() == [-0.5, 0.5, 0]
    assert Covariates(record, older).half.tolist() == [0.5, -0.5, 0]


def test_a_stray_pair_does_not_bend_the_years_with_one_launch():
    time = np.arange("1990", "2010", 12, "datetime64[h]")
    noon, stray = np.arange(len(time)) % 2 == 1, time == np.datetime64("2003-05-02T00")
    kept = noon | (time < np.datetime64("1995")) | (time >= np.datetime64("2005")) | stray
    member = as_member(series_of(time[kept], (2.0 * noon + 4 * stray)[kept]), Breaks())
    assert member.anomalies[0].reshape(20, 12).mean(axis=1) == pytest.approx(0, abs=0.1)


@settings(max_examples=15)
@given(
    st.lists(st.floats(-3, 3), min_size=10, max_size=10),
    st.sampled_from([(0, 1, 0, 0, 0), (0, 1, 1, 0, 0), (-1, 0, 1, 1, 0), (0, 0, -1, 0, 1)]),
)
def test_each_step_is_that_of_the_launches_on_both_its_sides(offsets, flown):
    starts = np.array(["1994", "1998", "1999", "2003"], "datetime64[h]")
    time = np.arange("1990", "2007", 12, "datetime64[h]")
    sign, period = np.arange(len(time)) % 2 * 2 - 1, np.searchsorted(starts, time, "right")
    both, between = np.reshape(offsets, (2, 5))
    kept = sign != -np.array(flown)[period]
    kept[np.searchsorted(time, starts)] = False  # no pair straddles a step
    series = series_of(time[kept], (both[period] + sign * between[period] / 2)[kept])
    breaks = breaks_at(starts)
    parts = np.split(as_member(series, breaks).anomalies[0], [48, 96, 108, 156])
    imbalance = np.sign(np.add(flown[:-1], flown[1:]))
    assert step_imbalances(series, breaks.times) == pytest.approx(imbalance, abs=0.01)
    expected = np.diff(both) + imbalance * np.diff(between) / 2
    assert np.diff([part.mean() for part in parts]) == pytest.approx(expected, abs=0.03)
    assert max(np.ptp(part) for part in parts) < 0.2


def test_means_counts_and_contrasts_with_gaps_are_those_of_pandas():
    time, random = launch_times(days=365), np.random.default_rng(0)
    values = random.normal(size=(len(time), 5))
    values[random.random(values.shape) < 0.03] = np.nan
    launches, table = Launches.of(record_of(time, 0)), pd.DataFrame(values)
    pairs = table.diff().mul(launches.sign, axis=0)
    for given_values, expected in (values, table), (launches.contrasts(values), pairs):
        means, counts = launches.means(given_values)
        np.testing.assert_array_equal(counts.T, expected.groupby(launches.month).count())
        np.testing.assert_allclose(means.T, expected.groupby(launches.month).mean(), atol=1e-6)


def test_an_order_statistic_is_its_mean_over_all_samples_of_the_month():
    time = launch_times(days=9)
    depression = np.random.default_rng(0).gamma(2, 4, (len(time), 12))
    statistics, _ = order_statistics(Launches.of(record_of(time, 0)), depression)
    for found, (rank, size) in zip(statistics, channels.ORDER_STATISTICS.values(), strict=True):
        samples = np.sort(list(combinations(depression[:, 3], size)))
        assert found[3, 0] == pytest.approx(samples[:, rank - 1].mean(), rel=1e-5)
