import json
from dataclasses import asdict

import pytest

from sondebook.api.options import as_settings
from sondebook.archive.soundings.reading import ReadSettings
from sondebook.core.errors import InputError
from sondebook.pipeline.output.run_summary import run_sections
from sondebook.quality.ranges import RangeSettings
from sondebook.trends.grid import GridSettings

CLEAN = """\
[input]
strict = true
date_order = "day-first"
station = "Zürich"

[grid]
resolution = 7.5
min_months = 120

[ranges]
temperature = [180.5, 340]
"""
EXPECTED = [
    ReadSettings(strict=True, date_order="day-first", station="Zürich"),
    GridSettings(resolution=7.5, min_months=120),
    RangeSettings(temperature=(180.5, 340.0)),
]


@pytest.fixture
def read(tmp_path):
    def settings_of(content):
        path = tmp_path / "own.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return as_settings(path)

    return settings_of


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "cp1252")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "  # why\n")),
        CLEAN.replace("true", "Yes").replace('"day-first"', "Day first"),
        CLEAN.replace('"Zürich"', "“Zürich”").replace(" = ", "\u00a0=\t"),
        CLEAN.replace('"Zürich"', "Zürich").replace("120", '"120"'),
        CLEAN.replace("7.5", "7,5").replace("120", "120.0"),
        CLEAN.replace("[grid]", "[ Grid ]").replace("min_months", "MIN-MONTHS"),
        CLEAN.replace("min_months =", "min months =").replace("resolution =", "resolution:"),
        CLEAN.replace("[180.5, 340]", "180.5, 340"),
    ],
    ids=range(14),
)
def test_a_file_typed_by_hand_means_what_the_clean_one_does(read, content):
    settings = read(content)
    assert [settings.get(type(section)) for section in EXPECTED] == EXPECTED


@pytest.mark.parametrize(
    ("content", "line", "message"),
    [
        ("[grid]\n\nresolutoin = 5", 3, "did you mean resolution?"),
        ("[input]\nresolution = 5", 2, "did you mean resolution in [grid]?"),
        ("resolution = 5", 1, "under no [section]; did you mean resolution in [grid]?"),
        ("# mine\n[gird]\nresolution = 5", 2, "did you mean [grid]?"),
        ("[grid]\nresolution = fine", 2, "must be a number"),
        ("[grid]\nresolution = nan", 2, "must be a number"),
        ("[grid]\nradius_km = inf", 2, "must be a number"),
        ("[grid]\nradius_km = 1,000", 2, "no thousands separator"),
        ("[grid]\nmin_months = 30.5", 2, "a whole number"),
        ("[grid]\nmin_months = 50\nresolution = 7", 3, "must divide 180"),
        ("[input]\nstrict = maybe", 2, "true or false"),
        ("[input]\ndate_order = 'backwards'", 2, "one of auto, day-first, month-first"),
        ("[input]\nstation_list = 'absent.txt'", 2, "a path that exists"),
        ("[ranges]\ntemperature = [170]", 2, "a list of 2 values"),
        ("[grid]\nresolution = 5\nResolution = 10", 3, "given twice"),
        ("[grid]\nresolution = 5\n[Grid]\nmin_months = 50", 3, "given twice"),
        ("[grid\nresolution = 5", 1, "not TOML"),
        ("[grid]\nresolution =", 2, "not TOML"),
    ],
)
def test_a_mistake_is_named_with_its_line(read, content, line, message):
    with pytest.raises(InputError) as caught:
        read(content)
    assert message in caught.value.cause
    assert (caught.value.file.name, caught.value.line) == ("own.toml", line)


def test_a_path_starts_at_the_config_file_and_keeps_its_backslashes(read, tmp_path):
    listing = tmp_path / "new\\table.txt"
    listing.parent.mkdir(exist_ok=True)
    listing.touch()
    settings = read('[input]\nstation_list = "new\\table.txt"')
    assert settings.get(ReadSettings).station_list == listing


@pytest.mark.parametrize("kind", run_sections(), ids=lambda kind: kind.section)
def test_the_settings_of_run_json_can_be_handed_back(kind):
    tables = json.loads(json.dumps({kind.section: asdict(kind())}))
    assert as_settings(tables).get(kind) == kind()


def test_no_two_sections_share_a_name():
    assert len({kind.section for kind in run_sections()}) == len(run_sections())
