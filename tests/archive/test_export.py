import io

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from sondebook.archive.export.csv_rows import csv_blocks
from sondebook.archive.export.levels import as_profiles, for_igra, igra_id
from sondebook.archive.soundings.igra.writer import igra_blocks
from sondebook.archive.soundings.profiles import build_profiles
from sondebook.archive.soundings.record import to_record
from sondebook.archive.stations.ids import is_igra_id
from sondebook.core import layout
from sondebook.core.flags import Flag

NAMES = [name + ending for name in layout.REPORTED for ending in ("", "_flag")]


def sounding(levels, station="A"):
    count = len(next(iter(levels.values())))
    launch = {
        "time": ["2001-02-03T00"],
        "level_count": [count],
        "longitude": [-110.9561],
        "latitude": [1],
    }
    return build_profiles(station, "made", launch, levels)


def table(profiles, names):
    return pd.read_csv(io.BytesIO(b"".join(csv_blocks(profiles, names))))


@given(st.lists(st.floats(width=32), min_size=1, max_size=30))
def test_any_number_is_written_to_three_decimals_or_left_empty(values):
    written = table(sounding({layout.TEMPERATURE: values}), [layout.TEMPERATURE])
    expected = np.where(np.abs(values) < 1e12, values, np.nan)
    np.testing.assert_allclose(written[layout.TEMPERATURE], expected, atol=5.001e-4, rtol=1e-12)
    assert (written["longitude"] == -110.9561).all()


def test_a_hostile_name_stays_one_inert_cell():
    written = table(sounding({"air_pressure": [850, 700]}, '=1+1,"é\nx'), [])
    assert written["station"].tolist() == ["'=1+1,\"é\nx"] * 2


@given(st.text(min_size=1))
def test_every_station_gets_an_igra_id(station):
    assert is_igra_id(igra_id(station))


def test_levels_run_upward_and_a_surface_on_a_mandatory_level_is_written_once():
    levels = {
        "air_pressure": [1000, 925, 500],
        "is_surface": [False, True, False],
        layout.HEIGHT: [100, 760, 5600],
        layout.TEMPERATURE: [np.nan, 290, 260],
    }
    profiles = as_profiles(to_record(sounding(levels)), NAMES)
    for name, values in levels.items():
        np.testing.assert_array_equal(profiles[name], values)


def test_a_pilot_balloon_that_meets_no_level_keeps_its_row():
    pilot = sounding({layout.HEIGHT: [900, 1500], layout.SPEED: [5, 7]})
    written = table(as_profiles(to_record(pilot), NAMES), [layout.SPEED])
    assert len(written) == 1
    assert written[["air_pressure", "sonde_code", layout.SPEED]].isna().all(axis=None)


def test_estimates_reach_igra_text_only_when_asked_for():
    flags = {"dew_point_depression_flag": [Flag.ESTIMATED, Flag.ADJUSTED]}
    profiles = sounding({layout.DEPRESSION: [12, 3]} | flags)
    for estimated, expected in (False, [-8888, 30]), (True, [120, 30]):
        lines = b"".join(igra_blocks(for_igra(profiles, estimated))).splitlines()[1:]
        assert [int(line[34:39]) for line in lines] == expected
