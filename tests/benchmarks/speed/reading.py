"""Time reading and merging a simulated station of 50 years, beside the igra package.

Run with ``python tests/benchmarks/speed/reading.py``. Processor seconds, the best of three.
"""

import gzip
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[2]))

from sondebook.archive.soundings.igra import parser as igra_parser
from sondebook.archive.soundings.merge import merge_profiles
from sondebook.archive.soundings.reading import read_file
from sondebook.archive.soundings.record import to_record
from sondebook.core import layout
from support.soundings import igra_text, launch_times, make_profiles

REAL = Path(__file__).resolve().parents[4] / "shared" / "real"


def seconds(function, *arguments, repeats=3):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        function(*arguments)
        times.append(time.process_time() - start)
    return min(times)


def read_and_merge(*paths):
    return merge_profiles([part for path in paths for part in read_file(path)])


def station_text(years):
    """Two launches a day with 60 levels; each year repeats the first."""
    significant = np.round(np.geomspace(990, 12, 43), 1) + 0.1
    pressure = np.sort([*layout.MANDATORY_HPA, *significant])[::-1]
    year = igra_text(make_profiles(launch_times(365, "1971-01-01"), pressure=pressure)).encode()
    return b"".join(year.replace(b"4 1971 ", b"4 %d " % (1971 + n)) for n in range(years))


def time_stages(folder):
    text = station_text(50)
    plain, packed = folder / "station.txt", folder / "station.zip"
    plain.write_bytes(text)
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=2) as archive:
        archive.writestr("station.txt", text)
    profiles = read_and_merge(plain)
    print(f"Simulated: {profiles.sizes['time']:,} soundings, {len(text) / 1e6:.0f} MB of text")
    for name, function, argument in [
        ("parser alone", igra_parser.parse, text),
        ("read and merge, plain", read_and_merge, plain),
        ("read and merge, zip", read_and_merge, packed),
        ("record", to_record, profiles),
    ]:
        print(f"  {name:24} {seconds(function, argument):.2f} s")


def compare_with_peer(label, path):
    from igra.read import ascii_to_dataframe

    ours, theirs = seconds(read_and_merge, path), seconds(ascii_to_dataframe, str(path))
    print(f"{label}: {ours:.3f} s, igra package {theirs:.2f} s, {theirs / ours:.0f} times faster")


def main():
    with tempfile.TemporaryDirectory() as name:
        time_stages(Path(name))
        plain, packed = Path(name) / "decade.txt", Path(name) / "decade.txt.gz"
        plain.write_bytes(station_text(10))
        packed.write_bytes(gzip.compress(plain.read_bytes()))
        compare_with_peer("Simulated decade, plain", plain)
        compare_with_peer("Simulated decade, gzip", packed)
    if REAL.is_dir():
        compare_with_peer("Cotonou, zip", REAL / "igra" / "BNM00065344-data.txt.zip")
        tucson = sorted((REAL / "tucson").iterdir())
        print(f"Tucson, Wyoming text: {seconds(read_and_merge, *tucson):.2f} s")
        table = REAL / "csv" / "indonesia-june-2025.csv.gz"
        print(f"Indonesia, CSV: {seconds(read_file, table):.2f} s")


if __name__ == "__main__":
    main()
