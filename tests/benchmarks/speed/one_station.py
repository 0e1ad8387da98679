"""One simulated station of 50 years from zip to netCDF, beside the igra package's reading of it.

Each is a new process, timed from start to exit, in turn; the best of the rounds counts.
"""

import argparse
import gzip
import sys
import tempfile
import zipfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2]))

from support.measured import SONDEBOOK, measure

# No gaps, so that every day has two soundings of 60 levels.
NETWORK = "[network]\nstations = 1\nyears = 50\nlevels = 60\ngaps = false\nunchanged_share = 0\n"
PEER = "import sys; from igra.read import ascii_to_dataframe; ascii_to_dataframe(sys.argv[1])"
IGRA_SOUNDINGS = 51_800_000  # the sum over igra2-station-list.txt


def make_station(folder):
    (folder / "network.toml").write_text(NETWORK)
    measure(*SONDEBOOK, "simulate", "--config", folder / "network.toml", "--out", folder / "in")
    (packed,) = (folder / "in").glob("*.gz")
    soundings = lines = 0
    path = folder / f"{packed.stem}.zip"
    # In blocks, since a child process's peak memory starts from its parent's.
    with (
        gzip.open(packed) as text,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open(packed.stem, "w") as member,
    ):
        while block := text.read(2**20):
            member.write(block)
            soundings, lines = soundings + block.count(b"#"), lines + block.count(b"\n")
    print(f"Simulated: {soundings:,} soundings of {lines / soundings - 1:.1f} levels")
    return path, soundings


def size_mb(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3, help="the first may have to compile")
    rounds = parser.parse_args().rounds
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        station, soundings = make_station(folder)
        run = [*SONDEBOOK, "run", station, "--history", folder / "in" / "history.csv", "--out"]
        costs = [
            (measure(*run, folder / f"out{n}"), measure(sys.executable, "-c", PEER, station))
            for n in range(rounds)
        ]
        rerun = measure(*run, folder / "out0")
        output, cache = (size_mb(folder / "out0" / part) for part in ("stations", ".sondebook"))
    ours, theirs = (min(column, key=lambda c: c.seconds) for column in zip(*costs, strict=True))
    print(f"sondebook run      {ours}\nigra, reading only {theirs}\nsondebook, rerun   {rerun}")
    print(
        f"Ratio {ours.seconds / theirs.seconds:.2f}, "
        f"or {ours.processor_seconds / theirs.processor_seconds:.2f} in processor time "
        "(target: under 1, aim: 0.5; under 1,500 MB)"
    )
    scale = IGRA_SOUNDINGS / soundings
    print(
        f"Station file {output:.0f} MB, cache {cache:.0f} MB. Extrapolated to all of IGRA, "
        f"start-up counted each time: {scale * ours.seconds / 3600:.1f} core-hours, "
        f"{scale * output / 1e3:.0f} GB of output, {scale * cache / 1e3:.0f} GB of cache"
    )


if __name__ == "__main__":
    main()
