"""The names, units and rules that users' scripts rely on, spelt out and not taken from the code."""

import gzip
import hashlib
from copy import copy
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from compliance_checker.cf import util as cf_util
from compliance_checker.runner import CheckSuite
from metpy import calc
from metpy.units import units

import sondebook
from support.runs import STATIONS, load, method_run, network, summary, visible_files

UNITS = {
    "air_temperature": "K",
    "dew_point_depression": "K",
    "relative_humidity": "%",
    "specific_humidity": "kg kg-1",
    "eastward_wind": "m s-1",
    "northward_wind": "m s-1",
    "wind_speed": "m s-1",
    "wind_from_direction": "degree",
    "geopotential_height": "m",
}
ENDINGS = ("", "_raw", "_uncertainty", "_adjustment_uncertainty")
LEVELS = [1000, 925, 850, 700, 500, 400, 300, 250, 200, 150, 100, 70, 50, 30, 20, 10]


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    return tmp_path_factory.getbasetemp()


@pytest.fixture(scope="module", params=["joint", "dai", "rharm", "snht"])
def out(request, base):
    return method_run(base, request.param)[0]


@pytest.fixture(scope="module")
def stations(out):
    return [load(out / "stations" / f"{station}.nc") for station in STATIONS]


@pytest.fixture(scope="module")
def profiles(out):
    return [load(out / "profiles" / f"{station}.nc") for station in STATIONS]


@pytest.fixture(scope="module")
def every_view(stations, profiles):
    """Mandatory levels, surface values and reported levels, each with its ``air_pressure``."""
    views = [station.assign(air_pressure=station["pressure"]) for station in stations]
    for station in stations:
        names = {n: n.removeprefix("surface_") for n in station if n.startswith("surface_")}
        views.append(station[list(names)].rename(names))
    return views + profiles


@pytest.fixture(scope="module")
def reported(base):
    """The first station's file, cut into columns without sondebook's reader."""
    rows = []
    with gzip.open(network(base) / f"{STATIONS[0]}-data.txt.gz", "rt") as file:
        for line in file:
            if line.startswith("#"):
                time = np.datetime64("{}-{}-{}T{}".format(*line[13:26].split()))
            else:
                columns = ((9, 15), (16, 21), (22, 27), (34, 39), (40, 45), (46, 51))
                rows.append([time, *(int(line[start:stop]) for start, stop in columns)])
    names = ["geopotential_height", "air_temperature", "dew_point_depression"]
    table = pd.DataFrame(rows, columns=["time", "pressure", *names, "wind_from_direction", "speed"])
    table = table.replace([-9999, -8888], np.nan).rename(columns={"speed": "wind_speed"})
    table[["air_temperature", "dew_point_depression", "wind_speed"]] /= 10
    return table.assign(
        pressure=table["pressure"] / 100, air_temperature=table["air_temperature"] + 273.15
    )


def flagged(data, name, meaning):
    flags = data[f"{name}_flag"]
    mask = dict(zip(flags.flag_meanings.split(), flags.flag_masks, strict=True))[meaning]
    return (flags & mask) != 0


def test_the_folder_holds_these_files(out):
    expected = {"breaks.csv", "trends.csv", "trends.nc", "errors.csv", "report.html", "run.json"}
    expected |= {"events.csv", "monthly.nc"}
    expected |= {"sondes.csv"} if summary(out)["method"] == "joint" else set()
    expected |= {f"{kind}/{name}.nc" for kind in ("stations", "profiles") for name in STATIONS}
    assert set(visible_files(out)) == expected
    assert all(load(path).attrs["sondebook_format"] == 1 for path in out.rglob("*.nc"))


def test_variables_have_their_units_shapes_and_companions(stations, profiles):
    station, ragged = stations[0], profiles[0]
    assert station["pressure"].values.tolist() == LEVELS
    assert station["pressure"].units == ragged["air_pressure"].units == "hPa"
    expected = [(station, "precipitable_water", "kg m-2", ("time",))]
    for name, unit in UNITS.items():
        expected.append((station, name, unit, ("time", "pressure")))
        expected.append((station, f"surface_{name}", unit, ("time",)))
        expected.append((ragged, name, unit, ("level",)))
    for data, name, unit, dims in expected:
        assert {(data[name + e].units, data[name + e].dims) for e in ENDINGS} == {(unit, dims)}
        assert data[f"{name}_flag"].dims == dims
        assert data[f"{name}_flag"].flag_meanings.startswith("rejected estimated clipped")
    assert ragged["level_count"].sample_dimension == "level"
    assert ragged["level_count"].sum() == ragged.sizes["level"]
    assert ragged.attrs["featureType"] == "profile"


@pytest.mark.parametrize(
    ("name", "start"),
    [
        (
            "breaks.csv",
            "station,date,variable,method,level,size,statistic,threshold,"
            "date_earliest,date_latest,documented",
        ),
        ("trends.csv", "station,variable,pressure,trend_raw,trend,trend_uncertainty"),
        (
            "errors.csv",
            "station,variable,pressure,estimator,random_error,representativity_error,bias",
        ),
    ],
)
def test_tables_begin_with_these_columns(out, name, start):
    table = pd.read_csv(out / name)
    assert ",".join(table.columns).startswith(start)
    assert len(table) and set(table["station"]) <= set(STATIONS)


