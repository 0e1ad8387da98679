import gzip
import re
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sondebook.archive.soundings.igra import parser as igra_parser
from sondebook.archive.soundings.reading import ReadSettings, read_file
from sondebook.archive.soundings.record import to_record
from sondebook.core import layout
from sondebook.core.errors import InputError
from sondebook.core.flags import Flag
from support.soundings import igra_level, igra_sounding, igra_text, make_profiles, read_content

THREE = [igra_sounding(f"2020 01 0{day} 12") for day in (1, 2, 3)]


def read_level(folder, **level):
    return read_content(folder, igra_sounding(levels=[igra_level(**level)])).isel(level=0)


def test_values_come_back_in_sondebooks_units(tmp_path):
    made = make_profiles()
    read = read_content(tmp_path, igra_text(made))
    for name in ("air_pressure", "is_surface", "time", "level_count", *layout.REPORTED):
        assert_array_equal(read[name], made[name])
    assert read.attrs["counts"] == {}
    assert (read.attrs["latitude"], read.attrs["elevation"]) == (45, 30)


def test_a_flag_may_touch_the_next_number(tmp_path):
    assert "108B-9999" in igra_level(flags="ABB")
    level = read_level(tmp_path, flags="ABB")
    assert level["air_temperature"] == np.float32(283.95)
    assert np.isnan(level["relative_humidity"])
    assert level["air_temperature_flag"] == Flag.PASSED_NOAA_TIER_2
    assert level["air_pressure_flag"] == Flag.PASSED_NOAA_TIER_1


@pytest.mark.parametrize(("code", "flag"), [(-9999, 0), (-8888, Flag.REMOVED_BY_NOAA)])
@pytest.mark.parametrize(
    ("field", "name"),
    [
        ("pressure", "air_pressure"),
        ("height", layout.HEIGHT),
        ("temperature", layout.TEMPERATURE),
        ("humidity", layout.RELATIVE_HUMIDITY),
        ("depression", layout.DEPRESSION),
        ("direction", layout.DIRECTION),
        ("speed", layout.SPEED),
    ],
)
def test_a_missing_code_masks_its_value_and_never_the_level(tmp_path, field, name, code, flag):
    level = read_level(tmp_path, **{field: code})
    assert np.isnan(level[name])
    assert level[f"{name}_flag"] == flag
    others = set(layout.REPORTED) - {name, layout.RELATIVE_HUMIDITY}
    assert all(np.isfinite(level[other]) for other in others)


def test_depression_is_derived_from_humidity_only_where_none_was_reported(tmp_path):
    derived = read_level(tmp_path, temperature=200, humidity=526, depression=-9999)
    assert_allclose(derived[layout.DEPRESSION], 10, atol=0.02)  # 12.27 hPa of 23.33 hPa
    assert derived["dew_point_depression_flag"] == Flag.DERIVED
    assert derived.attrs["counts"] == {"depressions_from_relative_humidity": 1}
    assert read_level(tmp_path, humidity=526, depression=30)[layout.DEPRESSION] == 3
    assert np.isnan(read_level(tmp_path, humidity=526, depression=-8888)[layout.DEPRESSION])
    assert np.isnan(read_level(tmp_path, humidity=0, depression=-9999)[layout.DEPRESSION])


@pytest.mark.parametrize(
    ("code", "seconds"), [(10245, 6165), (7, 7), (-9999, np.nan), (-8888, np.nan)]
)
def test_elapsed_time_is_minutes_and_seconds(tmp_path, code, seconds):
    assert_array_equal(read_level(tmp_path, elapsed=code)["elapsed_time"], seconds)


