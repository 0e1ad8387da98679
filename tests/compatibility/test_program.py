"""A program written for the release: it uses every public function, argument, command and flag."""

import ast
import gzip
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import LocalCluster

import sondebook
from support import runs
from support.igra_server import LIST, server, station_list  # noqa: F401
from support.released import INTERFACE, with_a_plain_break

pytestmark = [
    pytest.mark.usefixtures("stored"),
    pytest.mark.filterwarnings("ignore:sondebook.:DeprecationWarning"),
]
STATION = "ZZXSIM00001"


def command(line):
    outcome = runs.sondebook(*line.split()[1:])
    assert outcome.status == 0, outcome.stderr
    return outcome.stdout


@pytest.fixture
def reference(stored):
    rows = [f"{STATION},{1990 + n // 12}-{n % 12 + 1:02},500,250" for n in range(72)]
    Path("reference.csv").write_text("\n".join(["station,time,pressure,air_temperature", *rows]))
    return "reference.csv"


def test_one_station(reference):
    config = {"nrbc": {"enabled": False}}
    soundings = sondebook.read(
        inputs=[f"station/{STATION}-data.txt.gz"],
        station=STATION,
        start="1991",
        end="1994-12",
        config=config,
    )
    assert set(soundings["time"].dt.year.values) == {1991, 1992, 1993, 1994}
    soundings = with_a_plain_break(soundings)
    breaks = sondebook.find_breaks(
        soundings=soundings,
        method="snht",
        history="history.csv",
        reference=reference,
        config=config,
    )
    kept = breaks[breaks["statistic"] > breaks["threshold"]]
    assert len(kept)
    adjustment = sondebook.estimate_adjustment(
        soundings=soundings,
        method="snht",
        breaks=kept,
        history="history.csv",
        reference=reference,
        config=config,
    )
    adjustment.to_netcdf("adjustment.nc")
    profiles = sondebook.homogenize(
        soundings=soundings,
        method="snht",
        breaks=kept,
        adjustment=adjustment,
        history=["history.csv"],
        reference=reference,
        config=config,
        all_levels=True,
    )
    assert profiles["air_temperature"].shape == soundings["air_temperature"].shape
    assert abs(profiles["air_temperature"] - profiles["air_temperature_raw"]).max() > 1
    with pytest.raises(sondebook.InputError):
        sondebook.read("nowhere")


def test_a_network_from_python_and_from_the_command(reference):
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as cluster:
        run = sondebook.run(
            inputs="soundings",
            out="out",
            method="snht",
            history="history.csv",
            breaks="reviewed.csv",
            reference=reference,
            config="settings.toml",
            all_levels=True,
            stations=[STATION],
            start="1991",
            end="1992",
            strict=True,
            workers=None,
            scheduler=cluster.scheduler_address,
            progress=True,
        )
        assert isinstance(run, sondebook.Run) and list(run) == [STATION] and STATION in run
        line = (
            "sondebook run soundings --out out --method snht --history history.csv --breaks "
            f"reviewed.csv --reference {reference} --config settings.toml --all-levels --station "
            f"{STATION} --start 1991 --end 1992 --strict"
        )
        command(f"{line} --scheduler {cluster.scheduler_address}")
    command(f"{line} --workers 1")
    again = sondebook.open_run(folder="out")
    assert again.info["stations"] == run.info["stations"]
    assert again.info["version"] == sondebook.__version__
    with again[STATION] as station:
        assert set(station["time"].dt.year.values) == {1991, 1992}
        sondebook.plot(station=station, variable="wind_speed", pressure=300).savefig("a.png")


def test_export():
    heard = []
    (path,) = sondebook.export(
        run=sondebook.Run("run"),
        out="tables",
        kind="csv",
        stations=[STATION],
        full=True,
        estimated=False,
        compress=True,
        on_station=heard.append,
    )
    assert heard == [STATION]
    command(f"sondebook export run --out again --station {STATION} --full --gzip")
    assert pd.read_csv(path).equals(pd.read_csv(f"again/{STATION}.csv.gz"))
    command("sondebook export run --out text --format igra --estimated")
    name = f"{STATION}-data.txt"
    assert Path("text", name).read_text().count("-8888") < Path("igra", name).read_text().count(
        "-8888"
    )