def test_a_break_is_dated_by_the_first_sounding_after_it(out, stations):
    breaks = pd.read_csv(out / "breaks.csv", parse_dates=["date"])
    for name, station in zip(STATIONS, stations, strict=True):
        dates = set(breaks.loc[breaks["station"] == name, "date"])
        assert dates == set(station.indexes["time"][station["after_break"].values])


def test_raw_values_are_those_of_the_input(stations, profiles, reported):
    station, ragged = stations[0], profiles[0]
    assert np.array_equal(station["time"], reported["time"].unique())
    grid = reported.drop_duplicates(["time", "pressure"]).set_index(["time", "pressure"])
    grid = grid.to_xarray().reindex(pressure=LEVELS)
    for name in grid:
        np.testing.assert_allclose(ragged[f"{name}_raw"], reported[name], rtol=1e-6)
        np.testing.assert_allclose(station[f"{name}_raw"], grid[name], rtol=1e-6)


def test_a_rejected_value_is_missing_and_nothing_changes_unflagged(every_view):
    rejections = 0
    for data in every_view:
        for name in UNITS:
            rejected, value, raw = flagged(data, name, "rejected"), data[name], data[f"{name}_raw"]
            rejections += int(rejected.sum())
            assert not (rejected & value.notnull()).any(), name
            assert not (rejected & raw.isnull()).any(), name
            treated = rejected.copy()
            for meaning in ("estimated", "clipped", "corrected", "adjusted"):
                treated |= flagged(data, name, meaning)
            np.testing.assert_allclose(value.where(~treated), raw.where(~treated), 1e-4, 1e-7)
    assert rejections > 0


def test_every_value_has_an_uncertainty_of_which_the_adjustments_is_part(every_view, stations):
    cases = [(data, name) for data in every_view for name in UNITS]
    for data, name in cases + [(station, "precipitable_water") for station in stations]:
        known = data[name].notnull().values
        total, part = (data[name + ending].values for ending in ENDINGS[2:])
        assert np.array_equal(np.isfinite(total), known), name
        assert np.array_equal(np.isfinite(part), known), name
        assert ((total > 0) & (total >= part) & (part >= 0))[known].all(), name


def test_humidities_agree_with_each_other_and_with_temperature(every_view):
    def vapour(kelvin):  # WMO (2008), over water
        return 6.112 * np.exp(17.62 * (kelvin - 273.15) / (kelvin - 30.03))

    for data in every_view:
        temperature = data["air_temperature"].astype(float)
        moisture = vapour(temperature - data["dew_point_depression"])
        relative = 100 * moisture / vapour(temperature)
        # Rounding moves a temperature by up to 1/64 K, and an amount of water by up to 0.4 %.
        np.testing.assert_allclose(data["relative_humidity"], relative, rtol=7e-3)
        specific = 0.622 * moisture / (data["air_pressure"] - 0.378 * moisture)
        np.testing.assert_allclose(data["specific_humidity"], specific, rtol=0.015)  # enhancement
        assert data["dew_point_depression"].min() >= 0
        assert 0 < data["relative_humidity"].min() <= data["relative_humidity"].max() <= 100


def test_wind_speed_and_direction_agree_with_the_components(every_view):
    for data in every_view:
        speed, direction = data["wind_speed"].values, data["wind_from_direction"].values
        components = calc.wind_components(speed * units("m/s"), direction * units.deg)
        for name, expected in zip(("eastward_wind", "northward_wind"), components, strict=True):
            rounding = 2 / 64 + speed * np.deg2rad(1 / 32)  # of component, speed and direction
            assert np.array_equal(data[name].isnull(), np.isnan(expected.m))
            assert not (abs(data[name].values - expected.m) > rounding).any()


def test_precipitable_water_is_the_integral_over_the_profiles(stations, profiles):
    station, ragged = stations[0], profiles[0]
    assert station["precipitable_water"].notnull().mean() > 0.5
    starts = np.cumsum([0, *ragged["level_count"].values])
    for ending in ("", "_raw"):
        water = station[f"precipitable_water{ending}"].values
        for index in np.flatnonzero(np.isfinite(water))[::97]:
            levels = slice(starts[index], starts[index + 1])
            pressure = ragged["air_pressure"].values[levels]
            humidity = ragged[f"specific_humidity{ending}"].values[levels]
            used = np.isfinite(humidity) & (pressure >= 100)
            expected = -100 / 9.80665 * np.trapezoid(humidity[used], pressure[used])
            assert water[index] == pytest.approx(expected, rel=1e-3 if ending else 8e-3)


