import io

import numpy as np
import pandas as pd
import pytest
from cartopy.io import Downloader
from matplotlib.path import Path

from sondebook.plots.land import land_rings
from sondebook.plots.maps import station_maps, trend_maps
from sondebook.plots.trends import regional_series
from sondebook.trends.grid import trend_grid
from sondebook.trends.monthly import monthly_anomalies
from support.daily_records import launches, record, warming


@pytest.fixture(autouse=True)
def no_downloads(monkeypatch):
    monkeypatch.setattr(Downloader, "path", lambda *_: pytest.fail("cartopy wants a download"))


@pytest.mark.parametrize(
    ("place", "land"),
    [((-110.9, 32.2), True), ((134, -25), True), ((-30, 40), False), ((51, 42), False)],
)
def test_land_is_where_it_should_be(place, land):
    """The last place is in the Caspian Sea, a hole in the land."""
    assert sum(Path(ring).contains_point(place) for ring in land_rings()) % 2 == land


@pytest.mark.parametrize("longitudes", [[10], [-100, 179], []])
def test_maps_share_one_scale_and_hatch_what_is_significant(longitudes):
    time = launches(20)
    noise = np.tile(np.random.default_rng(0).normal(size=487), 30)
    values = {"air_temperature": warming(time, 1), "air_temperature_raw": noise}
    stations = [record(time, longitude=east, **values) for east in longitudes or [np.nan]]
    grid = trend_grid(map(monthly_anomalies, stations))
    figure = trend_maps({"Raw": (grid, "_raw"), "After": (grid, "")}, "air_temperature", 500)
    figure.savefig(io.BytesIO(), dpi=30)
    (raw, raw_hatched), (after, hatched) = (axes.collections for axes in figure.axes[:2])
    boxes = int(grid["air_temperature_trend"].count())
    assert raw.norm is after.norm
    assert [len(c.get_paths()) for c in (raw, raw_hatched, hatched)] == [boxes, 0, boxes]


def test_a_map_around_some_stations_takes_its_frame_and_scale_from_them():
    time = launches(20)
    stations = [
        record(time, latitude=50, longitude=east, air_temperature=warming(time, trend))
        for east, trend in ((10, 0.1), (-100, 5))
    ]
    grid = trend_grid(map(monthly_anomalies, stations))
    near = pd.DataFrame({"latitude": [50], "longitude": [10]})
    axes = trend_maps({"After": (grid, "")}, "air_temperature", 500, around=near).axes[0]
    assert axes.get_xlim() == (6, 14)
    assert 0.1 < axes.collections[0].norm.vmax < 0.2


def test_station_maps_cross_out_missing_values():
    table = pd.DataFrame({"latitude": [50, 52, 54], "longitude": 10, "bias": [1, np.nan, -1]})
    crosses, dots = station_maps(table, {"Bias": "bias"}, "K", signed=True).axes[0].collections
    assert crosses.get_offsets().tolist() == [[10, 52]]
    assert dots.get_array().tolist() == [1, -1]


@pytest.mark.parametrize("longitudes", [[20, 145, -100], [20, 25, 30]])
def test_titles_stay_on_the_page(longitudes):
    table = pd.DataFrame({"latitude": [57, -38, 40], "longitude": longitudes, "bias": 1})
    figure = station_maps(table, {"Raw": "bias", "After": "bias"}, "K")
    figure.draw_without_rendering()
    assert figure.axes[0].get_tightbbox().y1 <= figure.bbox.y1


def test_a_region_s_series_says_how_much_of_it_is_covered():
    time = launches(20)[::2]
    grid = trend_grid([monthly_anomalies(record(time, air_temperature=warming(time, 1)))])
    titles = [axes.get_title("left") for axes in regional_series(grid, "air_temperature", 500).axes]
    assert titles == ["NH, 2% covered", "Globe, 1% covered"]
