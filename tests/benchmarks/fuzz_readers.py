"""Fuzz the readers for longer than the tests do, compiled anew with bounds checking.

Run with ``python tests/benchmarks/fuzz_readers.py [FILES_PER_FORMAT [FORMAT...]]``.
"""

import os
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))


def all_samples(folder):
    """Those of the tests, and one of each format that the table reader takes."""
    sys.path.insert(0, str(Path(__file__).parents[1] / "archive/soundings/tabular"))
    from test_ascent_formats import MADE_UP, arm, frame

    from support.damage import SAMPLES

    arm().to_netcdf(folder / "arm", format="NETCDF3_CLASSIC")
    binary = {"parquet": frame().to_parquet(), "arm": (folder / "arm").read_bytes()}
    return SAMPLES | {name: text.encode() for name, text in MADE_UP.items()} | binary


def main(folder, files_per_format, formats):
    os.environ.update(NUMBA_BOUNDSCHECK="1", NUMBA_CACHE_DIR=str(folder))
    from support.damage import damaged, read_or_refuse

    samples = all_samples(folder)
    warnings.simplefilter("error")
    failures = 0
    for name in formats or samples:
        sample, outcomes = samples[name], Counter()
        for seed in range(files_per_format):
            try:
                outcomes[read_or_refuse(folder / "72274_2020013112", damaged(sample, seed))] += 1
            except Exception:
                outcomes["failed"] += 1
                print(f"{name}, seed {seed}: {traceback.format_exc(limit=-2)}")
        failures += outcomes["failed"]
        print(f"{name}: {dict(outcomes)}", flush=True)
    return failures


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 1000, sys.argv[2:]) > 0)