@pytest.mark.parametrize("name", ["air_temperature", "dew_point_depression", "eastward_wind"])
def test_profiles_carry_the_mandatory_levels_and_interpolate_between(stations, profiles, name):
    station, ragged = stations[0], profiles[0]
    starts = np.cumsum([0, *ragged["level_count"].values])
    changes = (station[name] - station[f"{name}_raw"]).where(~flagged(station, name, "estimated"))
    plain = ~(flagged(ragged, name, "estimated") | flagged(ragged, name, "clipped")).values
    for index in range(0, station.sizes["time"], 53):
        levels = slice(starts[index], starts[index + 1])
        pressure, value = ragged["air_pressure"].values[levels], ragged[name].values[levels]
        aloft = ~ragged["is_surface"].values[levels]
        mandatory = np.isin(pressure, LEVELS) & aloft
        columns = [LEVELS.index(level) for level in pressure[mandatory]]
        np.testing.assert_array_equal(value[mandatory], station[name].values[index, columns])
        change = changes.values[index]
        known = np.isfinite(change)
        if known.any():
            shift = np.interp(-np.log(pressure), -np.log(LEVELS)[known], change[known])
            expected = ragged[f"{name}_raw"].values[levels] + shift
            between = aloft & ~mandatory & plain[levels]
            np.testing.assert_allclose(value[between], expected[between], atol=1 / 32)


def test_the_summary_gives_version_settings_checksums_and_counts(out, base, stations):
    info = summary(out)
    assert (info["version"], info["sondebook_format"]) == (sondebook.__version__, 1)
    assert out.name == f"run-{info['method']}"
    assert info["settings"]["ranges"]["temperature"] == [170, 350]
    files = sorted(network(base).glob("*.gz"))
    checksums = [hashlib.sha256(path.read_bytes()).hexdigest() for path in files]
    assert [entry["sha256"] for entry in info["inputs"]] == checksums
    for name, station in zip(STATIONS, stations, strict=True):
        entry = info["stations"][name]
        assert (entry["status"], entry["soundings"]) == ("done", station.sizes["time"])
        both = ("air_temperature", "surface_air_temperature")
        rejected = sum(int(flagged(station, part, "rejected").sum()) for part in both)
        assert entry["values"]["air_temperature"]["rejected"] == rejected


def test_agreement_with_the_history_is_reported_both_ways(out, base):
    breaks = pd.read_csv(out / "breaks.csv", parse_dates=["date"])
    breaks = breaks.drop_duplicates(["station", "date"])
    history = pd.read_csv(network(base) / "history.csv", parse_dates=["date"])
    changes = history[history.duplicated("station")]  # a station's first row is no change
    pairs = breaks.merge(changes, on="station")
    close = pairs[(pairs["date_x"] - pairs["date_y"]).abs() <= pd.Timedelta(days=90)]
    documented, found = (len(close.drop_duplicates(["station", d])) for d in ("date_x", "date_y"))
    assert documented == breaks["documented"].sum() > 0
    agreement = summary(out)["history_agreement"]
    assert (agreement["breaks_documented"], agreement["breaks"]) == (documented, len(breaks))
    assert (agreement["changes_detected"], agreement["documented_changes"]) == (found, len(changes))
    printed = method_run(base, summary(out)["method"])[1].stdout
    assert f"{documented} of {len(breaks)} breaks are documented" in printed
    assert f"{found} of {len(changes)} documented changes were found" in printed


@pytest.fixture
def checker(monkeypatch):
    """The CF checker; it lists a file's coordinates thousands of times, so lists are remembered."""
    for kind in ("auxiliary_coordinate", "coordinate", "axis", "z", "latitude", "longitude"):
        listing = cache(getattr(cf_util, f"get_{kind}_variables"))
        monkeypatch.setattr(cf_util, f"get_{kind}_variables", lambda nc, f=listing: copy(f(nc)))
    suite = CheckSuite()
    suite.load_all_available_checkers()
    return suite


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::UserWarning")  # the checker's
@pytest.mark.parametrize(
    "name", ["stations/ZZXSIM00001.nc", "profiles/ZZXSIM00001.nc", "trends.nc", "monthly.nc"]
)
def test_the_cf_checker_has_no_complaint(checker, base, name):
    # Its check of domain variables, of which we have none, crashes on every valid ragged array.
    skipped = ["check_domain_variables"] if name.startswith("profiles") else []
    # It would have station before time, which CF only recommends and CDO cannot read.
    skipped += ["check_dimension_order"] if name == "monthly.nc" else []
    with checker.load_dataset(str(method_run(base, "joint")[0] / name)) as data:
        results, errors = checker.run_all(data, ["cf:1.11"], skip_checks=skipped)["cf:1.11"]
    assert not errors
    assert len(results) > 10
    assert [message for r in results if r.value[0] < r.value[1] for message in r.msgs] == []


@pytest.mark.parametrize("kind", ["stations", "profiles"])
def test_every_method_describes_its_variables_as_in_the_files_checked(out, base, kind):
    def descriptions(folder):
        with xr.open_dataset(folder / kind / f"{STATIONS[0]}.nc", decode_cf=False) as data:
            return {(name, v.dims, v.dtype, str(v.attrs)) for name, v in data.variables.items()}

    assert descriptions(out) <= descriptions(method_run(base, "joint")[0])
