"""``monthly.nc`` against pandas on the station files, and against sums done by hand."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sondebook
from sondebook.pipeline.output import monthly_file
from support.runs import STATIONS, load, method_run

T = "air_temperature"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return sondebook.open_run(method_run(tmp_path_factory.getbasetemp(), "joint")[0])


@pytest.fixture(scope="module")
def monthly(run):
    with run.monthly as opened:
        assert not opened[T].variable._in_memory
        yield opened


def test_every_station_is_there_with_its_name_place_and_credit(run, monthly):
    assert monthly[T].dims == ("time", "pressure", "station")
    assert monthly["precipitable_water_12_count"].dims == ("time", "station")
    assert monthly["station"].values.tolist() == STATIONS
    for station in STATIONS:
        facts, own = run.info["stations"][station], monthly.sel(station=station)
        assert own["station_name"] == (facts["name"] or "")
        assert (own["latitude"], own["longitude"]) == (facts["latitude"], facts["longitude"])
    assert "SIMULATED" in monthly.title
    with run[STATIONS[0]] as station, run.trend_grid as grid:
        for data in (monthly, station, grid):
            assert "10.1175/2010JCLI3816.1" in data.references and "sondebook" in data.references
            assert data.attrs["provider"] == monthly["provider"].values[0]


@pytest.mark.parametrize("launch", ["", "_00", "_12"])
@pytest.mark.parametrize("name", [T, "specific_humidity", "wind_speed", "precipitable_water"])
def test_means_counts_and_uncertainties_are_those_of_the_station_file(run, monthly, name, launch):
    where = {} if name == "precipitable_water" else {"pressure": 500}
    endings = ("", "_raw", "_uncertainty", "_adjustment_uncertainty")
    with run[STATIONS[1]] as station:
        columns = {e: station[name + e].sel(where).to_series().astype(float) for e in endings}
        hour = station["slot"].dt.hour.values
    table = pd.DataFrame(columns)[hour == int(launch[1:]) if launch else slice(None)]
    table = table.dropna(subset="")
    table["random"] = table["_uncertainty"] ** 2 - table["_adjustment_uncertainty"] ** 2
    months = table.groupby(table.index.to_period("M").to_timestamp())
    mean, count = months.mean(), months.size()
    doubt = np.sqrt(mean["random"] / count + mean["_adjustment_uncertainty"] ** 2)

    own = monthly.sel(station=STATIONS[1], **where)
    assert own[f"{name}{launch}_count"].sum() == len(table) > 1000
    own = own.sel(time=mean.index.to_numpy())
    assert own[f"{name}{launch}_count"].values.tolist() == count.tolist()
    np.testing.assert_allclose(
        own[f"{name}{launch}_uncertainty"], doubt, rtol=0.08
    )  # two roundings
    for ending in ("", "_raw"):
        assert (abs(own[name + launch + ending].values - mean[ending]) < doubt / 4).all()


def test_anomalies_lack_the_seasons_and_give_the_trend_of_the_table(run, monthly):
    own = monthly.sel(station=STATIONS[0], pressure=500)
    for launch in ("_00", "_12"):
        cycle = (own[T + launch] - own[f"{T}{launch}_anomaly"]).groupby("time.month")
        assert np.ptp(cycle.mean().values) > 3 > 0.2 > cycle.std().median()
    anomaly = own[f"{T}_anomaly"].values
    decades = np.flatnonzero(np.isfinite(anomaly)) / 120
    slope = np.polyfit(decades, anomaly[np.isfinite(anomaly)], 1)[0]
    (trend,) = run.trends.query("station == @STATIONS[0] & variable == @T & pressure == 500").trend
    assert slope == pytest.approx(trend, abs=0.01)


def test_stations_of_other_years_and_levels_keep_their_places(tmp_path, monkeypatch):
    monkeypatch.setattr(monthly_file, "_STATIONS_AT_ONCE", 2)
    monkeypatch.setattr(monthly_file, "_VALUES_IN_A_CHUNK", 24)
    launches = [
        ("A", "2001-01-01 00:00", 500, -20),
        ("A", "2001-01-01 12:00", 500, -24),
        ("A", "2001-01-02 06:00", 500, -25),
        ("B", "2004-07-05 12:00", 850, 10),
        ("C", "1999-12-31 00:00", 700, 0),
    ]
    table = pd.DataFrame(launches, columns=["station", "time", "pressure", "temperature (C)"])
    table.to_csv(tmp_path / "in.csv", index=False)
    sondebook.run(tmp_path / "in.csv", tmp_path / "out", "snht")
    monthly = load(tmp_path / "out" / "monthly.nc")

    def held(name):
        cells = monthly[name].where(monthly[name] != 0).to_series().dropna()
        return {(f"{t:%Y-%m}", p, s): round(v, 1) for (t, p, s), v in cells.items()}

    a, b, c = ("2001-01", 500, "A"), ("2004-07", 850, "B"), ("1999-12", 700, "C")
    assert held(f"{T}_count") == {a: 3, b: 1, c: 1}
    assert held(T) == pytest.approx({a: 250.15, b: 283.15, c: 273.15}, abs=0.06)
    assert held(f"{T}_00") == pytest.approx({a: 253.15, c: 273.15}, abs=0.06)
    assert held(f"{T}_12") == pytest.approx({a: 249.15, b: 283.15}, abs=0.06)
    assert held(f"{T}_anomaly") == held("eastward_wind") == held("eastward_wind_count") == {}
    assert monthly["eastward_wind_count"].dtype.kind == "i"
    xr.testing.assert_equal(
        monthly["time_bounds"][1:, 0].variable, monthly["time_bounds"][:-1, 1].variable
    )


def test_a_new_launch_hour_leaves_a_step_in_the_raw_means_only(tmp_path):
    """Noon is 4 K warmer than midnight, and the daily launch moves to it after four years."""
    time = pd.date_range("2000", "2008", freq="12h", inclusive="left")
    time = time[(time.year < 2004) == (time.hour == 0)]
    kelvin = 280 + 4 * (time.hour == 12) + np.random.default_rng(0).normal(0, 0.3, len(time))
    table = pd.DataFrame({"station": "A", "time": time, "pressure": 850, "temperature (K)": kelvin})
    table.to_csv(tmp_path / "in.csv", index=False)
    (tmp_path / "none.csv").write_text("station,date\n")
    known = {"breaks": tmp_path / "none.csv", "config": {"undetected_breaks": {"per_decade": 0}}}
    sondebook.run(tmp_path / "in.csv", tmp_path / "out", "snht", **known)
    level = load(tmp_path / "out" / "monthly.nc").sel(pressure=850, station="A")
    for ending, step in {"_raw": 4, "": 0, "_anomaly": 0}.items():
        early, late = level[T + ending].values.reshape(2, -1).mean(axis=1)
        assert late - early == pytest.approx(step, abs=0.2), ending
    shared = level[f"{T}_adjustment_uncertainty"].values
    assert (shared[:48] > 0).all() and (shared[48:] == 0).all()


def test_a_launch_at_23_utc_on_the_last_day_belongs_to_the_next_month(tmp_path):
    slots = pd.date_range("2021-03-01", "2021-05-01")
    time = slots - pd.to_timedelta(1 * (slots.day == 1) * (slots.month > 3), "h")
    table = {
        "station": "A",
        "time": time,
        "pressure": 500,
        "temperature (C)": 10 * slots.month - 50,
    }
    pd.DataFrame(table).to_csv(tmp_path / "in.csv", index=False)
    sondebook.run(tmp_path / "in.csv", tmp_path / "out", "snht")
    level = load(tmp_path / "out" / "monthly.nc").sel(pressure=500, station="A")
    for launch in ("", "_00"):
        assert level[f"{T}{launch}_count"].values.tolist() == [31, 30, 1]
        np.testing.assert_allclose(level[T + launch], [253.15, 263.15, 273.15], atol=0.03)


def test_raw_anomalies_give_the_raw_trend(run, monthly):
    anomaly = monthly[f"{T}_raw_anomaly"].sel(station=STATIONS[0], pressure=100).values
    slope = np.polyfit(
        np.flatnonzero(np.isfinite(anomaly)) / 120, anomaly[np.isfinite(anomaly)], 1
    )[0]
    row = run.trends.query("station == @STATIONS[0] & variable == @T & pressure == 100").iloc[0]
    assert slope == pytest.approx(row["trend_raw"], abs=0.03) != row["trend"]  # steps of 0.03 K
