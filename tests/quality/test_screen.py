import numpy as np
import pytest
import xarray as xr

from sondebook.archive.soundings.merge import merge_profiles
from sondebook.archive.soundings.reading import find_input_files, read_file
from sondebook.archive.soundings.record import to_record
from sondebook.core import layout
from sondebook.core.errors import InputError
from sondebook.core.flags import Flag
from sondebook.core.layout import DEPRESSION, EASTWARD, HEIGHT, NORTHWARD, PRIMARY, TEMPERATURE
from sondebook.quality.ranges import RangeSettings
from sondebook.quality.rejections import rejected_values, rejection_counts
from sondebook.quality.screen import Screen, ScreeningSettings
from sondebook.quality.sequence import ORDERS
from sondebook.simulate.network import NetworkSettings, simulate_network
from sondebook.simulate.scoring.screening import screening_scores
from support.noise_record import SIGMA, noise_record, twice_daily

AT_500 = 4


@pytest.fixture
def record():
    return noise_record(twice_daily(4))


def rejected(record, screen=None):
    table = rejected_values(record, (screen or Screen()).apply(record))
    rows = np.searchsorted(record["time"].to_numpy(), table["time"].to_numpy())
    return set(zip(rows.tolist(), table["variable"], strict=True))


@pytest.mark.parametrize("order", ORDERS)
def test_an_error_takes_its_partner_and_all_else_stays_as_read(record, order):
    record[TEMPERATURE][1500:] += 4
    record[TEMPERATURE][100, AT_500] += 40
    record["surface_northward_wind"][200] = 60
    record[HEIGHT][300, AT_500] -= 400
    record["air_temperature_flag"][:] = Flag.PASSED_NOAA_TIER_1
    before = record.copy(deep=True)
    screen = Screen(ScreeningSettings(order))
    screened = screen.apply(record)
    xr.testing.assert_identical(record, before)
    expected = {(100, TEMPERATURE), (100, DEPRESSION), (200, EASTWARD), (200, NORTHWARD)}
    assert rejected(record, screen) == expected | {(300, HEIGHT)}
    for name in (*PRIMARY, *map(layout.at_surface, PRIMARY)):
        kept = record[name].where(screened[f"{name}_flag"] & Flag.REJECTED == 0)
        xr.testing.assert_equal(screened[name], kept)
        assert screened[name].dtype == np.float32
    assert screened["air_temperature_flag"][100, AT_500] == Flag.REJECTED | Flag.PASSED_NOAA_TIER_1
    assert sum(screened.attrs["counts"].values()) == 5
    assert not [name for name in screened if "speed" in name or "relative" in name]


def test_ranges_admit_saturation_calm_and_north():
    record = noise_record(twice_daily(0.01))
    record[DEPRESSION][:3, AT_500] = [0, -1, 150]
    record[layout.SPEED][:5, AT_500] = [0, 5, 5, 5, 300]
    record[layout.DIRECTION][:5, AT_500] = [0, 360, 0, 400, 90]
    record[TEMPERATURE][5, AT_500] = np.inf
    record[HEIGHT][6, AT_500] = 550
    winds = {(row, name) for row in (3, 4) for name in layout.WIND_COMPONENTS}
    depressions = {(row, DEPRESSION) for row in (1, 2, 5)}
    assert rejected(record) == winds | depressions | {(5, TEMPERATURE), (6, HEIGHT)}
    assert "ranges only" in Screen().apply(record).attrs["notes"][0]


def test_slight_supersaturation_is_clipped_and_a_humidity_of_zero_is_flagged():
    record = noise_record(twice_daily(0.01))
    record[DEPRESSION][:4, AT_500] = [-0.3, -0.005, np.nan, np.nan]
    record[layout.RELATIVE_HUMIDITY][2, AT_500] = 0
    screened = Screen().apply(record)
    np.testing.assert_allclose(screened[DEPRESSION][:4, AT_500], [0, -0.005, np.nan, np.nan])
    flags = screened[f"{DEPRESSION}_flag"][:4, AT_500].values.tolist()
    assert flags == [Flag.CLIPPED, 0, Flag.REJECTED, 0]
    assert sum(screened.attrs["counts"].values()) == 2
    assert record[DEPRESSION][0, AT_500] == pytest.approx(-0.3)


def test_absent_levels_and_variables_change_no_other_verdict(record):
    record[TEMPERATURE][100, AT_500] += 40
    record[HEIGHT][300, 0] -= 400
    record[EASTWARD][200, [6, 8]] = SIGMA[EASTWARD] * 9
    for name in (DEPRESSION, *map(layout.at_surface, PRIMARY)):
        record[name][:] = np.nan
    for name in PRIMARY:
        record[name][:, [1, 7]] = np.nan
    winds = {(200, name) for name in layout.WIND_COMPONENTS}
    assert rejected(record) == winds | {(100, TEMPERATURE), (300, HEIGHT)}


def test_the_30_k_report_and_a_dry_layer_survive_in_moist_air(record):
    record[DEPRESSION][:] = (record[DEPRESSION] / 4).round(1)
    record[DEPRESSION][[100, 200, 300], AT_500] = [30, 15, 29]
    assert rejected(record) == {(300, DEPRESSION)}


def test_a_breeze_among_calms_survives(record):
    for name in ("surface_eastward_wind", "surface_northward_wind"):
        record[name][:] = 8.0 * (np.arange(record.sizes["time"]) % 20 == 0)
    assert not rejected(record)


def test_lasting_or_deep_weather_survives_but_a_faulty_ascent_does_not(record):
    record[TEMPERATURE][100:103, AT_500] += SIGMA[TEMPERATURE] * np.array([6, 9, 6])
    record[EASTWARD][200, 6:9] = SIGMA[EASTWARD] * np.array([5, 8, 5])
    record[HEIGHT][300] += 10 * SIGMA[HEIGHT]
    assert rejected(record) == {(300, HEIGHT)}
    papers_rule = Screen(ScreeningSettings(corroboration_share=0))
    assert rejected(record, papers_rule) >= {(101, TEMPERATURE), (200, EASTWARD)}


def test_unusable_settings_are_refused():
    with pytest.raises(InputError, match="sys-ran"):
        ScreeningSettings(order="both")
    with pytest.raises(InputError, match="temperature"):
        RangeSettings(temperature=(350, 170))


def test_a_simulated_networks_errors_are_caught_and_its_weather_kept():
    network = simulate_network(NetworkSettings(seed=3, stations=3, years=8))
    scores = screening_scores(
        (Screen().apply(to_record(network.profiles(s))), network.truth(s)) for s in network.stations
    )
    assert (scores["errors"] > 100).all()
    assert (scores["caught %"] >= 95).all()
    assert (scores["lost %"] <= 0.05).all()


def test_at_tucson_a_faulty_ascent_goes_and_little_else(shared):
    files = find_input_files([shared / "real/tucson"])[-4:]
    record = to_record(merge_profiles([part for path in files for part in read_file(path)]))
    screened = Screen().apply(record)
    # This ascent is 15 to 20 K warmer than those 12 hours before and after.
    assert screened[TEMPERATURE].sel(time="2019-10-03T12", pressure=[850, 700, 500]).isnull().all()
    counts = rejection_counts(screened).sum()
    assert counts["rejected"] < 0.0005 * counts["reported"]
