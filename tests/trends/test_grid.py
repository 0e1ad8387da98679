import numpy as np
import pytest
from compliance_checker.runner import CheckSuite, ComplianceChecker

from sondebook.core.errors import InputError
from sondebook.physics.sphere import distance_km
from sondebook.pipeline.output.netcdf import write_netcdf
from sondebook.trends import grid as gridding
from sondebook.trends.grid import GridSettings, trend_grid
from sondebook.trends.monthly import monthly_anomalies
from support.daily_records import launches, record, warming

TIME = launches(20)[::2]


def station(trend, latitude, longitude, time=TIME, **more):
    values = {"air_temperature": warming(time, trend), "air_temperature_raw": warming(time, -trend)}
    return monthly_anomalies(record(time, "A", latitude, longitude, **values, **more))


def test_every_box_equals_a_direct_weighted_mean(monkeypatch):
    monkeypatch.setattr(gridding, "_STATIONS_AT_ONCE", 2)
    stations = [(1, 50, 178), (2, 53, -176), (-1, 48, 171), (3, 88, 20), (0.5, -31, 29)]
    grid = trend_grid(station(*s) for s in stations).sel(pressure=500)
    trend, north, east = np.array(stations).T
    boxes = grid["latitude"].to_numpy()[:, None, None], grid["longitude"].to_numpy()[:, None]
    squared = distance_km(*boxes, north, east) ** 2
    weights = np.maximum((1e6 - squared) / (1e6 + squared), 0)
    expected = weights @ trend / np.where(weights.any(-1), weights.sum(-1), np.nan)
    np.testing.assert_allclose(grid["air_temperature_trend"], expected, atol=0.004)
    np.testing.assert_allclose(grid["air_temperature_trend_raw"], -expected, atol=0.004)
    np.testing.assert_array_equal(grid["station_count"], (weights > 0).sum(-1))

    area = np.cos(np.deg2rad(boxes[0][..., 0])) * np.isfinite(expected)
    regional = grid.set_xindex("region_name")["air_temperature_regional_trend"]
    mean = np.nansum(area * expected) / area.sum()
    assert regional.sel(region_name="Globe") == pytest.approx(mean, abs=0.004)


def test_stations_of_different_years_keep_their_own_months():
    late = station(1, -40, 0, launches(20, 2000))
    grid = trend_grid([late, station(1, 40, 0)]).sel(pressure=500).set_xindex("region_name")
    series = grid["air_temperature_regional_anomaly"].sel(region_name="SH")
    assert grid.sizes["time"] == 360
    np.testing.assert_allclose(series.dropna("time"), late["air_temperature"][:, 0], atol=1e-5)
    assert series[:120].isnull().all()


def test_the_adjustments_widen_the_interval():
    unsure = {"air_temperature_adjustment_uncertainty": 0.4 * (np.datetime64("2000") > TIME)}
    grid = trend_grid([station(1, 40, 0, **unsure)])
    for name in ("air_temperature_trend", "air_temperature_regional_trend"):
        assert float(grid[f"{name}_uncertainty"].min()) == pytest.approx(0.3, abs=0.003)
        assert float(grid[f"{name}_raw_uncertainty"].max()) < 0.02


def left_out():
    return [station(1, 40, 0, TIME[:4000]), station(1, 40, 0, mobile=True), station(1, np.nan, 0)]


def test_short_moving_and_unplaced_stations_are_counted_out():
    grid = trend_grid(left_out())
    assert grid["air_temperature_trend"].isnull().all()
    assert "fewer than 240 months: 1" in grid.comment
    assert "no fixed position: 2" in grid.comment
    assert trend_grid(left_out(), GridSettings(min_months=100)).stations == 1


@pytest.mark.parametrize("stations", [list, left_out, lambda: [station(1, 40, 0)]])
def test_file_follows_the_cf_conventions(tmp_path, stations):
    write_netcdf(trend_grid(stations(), GridSettings(resolution=10)), tmp_path / "trends.nc")
    CheckSuite.load_all_available_checkers()
    report = tmp_path / "report.txt"
    passed, errors = ComplianceChecker.run_checker(
        str(tmp_path / "trends.nc"), ["cf:1.11"], 0, "normal", output_filename=str(report)
    )
    assert passed, report.read_text()
    assert not errors


@pytest.mark.parametrize(
    "wrong", [{"resolution": 7}, {"regions": ("Europe",)}, {"regions": ("Upside down: 70 35",)}]
)
def test_settings_are_checked(wrong):
    with pytest.raises(InputError, match=r"\[grid\]"):
        GridSettings(**wrong)
