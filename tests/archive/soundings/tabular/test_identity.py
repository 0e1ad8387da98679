"""Which soundings are one station's, and which of them are one sounding."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sondebook.archive.soundings.merge import merge_profiles
from sondebook.archive.soundings.profiles import take_soundings
from sondebook.archive.soundings.reading import find_input_files, read_file
from sondebook.archive.soundings.record import to_record
from sondebook.archive.soundings.survey import survey
from sondebook.archive.stations.track import follow
from sondebook.core.errors import InputError
from sondebook.core.layout import DEPRESSION, DIRECTION, SPEED, TEMPERATURE
from support.soundings import launch_times, make_profiles

NOON = "2020-01-31 12:00"


def save(folder, files):
    for name, lines in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text("\n".join([*lines, ""]))
    return find_input_files([folder / name for name in files])


def stations(folder, files):
    return {about["station"]: about for about in survey(save(folder, files)).stations}


def merged(folder, *columns):
    files = {
        f"{number}.csv": [f"station,time,{header}", *(f"A,{NOON},{row}" for row in rows)]
        for number, (header, *rows) in enumerate(columns)
    }
    return merge_profiles([part for path in save(folder, files) for part in read_file(path)])


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("humidity", [("p,Td (C)", "500,-30"), ("p,rh (%)", "500,40.6")])
@pytest.mark.parametrize(
    "wind",
    [
        [("p,dir,ws (m/s)", "500,270,20", "600,260,15")],
        [("p,dir", "500,270"), ("p,ws (m/s)", "500,20")],
        [("p,u (m/s)", "500,20"), ("p,v (m/s)", "500,0")],
    ],
)
def test_a_file_for_each_variable_gives_one_sounding(tmp_path, wind, humidity, way):
    profiles = merged(tmp_path, *[("p,T (C)", "850,6", "500,-20"), humidity, *wind][::way])
    record = to_record(profiles).isel(time=0)
    found = [record[name].sel(pressure=500) for name in (TEMPERATURE, DEPRESSION, SPEED, DIRECTION)]
    assert_allclose(found, [253.15, 10, 20, 270], atol=0.02)
    assert record[TEMPERATURE].sel(pressure=850) == np.float32(279.15)
    assert (np.diff(profiles["air_pressure"]) < 0).all()
    assert "duplicate_soundings" not in profiles.attrs["counts"]


def test_a_file_for_each_level_gives_one_sounding(tmp_path):
    profiles = merged(tmp_path, *(("p,T (K)", row) for row in ("300,228", "850,279", "500,253")))
    assert profiles[TEMPERATURE].values.tolist() == [279, 253, 228]


def test_a_later_file_never_changes_or_mends_what_the_earlier_has(tmp_path):
    profiles = merged(tmp_path, ("p,T (K)", "850,279", "500,"), ("p,T (K)", "850,290", "500,253"))
    assert_allclose(profiles[TEMPERATURE], [279, np.nan])
    assert "5 K off the copy that was kept" in profiles.attrs["notes"][-1]


def test_the_whole_ascent_continues_its_first_part(tmp_path):
    rows = ["850,279", "500,253", "100,210", "50,215"]
    profiles = merged(tmp_path, ("p,T (K)", *rows[:3]), ("p,T (K)", "850,279.1", *rows[1:]))
    assert profiles[TEMPERATURE].values.tolist() == [279, 253, 210, 215]


@pytest.mark.parametrize("heading", ["id", "ICAO", "location", "unheard of"])
def test_stations_far_apart_in_one_table_are_two(tmp_path, heading):
    rows = [
        f"{heading},time,lat,lon,p,T",
        f"99001,{NOON},60,10,500,-35",
        f"99002,{NOON},30,10,500,-10",
    ]
    found = stations(tmp_path, {"a.csv": rows})
    assert sorted(about["latitude"] for about in found.values()) == [30, 60]
    assert heading == "unheard of" or list(found) == ["99001", "99002"]


def test_two_unnamed_sites_that_take_turns_are_no_ship(tmp_path):
    rows = [f"2020-01-0{day} 12:00,{58 + day % 2 * 2},10,500,-20" for day in range(1, 5)]
    found = stations(tmp_path, {"a.csv": ["time,lat,lon,p,T", *rows]})
    assert list(found) == ["a-58.0N-10.0E", "a-60.0N-10.0E"]


def test_without_a_position_two_stations_are_refused(tmp_path):
    (path,) = save(tmp_path, {"a.csv": ["Ort,time,p,T", f"X,{NOON},500,-35", f"Y,{NOON},500,-10"]})
    with pytest.raises(InputError, match=r"line 3 .* head their column 'station'"):
        read_file(path)


@pytest.mark.parametrize("ids", ["0 1 2 3", "P31 P31 P32 P32"])
def test_an_id_of_rows_or_soundings_is_no_station(tmp_path, ids):
    rows = [f"2020-01-{day} 12:00,{level}" for day in (30, 31) for level in ("850,6", "500,-20")]
    lines = ["id,time,p,T", *map(",".join, zip(ids.split(), rows, strict=True))]
    assert stations(tmp_path, {"site.csv": lines})["site"]["soundings"] == 2


@pytest.mark.parametrize("later", [NOON, "2020-06-30 12:00"])
def test_like_file_names_do_not_make_one_station(tmp_path, later):
    files = {
        "north/2020.csv": ["time,lat,lon,p,T", f"{NOON},60,10,500,-35"],
        "south/2020.csv": ["time,lat,lon,p,T", f"{later},30,10,500,-10"],
    }
    assert list(stations(tmp_path, files)) == ["unnamed-30.0N-10.0E", "unnamed-60.0N-10.0E"]
    files = {name: ["time,p,T", f"{NOON},500,-20"] for name in files}
    assert list(stations(tmp_path, files)) == ["north", "south"]


def test_one_id_at_two_places_at_once_is_two_stations(tmp_path):
    files = {
        f"{n}.csv": ["station,time,lat,lon,p,T", f"99001,{NOON},{n},10,500,-20"] for n in (60, 30)
    }
    found = stations(tmp_path, files)
    assert list(found) == ["99001", "99001-30.0N-10.0E"]
    assert "Set apart from other soundings of 99001" in found["99001-30.0N-10.0E"]["notes"][-1]


def test_two_ships_under_one_call_sign_lose_no_sounding():
    ships = [make_profiles(launch_times(1), "SHIP", seed=north, mobile=True) for north in (0, 50)]
    for ship, north in zip(ships, (0, 50), strict=True):
        ship["latitude"][:], ship["longitude"][:] = north, 10
    assert merge_profiles(ships).sizes["time"] == 2 * ships[0].sizes["time"]


@pytest.mark.parametrize(
    ("latitudes", "last", "moves"),
    [
        ([45] * 3 + [46.2] * 7, 46.2, 1),
        ([45] * 8 + [45.4] * 2, 45.4, 1),
        ([45, 45, 46.2, 46.2, 48, 48], 48, 2),
        ([45, 45, -45, 45, 45], 45, 0),
        ([0, 45, 45], 45, 0),
        ([45, 0], 45, 0),
        ([45, 45.01, 45.02, 45.01], 45.01, 0),
        ([45, 46, 47, 48, 48, 49], np.nan, 0),
        (45 + np.arange(200) * 0.03, np.nan, 0),
    ],
)
def test_a_move_is_told_from_a_typing_error_and_from_a_ship(latitudes, last, moves):
    north = np.array(latitudes, float)
    track = follow(launch_times(len(north))[: len(north)], north, 10.0 * (north != 0))
    assert_allclose(track.latitude, last)
    assert (len(track.moves), track.mobile) == (moves, np.isnan(last))


def test_a_move_between_two_files_is_noted():
    old, new = (make_profiles(launch_times(5), "A", north, 10) for north in (45, 46.2))
    whole = merge_profiles([take_soundings(old, range(3)), take_soundings(new, range(3, 10))])
    assert (whole.attrs["latitude"], whole.attrs["mobile"]) == (46.2, False)
    assert "moved 133 km" in whole.attrs["notes"][0]
