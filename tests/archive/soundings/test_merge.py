import json

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from sondebook.archive.soundings.describe import describe
from sondebook.archive.soundings.merge import MergeSettings, merge_profiles, plan_stations
from sondebook.archive.soundings.profiles import take_soundings
from sondebook.archive.soundings.record import to_record
from sondebook.core import layout
from support.soundings import igra_level, igra_sounding, launch_times, make_profiles, read_content

TIMES = launch_times(5)
ARCHIVES = [
    make_profiles(TIMES, seed=n, source=f"{n}.txt", pressure=[850.0, 500.0][: n + 1])
    for n in range(3)
]


@given(st.lists(st.lists(st.integers(0, 9), min_size=1), min_size=3, max_size=3))
def test_each_sounding_comes_whole_from_the_first_archive_that_has_it(held):
    merged = merge_profiles([take_soundings(a, h) for a, h in zip(ARCHIVES, held, strict=True)])
    expected = sorted(set().union(*held))
    assert_array_equal(merged["time"], TIMES[expected])
    for position, launch in enumerate(expected):
        best = next(n for n in range(3) if launch in held[n])
        assert merged.attrs["sources"][merged["source"].values[position]] == f"{best}.txt"
        assert_array_equal(
            take_soundings(merged, [position])[layout.TEMPERATURE],
            take_soundings(ARCHIVES[best], [launch])[layout.TEMPERATURE],
        )
    dropped = merged.attrs["counts"].get("duplicate_soundings", 0)
    assert dropped == sum(map(len, held)) - len(expected)


def test_a_clean_part_is_not_copied_and_inputs_are_not_changed():
    before = [archive.copy(deep=True) for archive in ARCHIVES]
    alone = merge_profiles(ARCHIVES[:1])
    assert np.shares_memory(
        alone[layout.TEMPERATURE].values, ARCHIVES[0][layout.TEMPERATURE].values
    )
    merge_profiles(ARCHIVES)
    for archive, copy in zip(ARCHIVES, before, strict=True):
        xr.testing.assert_identical(archive, copy)


def test_of_two_copies_in_one_file_the_fuller_stays(tmp_path):
    merged = read_content(tmp_path, igra_sounding(levels=[igra_level()]) + igra_sounding())
    assert merged["level_count"].values.tolist() == [3]
    assert merged.attrs["counts"] == {"duplicate_soundings": 1}


def test_an_empty_sounding_gives_way_to_a_lesser_archive():
    assert (merge_profiles([make_profiles(TIMES, variables=()), ARCHIVES[1]])["source"] == 1).all()


def test_a_second_balloon_for_the_same_hour_is_kept(tmp_path):
    burst = igra_sounding(release=1102, levels=[igra_level(temperature=0)])
    merged = read_content(tmp_path, burst + igra_sounding(release=1215))
    assert [str(time)[11:16] for time in merged["time"].values] == ["12:00", "12:15"]
    same = read_content(tmp_path, igra_sounding(release=1199) + igra_sounding(release=1134))
    assert same.sizes["time"] == 1


def test_one_ascent_filed_under_two_hours_is_one_sounding():
    early = TIMES - np.timedelta64(1, "h")
    assert_array_equal(merge_profiles([make_profiles(TIMES), make_profiles(early)])["time"], TIMES)
    assert_array_equal(merge_profiles([make_profiles(early), make_profiles(TIMES)])["time"], early)
    assert merge_profiles([make_profiles(TIMES), make_profiles(early, seed=1)]).sizes["time"] == 20


def test_soundings_of_unknown_hour_get_their_own_stamps(tmp_path):
    cold, warm = (igra_sounding("2020 01 31 99", [igra_level(temperature=t)]) for t in (0, 50))
    merged = read_content(tmp_path, cold + warm + cold + igra_sounding("2020 01 31 06"))
    stamps = [str(time)[11:19] for time in merged["time"].values]
    assert stamps == ["06:00:00", "06:00:01", "06:00:02"]
    assert to_record(merged)["series"].values.tolist()[1:] == [layout.NO_SERIES] * 2
    assert merged.attrs["counts"] == {"duplicate_soundings": 1, "soundings_with_unknown_hour": 2}
    assert merge_profiles([merged, merged]).sizes["time"] == 3


def site(station, first, last, latitude=45.0, longitude=10.0, **attributes):
    return make_profiles([first, last], station, latitude, longitude, **attributes)


def plan(*parts, **settings):
    descriptions = json.loads(json.dumps([describe(part) for part in parts], allow_nan=False))
    return plan_stations(descriptions, MergeSettings(**settings))


def test_the_igra_id_wins_and_the_order_of_parts_is_kept():
    parts = [site(id, "2000", "2001", np.nan) for id in ("72274", "KGRB", "USM00072274", "kgrb")]
    assert plan(*parts) == {"KGRB": [1, 3], "USM00072274": [0, 2]}
    assert merge_profiles(parts[::2]).attrs["station"] == "USM00072274"


def test_two_igra_ids_with_one_number_stay_apart():
    assert len(plan(site("AAM00000001", "2000", "2001"), site("BBM00000001", "2000", "2001"))) == 2


def test_a_station_that_moved_twice_is_joined_under_its_last_id():
    parts = [
        site("10001", "1960-01", "1980-01", longitude=179.95),
        site("10003", "1999-12", "2020-01", 45.1, -179.9),
        site("10002", "1980-03", "2000-01", longitude=-179.95),
    ]
    assert plan(*parts) == {"10003": [0, 1, 2]}
    assert len(plan(*parts, join_stations=False)) == 3
    merged = merge_profiles(parts)
    assert (merged.attrs["station"], merged.attrs["latitude"]) == ("10003", 45.1)
    assert "Joined with station 10001" in merged.attrs["notes"][0]


@pytest.mark.parametrize(
    "other",
    [
        site("B", "1980-02", "2000-01", latitude=45.5),
        site("B", "1985-01", "2000-01"),
        site("B", "1980-06", "1980-07"),
        site("B", "1975-01", "2000-01"),
        site("B", "1979-12-20", "1980-01-10"),
        site("B", "1980-02", "2000-01", latitude=np.nan),
        site("B", "1980-02", "2000-01", mobile=True),
        site("B", "1980-02", "2000-01", simulated=True),
    ],
    ids=[
        "far",
        "long pause",
        "a short visit",
        "side by side",
        "a campaign",
        "no position",
        "ship",
        "simulated",
    ],
)
def test_other_neighbours_are_not_joined(other):
    assert len(plan(site("A", "1960-01", "1980-01"), other)) == 2


def test_only_the_best_of_two_successors_is_joined():
    parts = site("A", "1960", "1980"), site("B", "1980-06", "2000"), site("C", "1980-02", "2000")
    assert plan(*parts) == {"B": [1], "C": [0, 2]}
