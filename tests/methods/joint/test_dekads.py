import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from sondebook.methods.joint.adjust.circumstances import Circumstances
from sondebook.methods.joint.covariance import fill_by_segment
from sondebook.methods.joint.dekads import Launches, dekad_of, dekad_start, deseasonalized
from sondebook.methods.joint.quantile_bands import band_influence, shift_at
from support.soundings import launch_times


def launches_at(time):
    hour = time.astype("datetime64[h]").astype(int) % 24
    return Launches.of(time, hour, np.ones(len(time), bool))


@given(st.integers(-3 * 10**9, 3 * 10**9))
def test_a_time_lies_in_its_dekad(seconds):
    time = np.datetime64(seconds, "s")
    assert dekad_start(dekad_of(time)) <= time < dekad_start(dekad_of(time) + 1)


def test_losing_one_series_is_no_step_in_the_mean():
    time = launch_times(days=6 * 365)
    noon = time.astype("datetime64[h]").astype(int) % 24 == 12
    kept = ~noon | (time < np.datetime64("2003"))
    mean, contrast = launches_at(time[kept]).means(np.where(noon, 3.0, 1.0)[kept, None])
    np.testing.assert_allclose(mean.values[np.isfinite(mean.values)], 2, atol=1e-5)
    np.testing.assert_allclose(contrast.values[np.isfinite(contrast.values)], 2, atol=1e-5)


def test_a_step_does_not_leak_into_the_seasonal_cycle():
    time = launch_times(days=3 * 365)
    step = np.datetime64("2001-07-01")
    mean, _ = launches_at(time).means(5.0 * (time >= step)[:, None])
    anomalies = deseasonalized(mean, [dekad_of(step)]).values[:, 0]
    assert np.ptp(anomalies[:54]) < 1e-6
    assert anomalies[60] - anomalies[0] == pytest.approx(5)


def test_band_influences_average_to_the_band_means():
    values = np.random.default_rng(0).gamma(2, 4, 2000).round()
    means, influence = band_influence(values)
    assert means[0] == pytest.approx(np.sort(values)[:100].mean())
    np.testing.assert_allclose(influence.mean(axis=0), means, rtol=1e-4)


@given(*[st.lists(st.floats(low, 30), min_size=7, max_size=7) for low in (0, -30)])
def test_no_value_overtakes_another(nodes, shifts):
    values = np.linspace(0, 40, 400)
    mapped = values + shift_at(values, np.sort(nodes), np.array(shifts))
    assert np.diff(mapped).min() > -1e-3


def test_launches_between_the_usual_hours_give_no_contrast_and_are_not_moved_by_it():
    time = np.arange("2000", "2006", 12, "datetime64[h]")
    noon, odd = np.arange(len(time)) % 2 == 1, time >= np.datetime64("2004")
    launches = Launches.of(time + 6 * odd, 12 * noon, ~odd)
    mean, contrast = launches.means(np.where(odd, 9.0 * noon, 4.0 * noon)[:, None])
    assert np.isnan(contrast.values[4 * 36 :]).all()
    assert contrast.values[: 4 * 36] == pytest.approx(4)
    assert mean.values[4 * 36 :] == pytest.approx(4.5)


def test_launches_at_03_and_15_keep_their_contrast_whichever_has_the_daylight():
    time = np.arange("1950-01-01T03", "1954", 12, "datetime64[h]")
    later, summer = np.arange(len(time)) % 2 == 1, time.astype("M8[M]").astype(int) % 12 < 6
    launches = Launches.of(time, 12 * (later ^ summer), np.zeros(len(time), bool))
    assert launches.means(4.0 * later[:, None])[1].values == pytest.approx(4)


def test_an_adjustment_sorts_launches_as_its_estimate_did():
    time = np.array(["1956-01-01T03", "1956-01-01T15", "1956-01-02T00"], "datetime64[s]")
    by_daylight = ("time", [12, 0, -1])
    levels = (("time", "pressure"), np.zeros((3, 16)))
    record = xr.Dataset({"series": by_daylight, "air_temperature": levels}, {"time": time})
    record["solar_elevation"] = record["surface_air_temperature"] = ("time", np.zeros(3))
    older = xr.Dataset(coords={"start": ("segment", time[:1])})
    newer = older.assign_coords(end=("segment", time[-1:]))
    assert Circumstances(record, newer).half.tolist() == [-0.5, 0.5, 0]
    assert Circumstances(record, older).half.tolist() == [0.5, -0.5, 0]


@pytest.mark.parametrize("end", [100, 130])
def test_a_channel_that_a_segment_lacks_steps_where_the_others_do(end):
    rows = np.arange(230)
    values = np.random.default_rng(0).normal(0, 0.1, (230, 2)) + (rows >= end)[:, None]
    values[100:130, 1] = np.nan
    filled = fill_by_segment(values, np.searchsorted([100, 130], rows, "right"), 0.01 * np.eye(2))
    assert filled[100:130, 1] == pytest.approx(float(end == 100), abs=0.1)
