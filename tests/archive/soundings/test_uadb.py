import numpy as np
import pytest
from numpy.testing import assert_allclose

from sondebook.archive.soundings.reading import ReadSettings, read_file
from sondebook.core import layout
from sondebook.core.errors import InputError
from support.archives import uadb_sounding
from support.soundings import read_content

NAN, STRICT = np.nan, ReadSettings(strict=True)
FIRST, NEXT = uadb_sounding(), uadb_sounding("1969 10  5 1200")


@pytest.mark.parametrize(
    "text",
    [
        FIRST,
        FIRST.replace("\n", "\r\n\r\n"),
        "\n".join("\t".join(x.split()) for x in FIRST.split("\n")),
    ],
    ids=["plain", "double-spaced", "tabs"],
)
def test_units_and_missing_values(tmp_path, text):
    profiles = read_content(tmp_path, text, "anything.csv", STRICT)
    assert_allclose(profiles["air_pressure"], [971, 850, 500, NAN])
    assert_allclose(profiles[layout.TEMPERATURE], [299.95, 288.55, 267.45, NAN])
    assert_allclose(profiles[layout.RELATIVE_HUMIDITY], [65.5, NAN, 20, NAN])
    assert_allclose(profiles[layout.HEIGHT], [423, NAN, 5871, 8230])
    assert_allclose(profiles[layout.SPEED], [7.2, NAN, 9.3, 5.7])
    assert profiles["is_surface"].values.tolist() == [True, False, False, False]
    place = [profiles.attrs[name] for name in ("station", "latitude", "longitude", "elevation")]
    assert place == ["82930", -9.37, -54.9, 423]


@pytest.mark.parametrize(
    ("clock", "time", "release", "known"),
    [
        ("   0", "1969-10-04T00:00:00", "NaT", True),
        ("2315", "1969-10-05T00:00:00", "1969-10-04T23:15:00", True),
        ("1199", "1969-10-04T11:00:00", "NaT", True),
        ("9999", "1969-10-04T06:00:01", "NaT", False),
    ],
)
def test_times(tmp_path, clock, time, release, known):
    read = read_content(tmp_path, uadb_sounding(f"1969 10  4 {clock}"), settings=STRICT)
    found = [str(read[name].values[0]) for name in ("time", "release_time", "hour_known")]
    assert found == [time, release, str(known)]


def test_only_a_wmo_number_is_taken_for_one(tmp_path):
    (tmp_path / "a").write_text(uadb_sounding(station="1001") + uadb_sounding(id_type=2))
    assert [own.attrs["station"] for own in read_file(tmp_path / "a")] == ["01001", "UADB2-82930"]


@pytest.mark.parametrize(
    ("text", "levels", "line", "count"),
    [
        (FIRST.replace("15.4", "1S.4") + NEXT, [3, 4], 3, "bad_lines"),
        (FIRST.replace("5871.0", "571.0") + NEXT, [3, 4], 4, "bad_lines"),
        (FIRST + NEXT[:-3], [4, 3], 10, "bad_lines"),
        (FIRST + uadb_sounding("1969 10 99 1200"), [4], 6, "bad_headers"),
        (FIRST + NEXT.replace("H", "?"), [4], 6, "levels_without_header"),
        (uadb_sounding(count=9) + NEXT, [4, 4], 1, "wrong_level_counts"),
    ],
    ids=["letter", "lost digit", "cut off", "no such day", "lost header", "level count"],
)
def test_damage_costs_only_itself_and_is_named(tmp_path, text, levels, line, count):
    profiles = read_content(tmp_path, text)
    assert profiles["level_count"].values.tolist() == levels
    assert f"soundings.txt, line {line}: " in profiles.attrs["notes"][0]
    assert profiles.attrs["counts"][count]
    with pytest.raises(InputError, match=f"line {line}: "):
        read_content(tmp_path, text, settings=STRICT)


def test_the_real_file_agrees_with_the_igra_package(shared):
    from igra.read import uadb_ascii_to_dataframe

    path = shared / "real/other-formats/uadb_trhc_82930-first3.txt"
    theirs, headers = uadb_ascii_to_dataframe(str(path))
    (ours,) = read_file(path, STRICT)
    assert (ours["time"].values == headers.index.values).all()
    assert ours["level_count"].values.tolist() == headers["numlev"].tolist()
    for name, values in {
        "air_pressure": theirs["pres"] / 100,
        layout.HEIGHT: theirs["gph"],
        layout.TEMPERATURE: theirs["temp"] + 273.15,
        layout.RELATIVE_HUMIDITY: theirs["rhumi"],
        layout.DIRECTION: theirs["windd"],
        layout.SPEED: theirs["winds"],
    }.items():
        assert_allclose(ours[name], values, rtol=1e-6)
