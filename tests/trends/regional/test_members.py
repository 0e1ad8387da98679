"""A joint ensemble, from a station to the uncertainty of a layer's and of humidity's trend."""

from contextlib import ExitStack

import numpy as np
import pytest
import xarray as xr

from sondebook.core.flags import Flag
from sondebook.core.layout import DEPRESSION, MANDATORY_HPA, SPECIFIC_HUMIDITY, TEMPERATURE
from sondebook.physics.humidity import specific_humidity_from_dew_point
from sondebook.trends.regional.analysis import analyse
from sondebook.trends.regional.areas import EVERYWHERE, Area
from sondebook.trends.regional.layers import parse_layer
from sondebook.trends.regional.request import Request
from sondebook.trends.regional.station_series import packed_station, station_series
from sondebook.trends.regional.store import Store, writing_store
from sondebook.trends.settings import DEFAULTS
from sondebook.trends.station import NOT_HOMOGENIZED
from support.daily_records import launches

TIME = launches(20)[::4]
IS_LATE = np.datetime64("2000") <= TIME
STEP_TREND = 0.75  # per decade, of a step of 1 in the middle of 20 years
ERRORS = np.random.default_rng(0).normal(0, 0.3, (2, 30, 16))  # variable, member, level


def vapour(dew_point):
    return specific_humidity_from_dew_point(dew_point, MANDATORY_HPA)


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    dims, ones = ("time", "pressure"), np.ones((len(TIME), 16), np.float32)
    rising = np.linspace(0, 0.01, len(TIME))[:, None]
    values = {
        TEMPERATURE: 260 * ones,
        DEPRESSION: 5 * ones + rising,
        SPECIFIC_HUMIDITY: vapour(255) * ones,
    }
    per_launch = {
        "series": 0,
        "solar_elevation": -30.0,
        "surface_air_pressure": 1013.0,
        "segment_index": IS_LATE,
    }
    station = xr.Dataset(
        {name: ("time", value * np.ones(len(TIME), int)) for name, value in per_launch.items()},
        {"time": TIME, "pressure": MANDATORY_HPA, "slot": ("time", TIME)},
        {"joint_ensemble": 1},
    )
    for name, value in values.items():
        flags = (
            ones.astype(np.uint16) * (MANDATORY_HPA < 100) * Flag.UNADJUSTED * (name != TEMPERATURE)
        )
        parts = {"": value, "_raw": value, "_flag": flags, "_adjustment_uncertainty": 0 * ones}
        station.update({name + ending: (dims, part) for ending, part in parts.items()})
    for name, errors in zip((TEMPERATURE, DEPRESSION), ERRORS, strict=True):
        station[name + "_ensemble"] = (
            ("member", "segment", "pressure"),
            np.stack([errors, 0 * errors], 1),
        )
    path = tmp_path_factory.mktemp("members") / "store.zip"
    with writing_store(path) as add:
        add("A", packed_station(station, station_series(station, DEFAULTS)))
    years = (1990, 2009)
    request = Request((Area(EVERYWHERE),), tuple(values), (parse_layer("850-300"),), years, years)
    with ExitStack() as closing:
        store = Store({"stations": {"A": {"status": "done"}}}, [path], closing)
        return (
            analyse({"run": store}, request).table.query("launches == 'all'").set_index("variable")
        )


def test_a_layer_averages_each_member_over_its_levels(table):
    hpa = MANDATORY_HPA[2:7]
    layer = np.trapezoid(ERRORS[0, :, 2:7], np.log(hpa)) / np.log(300 / 850)
    found = table.query("layer == '850-300'").loc[TEMPERATURE, "adjustment_uncertainty"]
    assert found == pytest.approx(STEP_TREND * np.mean(layer**2) ** 0.5, rel=0.01)


def test_specific_humidity_follows_the_members_of_the_dew_point(table):
    change = (vapour(255 + ERRORS[0] - ERRORS[1]) - vapour(255))[:, 4]
    found = table.query("pressure == 500").loc[SPECIFIC_HUMIDITY, "adjustment_uncertainty"]
    assert found == pytest.approx(STEP_TREND * np.mean(change**2) ** 0.5, rel=0.03)


def test_humidity_that_was_left_alone_says_so(table):
    rows = table.loc[DEPRESSION].dropna(subset="pressure")
    assert ((rows["status"] == NOT_HOMOGENIZED) == (rows["pressure"] < 100)).all()
