"""Reports that real archives have and the simulated network lacks."""

import numpy as np
import pytest

import sondebook
from sondebook.core.flags import Flag
from sondebook.core.random_error import RandomErrorSettings
from sondebook.finish.recipe import finish_profiles
from sondebook.quality.ranges import RangeSettings
from support.soundings import igra_level, igra_sounding, read_content


def sounding_of(folder, *levels):
    return read_content(folder, igra_sounding(levels=list(levels)))


def test_a_reported_humidity_gives_way_to_that_of_the_depression_and_says_so(tmp_path):
    station = sondebook.homogenize(sounding_of(tmp_path, igra_level(humidity=650)), "snht")
    level = station.sel(pressure=850).isel(time=0)
    assert level["relative_humidity_raw"] == 65
    assert level["relative_humidity"] == pytest.approx(70.2, abs=0.1)  # 9.09 of 12.94 hPa
    assert level["relative_humidity_flag"] == Flag.DERIVED | Flag.UNADJUSTED


def test_half_a_wind_is_kept_with_an_uncertainty(tmp_path):
    soundings = sounding_of(tmp_path, igra_level(speed=-9999), igra_level(50000, direction=-9999))
    station = sondebook.homogenize(soundings, "snht").isel(time=0)
    assert station["eastward_wind"].isnull().all()
    for pressure, name, value in ((850, "wind_from_direction", 270), (500, "wind_speed", 10.5)):
        level = station.sel(pressure=pressure)
        assert level[name] == value and level[f"{name}_uncertainty"] > 0
        assert level[f"{name}_adjustment_uncertainty"] == 0


def test_a_level_takes_shift_and_flag_from_observed_levels_past_estimated_ones(tmp_path):
    pressures = (85000, 70000, 60000, 50000)
    soundings = sounding_of(tmp_path, *(igra_level(p, depression=50) for p in pressures))
    station = sondebook.homogenize(soundings, "snht").reset_coords()
    for pressure, value, flag in ((850, 7, Flag.ADJUSTED), ([700, 500], 20, Flag.ESTIMATED)):
        station["dew_point_depression"].loc[:, pressure] = value
        station["dew_point_depression_flag"].loc[:, pressure] = flag
    profiles = finish_profiles(soundings, station, RandomErrorSettings(), RangeSettings())
    np.testing.assert_allclose(profiles["dew_point_depression"], [7, 20, 7, 20])
    assert profiles["dew_point_depression_flag"].values.tolist() == [32, 2, 32, 2]


def test_a_level_without_pressure_is_placed_by_its_height(tmp_path):
    pilot = igra_level(-9999, 3012, -9999, depression=-9999, kind=30)  # 700 hPa
    soundings = sounding_of(tmp_path, igra_level(), pilot, igra_level(50000, 5700))
    station = sondebook.homogenize(soundings, "snht").reset_coords()
    station["eastward_wind"].loc[:, 500] += 1
    profiles = finish_profiles(soundings, station, RandomErrorSettings(), RangeSettings())
    shift = (profiles["eastward_wind"] - profiles["eastward_wind_raw"]).values
    expected = np.log(850 / 700) / np.log(850 / 500)
    assert shift[profiles["air_pressure"].isnull()] == pytest.approx([expected], abs=1e-3)
