"""Many small files, what the cache keeps of the input, and what a new file costs."""

import hashlib
import json
from datetime import datetime, timedelta

import pytest
import xarray as xr
from typer.testing import CliRunner

from sondebook.archive.files import finding
from sondebook.archive.soundings import reading
from sondebook.archive.soundings.merge import merge_profiles
from sondebook.cli.app import app
from sondebook.core.errors import InputError
from sondebook.pipeline.pipeline import Pipeline
from sondebook.pipeline.task import evaluate
from support.soundings import igra_sounding, wyoming_page

BARE_TABLE = wyoming_page("").partition("Station information")[0]
NO_DATA = "Unable to retrieve the data for 72274 at 2020-03-01 00:00:00.\n"
TABLE = "station,time,p (hPa),T (K)\nA,2020-01-31 12:00,500,250\nB,2020-01-31 12:00,500,251\n"


@pytest.fixture
def small_files(tmp_path, monkeypatch):
    monkeypatch.setattr(finding, "_FILES_IN_A_BUNDLE", 16)
    (tmp_path / "in").mkdir()
    for launch in range(150):
        name = f"72274_{datetime(2020, 1, 1) + timedelta(hours=12 * launch):%Y%m%d%H}.txt"
        (tmp_path / "in" / name).write_text(BARE_TABLE if launch % 10 else NO_DATA)
    return tmp_path / "in"


@pytest.fixture
def parsed(monkeypatch):
    """The names of the files that have been parsed."""
    names, unpack = [], reading.unpack
    monkeypatch.setattr(reading, "unpack", lambda p, s: names.append(p.name) or unpack(p, s))
    return names


def stations(inputs):
    return Pipeline([inputs], inputs.parent / "cache").inventory.stations


def test_like_notes_are_grouped_and_the_summary_stays_small(small_files):
    out = small_files.parent / "out"
    for command in (["info"], ["run", "--method", "snht", "--out", str(out)]):
        result = CliRunner().invoke(app, [*command, str(small_files)])
        assert result.exit_code == 0
        assert len(result.stderr.splitlines()) <= 20
        assert result.stderr.count("from the file's name. (And 134 more like it.)") == 2
        assert "has no sounding. (And 14 more like it.)" in result.stderr
    summary = json.loads((out / "run.json").read_text())
    station = summary["stations"]["72274"]
    assert (station["files"], station["counts"]["pages_without_sounding"]) == (135, 15)
    assert (out / "run.json").read_text().count("72274_2020") < 15
    files = sorted(small_files.iterdir())
    listing = "".join(f"{hashlib.sha256(p.read_bytes()).hexdigest()}  {p.name}\n" for p in files)
    checksum = hashlib.sha256(listing.encode()).hexdigest()
    assert summary["inputs"] == [{"file": str(small_files), "sha256": checksum, "files": 150}]


def test_files_read_together_merge_as_they_do_one_by_one(small_files):
    (small_files / "72274_2020010212_again.txt").write_text(BARE_TABLE.replace("10.8", "11.8"))
    (small_files / "72274_2020010301.txt").write_text(BARE_TABLE)  # 00 UTC's ascent once more
    files = [path for path in sorted(small_files.iterdir()) if path.read_text() != NO_DATA][:25]
    one_by_one = merge_profiles([part for path in files for part in reading.read_file(path)])
    parts = reading.read_files(files).parts
    together = merge_profiles([part.profiles for part in parts])
    assert (len(parts), together.attrs["counts"]["duplicate_soundings"]) == (3, 2)
    xr.testing.assert_equal(together, one_by_one)
    assert together.attrs["sources"] == one_by_one.attrs["sources"]


def test_a_new_file_costs_only_its_bundle(small_files, parsed):
    stations(small_files)
    parsed.clear()
    (small_files / "72274_2020020106.txt").write_text(BARE_TABLE)
    assert stations(small_files)["72274"].soundings == 136
    bundles = list(finding.bundles(dict.fromkeys(sorted(small_files.iterdir()), 1)))
    (own,) = (bundle for bundle in bundles if small_files / "72274_2020020106.txt" in bundle)
    assert (parsed, len(bundles) > 4) == ([path.name for path in own], True)


def test_a_fault_in_a_reader_costs_only_its_file(small_files, monkeypatch):
    unpack = reading.unpack
    monkeypatch.setattr(
        reading, "unpack", lambda p, s: 1 / 0 if "010112" in p.name else unpack(p, s)
    )
    inventory = Pipeline([small_files], small_files.parent / "cache").inventory
    assert [path.name for path in inventory.refused] == ["72274_2020010112.txt"]
    assert inventory.stations["72274"].soundings == 134


def test_quick_formats_are_parsed_again_instead_of_stored(tmp_path, parsed):
    (path := tmp_path / "a.txt").write_text(igra_sounding())
    (station,) = stations(path).values()
    first = evaluate(station.profiles, {})
    assert (parsed, list(tmp_path.rglob("part@*"))) == (["a.txt"], [])
    xr.testing.assert_identical(evaluate(station.profiles, {}), first)
    path.write_text(igra_sounding() * 2)
    with pytest.raises(InputError, match="has changed since the run began"):
        evaluate(station.profiles, {})


def test_rows_added_for_one_station_of_a_table_leave_the_others_cached(tmp_path, parsed):
    (path := tmp_path / "a.csv").write_text(TABLE)
    before = stations(path)
    path.write_text(TABLE + "B,2020-02-01 12:00,500,252\n")
    after = stations(path)
    assert [before[name].profiles.key == after[name].profiles.key for name in "AB"] == [True, False]
    assert evaluate(after["B"].profiles, {}).sizes["time"] == 2
    assert (len(parsed), len(list(tmp_path.rglob("part@*")))) == (2, 2)


def test_a_run_into_its_input_folder_works_twice(tmp_path):
    (tmp_path / "a.txt").write_text(igra_sounding())
    for _ in range(2):
        result = CliRunner().invoke(
            app, ["run", str(tmp_path), "--out", str(tmp_path), "--method", "snht"]
        )
        assert result.exit_code == 0
    assert finding.find_input_files([tmp_path]) == [tmp_path / "a.txt"]
    (tmp_path / "a.txt").unlink()
    with pytest.raises(InputError, match="is the output of a run"):
        finding.find_input_files([tmp_path])
