import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from sondebook.core.layout import DIRECTION, HEIGHT, SPEED
from sondebook.errors.observations import observations_of
from sondebook.errors.settings import ErrorSettings
from sondebook.errors.studies import network_pairs
from sondebook.physics.wind import components_from_wind
from sondebook.stats.paired_differences import simultaneous
from support.daily_records import launches, record

TIME = launches(2)
ZERO = np.zeros(len(TIME))
HOURS = st.lists(st.integers(0, 60), unique=True).map(sorted)


def rows_of_first(*records, **settings):
    chosen = ErrorSettings(**settings)
    network = [observations_of(station, settings=chosen) for station in records]
    return network_pairs(network, chosen).query("station == 'A'").set_index("variable")


def neighbour(time=TIME, north=3.0, **values):
    return record(time, "B", 51.25 + north, **values)


def wind(speed, direction):
    components = components_from_wind(speed + ZERO, direction + ZERO)
    return dict(zip(("eastward_wind", "northward_wind"), components, strict=True))


@given(HOURS, HOURS, st.integers(0, 6))
def test_matching_finds_every_pair_in_the_window(own, other, window):
    found = simultaneous(np.array(own, "M8[h]"), np.array(other, "M8[h]"), window)
    expected = np.nonzero(abs(np.subtract.outer(own, other)) <= window / 2)
    np.testing.assert_array_equal(found, expected)


def test_moments_equal_pandas():
    rng = np.random.default_rng(0)
    own, other = rng.normal(size=(2, len(TIME))).astype(np.float32)
    own += 3 * np.cos(np.arange(len(TIME), dtype="f4") / 116)
    other[rng.random(len(TIME)) < 0.3] = np.nan
    row = rows_of_first(record(TIME, air_temperature=own), neighbour(air_temperature=other)).iloc[0]
    gap = pd.Series(own - other, TIME, float).dropna()
    anomaly = gap - gap.groupby([gap.index.month, gap.index.hour]).transform("mean")
    expected = [len(gap), gap.mean(), gap.var(), (anomaly**2).sum() / (len(gap) - 24)]
    assert row[["count", "mean", "variance", "anomaly_variance"]].tolist() == pytest.approx(
        expected
    )


def test_each_variable_has_its_own_window_and_radius():
    values = {"air_temperature": ZERO, HEIGHT: ZERO, **wind(10, 90)}
    own = record(TIME, **values)
    later = neighbour(TIME + np.timedelta64(2, "h"), **values)
    assert set(rows_of_first(own, later).index) == {HEIGHT, SPEED}
    at_1250_km = neighbour(north=11.24, **values)
    assert set(rows_of_first(own, at_1250_km).index) == {"air_temperature", HEIGHT, DIRECTION}


@pytest.mark.parametrize(("overlap", "rows"), [(29, 0), (30, 1)])
def test_overlap_rule_counts_only_known_hours(overlap, rows):
    other = neighbour(air_temperature=ZERO).assign(hour_known=("time", TIME[overlap] > TIME))
    assert len(rows_of_first(record(TIME, air_temperature=ZERO), other)) == rows


def test_directions_wrap_and_need_more_than_3_metres_a_second():
    speed = np.resize([3.0, 3.1], len(TIME))
    rows = rows_of_first(record(TIME, **wind(speed, 355)), neighbour(**wind(8, 10)))
    assert rows.loc[DIRECTION, "mean"] == pytest.approx(-15, abs=1e-3)
    assert rows["count"].to_dict() == {SPEED: len(TIME), DIRECTION: len(TIME) / 2}


def test_fences_drop_outliers_and_restore_normality():
    values = np.random.default_rng(2).normal(size=len(TIME))
    values[::35] = 25
    stations = record(TIME, air_temperature=values), neighbour(air_temperature=ZERO)
    loose, fenced = (rows_of_first(*stations, remove_outliers=on).iloc[0] for on in (False, True))
    low, high = np.quantile(values, [0.25, 0.75], method="median_unbiased")
    inside = values[abs(values - (low + high) / 2) <= 2 * (high - low)]
    assert (fenced["count"], fenced["variance"]) == pytest.approx((len(inside), inside.var(ddof=1)))
    tests = ["anderson_darling_p", "jarque_bera_p"]
    assert loose[tests].max() < 1e-6 < 0.05 < fenced[tests].min()


def test_pilot_winds_take_the_nearest_report_without_a_pressure():
    levels = {
        "air_pressure": [np.nan, np.nan, 850, 500, np.nan, np.nan],
        HEIGHT: [1350, 1600, 1500, 5000, 4750, 9100],
        SPEED: [5.0, 6, 7, 8, 9, 2],
        DIRECTION: [50.0, 60, 70, 80, 90, 20],
        "is_surface": [False] * 6,
    }
    launch = {"level_count": ("time", [3, 1, 2]), "hour_known": ("time", [True] * 3)}
    profiles = xr.Dataset({n: ("level", v) for n, v in levels.items()} | launch, {"time": TIME[:3]})
    settings = ErrorSettings(heights_m=(1500, 5000, 9000))
    fields = observations_of(record(TIME[:3]), profiles, None, settings).fields
    speed, nan = fields[SPEED, "height"], np.nan
    np.testing.assert_array_equal(speed.time, TIME[[0, 2]])
    np.testing.assert_array_equal(speed.levels, [1500, 9000])
    np.testing.assert_array_equal(speed.values, [[6, nan], [nan, 2]])
    direction = fields[DIRECTION, "height"].on(np.array([1500.0, 5000, 9000]))
    np.testing.assert_array_equal(direction.values, [[60, nan, nan]])
