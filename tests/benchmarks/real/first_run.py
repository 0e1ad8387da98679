"""Tucson with nothing compiled and then again, and the disk that its soundings take."""

import json
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2]))

from support.measured import SONDEBOOK, measure, size_mb

REAL = Path(__file__).resolve().parents[4] / "shared" / "real"


def main():
    run = [*SONDEBOOK, "run", REAL / "tucson", "--history", REAL / "tucson-history.csv", "--out"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        first, second = (
            measure(*run, folder / out, NUMBA_CACHE_DIR=str(folder / "compiled"))
            for out in ("first", "second")
        )
        (station,) = json.loads((folder / "second" / "run.json").read_bytes())["stations"].values()
        file, whole = (1e6 * size_mb(folder / "second" / part) for part in ("stations", ""))
    print(f"first run {first}\nnext run  {second}")
    print(f"Compiling takes {first.processor_seconds - second.processor_seconds:.1f} s")
    print(
        f"Bytes a sounding: {file / station['soundings']:.0f} in the station file (target: 650), "
        f"{whole / station['soundings']:.0f} in the folder with its cache (target: 1,300)"
    )


if __name__ == "__main__":
    main()