@pytest.mark.parametrize(
    ("hour", "release", "time", "released", "slot", "series"),
    [
        ("12", 1134, "01-31T12:00", "01-31T11:34", "01-31T12:00", 12),
        ("12", 1199, "01-31T12:00", "01-31T11:00", "01-31T12:00", 12),
        ("12", 9999, "01-31T12:00", "", "01-31T12:00", 12),
        ("12", 1175, "01-31T12:00", "", "01-31T12:00", 12),
        ("00", 2315, "01-31T00:00", "01-30T23:15", "01-31T00:00", 0),
        ("23", 2315, "01-31T23:00", "01-31T23:15", "02-01T00:00", 0),
        ("23", 10, "01-31T23:00", "02-01T00:10", "02-01T00:00", 0),
        ("99", 1134, "01-31T11:00", "01-31T11:34", "01-31T12:00", 12),
        ("99", 9999, "01-31T06:00", "", "", layout.NO_SERIES),
    ],
)
def test_nominal_and_release_times(tmp_path, hour, release, time, released, slot, series):
    record = to_record(read_content(tmp_path, igra_sounding(f"2020 01 31 {hour}", release=release)))
    found = [str(record[name].values[0])[5:16] for name in ("time", "release_time", "slot")]
    assert found == [time, released, slot]
    assert record["series"].item() == series
    assert record["hour_known"].item() == (series != layout.NO_SERIES)


def test_positions_are_ten_thousandths_of_a_degree(tmp_path):
    attrs = read_content(tmp_path, igra_sounding(latitude=500, longitude=-9999)).attrs
    assert (attrs["latitude"], attrs["longitude"], attrs["mobile"]) == (0.05, -0.9999, False)


@pytest.mark.parametrize("station", ["ZZV0000DBLK", "XXX00000001"])
def test_a_ship_has_a_position_for_each_sounding_and_none_of_its_own(tmp_path, station):
    text = "".join(
        igra_sounding(f"2020 01 0{day} 12", station=station, latitude=day * 30000)
        for day in (1, 2, 3)
    )
    ship = read_content(tmp_path, text)
    assert ship["latitude"].values.tolist() == [3, 6, 9]
    assert ship.attrs["mobile"]
    assert np.isnan(ship.attrs["latitude"])


def test_the_station_lists_code_for_a_ship_is_no_latitude(tmp_path):
    ship = read_content(tmp_path, igra_sounding(latitude=-988888, longitude=-9988888))
    assert ship.attrs["mobile"]
    assert np.isnan(ship["latitude"]).all()


def test_simulated_files_say_so(tmp_path):
    assert read_content(tmp_path, igra_sounding(source="simulate")).attrs["simulated"]
    assert not read_content(tmp_path, igra_sounding()).attrs["simulated"]


def test_stations_in_one_file_are_told_apart(tmp_path):
    other = igra_sounding(station="AUM00011035", levels=[igra_level(temperature=0)])
    (tmp_path / "two.txt").write_text(THREE[0] + other + THREE[1])
    tucson, vienna = read_file(tmp_path / "two.txt")
    assert tucson["level_count"].values.tolist() == [3, 3]
    assert vienna[layout.TEMPERATURE].values.tolist() == [np.float32(273.15)]


def replace_line(number, text):
    lines = "".join(THREE).splitlines(keepends=True)
    lines[number - 1] = text
    return "".join(lines)


DAMAGE = {
    "cut off in a line": ("".join(THREE)[:-20], [3, 3, 2], 12),
    "cut off in the last digit": ("".join(THREE)[:-3], [3, 3, 2], 12),
    "cut off between lines": ("".join(THREE)[:-53], [3, 3, 2], 9),
    "cut off and continued": (THREE[0][:-20] + THREE[1] + THREE[2], [2, 3, 3], 4),
    "count too high": (THREE[0] + igra_sounding(count=9), [3, 3], 5),
    "count too low": (igra_sounding("2020 01 01 00", count=1) + THREE[0], [3, 3], 1),
    "a word for a line": (replace_line(7, "oops\n"), [3, 2, 3], 7),
    "a letter in a number": (replace_line(7, igra_level().replace("108", "1O8")), [3, 2, 3], 7),
    "a shifted line": (replace_line(7, " " + igra_level()), [3, 2, 3], 7),
    "no such date": (replace_line(5, igra_sounding("2020 02 30 12", [], count=3)), [3, 3], 5),
    "a header without its mark": (replace_line(5, THREE[1].splitlines()[0][1:] + "\n"), [3, 3], 5),
    "a lost header": (replace_line(5, ""), [3, 3], 5),
    "starts in a sounding": (replace_line(1, ""), [3, 3], 1),
}


