"""Store what a release writes and offers, for the tests of this folder to hold later code to.

    PYTHONPATH=CHECKOUT/lib python record_release.py format-1

CHECKOUT is a copy of the released commit, de2f7fd for the folder format-1, and otherwise the
one that names the folder. All soundings are simulated.
"""

import gzip
import inspect
import json
import os
import pkgutil
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import typer.main
import xarray as xr

import sondebook
from sondebook.api import options
from sondebook.cli.app import app

NETWORK = """[network]
stations = 2
remote_stations = 0
years = 6
first_year = 1990
levels = 18
changes_per_decade = 3
unchanged_share = 0
break_kelvin = 3
humidity_break_kelvin = 5
wind_break_degrees = 15
shortest_era_days = 550
"""
SETTINGS = {
    "dai_detection": {"fewest_months": 60},
    "rharm_stage_two": {"without_stage_one": "always", "reference_years": 1},
}
METHODS = ("joint", "dai", "rharm", "snht")
STATION = "ZZXSIM00001"
VARIABLES = ["air_temperature", "dew_point_depression", "eastward_wind", "northward_wind"]
KEPT_HPA = (850, 500, 300)
SHOWN_IMPORT = re.compile(r"^from (sondebook\S*) import (.*)", re.MULTILINE)


def command(*words):
    subprocess.run([sys.executable, "-m", "sondebook", *map(str, words)], check=True)


def thinned(text, days):
    """One day in so many, without most mandatory levels, so that the files stay small."""
    for header, body in re.findall(r"^(#.*)\n([^#]*)", text, re.MULTILINE):
        lines = body.splitlines()
        kept = [n for n in lines if n[:1] != "1" or n[1] == "1" or int(n[9:13]) in KEPT_HPA]
        if int(header[21:23]) % days == 0 and kept:
            yield from [f"{header[:32]}{len(kept):4d}{header[36:]}", *kept]


def write_soundings(folder, days):
    folder.mkdir()
    for path in Path("network").glob("*.gz"):
        text = "\n".join(thinned(gzip.decompress(path.read_bytes()).decode(), days)) + "\n"
        (folder / path.name).write_bytes(gzip.compress(text.encode(), mtime=0))


def write_adjustments(folder):
    """For each method the breaks, the saved adjustment, and a sample of what it makes."""
    write_soundings(folder, days=2)
    (folder / "ZZXSIM00002-data.txt.gz").unlink()
    soundings = sondebook.read(folder)
    for method in METHODS:
        same = {"method": method, "config": SETTINGS}
        breaks = folder / f"{method}-breaks.csv"
        sondebook.find_breaks(soundings, **same).to_csv(breaks, index=False)
        saved = folder / f"{method}-adjustment.nc"
        sondebook.estimate_adjustment(soundings, breaks=breaks, **same).to_netcdf(saved)
        adjustment = xr.load_dataset(saved)
        result = sondebook.homogenize(soundings, breaks=breaks, adjustment=adjustment, **same)
        names = [name + ending for name in VARIABLES for ending in ("", "_raw", "_flag")]
        sample = result[names].sel(pressure=list(KEPT_HPA)).isel(time=slice(None, None, 7))
        sample.to_netcdf(folder / f"{method}-applied.nc")


def write_run():
    write_soundings(Path("soundings"), days=6)
    shutil.copy("network/history.csv", "history.csv")
    shutil.copy("network/truth/breaks.csv", "reviewed.csv")
    short = "[grid]\nmin_months = 24\n[trends]\nmin_days = 3\nshortest_months = 24\n"
    Path("settings.toml").write_text(short)
    given = ["--history", "history.csv", "--breaks", "reviewed.csv", "--config", "settings.toml"]
    extent = ["--end", 1992, "--all-levels", "--workers", 1]
    command("run", "soundings", *given, *extent, "--out", "run")
    command("export", "run", "--full", "--station", STATION, "--out", "csv")
    command("export", "run", "--format", "igra", "--station", STATION, "--out", "igra")
    # One station's cache is enough to show that old entries do no harm.
    for entry in list(Path("run/.sondebook/cache").rglob("*@*")):
        if entry.parent.name != STATION or entry.stat().st_size > 20_000:
            entry.unlink()


def parameters(function):
    """Name, kind and default of each parameter."""
    found = inspect.signature(function).parameters.values()
    plain = (str, int, float, tuple, type(None))
    return [
        [p.name, p.kind.name, repr(p.default) if isinstance(p.default, plain) else ""]
        for p in found
    ]


def interface():
    package = Path(sondebook.__file__).parent
    pages = sorted((package.parents[1] / "book" / "manual").glob("*.md"))
    shown = {
        f"{module}:{name}": page.name
        for page in pages
        for module, names in SHOWN_IMPORT.findall(page.read_text("utf-8"))
        for name in names.split(", ")
        if not re.search("balloon|pettitt", module)  # which the reader is shown how to write
    }
    public = [f"sondebook:{name}" for name in sondebook.__all__]
    public += [name for name, page in shown.items() if page != "contributing.md"]
    functions = {name: pkgutil.resolve_name(name) for name in public}
    paths = (path.relative_to(package.parent) for path in package.rglob("*.py"))
    return {
        "imports": sorted({*shown, *public}),
        "signatures": {n: parameters(f) for n, f in functions.items() if inspect.isfunction(f)},
        "commands": {
            name: [flag for p in found.params for flag in p.opts + p.secondary_opts if "--" in flag]
            for name, found in typer.main.get_command(app).commands.items()
        },
        "modules": sorted({".".join(p.with_suffix("").parts).split(".__")[0] for p in paths}),
        "settings": options.Settings().as_tables(options.sections_of()),
    }


def main(target):
    target.mkdir(exist_ok=True)
    (target / "interface.json").write_text(json.dumps(interface(), indent=1) + "\n")
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        Path("network.toml").write_text(NETWORK)
        command("simulate", "--config", "network.toml", "--out", "network")
        write_adjustments(Path("station"))
        write_run()
        Path("station/settings.json").write_text(json.dumps(SETTINGS))
        shutil.copy(next(Path("network").rglob("network.toml")), "network.toml")
        shutil.rmtree("network")
        with tarfile.open(target / "simulated-files.tar.xz", "w:xz") as archive:
            for path in sorted(Path().iterdir()):
                archive.add(path)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
