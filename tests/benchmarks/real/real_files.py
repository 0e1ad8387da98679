"""Run every method on every real file of soundings, and check that none is lost there or in export.

Run with ``python tests/benchmarks/real/real_files.py [METHOD...]``. It needs ``../shared/real``.
"""

import sys
import tempfile
from pathlib import Path

import xarray as xr

from sondebook.api import folders
from sondebook.api.export import export
from sondebook.archive.soundings.reading import find_input_files
from sondebook.archive.soundings.survey import survey

REAL = Path(__file__).resolve().parents[4] / "shared" / "real"
FOLDERS = [REAL / name for name in ("csv", "gruan", "igra", "kirov", "san-juan", "tucson")]


def soundings_written(out):
    written = {}
    for path in (out / "stations").glob("*.nc"):
        with xr.open_dataset(path) as station:
            written[station.attrs["station"]] = station.sizes["time"]
    return written


def soundings_exported(out, kind):
    with tempfile.TemporaryDirectory() as folder:
        found = survey(export(out, folder, kind))
    return sum(station["soundings"] for station in found.stations)


def main(methods):
    found = survey(find_input_files(FOLDERS))
    read = {station["station"]: station["soundings"] for station in found.stations}
    print(f"Read: {len(read)} stations, {sum(read.values()):,} soundings")
    print("Refused:", *(Path(error.file).name for error in found.refused))
    for station in found.stations:
        if copies := station["counts"].get("duplicate_soundings"):
            print(f"Duplicates at {station['station']}: {copies}")
    all_kept = True
    with tempfile.TemporaryDirectory() as out:
        for method in methods:
            stations = folders.run(FOLDERS, out, method, workers=1).info["stations"]
            written = soundings_written(Path(out))
            print(f"{method}: {len(written)} stations, {sum(written.values()):,} soundings written")
            failed = {name: s["reason"] for name, s in stations.items() if s["status"] == "failed"}
            for name, reason in failed.items():
                print(f"  {name} failed: {reason}")
            all_kept &= written == read and not failed
        for kind in ("csv", "igra"):
            exported = soundings_exported(out, kind)
            print(f"Exported as {kind} and read again: {exported:,} soundings")
            all_kept &= exported == sum(read.values())
    return all_kept


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:] or ["dai", "rharm", "snht", "joint"]))
