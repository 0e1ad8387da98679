"""The examples of the manual's page on contributing work as printed."""

import importlib.util
import re
import runpy
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest

from sondebook.api import folders
from sondebook.methods import catalogue
from support.soundings import igra_text, launch_times, make_profiles

PAGE = Path(__file__).parents[2] / "book" / "manual" / "contributing.md"
EXAMPLES = dict(re.findall(r"```python\n# (\S+)\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL))


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Each example as a file; those of the package can be imported under their names."""
    paths = {name: tmp_path / name for name in EXAMPLES}
    for name, path in paths.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(EXAMPLES[name], "utf-8")
        if name.startswith("lib/"):
            dotted = ".".join(Path(name).with_suffix("").parts[1:])
            spec = importlib.util.spec_from_file_location(dotted, path)
            monkeypatch.setitem(sys.modules, dotted, importlib.util.module_from_spec(spec))
            spec.loader.exec_module(sys.modules[dotted])
    return paths


@pytest.fixture
def shifted(tmp_path):
    """Six years of one station, whose temperatures rise by 5 K with 2003."""
    profiles = make_profiles(launch_times(6 * 365, "2000-01-01", hours=(12,)), pressure=[850, 500])
    later = np.repeat(profiles["time"] >= np.datetime64("2003"), profiles["level_count"].values)
    profiles["air_temperature"].values += 5 * later.values
    (tmp_path / "input").mkdir()
    (tmp_path / "input" / "station.txt").write_text(igra_text(profiles))
    return tmp_path / "input"


def test_the_examples_of_tests_pass(files):
    tests = [
        test
        for name, path in files.items()
        if name.startswith("tests/")
        for title, test in runpy.run_path(str(path)).items()
        if title.startswith("test_")
    ]
    assert len(tests) == 3
    for test in tests:
        test()


def test_the_new_method_finds_a_planted_break(files, shifted, tmp_path, monkeypatch):
    monkeypatch.setattr(catalogue, "_NAMES", ("pettitt",))
    run = folders.run(shifted, tmp_path / "out", "pettitt", config={"pettitt": {"alpha": 1e-6}})
    found = run.breaks.query("level == '500'")["date"]
    assert [f"{date:%Y-%m-%d}" for date in found] == ["2003-01-01"]


def test_the_new_chapter_runs(files, shifted, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("SONDEBOOK_DATA", str(shifted))
    monkeypatch.setenv("SONDEBOOK_WORK", str(tmp_path))
    with matplotlib.rc_context():
        runpy.run_path(str(next(path for name, path in files.items() if name.startswith("book/"))))
    assert "Figure: Soundings a day" in capsys.readouterr().out
