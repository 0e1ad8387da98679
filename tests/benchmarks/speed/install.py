"""Install from a wheel and from a git URL, each in a new environment, and simulate and run there.

It needs the package index. The git URL gives the last commit, the wheel the files as they stand.
"""

import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
UV = (sys.executable, "-m", "uv")
USE = """
import importlib.util, pathlib, sys, sondebook
assert pathlib.Path(sondebook.__file__).is_relative_to(sys.prefix)
assert not any(map(importlib.util.find_spec, ["jupyter_book", "jupytext", "cartopy", "sphinx"]))
(station,) = sondebook.open_run("joint").values()
sondebook.plot(station).savefig("station.png")
sondebook.export("joint", "exported", "igra")
"""


def call(*command, folder):
    subprocess.run(list(map(str, command)), cwd=folder, check=True)


def build_wheel(folder):
    call(*UV, "build", "--quiet", "--wheel", "--out-dir", folder, ROOT, folder=folder)
    (wheel,) = folder.glob("*.whl")
    tracked = subprocess.check_output(["git", "ls-files"], cwd=ROOT / "lib", text=True).split()
    with zipfile.ZipFile(wheel) as archive:
        missing = set(tracked) - set(archive.namelist())
    assert not missing, missing
    print(f"{wheel.name}: {wheel.stat().st_size / 1e3:.0f} kB")
    return wheel


def install_and_use(source, folder, methods):
    folder.mkdir()
    call(sys.executable, "-m", "venv", "environment", folder=folder)
    scripts = folder / "environment" / ("Scripts" if sys.platform == "win32" else "bin")
    call(scripts / "pip", "install", "--quiet", "--no-compile", source, folder=folder)
    command = scripts / "sondebook"
    call(command, "simulate", "--out", "network", "--stations", 1, "--years", 12, folder=folder)
    for method in methods:
        options = ["--history", "network/history.csv", "--method", method, "--out", method]
        call(command, "run", "network", *options, folder=folder)
    call(scripts / "python", "-c", USE, folder=folder)
    print(f"Works when installed from {source}\n", flush=True)


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        install_and_use(build_wheel(folder), folder / "wheel", ["joint", "dai", "rharm", "snht"])
        install_and_use(f"git+{ROOT.as_uri()}", folder / "git", ["joint"])


if __name__ == "__main__":
    main()
