import json

import pytest
import typer
from typer.testing import CliRunner

from sondebook.archive.soundings import survey
from sondebook.cli.info import info
from sondebook.core.errors import InputError
from support.soundings import igra_sounding, wyoming_page

app = typer.Typer()
app.command()(info)


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "a.txt").write_text(wyoming_page())
    (tmp_path / "b.txt").write_text(igra_sounding() + igra_sounding("2020 02 01 00"))
    (tmp_path / "c.txt").write_text(igra_sounding(station="AUM00011035", latitude=482333, count=4))
    return tmp_path


@pytest.mark.parametrize("scratch_bytes", [0, 10**9])
def test_files_are_merged_as_in_a_run(folder, monkeypatch, scratch_bytes):
    monkeypatch.setattr(survey, "_SCRATCH_BYTES", scratch_bytes)
    result = run(folder, "--json")
    vienna, tucson = json.loads(result.stdout)
    assert (result.exit_code, vienna["station"], tucson["station"]) == (
        0,
        "AUM00011035",
        "USM00072274",
    )
    assert (tucson["soundings"], tucson["name"]) == (2, "Tucson")
    assert (tucson["first"], tucson["last"]) == ("2020-01-31T12:00:00", "2020-02-01T00:00:00")
    assert tucson["values"]["air_temperature"] == 4 + 3
    assert "c.txt, line 1" in result.stderr


def test_the_table_has_a_row_for_each_station(folder):
    lines = run(folder).stdout.splitlines()
    assert lines[2].split()[:6] == ["USM00072274", "Tucson", "2020-01-31", "2020-02-01", "2", "7"]
    assert lines[3] == "Stations: 2. Soundings: 3."


def test_a_refused_file_leaves_the_others(folder):
    (folder / "empty.txt").touch()
    result = run(folder, "--json")
    assert (result.exit_code, len(json.loads(result.stdout))) == (1, 2)
    assert "empty.txt: is empty" in result.stderr
    with pytest.raises(InputError, match="is empty"):
        run(folder / "empty.txt")


def test_strict_stops_at_damage(folder):
    with pytest.raises(InputError, match=r"c\.txt, line 1"):
        run(folder, "--strict")