def test_simulate_and_info():
    assert sondebook.__version__ in command("sondebook --version")
    size = "--stations 1 --years 1 --first-year 2005 --levels 17"
    command(f"sondebook simulate --out a --preset sparse --seed 2 {size}")
    command("sondebook simulate --out b --config network.toml --years 1")
    assert gzip.decompress(Path(f"b/{STATION}-data.txt.gz").read_bytes())[13:17] == b"1990"
    (found,) = json.loads(command("sondebook info a --json --config settings.toml --strict"))
    assert (found["station"], found["first"][:4], found["last"][:4]) == (STATION, "2005", "2005")
    assert found["soundings"] > 100


def test_stations_and_fetch(server, monkeypatch, stored):  # noqa: F811
    monkeypatch.setenv("XDG_CACHE_HOME", str(stored / "cache"))
    Path(LIST).write_bytes(station_list())
    search = "--country US --box 30,35,-115,-105 --years 1970-2000"
    assert "USM00072274" in command(f"sondebook stations tucson {search} --list {LIST} --csv")
    assert "USM00072274" in command(f"sondebook stations tucson --base-url {server.url}")
    manner = f"--base-url {server.url} --connections 2 --timeout 20 --retries 0"
    command(f"sondebook fetch tucson --out recent {search} --year-to-date --history {manner}")
    command(f"sondebook fetch --preset papers --out papers --no-history {manner}")
    assert list(Path("recent").glob("USM00072274*.zip")) and list(Path("recent").glob("*history*"))
    assert list(Path("papers").glob("*.zip")) and not list(Path("papers").glob("*history*"))


def test_the_examples_of_the_user_pages(reference):
    # isort: off
    from sondebook.adjust.comparisons import uncertainty_check
    from sondebook.adjust.paired_flights import sonde_table
    from sondebook.archive.gruan import read_gruan
    from sondebook.archive.history import break_agreement, read_history
    from sondebook.archive.reference import reference_at
    from sondebook.simulate.network import NetworkSettings, simulate_network
    from sondebook.stats.consistency import describe_ratios
    # isort: on

    station = runs.load(f"run/stations/{STATION}.nc")
    matched = reference_at(Path(reference), station)["air_temperature"]
    ratios = uncertainty_check(station, "air_temperature", matched, reference_uncertainty=0.5)
    level = station.sel(pressure=500)
    by_hand = (level["air_temperature"] - 250) / np.hypot(level["air_temperature_uncertainty"], 0.5)
    assert describe_ratios(ratios.sel(pressure=500))["mean"] == pytest.approx(
        float(by_hand.mean()), 1e-4
    )

    breaks = sondebook.open_run("run").breaks
    agreement = break_agreement(breaks, read_history("history.csv"), tolerance_days=90)
    assert agreement["share_of_changes_detected"] == 1

    flights = [{80: read_gruan(ascent(0)), 123: read_gruan(ascent(-0.5))}] * 5
    table = sonde_table(flights).query("variable == 'air_temperature'")
    assert len(table) > 5 and table["adjustment"].to_numpy() == pytest.approx(0.5, abs=1e-3)

    network = simulate_network(NetworkSettings(stations=1, years=1))
    (name,) = network.stations
    assert "air_temperature" in network.profiles(name) and "air_temperature" in network.truth(name)


def ascent(bias):
    """The file of a made-up GRUAN product."""
    seconds = np.arange(3000.0)
    values = {"press": 990 * np.exp(-seconds / 1500), "temp": 290 - seconds / 40 + bias}
    xr.Dataset(
        {name: ("time", array) for name, array in values.items()},
        {"time": ("time", seconds, {"units": "seconds since 2009-12-01T22:50:00"})},
        {"g.MeasuringSystem.Latitude": "52.2", "g.MeasuringSystem.Longitude": "14.1"},
    ).to_netcdf(f"ascent{bias}.nc")
    return f"ascent{bias}.nc"


def test_this_program_leaves_nothing_out():
    source = Path(__file__).read_text("utf-8")
    calls = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)]
    used = {(ast.unparse(call.func), given.arg) for call in calls for given in call.keywords}
    for name, parameters in INTERFACE["signatures"].items():
        if name.startswith("sondebook:"):
            assert {(name.replace(":", "."), argument) for argument, *_ in parameters} <= used
    for name, flags in INTERFACE["commands"].items():
        assert f"sondebook {name} " in source
        assert set(flags) <= set(re.findall(r"--[a-z-]+", source))
