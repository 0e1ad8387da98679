import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sondebook.archive.soundings.igra.writer import igra_blocks, write_igra
from sondebook.archive.soundings.profiles import build_profiles
from sondebook.archive.soundings.reading import read_file
from sondebook.core import layout
from sondebook.core.errors import InputError
from sondebook.core.flags import Flag

NAN = np.nan


def lines(profiles):
    return b"".join(igra_blocks(profiles)).decode().splitlines()


def one_sounding(levels, station="ZZM00000001", **soundings):
    launch = {"time": ["2001-02-03T00"], "level_count": [len(next(iter(levels.values())))]}
    return build_profiles(station, "made", launch | soundings, levels)


def test_a_sounding_is_written_as_the_format_description_says():
    levels = {
        "air_pressure": [1002.5, 850, NAN],
        "is_surface": [True, False, False],
        "elapsed_time": [0, 305, NAN],
        layout.HEIGHT: [-3, 1457, 12000],
        layout.TEMPERATURE: [272.65, NAN, NAN],
        "air_temperature_flag": [Flag.PASSED_NOAA_TIER_2, Flag.REJECTED, 0],
        layout.DEPRESSION: [0, 12.3, NAN],
        layout.DIRECTION: [360, 5, 270],
        layout.SPEED: [1.1, 25, 1e9],
    }
    place = {"latitude": [0.05], "longitude": [-110.9561], "release_time": ["2001-02-02T23:05"]}
    assert lines(one_sounding(levels, **place)) == [
        "#ZZM00000001 2001 02 03 00 2305    3 sondebk               500 -1109561",
        "21     0 100250    -3    -5B-9999     0   360    11 ",
        "10   505  85000  1457 -8888 -9999   123     5   250 ",
        "30 -9999  -9999 12000 -9999 -9999 -9999   270 -9999 ",
    ]


def test_what_is_unknown_is_not_made_up():
    header = lines(one_sounding({"air_pressure": [500]}, hour_known=[False]))[0]
    assert header[24:31] == "99 9999"
    assert header.endswith("-988888 -9988888")


@given(st.lists(st.floats(width=32), min_size=1, max_size=20))
def test_any_number_stays_in_its_column(heights):
    for line, height in zip(
        lines(one_sounding({layout.HEIGHT: heights}))[1:], heights, strict=True
    ):
        fits = np.isfinite(height) and -9999 <= round(height) <= 99999
        assert line == f"30 -9999  -9999 {round(height) if fits else -9999:5d}{' -9999' * 5} "


def test_an_id_that_does_not_fit_is_refused():
    with pytest.raises(InputError, match="IGRA id"):
        lines(one_sounding({"air_pressure": [500]}, station="a name\n#"))


def test_noaa_files_survive_writing_and_reading(shared, tmp_path):
    files = [f for f in (shared / "real" / "igra").iterdir() if "derived" not in f.name]
    assert len(files) >= 3
    for file in files:
        (original,) = read_file(file)
        write_igra(original, tmp_path / "again.txt.gz")
        (again,) = read_file(tmp_path / "again.txt.gz")
        for name in ("time", "level_count", "is_surface", "air_pressure", "elapsed_time"):
            np.testing.assert_array_equal(again[name], original[name])
        for name in layout.REPORTED:
            np.testing.assert_allclose(again[name], original[name], atol=0.051)
        np.testing.assert_array_equal(
            again["air_temperature_flag"], original["air_temperature_flag"]
        )
