"""``sondebook trends`` on soundings whose trends are known by construction."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sondebook
from sondebook.core.layout import MANDATORY_HPA
from sondebook.physics.standard_atmosphere import standard_temperature
from sondebook.pipeline.run_folder import series_store
from sondebook.stats.seasons import decimal_year
from support import runs

T = "air_temperature"
SLOPES = pd.Series(np.round(2 * np.cos(np.arange(16)), 1), MANDATORY_HPA)  # K per decade
DAY_MORE = 1.0  # K per decade, at 12 UTC
# Latitude, longitude, first year, and K per decade beyond `SLOPES`.
STATIONS = {
    "A": (10, 0, 2001, 0),
    "B": (12, 4, 2003, 0),
    "C": (-40, 10, 2001, 2),
    "D": (11, 2, 2006, 9),
}


def soundings(name):
    latitude, longitude, first, more = STATIONS[name]
    time = pd.date_range(str(first), "2007", freq="12h", inclusive="left")
    decades = (decimal_year(time.to_numpy()) - 2001)[:, None] / 10
    slope = SLOPES.to_numpy() + more + DAY_MORE * (time.hour == 12)[:, None]
    noise = np.random.default_rng(ord(name)).uniform(-0.05, 0.05, slope.shape)
    kelvin = pd.DataFrame(
        standard_temperature(MANDATORY_HPA) + slope * decades + noise, time, SLOPES.index
    )
    table = kelvin.stack().rename_axis(["time", "pressure"]).reset_index(name="temperature (K)")
    return table.assign(station=name, latitude=latitude, longitude=longitude, elevation=0)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    base = tmp_path_factory.mktemp("regional")
    pd.concat(map(soundings, STATIONS)).to_parquet(base / "in.parquet")
    (base / "none.csv").write_text("station,date\n")
    return sondebook.run(base / "in.parquet", base / "run", "snht", breaks=base / "none.csv")


@pytest.fixture(scope="module")
def written(run):
    out, before = run.folder.with_name("trends"), runs.visible_files(run.folder)
    options = ["--region", "tropics", "--region", "South: -60,-30,0,20", "--base", "2003-2006"]
    outcome = runs.sondebook("trends", run.folder, "--out", out, *options)
    assert outcome.status == 0, outcome.stderr
    assert runs.visible_files(run.folder) == before
    return out, outcome, pd.read_csv(out / "trends.csv", dtype={"launches": str})


def test_every_level_and_launch_has_its_trend_though_a_station_enters(written):
    table = written[2].dropna(subset="pressure")
    more = {"all": 0.5, "day": 1, "12": 1, "night": 0, "00": 0}
    expected = SLOPES[table["pressure"]].to_numpy() + DAY_MORE * table["launches"].map(more)
    assert len(table) == 2 * 16 * 5
    for column in ("trend", "trend_raw"):
        np.testing.assert_allclose(
            table[column], expected + 2 * (table["region"] == "South"), atol=0.02
        )


def test_layers_equal_a_hand_calculation(written):
    found = written[2].query("region == 'Tropics' and launches == '00'").set_index("layer")["trend"]
    hpa = [850, 700, 500, 400, 300]
    thickness = np.trapezoid(SLOPES[hpa], np.log(hpa)) / np.log(300 / 850)
    assert found["850-300"] == pytest.approx(thickness, abs=0.01)
    table = pd.read_csv(sondebook.__path__[0] + "/physics/tables/msu_weights.csv", comment="#")
    table = table.query("surface == 'land' and surface_hpa == 1013 and part != 'space'")
    middle = (table["bottom_hpa"] + table["top_hpa"]) / 2
    seen = table["weight"] * np.interp(-np.log(middle), -np.log(MANDATORY_HPA), SLOPES)
    expected = seen.groupby(table["channel"]).sum()
    np.testing.assert_allclose(found[expected.index], expected, atol=0.01)


def test_it_says_who_was_left_out_and_what_is_covered(written):
    out, outcome, table = written
    assert "1 of 4 stations are left out, with under 36 months" in outcome.stderr
    assert "): D." in outcome.stderr and "10N to 12N, 0E to 4E" in outcome.stdout
    row = table.query("region == 'Tropics'").iloc[0]
    assert (row["stations"], row["stations_left_out"]) == (2, 1) and row["area_share"] < 0.03
    assert set(pd.read_csv(out / "stations.csv").query("not used")["station"]) == {"D"}


def test_the_series_have_their_base_and_the_figures_are_there(written):
    series = runs.load(written[0] / "series.nc").sel(run="run", region="Tropics", launches="00")
    line = SLOPES[500] * (np.arange(72) - 47.5) / 120
    np.testing.assert_allclose(series[T].sel(pressure=500), line, atol=0.02)
    assert series[T + "_stations"].sel(pressure=500).values.tolist() == [1] * 24 + [2] * 48
    assert series[T + "_layer_ensemble"].dims == ("layer", "member", "time")
    for name in ("profile", "series", "latitude_pressure", "map"):
        assert (written[0] / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (written[0] / f"{name}.pdf").read_bytes().startswith(b"%PDF")


def test_a_run_whose_store_is_lost_or_stale_gives_the_same_beside_it(run, tmp_path):
    shutil.copytree(run.folder, tmp_path / "run")
    series_store(tmp_path / "run").write_bytes(b"not a store")
    found = sondebook.regional_trends(
        [run, tmp_path / "run"], stations=["A", "C"], layers="TLS", start=2002
    )
    new, old = (
        rows.drop(columns="run").reset_index(drop=True) for _, rows in found.table.groupby("run")
    )
    rounded = ["trend_uncertainty", "adjustment_uncertainty"]  # in the stations' files
    np.testing.assert_allclose(new[rounded], old[rounded], rtol=0.03)
    same = new.columns.drop([*rounded, "trend_low", "trend_high", "significant"])
    pd.testing.assert_frame_equal(new[same], old[same])
    row = new.query("pressure == 500 and launches == 'night'").iloc[0]
    assert (row["trend"], row["months"]) == pytest.approx((SLOPES[500] + 1, 60), abs=0.06)


def test_a_reanalysis_and_a_satellite_are_compared_with_and_never_used(run, tmp_path):
    own = soundings("A").query("pressure == 500")
    own["temperature (K)"] -= 0.7 * decimal_year(own["time"].to_numpy()) / 10 - 140
    own.drop(columns="elevation").to_csv(tmp_path / "reanalysis.csv", index=False)
    months = pd.period_range("1998", "2009-12", freq="M")
    warming = 220 + 3 * np.arange(len(months)) / 120 + 2 * np.cos(months.month.to_numpy())
    pd.DataFrame({"month": months, "TLS": warming}).to_csv(tmp_path / "msu.csv", index=False)
    maps = warming[:, None, None] * np.array([[0, 0], [1, 0]]) * 2
    time = ("months", np.arange(len(months)), {"units": "months since 1998-1-1 0:0:0"})
    axes = {"months": time, "latitude": [7.5, 10], "longitude": [0, 2.5]}
    xr.Dataset({"brightness_temperature": (list(axes), maps)}, axes).to_netcdf(
        tmp_path / "ch_TLT.nc"
    )
    table = sondebook.regional_trends(run, stations="A", reference=tmp_path).table
    table = table[table["launches"] == "all"]
    level, layers = table.set_index("pressure").loc[500], table.set_index("layer")
    assert level[["trend", "trend_minus_reference"]].tolist() == pytest.approx(
        [SLOPES[500] + 0.5, 0.7], abs=0.02
    )
    assert layers.loc[["TLS", "TLT"], "trend_reference"].tolist() == pytest.approx([3, 6], abs=0.02)
    assert not table["reference_circular"].any()

    used = sondebook.open_run(run.folder)
    used.info |= {"method": "joint", "other_inputs": {"reference": [{"file": "era5.nc"}]}}
    found = sondebook.regional_trends(
        used, stations="A", layers="TLS", reference=tmp_path / "msu.csv"
    )
    assert found.table["reference_circular"].all() and "circular" in found.notes[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--region Eurpoe", "did you mean Europe?"),
        ("--region 60,30,0,10", "south < north"),
        ("--region Arctic", "holds no station"),
        ("--station Z", "no run has a finished station Z"),
        ("--layer 850", "such as 850-300"),
        ("--layer 1100-300", "from 1000 to 10 hPa"),
        ("--variable heat", "choose air_temperature"),
        ("--variable wind_speed", "has a complete month of wind_speed"),
        ("--start 2005 --end 2002", "is after --end"),
        ("--start 79", "must be a year"),
        ("--start 2010", "months from 2001 to 2006"),
        ("--base 2020-1991", "such as 1991-2020"),
        ("--base 1961-1990", "base period holds no data"),
        ("--min-share 50", "at most 1"),
        ("--reference nowhere.nc", "no such file"),
        ("nowhere", "holds no finished run"),
    ],
)
def test_a_bad_option_gets_a_clear_error(run, tmp_path, options, message):
    outcome = runs.sondebook("trends", run.folder, "--out", tmp_path / "out", *options.split())
    assert outcome.status == 2 and message in outcome.stderr
    assert not (tmp_path / "out").exists()


def test_it_overwrites_neither_a_run_nor_a_file_of_the_user(run, tmp_path):
    (tmp_path / "trends.csv").write_text("mine")
    for out in (run.folder, tmp_path):
        assert runs.sondebook("trends", run.folder, "--out", out).status == 2
    assert (tmp_path / "trends.csv").read_text() == "mine"


def test_singapore_s_monthly_means_give_trends_and_keep_their_qbo(shared, tmp_path):
    means = shared / "real" / "singapore" / "monthly_1957_1996.parquet"
    found = sondebook.regional_trends(sondebook.run(means, tmp_path, stations=["48698"]))
    assert found.table.query("layer == '850-300' and launches == 'all'")["months"].min() > 400
    given = pd.read_parquet(means).query("station == '48698' and pressure == 30").set_index("time")
    level = found.series.sel(pressure=30, launches="all").squeeze()
    raw = given["temperature"] - given["temperature"].groupby(given.index.month).transform("mean")
    swings = pd.DataFrame({"raw": raw, "kept": level[T].to_series()}).diff(14).dropna()
    assert np.polyfit(swings["raw"], swings["kept"], 1)[0] == pytest.approx(1, abs=0.07)


def test_the_tropopause_of_a_run_with_all_levels(tmp_path):
    """It rises by 500 m a decade, in air that cools by 6.5 K a kilometre below it."""
    time = pd.date_range("2001", "2005", freq="2D", inclusive="left")
    top = 11000 + 50 * (decimal_year(time.to_numpy()) - 2001)[:, None]
    others = np.array([0, 3000, 5574.4, 9000, 14000, 17000])  # the third is at 500 hPa
    height = np.sort(np.hstack([others + 0 * top, top]))
    kelvin = 288.15 - 0.0065 * np.minimum(height, top)
    above = np.exp(-9.80665 / 287.05 * np.maximum(height - top, 0) / kelvin)
    hpa = 1013.25 * (kelvin / 288.15) ** 5.2559 * above
    columns = {"pressure (hPa)": hpa.round(1), "temperature (K)": kelvin, "height (m)": height}
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    table.assign(station="A", time=time.repeat(7)).to_csv(tmp_path / "in.csv", index=False)
    (tmp_path / "none.csv").write_text("station,date\n")
    options = {"breaks": tmp_path / "none.csv", "all_levels": True}
    run = sondebook.run(tmp_path / "in.csv", tmp_path / "run", "snht", **options)
    rows = sondebook.regional_trends(run).table.query("layer == 'tropopause' and launches == 'all'")
    expected = {T: -3.25, "geopotential_height": 500}
    for column in ("trend", "trend_raw"):
        assert dict(rows[["variable", column]].to_numpy()) == pytest.approx(expected, rel=0.02)
