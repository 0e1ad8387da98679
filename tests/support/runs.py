"""A small simulated network, and runs of the command over it."""

import io
import json
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from functools import cache
from unittest.mock import patch

import xarray as xr

from sondebook.cli.app import main
from sondebook.simulate.network import NetworkSettings, write_network

# Three neighbours, with breaks large enough for every method to find in six years.
NETWORK = NetworkSettings(
    stations=3,
    remote_stations=0,
    years=6,
    first_year=1990,
    changes_per_decade=3,
    unchanged_share=0,
    break_kelvin=3,
    humidity_break_kelvin=5,
    shortest_era_days=550,
)
STATIONS = [f"ZZXSIM0000{number}" for number in (1, 2, 3)]
SHORT_RECORD_SETTINGS = {
    "dai": "[dai_detection]\nfewest_months = 60",
    "rharm": "[rharm_stage_two]\nwithout_stage_one = 'always'\nreference_years = 1",
}


@dataclass(frozen=True)
class Outcome:
    status: int
    stdout: str
    stderr: str


def sondebook(*arguments):
    """Run the command in this process."""
    stdout, stderr, argv = io.StringIO(), io.StringIO(), ["sondebook", *map(str, arguments)]
    with patch.object(sys, "argv", argv), redirect_stdout(stdout), redirect_stderr(stderr):
        try:
            main()
        except SystemExit as stop:
            return Outcome(stop.code or 0, stdout.getvalue(), stderr.getvalue())
    raise AssertionError("the command gave no exit status")


@cache
def network(base):
    """The folder of `NETWORK`, made once under pytest's base folder."""
    write_network(NETWORK, base / "small-network")
    return base / "small-network"


def network_arguments(base, method):
    """The input and options of a run over `NETWORK`."""
    folder, config = network(base), base / f"{method}.toml"
    config.write_text(f"[grid]\nmin_months = 60\n{SHORT_RECORD_SETTINGS.get(method, '')}")
    return [folder, "--method", method, "--history", folder / "history.csv", "--config", config]


@cache
def method_run(base, method):
    """The folder and outcome of a run with one worker; tests must leave the folder as it is."""
    out = base / f"run-{method}"
    options = ["--all-levels", "--workers", 1, "--out", out]
    outcome = sondebook("run", *network_arguments(base, method), *options)
    assert outcome.status == 0, outcome.stderr
    return out, outcome


def summary(out):
    return json.loads((out / "run.json").read_text("utf-8"))


def load(path):
    return xr.load_dataset(path, decode_timedelta=False)


def visible_files(out):
    """The content of every file that a user sees, by name."""
    names = (path.relative_to(out) for path in out.rglob("*") if path.is_file())
    shown = (name for name in names if not any(part.startswith(".") for part in name.parts))
    return {name.as_posix(): (out / name).read_bytes() for name in shown}


def differing_files(first, second):
    """The names of the files that two folders do not have alike, byte for byte."""
    one, other = visible_files(first), visible_files(second)
    return sorted(name for name in one | other if one.get(name) != other.get(name))
