import numpy as np
import pandas as pd
import pytest
import xarray as xr

from sondebook.core.break_table import break_table
from sondebook.finish.recipe import finished_step
from sondebook.methods.common import RECORD
from sondebook.methods.joint.recipe import JOINT
from sondebook.methods.recipe import Method
from sondebook.pipeline.diagnostics import errors_step, monthly_step, trends_step
from sondebook.pipeline.pipeline import Pipeline
from sondebook.simulate.network import NetworkSettings, write_network

UNTOUCHED = Method("untouched", RECORD, RECORD, RECORD)


@pytest.fixture(scope="module")
def pipeline(tmp_path_factory):
    """Seven close stations and a remote one, with a reference that warms by 1 K a decade."""
    folder = tmp_path_factory.mktemp("diagnostics")
    settings = NetworkSettings(
        stations=8, remote_stations=1, years=4, first_year=2000, spacing_km=200, levels=17
    )
    write_network(settings, folder / "network")
    axes = {
        "time": np.arange("2000-01", "2004-01", dtype="datetime64[M]").astype("datetime64[s]"),
        "level": ("level", [500], {"units": "hPa"}),
        "lat": np.arange(-90, 91, 30),
        "lon": np.arange(0, 360, 30),
    }
    values = np.broadcast_to(250 + np.arange(48).reshape(-1, 1, 1, 1) / 120, (48, 1, 7, 12))
    xr.Dataset({"t": (list(axes), values, {"units": "K"})}, axes).to_netcdf(folder / "grid.nc")
    with Pipeline([folder / "network"], folder / "cache", reference=folder / "grid.nc") as opened:
        yield opened


def test_errors_come_from_the_neighbours_and_the_user_s_climatology(pipeline):
    assert not pipeline.run(errors_step(UNTOUCHED))
    errors = pd.concat(pipeline.results(errors_step(UNTOUCHED)).values())
    rows = errors.query("pressure == 500 and estimator == 'linear'").set_index("variable")
    assert rows.loc["air_temperature", "neighbours"].tolist() == [6] * 7 + [0]
    assert rows.loc["air_temperature", "status"].iloc[-1].startswith("too few neighbours")
    assert rows["climatology"].dropna().groupby("variable").first().to_dict() == {
        "air_temperature": "reference",
        **dict.fromkeys(
            ["geopotential_height", "air_pressure", "wind_speed", "wind_from_direction"],
            "neighbours",
        ),
    }


def test_trends_stand_beside_the_reference_s(pipeline):
    trends = pipeline.get(trends_step(monthly_step(RECORD)), pipeline.stations[0])
    (row,) = trends.dropna(subset="trend_reference").itertuples()
    assert (row.variable, row.pressure) == ("air_temperature", 500)
    assert row.trend_reference == pytest.approx(1, abs=0.02)
    assert row.trend_minus_reference == pytest.approx(row.trend - 1, abs=0.02)


def test_the_joint_methods_ensemble_reaches_the_trend_interval(tmp_path):
    write_network(NetworkSettings(stations=1, years=8, first_year=2000, levels=17), tmp_path / "in")
    (station,) = Pipeline([tmp_path / "in"], tmp_path / "cache").stations
    edited = {JOINT.breaks: break_table([{"station": station, "date": "2004-01-01"}])}
    with Pipeline([tmp_path / "in"], tmp_path / "cache", edited=edited) as joint:
        finished = finished_step(JOINT)
        result = joint.get(finished, station)
        trends = joint.get(trends_step(monthly_step(finished)), station)
    (row,) = trends.query("variable == 'air_temperature' and pressure == 300").itertuples()
    members = result["air_temperature_ensemble"].sel(pressure=300).to_numpy()
    decades = (result["time"] - result["time"][0]).to_numpy() / np.timedelta64(3652, "D")
    slopes = np.polyfit(decades, members[:, result["segment_index"].to_numpy()].T, 1)[0]
    assert slopes.std() > 0
    assert row.adjustment_uncertainty == pytest.approx(np.sqrt(np.mean(slopes**2)), rel=0.05)
    whole = np.hypot(row.variability_uncertainty, row.adjustment_uncertainty)
    assert row.trend_high - row.trend == pytest.approx(1.96 * whole)
