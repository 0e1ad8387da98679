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


@pytest.mark.parametrize(("is_joint", "share"), [(0, 1), (1, 0.5**0.5)])
def test_a_joint_ensemble_is_averaged_member_by_member(is_joint, share):
    """Two stations whose members are uncorrelated; each alone has 0.3 K per decade."""
    stations = []
    for latitude, signs in ((40, [1, 1, -1, -1]), (-40, [1, -1, 1, -1])):
        own = station(1, latitude, 0).assign_attrs(joint_ensemble=is_joint)
        members = np.outer(signs, [0.4, 0])[..., None]
        own["air_temperature_ensemble"] = ("member", "segment", "pressure"), members
        stations.append(own.assign(segment_index=own["time"].dt.year // 2000))
    grid = trend_grid(stations).sel(pressure=500).set_xindex("region_name")
    globe = grid.sel(region_name="Globe")
    assert globe["air_temperature_regional_trend_uncertainty"] == pytest.approx(
        0.3 * share, abs=0.003
    )
    assert float(grid["air_temperature_trend_uncertainty"].max()) == pytest.approx(0.3, abs=0.003)
    assert globe["region_coverage"] == pytest.approx(2 * np.pi * 1000**2 / 510e6, rel=0.1)
    assert grid["region_extent"].sel(region_name="NH").item().startswith("31N to 49N")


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