@pytest.mark.parametrize(("text", "counts", "line"), DAMAGE.values(), ids=DAMAGE)
def test_damage_costs_only_itself_and_is_named(tmp_path, text, counts, line):
    profiles = read_content(tmp_path, text)
    assert profiles["level_count"].values.tolist() == counts
    assert profiles.attrs["notes"][0].startswith(f"Warning: soundings.txt, line {line}: ")
    assert profiles.attrs["counts"]
    with pytest.raises(InputError, match=f"soundings.txt, line {line}: "):
        read_content(tmp_path, text, settings=ReadSettings(strict=True))


def test_many_bad_lines_are_all_counted_and_few_worded(tmp_path):
    profiles = read_content(tmp_path, igra_sounding(levels=[igra_level(), *["x\n"] * 9000]))
    assert profiles.attrs["counts"] == {"bad_lines": 9000}
    assert len(profiles.attrs["notes"]) == 10


def test_noaas_undocumented_surface_level_is_read(tmp_path):
    wind = "01" + igra_level(-9999, -9999, -9999, depression=-9999, speed=36)[2:]
    levels = [igra_level(92300, 751, speed=-9999, kind=21), igra_level(), wind]
    record = to_record(read_content(tmp_path, igra_sounding(levels=levels)))
    assert record["surface_wind_speed"].item() == np.float32(3.6)
    assert record["surface_air_pressure"].item() == 923


@given(st.lists(st.tuples(st.integers(1, 110000), st.integers(-1200, 600)), min_size=1))
def test_the_parser_agrees_with_slicing_by_hand(levels):
    text = igra_sounding(levels=[igra_level(p, temperature=t) for p, t in levels])
    values = igra_parser.parse(text.encode()).values
    lines = text.splitlines()[1:]
    assert_allclose(values[igra_parser.PRESSURE], [int(line[9:15]) / 100 for line in lines])
    expected = [int(line[22:27]) / 10 + 273.15 for line in lines]
    assert_allclose(values[igra_parser.TEMPERATURE], expected)


@settings(max_examples=500)
@given(st.lists(st.sampled_from(b"    ----0123456789+.:=/\x00\x10\xb1"), min_size=5, max_size=5))
def test_a_field_is_read_exactly_if_it_is_a_right_aligned_integer(field):
    line = igra_level(temperature=12345).encode().replace(b"12345", bytes(field))
    parsed = igra_parser.parse(igra_sounding(levels=[], count=1).encode() + line)
    is_integer = re.fullmatch(rb" *-?\d+", bytes(field))
    expected = [int(bytes(field)) / 10 + 273.15] if is_integer else []
    assert_allclose(parsed.values[igra_parser.TEMPERATURE], expected)


def test_vienna_agrees_with_the_igra_package(shared):
    peer = pytest.importorskip("igra.read")
    path = shared / "real/igra/AUM00011035-data.txt.gz"
    table, _ = peer.ascii_to_dataframe(str(path))
    (ours,) = read_file(path)
    for theirs, name, offset in [
        ("temp", layout.TEMPERATURE, 273.15),
        ("dpd", layout.DEPRESSION, 0),
        ("gph", layout.HEIGHT, 0),
        ("winds", layout.SPEED, 0),
        ("windd", layout.DIRECTION, 0),
    ]:
        assert_allclose(ours[name], table[theirs] + offset, atol=1e-4)


@pytest.mark.parametrize(
    "name", ["AUM00011035-data.txt.gz", "BNM00065344-data.txt.zip", "NIM00065201-data.txt.zip"]
)
def test_every_line_of_real_files_is_read(shared, name):
    path = shared / "real/igra" / name
    if name.endswith(".zip"):
        with zipfile.ZipFile(path) as archive:
            data = archive.read(archive.namelist()[0])
    else:
        data = gzip.decompress(path.read_bytes())
    (profiles,) = read_file(path, ReadSettings(strict=True))
    assert profiles.sizes["time"] == data.count(b"#")
    assert profiles.sizes["level"] == len(data.splitlines()) - data.count(b"#")
