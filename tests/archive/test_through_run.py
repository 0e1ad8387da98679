"""Odd but real input goes all the way through a run."""

import numpy as np
import pytest
import xarray as xr

from sondebook.api import folders
from sondebook.core import layout
from sondebook.core.errors import InputError
from sondebook.report.reasons import outcome
from support.soundings import igra_level, igra_sounding, igra_text, launch_times, make_profiles

LEVELS = [850.0, 500.0]
HOSTILE = ["../up", "<script>x", "=1+1"]
GAP = np.concatenate([launch_times(40, "1970-01-01"), launch_times(40, "2000-06-01")])
PILOT_BALLOON = [igra_level(-9999, 900, -9999, depression=-9999, kind=30)]


@pytest.fixture(scope="module")
def odd_files(tmp_path_factory):
    """A folder, and the number of soundings of each station in it."""
    folder = tmp_path_factory.mktemp("odd")
    stations = {
        "XXXONE00001": {"time": ["2020-01-31T12"]},
        "XXXWIND0001": {"time": launch_times(40), "variables": (layout.SPEED, layout.DIRECTION)},
        "XXXDAILY001": {"time": launch_times(60, hours=(12,))},
        "XXXGAP00001": {"time": GAP},
        "XXXOFF00001": {"time": launch_times(20, hours=(3, 6, 18))},
    }
    for index, (station, options) in enumerate(stations.items()):
        profiles = make_profiles(station=station, latitude=index, pressure=LEVELS, **options)
        (folder / station).write_text(igra_text(profiles))
    others = {"XXXPILOT001": {"levels": PILOT_BALLOON}, "XXXHOUR0099": {"when": "2020 01 31 99"}}
    for station, options in others.items():
        (folder / station).write_text(igra_sounding(station=station, **options))
    rows = "".join(f"{name},2020-01-31 12:00,850,5\n" for name in HOSTILE)
    (folder / "names.csv").write_text(f"station,time,p (hPa),T (C)\n{rows}")
    counts = {station: len(options["time"]) for station, options in stations.items()}
    return folder, counts | dict.fromkeys([*others, *HOSTILE], 1)


@pytest.mark.parametrize("method", ["dai", "rharm", "snht", "joint"])
def test_no_sounding_is_lost_and_names_stay_text(odd_files, tmp_path, method):
    folder, expected = odd_files
    stations = folders.run(folder, tmp_path / "out", method, workers=1).info["stations"]
    assert [outcome(stations[name]) for name in ("XXXONE00001", "XXXDAILY001")] == ["too short"] * 2
    written = {}
    for path in (tmp_path / "out" / "stations").iterdir():
        with xr.open_dataset(path) as station:
            written[station.attrs["station"]] = station.sizes["time"]
    assert written == expected
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert "<script>x" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert all("\n=1+1" not in path.read_text() for path in (tmp_path / "out").glob("*.csv"))


@pytest.mark.parametrize("selection", [{"start": "2030"}, {"stations": ["72274"]}])
def test_a_selection_without_data_says_what_there_is(odd_files, tmp_path, selection):
    with pytest.raises(InputError, match=r"XXXONE00001 \(2020-01-31 to 2020-01-31\)"):
        folders.run(odd_files[0] / "XXXONE00001", tmp_path / "out", "snht", workers=1, **selection)
