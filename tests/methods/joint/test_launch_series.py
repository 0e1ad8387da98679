import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from sondebook.methods.joint.adjust.circumstances import Circumstances
from sondebook.methods.joint.dekads import dekad_of, deseasonalized
from sondebook.methods.joint.launch_series import Launches
from support.soundings import launch_times


def launches_at(time):
    hour = time.astype("datetime64[h]").astype(int) % 24
    return Launches.of(time, hour, np.ones(len(time), bool))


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


def test_a_stray_pair_does_not_bend_the_years_with_one_launch():
    time = np.arange("1990", "2010", 12, "datetime64[h]")
    noon = np.arange(len(time)) % 2 == 1
    stray = time == np.datetime64("2003-05-02T00")
    kept = noon | (time < np.datetime64("1995")) | (time >= np.datetime64("2005")) | stray
    kept &= (np.abs(time - time[stray]) <= 12) | (dekad_of(time) != dekad_of(time[stray]))
    mean, contrast = launches_at(time[kept]).means((2.0 * noon + 4 * stray)[kept, None])
    assert contrast.values[dekad_of(time[stray]) - contrast.first] == -2
    years = mean.values.reshape(20, 36).mean(axis=1)
    assert years == pytest.approx(1, abs=0.1)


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
    launches, steps = launches_at(time[kept]), dekad_of(starts)
    values = (both[period] + sign * between[period] / 2)[kept, None]
    level = deseasonalized(launches.stepwise(*launches.means(values), steps), steps)
    parts = np.split(level.values[:, 0], steps - level.first)
    lean = np.sign(np.add(flown[:-1], flown[1:]))
    assert launches.leans(steps)[1] == pytest.approx(lean, abs=0.01)
    expected = np.diff(both) + lean * np.diff(between) / 2
    assert np.diff([part.mean() for part in parts]) == pytest.approx(expected, abs=0.03)
    assert max(np.ptp(part) for part in parts) < 0.2


def test_counts_and_contrasts_with_gaps_are_those_of_pandas():
    time, random = launch_times(days=365), np.random.default_rng(0)
    values = random.normal(size=(len(time), 20))
    values[random.random(values.shape) < 0.03] = np.nan
    launches = launches_at(time)
    mean, contrast = launches.means(values[:, :19], np.full((len(time), 2), np.nan), values[:, 19:])
    table, held = pd.DataFrame(values), np.ix_(np.unique(launches.dekad) % 36, [*range(19), 21])
    pairs = table.diff().mul(launches.sign, axis=0).groupby(launches.dekad)
    assert mean.used.tolist() == [*range(19), 21]
    np.testing.assert_array_equal(mean.counts[held], table.groupby(launches.dekad).count())
    np.testing.assert_array_equal(contrast.counts[held], pairs.count())
    np.testing.assert_allclose(contrast.values[held], pairs.mean(), atol=1e-6)
