"""Whether two revisions make the same dataset of one simulated network, with every method.

    python tests/benchmarks/same_dataset.py OLD NEW [--stations N] [--years N] [--method NAME ...]

Every value, attribute and table must be equal to the last bit; the exit status is 1 otherwise.
"""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import xarray as xr

ROOT = Path(__file__).resolve().parents[2]
METHODS = ["joint", "dai", "rharm", "snht"]
# The record spans the end of the 30 K practice and the years of the RS92.
NETWORK = """[network]
first_year = 1992
remote_stations = 0
levels = 18
changes_per_decade = 3
unchanged_share = 0
"""
# Otherwise RHARM seeks no break at a station with few years of the RS92.
SETTINGS = "[rharm_stage_two]\nwithout_stage_one = 'always'\n"


def check_out(revision, folder):
    archive = subprocess.check_output(["git", "archive", revision, "lib"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")


def sondebook(folder, *words):
    """Run the command of the revision in ``folder``, from there."""
    command = [sys.executable, "-m", "sondebook", *map(str, words)]
    environment = os.environ | {"PYTHONPATH": str(folder / "lib")}
    outcome = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if outcome.returncode:
        sys.exit(outcome.stderr)


def differences(old, new):
    """What differs between two files: the names of variables or keys, or the file's own name."""
    if not (old.exists() and new.exists()):
        return ["written by one revision only"]
    if old.read_bytes() == new.read_bytes():
        return []
    if old.suffix == ".nc":
        one, other = (xr.load_dataset(path, decode_cf=False) for path in (old, new))
        names = {*one.variables, *other.variables}
        unlike = [
            n for n in names if n not in one or n not in other or not one[n].identical(other[n])
        ]
        return sorted(unlike) or ([] if one.identical(other) else ["attributes"])
    if old.suffix == ".json":
        one, other = (json.loads(path.read_bytes()) for path in (old, new))
        return sorted(key for key in one | other if one.get(key) != other.get(key))
    return ["content"]


def compare(method, folders):
    outs = [folder / method for folder in folders]
    names = {path.relative_to(out) for out in outs for path in out.rglob("*") if path.is_file()}
    names = sorted(name for name in names if not name.parts[0].startswith("."))
    unlike = {name: found for name in names if (found := differences(*(o / name for o in outs)))}
    breaks = len((outs[0] / "breaks.csv").read_text("utf-8").splitlines()) - 1
    print(f"{method}: {len(names) - len(unlike)} of {len(names)} files the same; {breaks} breaks")
    for name, found in unlike.items():
        print(f"  {name}: {', '.join(found[:8])}{' ...' * (len(found) > 8)}")
    return not unlike


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("revisions", nargs=2, metavar="REVISION")
    parser.add_argument("--stations", type=int, default=3)
    parser.add_argument("--years", type=int, default=20)
    parser.add_argument("--method", nargs="+", choices=METHODS, default=METHODS)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folders, network = [Path(scratch, name) for name in ("old", "new")], Path(scratch, "in")
        for revision, folder in zip(given.revisions, folders, strict=True):
            check_out(revision, folder)
        (folders[0] / "network.toml").write_text(NETWORK)
        size = ["--stations", given.stations, "--years", given.years]
        sondebook(folders[0], "simulate", "--config", "network.toml", *size, "--out", network)
        options = ["--history", network / "history.csv", "--all-levels", "--workers", 1]
        Path(scratch, "settings.toml").write_text(SETTINGS)
        options += ["--config", Path(scratch, "settings.toml")]
        same = []
        for method in given.method:
            for folder in folders:
                sondebook(folder, "run", network, "--method", method, *options, "--out", method)
            same.append(compare(method, folders))
    sys.exit(0 if all(same) else 1)


if __name__ == "__main__":
    main()
