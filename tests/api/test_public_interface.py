"""The functions that ``import sondebook`` offers."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sondebook
from sondebook.cli.app import app
from sondebook.simulate import settings as presets
from support.runs import NETWORK, STATIONS, load, method_run, network
from support.soundings import igra_sounding

ROOT = Path(__file__).parents[2]
SHORT = {
    "dai": {"dai_detection": {"fewest_months": 60}},
    "rharm": {"rharm_stage_two": {"without_stage_one": "always", "reference_years": 1}},
}


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    return tmp_path_factory.getbasetemp()


@pytest.fixture(scope="module")
def soundings(base):
    return sondebook.read(network(base), station=STATIONS[0])


@pytest.fixture(scope="module")
def run(base):
    return sondebook.open_run(method_run(base, "snht")[0])


def python_blocks(page):
    return re.findall(r"^```python\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.M | re.S)


@pytest.fixture
def beside_a_network(tmp_path, monkeypatch):
    """Work beside the folder of ``sondebook simulate --out network``, its default made small."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(presets.PRESETS, "default", NETWORK)
    app(["simulate", "--out", "network", "--stations", "1", "--years", "4"], standalone_mode=False)


@pytest.mark.usefixtures("beside_a_network")
def test_the_readmes_python_runs_in_under_ten_lines():
    (block,) = python_blocks("README.md")
    assert len(block.splitlines()) < 10
    assert all(f"{name}(" in block for name in ("read", "homogenize", "open_run", "plot"))
    exec(block, {})


@pytest.mark.usefixtures("beside_a_network")
def test_the_manuals_python_runs():
    blocks = python_blocks("book/manual/api.md") + python_blocks("book/manual/dataset.md")
    assert len(blocks) > 3
    exec("\n".join(blocks), {})


def test_every_public_name_exists_and_is_in_the_manual():
    manual = (ROOT / "book/manual/api.md").read_text("utf-8")
    documented = set(re.findall(r"\.\. auto\w+:: sondebook\.(\w+)", manual))
    assert documented == set(sondebook.__all__) - {"__version__"}
    assert all(getattr(sondebook, name).__doc__ for name in documented)
    with pytest.raises(AttributeError):
        _ = sondebook.homogenise


def test_read_takes_numbers_for_a_station_and_a_year(tmp_path):
    other = igra_sounding(station="GMM00010393", latitude=522167)
    text = igra_sounding("2019 12 31 12") + igra_sounding() + other
    (tmp_path / "two.txt").write_text(text)
    read = sondebook.read(tmp_path / "two.txt", station=72274, start=2020)
    assert read.attrs["station"] == "USM00072274"
    assert read["air_temperature"].values == pytest.approx([290.15, 283.95, 258.85])
    with pytest.raises(sondebook.InputError, match=r"2 stations .* name one with station="):
        sondebook.read(tmp_path / "two.txt")


@pytest.mark.parametrize("kind", ["stations", "profiles"])
def test_homogenize_gives_what_the_command_writes(base, soundings, run, kind):
    history, before = network(base) / "history.csv", soundings.copy(deep=True)
    result = sondebook.homogenize(soundings, "snht", history=history, all_levels=kind == "profiles")
    xr.testing.assert_equal(result, load(run.folder / kind / f"{STATIONS[0]}.nc"))
    xr.testing.assert_identical(soundings, before)


@pytest.mark.parametrize("method", ["joint", "dai", "rharm", "snht"])
def test_breaks_and_adjustment_can_be_saved_and_handed_back(soundings, tmp_path, method):
    options = {"method": method, "config": SHORT.get(method)}
    breaks = sondebook.find_breaks(soundings, **options)
    assert len(breaks)
    sondebook.estimate_adjustment(soundings, breaks=breaks, **options).to_netcdf(tmp_path / "a.nc")
    saved = xr.load_dataset(tmp_path / "a.nc")
    in_steps = sondebook.homogenize(soundings, breaks=breaks, adjustment=saved, **options)
    xr.testing.assert_equal(in_steps, sondebook.homogenize(soundings, **options))


def test_a_table_of_dates_alone_serves_as_breaks(soundings):
    result = sondebook.homogenize(soundings, "snht", breaks=pd.DataFrame({"date": ["1992-07-01"]}))
    assert result["time"][result["after_break"]].dt.strftime("%Y-%m").item() == "1992-07"


def test_mistakes_are_explained(soundings, run, tmp_path):
    (tmp_path / "run.json").write_text(json.dumps({"sondebook_format": 2}))
    station, undated = run[STATIONS[0]], pd.DataFrame({"day": ["1992-07-01"]})
    for call, message in [
        (lambda: sondebook.homogenize("file.txt"), "what sondebook.read returns"),
        (lambda: sondebook.homogenize(soundings, "magic"), "choose from joint, dai"),
        (lambda: sondebook.homogenize(soundings, breaks=undated), "needs a date"),
        (lambda: sondebook.open_run(tmp_path / "absent"), "no finished run"),
        (lambda: sondebook.open_run(tmp_path), "upgrade sondebook"),
        (lambda: sondebook.plot(station, "rain"), "choose from air_temperature"),
        (lambda: sondebook.plot(station, pressure=600), "no mandatory level"),
        (
            lambda: sondebook.plot(
                station.assign(air_temperature=station["air_temperature"] * np.nan)
            ),
            "has no air_temperature at 500",
        ),
        (lambda: sondebook.plot(soundings), "homogenize"),
    ]:
        with pytest.raises(sondebook.InputError, match=message):
            call()
    with pytest.raises(KeyError, match=STATIONS[0]):
        run["nowhere"]


def test_a_run_is_opened_without_reading_its_values(run):
    assert list(run) == STATIONS
    with run[STATIONS[1]] as station, run.profiles(STATIONS[1]) as profiles:
        assert not station["air_temperature"].variable._in_memory
        assert not profiles["air_temperature"].variable._in_memory
    assert len(run.breaks) == len(pd.read_csv(run.folder / "breaks.csv"))
    assert set(run.trends["station"]) == set(run.errors["station"]) == set(STATIONS)
    with run.trend_grid as grid:
        assert grid.attrs["sondebook_format"] == 1


@pytest.mark.parametrize("name", ["air_temperature", "wind_from_direction", "precipitable_water"])
def test_the_plot_shows_the_monthly_adjustment_and_says_simulated(base, name):
    station = load(method_run(base, "joint")[0] / "stations" / f"{STATIONS[0]}.nc")
    top, bottom = sondebook.plot(station, name, 700).axes
    level = station.sel(pressure=700)
    change = level[name] - level[f"{name}_raw"]
    monthly = ((change + 180) % 360 - 180).resample(time="MS").mean()
    np.testing.assert_allclose(bottom.lines[0].get_ydata(), monthly, atol=1e-3)
    assert "simulated" in top.get_title("left") + top.get_title()


def test_export_is_public(run, tmp_path):
    (path,) = sondebook.export(run, tmp_path, stations=STATIONS[0])
    assert set(pd.read_csv(path, usecols=["station"])["station"]) == {STATIONS[0]}
