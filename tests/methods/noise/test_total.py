import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

from sondebook.core import layout
from sondebook.core.layout import (
    DEPRESSION,
    EASTWARD,
    FROM_ADJUSTMENT,
    HEIGHT,
    MEASUREMENT,
    TEMPERATURE,
    TOTAL,
)
from sondebook.core.random_error import RandomErrorSettings
from sondebook.methods.noise.by_sonde import random_error_table
from sondebook.methods.noise.total import with_total_uncertainty
from support.daily_records import launches, warming

TIME, LEAST = launches(10), RandomErrorSettings()
LEVELS = np.log(layout.MANDATORY_HPA)


def weather(seed):
    """3 K that last two days and reach over a few levels, with seasons and a daily cycle."""
    mixing = np.linalg.cholesky(np.exp(-np.abs(LEVELS[:, None] - LEVELS) / 0.8))
    shocks = np.random.default_rng(seed).standard_normal((len(TIME), len(LEVELS))) @ mixing.T
    cycles = warming(TIME, 0) + np.arange(len(TIME)) % 2
    return 3 * lfilter([0.6], [1, -0.8], shocks, axis=0) + cycles[:, None]


def noise(size, seed=9):
    return size * np.random.default_rng(seed).standard_normal((len(TIME), len(LEVELS)))


def record_of(values, adjustment=0.0):
    grid, nothing = ("time", "pressure"), np.full((len(TIME), len(LEVELS)), np.nan)
    given = {name: (grid, values.get(name, nothing).astype("f4")) for name in layout.PRIMARY}
    given |= {name + FROM_ADJUSTMENT: (grid, adjustment + 0 * v) for name, (_, v) in given.items()}
    given["surface_air_pressure"] = ("time", np.full(len(TIME), 1010.0))
    coords = {"time": TIME, "pressure": layout.MANDATORY_HPA}
    return xr.Dataset(given, coords, {"elevation": 0.0})


def uncertainties(values, rows=slice(None), dates=(), adjustment=0.0):
    result = with_total_uncertainty(record_of(values, adjustment).isel(time=rows), LEAST, dates)
    return {name: result[name + TOTAL].to_numpy() for name in values}


@pytest.mark.parametrize("rows", [slice(None), slice(None, None, 2)], ids=["twice", "once a day"])
@pytest.mark.parametrize("size", [0.3, 0.6, 1.5])
def test_two_uncertainties_hold_92_to_98_per_cent(size, rows):
    error = noise(size)
    values = {TEMPERATURE: weather(1) + error, EASTWARD: weather(2) + error}
    values[layout.NORTHWARD] = weather(3) + noise(size, 4)
    for found in uncertainties(values, rows).values():
        assert 92 <= 100 * np.mean(np.abs(error[rows]) < 2 * found) <= 98


def test_each_sonde_gets_its_own_error():
    older = np.datetime64("1994-03-01") > TIME
    values = {TEMPERATURE: weather(1) + noise(np.where(older, 1.2, 0.4)[:, None])}
    found = uncertainties(values, dates=["1994-03-01"])[TEMPERATURE]
    np.testing.assert_allclose([found[older].mean(), found[~older].mean()], [1.2, 0.4], rtol=0.15)


def test_a_hygrometer_s_error_is_seen_in_calm_air():
    depression = 4 + (weather(5) - weather(6)) / 6
    values = {TEMPERATURE: 280 + 0 * depression, DEPRESSION: depression + noise(1.0)}
    assert np.median(uncertainties(values)[DEPRESSION]) == pytest.approx(1.0, rel=0.15)


def test_one_level_is_enough_and_a_gross_error_does_no_harm():
    values = np.where(layout.MANDATORY_HPA == 1000, weather(1) + noise(1.5), np.nan)
    values[1000] += 150
    assert uncertainties({TEMPERATURE: values})[TEMPERATURE][:, 0] == pytest.approx(1.5, rel=0.2)


@pytest.mark.parametrize("rows", [slice(1), slice(60), slice(None, None, 7)])
def test_without_enough_runs_of_launches_the_table_stands(rows):
    found = uncertainties({TEMPERATURE: weather(1) + noise(1.0)}, rows, adjustment=0.2)
    table = random_error_table().query("sonde == 'any' and variable == @TEMPERATURE")
    np.testing.assert_allclose(found[TEMPERATURE][0], np.hypot(table["random_error"], 0.2), 1e-5)


def test_a_short_record_takes_the_error_of_its_type_of_sonde():
    record = record_of({TEMPERATURE: weather(1)}).isel(time=slice(60))
    found = with_total_uncertainty(record.assign(sonde_code=("time", [135] * 60)), LEAST)
    table = random_error_table().set_index(["sonde", "variable", "pressure"])["random_error"]
    at_300 = found[TEMPERATURE + TOTAL].sel(pressure=300)
    np.testing.assert_allclose(at_300, table["135", TEMPERATURE, 300], rtol=1e-5)
    assert table["135", TEMPERATURE, 300] != table["any", TEMPERATURE, 300]


@pytest.mark.parametrize(("code", "expected"), [(27, 1.2), (80, 0.15)], ids=["MRZ", "RS92"])
def test_what_one_sonde_has_more_than_another_is_measurement(code, expected):
    older = np.datetime64("1994-03-01") > TIME
    waves, sonde = noise(0.7, 3), noise(1.2) * older[:, None]
    record = record_of({TEMPERATURE: weather(1) + waves + sonde})
    record["sonde_code"] = ("time", np.where(older, code, 141))
    found = with_total_uncertainty(record, LEAST, ["1994-03-01"])[TEMPERATURE + MEASUREMENT]
    np.testing.assert_allclose([found[older].mean(), found[~older].mean()], [expected, 0.15], 0.15)


def test_a_height_has_the_error_of_the_temperatures_that_it_integrates():
    layers = -287.05 / 9.80665 * np.diff(LEVELS)

    def height(kelvin):
        return np.pad(np.cumsum(layers * (kelvin[:, 1:] + kelvin[:, :-1]) / 2, 1), ((0, 0), (1, 0)))

    air, error = 250 + weather(1) / 3, noise(1.0)
    found = uncertainties({TEMPERATURE: air + error, HEIGHT: height(air + error)})[HEIGHT]
    ratio = found.mean(axis=0)[4:] / height(error).std(axis=0)[4:]
    assert 0.9 < ratio.min() < ratio.max() < 1.4
    # Where the waves cancel within each layer, the heights show it.
    smooth = uncertainties({TEMPERATURE: air + error, HEIGHT: height(250 + weather(1) / 30)})
    assert smooth[HEIGHT][:, -1].mean() < 0.7 * found[:, -1].mean()
