"""The netCDF files in CDO, NCO and plain xarray."""

import re
import shutil
import subprocess

import numpy as np
import pytest
import xarray as xr

import sondebook
from sondebook.pipeline.output.netcdf import write_netcdf
from support.runs import STATIONS, load, method_run

STATION_FILE = f"stations/{STATIONS[0]}.nc"
SERIES = {
    STATION_FILE: "dew_point_depression",
    "monthly.nc": "dew_point_depression_00",
    "trends.nc": "dew_point_depression_regional_anomaly",
}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return method_run(tmp_path_factory.getbasetemp(), "joint")[0]


def tool(name, *arguments):
    if not shutil.which(name):
        pytest.skip(f"needs {name}")
    return subprocess.run([name, *map(str, arguments)], capture_output=True, text=True, check=True)


def assert_is_the_mean_over_time(path, source, name):
    with xr.open_dataset(source, engine="netcdf4", decode_timedelta=False) as data:
        values = data[name].load()
    assert values.isnull().any() and values.notnull().any()
    with xr.open_dataset(path, engine="netcdf4") as averaged:
        mean = averaged[name].squeeze().transpose("pressure", ...).values
    expected = values.astype(float).mean("time").transpose("pressure", ...)
    np.testing.assert_allclose(mean, expected, 1e-5, 1e-5)


@pytest.mark.parametrize("file", SERIES)
def test_cdo_sees_every_measurement_and_averages_as_xarray_does(out, tmp_path, file):
    listing = tool("cdo", "showname", out / file)
    with xr.open_dataset(out / file, engine="netcdf4", decode_timedelta=False) as data:
        numbers = {name for name in data.data_vars if data[name].dtype.kind != "M"}
    assert len(numbers) > 50 and numbers <= set(listing.stdout.split())
    texts_and_dates = {
        "station",
        "station_name",
        "provider",
        "region_name",
        "region_extent",
        "slot",
        "release_time",
    }
    assert set(re.findall(r"skipped variable (\w+)", listing.stderr)) <= texts_and_dates
    tool("cdo", "timmean", f"-selname,{SERIES[file]}", out / file, tmp_path / "mean.nc")
    assert_is_the_mean_over_time(tmp_path / "mean.nc", out / file, SERIES[file])


def test_cdo_knows_where_the_stations_are(out):
    places = [(s["latitude"], s["longitude"]) for s in sondebook.Run(out).info["stations"].values()]
    one_field = ["-seltimestep,1", "-sellevel,500", "-selname,air_temperature"]
    for file, expected in {"monthly.nc": places, STATION_FILE: places[:1]}.items():
        printed = tool("cdo", "outputtab,nohead,lat,lon", *one_field, out / file).stdout
        np.testing.assert_allclose(np.loadtxt(printed.splitlines(), ndmin=2), expected, atol=1e-2)


@pytest.mark.parametrize("file", SERIES)
def test_nco_averages_past_missing_values(out, tmp_path, file):
    tool("ncwa", "-a", "time", "-v", SERIES[file], out / file, tmp_path / "mean.nc")
    assert_is_the_mean_over_time(tmp_path / "mean.nc", out / file, SERIES[file])


@pytest.mark.parametrize("command", [("cdo", "copy"), ("ncks",)])
def test_levels_that_were_never_written_are_missing_values_and_flags_of_zero(
    out, tmp_path, command
):
    station = load(out / STATION_FILE)[["air_temperature", "air_temperature_flag"]]
    station = station.reset_coords(drop=True).drop_encoding()
    station["air_temperature"][:, 1:], station["air_temperature_flag"][:, 1:] = np.nan, 0
    write_netcdf(station, tmp_path / "low.nc")
    tool(*command, tmp_path / "low.nc", tmp_path / "copy.nc")
    for name, copied in load(tmp_path / "copy.nc").items():
        np.testing.assert_array_equal(copied, station[name])


def test_nco_averages_over_stations(out, tmp_path):
    tool("ncwa", "-a", "station", out / "monthly.nc", tmp_path / "mean.nc")
    mean, monthly = (load(path) for path in (tmp_path / "mean.nc", out / "monthly.nc"))
    np.testing.assert_allclose(mean["wind_speed"], monthly["wind_speed"].mean("station"), 1e-5)


def test_xarray_joins_station_files_along_station(out):
    paths = [out / "stations" / f"{station}.nc" for station in STATIONS[:2]]
    options = {"join": "outer", "data_vars": "all", "coords": "all", "decode_timedelta": False}
    with xr.open_mfdataset(
        paths, combine="nested", concat_dim="station", engine="netcdf4", chunks=-1, **options
    ) as both:
        assert both.attrs["featureType"] == "timeSeriesProfile"
        assert both["station"].values.tolist() == STATIONS[:2]
        for station, path in zip(STATIONS, paths, strict=False):
            own = load(path)["air_temperature"]
            joined = both["air_temperature"].sel(station=station, time=own["time"])
            np.testing.assert_array_equal(joined, own)


def test_a_run_stacks_chosen_stations_lazily(out):
    run, names = sondebook.open_run(out), ["air_temperature", "air_temperature_flag", "after_break"]
    with run.stack([STATIONS[2], STATIONS[0]], names) as stack:
        assert list(stack) == names and stack["air_temperature"].chunks is not None
        assert stack["air_temperature"].dims == ("station", "time", "pressure")
        for place, station in enumerate((STATIONS[2], STATIONS[0])):
            own, stacked = (
                load(out / "stations" / f"{station}.nc"),
                stack.isel(station=place).load(),
            )
            assert (stacked["station"], stacked["latitude"]) == (station, own.attrs["latitude"])
            for name in names:
                assert stacked[name].dtype == own[name].dtype
                np.testing.assert_array_equal(stacked[name].sel(time=own["time"]), own[name])
            between = stacked.drop_sel(time=own["time"].values)
            assert between.sizes["time"] and between["air_temperature"].isnull().all()
            assert not between["air_temperature_flag"].any()
    with pytest.raises(sondebook.InputError, match="no variable temp"):
        run.stack(STATIONS[0], "temp")
    with pytest.raises(KeyError, match="no station 1"):
        run.stack(["1"])
