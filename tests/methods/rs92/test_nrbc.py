import numpy as np
import pytest

from sondebook.core.flags import Flag, has_flag
from sondebook.core.layout import DEPRESSION, RELATIVE_HUMIDITY, TEMPERATURE
from sondebook.methods.rharm.fields import values_of
from sondebook.methods.rs92.apply import apply_nrbc
from sondebook.methods.rs92.nrbc import NrbcSettings, corrected_humidity
from sondebook.methods.rs92.sunlight import level_solar_elevation
from sondebook.physics.humidity import log_saturation_slope
from sondebook.physics.solar import solar_elevation
from support import rs92_checks
from support.soundings import launch_times, make_record

FLAGS = f"{DEPRESSION}_flag"


def flown(code, start="2008-06-01", **options):
    record = make_record(launch_times(5, start), **options)
    return record.assign(sonde_code=record["sonde_code"] * 0 + code)


def test_the_record_gets_the_formula_by_day_and_nothing_else_changes():
    record = flown(80)
    record["release_time"] = record["time"].copy()
    record["elapsed_time"][:] = 600
    original = record.copy(deep=True)
    corrected = apply_nrbc(record, NrbcSettings())
    assert record.identical(original)

    sun = solar_elevation(record["time"] + np.timedelta64(600, "s"), 45, 10)[:, None]
    before, kelvin = values_of(record, RELATIVE_HUMIDITY), record[TEMPERATURE].values
    expected, doubt = corrected_humidity(before, kelvin, record["pressure"].values, sun)
    after = values_of(corrected, RELATIVE_HUMIDITY)
    np.testing.assert_allclose(after, np.minimum(expected, 100), rtol=1e-4)
    per_kelvin = after * log_saturation_slope(kelvin - corrected[DEPRESSION].values)
    stated = corrected[f"{DEPRESSION}_adjustment_uncertainty"] * per_kelvin
    np.testing.assert_allclose(stated, doubt, rtol=1e-3)

    is_day = np.broadcast_to(sun > 0, before.shape)
    assert np.array_equal(has_flag(corrected[FLAGS], Flag.CORRECTED), is_day)
    assert np.array_equal(has_flag(corrected[FLAGS], Flag.CLIPPED), expected > 100)
    assert (expected > 100).any()
    assert np.array_equal(corrected[DEPRESSION].values[~is_day], record[DEPRESSION].values[~is_day])
    others = [name for name in record if name not in (DEPRESSION, FLAGS)]
    assert corrected[others].equals(record[others])


@pytest.mark.parametrize(
    ("code", "year", "settings", "is_corrected"),
    [
        (79, 2010, {}, True),
        (79, 2011, {}, False),
        (79, 2011, {"last_year": 2014}, True),
        (152, 2019, {}, True),
        (152, 2019, {"codes_at_any_date": ()}, False),
        (79, 2008, {"enabled": False}, False),
        (52, 2008, {}, False),
        (123, 2008, {}, False),
        (-1, 2008, {}, False),
    ],
)
def test_which_soundings_are_corrected(code, year, settings, is_corrected):
    record = flown(code, f"{year}-06-01")
    assert apply_nrbc(record, NrbcSettings(**settings)).identical(record) != is_corrected


def test_without_a_position_the_values_stay_and_are_flagged():
    record = flown(80, latitude=np.nan, longitude=np.nan)
    corrected = apply_nrbc(record, NrbcSettings())
    assert corrected[DEPRESSION].equals(record[DEPRESSION])
    assert has_flag(corrected[FLAGS], Flag.UNADJUSTED).all()


def test_a_balloon_released_before_dawn_rises_into_the_sun():
    record = make_record(["2008-03-21T06"], latitude=0.0, longitude=0.0)
    guessed = level_solar_elevation(record, np.array([0]), 5, 45)[0]
    assert guessed[[0, -1]] == pytest.approx([-13, -1.8], abs=0.3)
    record["release_time"][0] = np.datetime64("2008-03-21T05:30")
    known = level_solar_elevation(record, np.array([0]), 5, 45)[0]
    assert known[[0, -1]] == pytest.approx([-9.2, 18.8], abs=0.5)


def test_tucsons_daily_cycle_against_gps_shrinks_by_two_fifths(shared, tmp_path):
    pair = rs92_checks.tucson_minus_gps(shared, tmp_path)
    for statistic in ("mean", "median"):
        before, after = (rs92_checks.midnight_minus_noon(each, statistic) for each in pair)
        assert before < -0.4
        assert abs(after) <= 0.6 * abs(before)
