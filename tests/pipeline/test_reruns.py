"""A rerun redoes what changed inputs, settings or code affect, and nothing else."""

import gzip
import os
import shutil
from pathlib import Path

import pytest

import sondebook
from sondebook.methods.catalogue import METHODS
from sondebook.pipeline import cache, code_digest
from sondebook.pipeline.code_digest import files_behind
from sondebook.quality.screen import Screen
from support.runs import STATIONS, differing_files, network

PACKAGE = Path(sondebook.__file__).parent


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    """A folder with a copy of the input, its finished run, and a copy of both."""
    folder = tmp_path_factory.mktemp("reruns")
    shutil.copytree(network(tmp_path_factory.getbasetemp()), folder / "live" / "in")
    sondebook.run(folder / "live" / "in", folder / "live" / "out", "snht", end="1991")
    shutil.copytree(folder / "live", folder / "kept")
    return folder


@pytest.fixture
def live(first_run):
    shutil.rmtree(first_run / "live")
    return shutil.copytree(first_run / "kept", first_run / "live")


@pytest.fixture
def rerun(live, monkeypatch):
    """Runs again, and returns the (station, step) of every result that was computed."""
    saved, save = set(), cache.save

    def spy(path, value):
        owner = path.parent.name if path.parent.name in STATIONS else "file"
        saved.add((owner, path.name.partition("@")[0]))
        save(path, value)

    def run(out="out", **options):
        saved.clear()
        sondebook.run(live / "in", live / out, "snht", end="1991", **options)
        return saved - {("file", "stamps")}

    monkeypatch.setattr(cache, "save", spy)
    return run


def steps_of(station, computed):
    return {step for owner, step in computed if owner == station}


def test_nothing_is_redone_if_only_the_times_of_the_files_change(live, rerun):
    for path in (live / "in").glob("*.gz"):
        os.utime(path)
    assert rerun() == set()
    assert differing_files(live / "out", live.parent / "kept" / "out") == []


def test_a_changed_file_redoes_its_station_and_what_neighbours_take_from_it(live, rerun):
    path = live / "in" / f"{STATIONS[0]}-data.txt.gz"
    text = gzip.decompress(path.read_bytes())
    path.write_bytes(gzip.compress(text[text.index(b"#", 10_000) :], 1))
    computed = rerun()
    assert {"snht.breaks", "stations.written"} <= steps_of(STATIONS[0], computed)
    assert steps_of(STATIONS[1], computed) == {"snht.errors"}
    rerun("fresh")
    assert differing_files(live / "out", live / "fresh") == []


def test_a_late_setting_redoes_only_late_steps(rerun):
    computed = rerun(config={"precipitable_water": {"top_hpa": 300}})
    steps = {step for _, step in computed}
    assert "stations.written" in steps
    assert not steps & {"snht.breaks", "snht.steps", "snht.errors"}


def test_a_history_redoes_only_the_stations_in_it(live, rerun):
    (live / "history.csv").write_text(f"station,date,sonde_code\n{STATIONS[2]},1990-06-01,80\n")
    computed = rerun(history=live / "history.csv")
    assert "snht.breaks" in steps_of(STATIONS[2], computed)
    assert steps_of(STATIONS[0], computed) == {"snht.errors"}


def test_changed_code_redoes_the_steps_that_use_it(rerun, monkeypatch):
    content = code_digest._content_digest

    def edited(path):
        return "edited" if path == PACKAGE / "trends" / "station.py" else content(path)

    with monkeypatch.context() as patch:
        patch.setattr(code_digest, "_content_digest", edited)
        patch.setattr(code_digest, "_function_digest", code_digest._function_digest.__wrapped__)
        assert {step for _, step in rerun()} == {"snht.finished.monthly.trends"}


def test_a_function_depends_on_what_it_reaches_and_on_tables():
    behind = files_behind(PACKAGE / "finish" / "recipe.py", "finish")
    assert {PACKAGE / "physics" / "column.py", PACKAGE / "physics" / "humidity.py"} <= behind
    behind = files_behind(PACKAGE / "finish" / "recipe.py", "finish_profiles")
    assert PACKAGE / "finish" / "precipitable_water.py" not in behind  # though its module has it
    behind = files_behind(PACKAGE / "methods" / "rs92" / "published.py", "<lambda>")
    assert PACKAGE / "methods" / "rs92" / "tables" / "rsn2010.csv" in behind


def test_the_package_imports_itself_only_in_the_way_that_the_digest_follows():
    lines = (line for path in PACKAGE.rglob("*.py") for line in path.read_text("utf-8").split("\n"))
    assert [
        line for line in lines if line.strip().startswith(("import sondebook.", "from ."))
    ] == []


def test_no_two_steps_share_a_name():
    from sondebook.methods.recipe import Nearby, Step
    from sondebook.pipeline.products import products_of

    for method in METHODS.values():
        steps, waiting = set(), list(products_of(method, Path(), True).steps)
        while waiting:
            need = waiting.pop()
            need = need.step if isinstance(need, Nearby) else need
            if isinstance(need, Step) and need not in steps:
                steps.add(need)
                waiting += need.needs
        assert len({step.name for step in steps}) == len(steps)  # or each would evict the other


def test_a_deleted_file_and_a_damaged_cache_are_made_again(live, rerun):
    (live / "out" / "stations" / f"{STATIONS[1]}.nc").unlink()
    (entry,) = (live / "out").rglob(f"{STATIONS[1]}/snht.steps@*")
    entry.write_bytes(entry.read_bytes()[:-50])
    assert rerun() == {(STATIONS[1], "snht.steps"), (STATIONS[1], "stations.written")}
    assert differing_files(live / "out", live.parent / "kept" / "out") == []


def test_the_cache_keeps_one_version_of_each_result(live, rerun):
    before = len(list((live / "out").rglob("*@*")))
    assert rerun(config={"ranges": {"temperature": [180, 340]}})
    assert len(list((live / "out").rglob("*@*"))) == before


def test_the_cache_keeps_nothing_that_holds_every_sounding(live):
    kept = {path.name.partition("@")[0] for path in (live / "out").rglob(f"{STATIONS[0]}/*@*")}
    assert "snht.breaks" in kept and not kept & {"record", "screened", "snht.adjusted"}


def test_no_station_is_screened_twice_while_it_waits_for_its_neighbours(live, monkeypatch):
    screened, apply = [], Screen.apply

    def spy(screen, record):
        screened.append(record.attrs["station"])
        return apply(screen, record)

    monkeypatch.setattr(Screen, "apply", spy)
    sondebook.run(live / "in", live / "joint", end="1990")
    assert sorted(screened) == STATIONS


def test_one_station_sets_the_others_aside_and_the_whole_takes_them_back(live, rerun):
    rerun(stations=[STATIONS[0]])
    for station in STATIONS[1:]:
        aside = live / "out" / "set-aside" / "stations" / f"{station}.nc"
        kept = live.parent / "kept" / "out" / "stations" / f"{station}.nc"
        assert aside.read_bytes() == kept.read_bytes()
    assert list(sondebook.open_run(live / "out")) == STATIONS[:1]
    assert not steps_of(STATIONS[1], rerun())
    assert differing_files(live / "out", live.parent / "kept" / "out") == []
