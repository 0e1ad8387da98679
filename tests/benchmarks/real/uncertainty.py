"""Tucson's stated uncertainties, with its history, against GPS water vapour and GRUAN's RS92.

python tests/benchmarks/real/uncertainty.py [METHOD...]
"""

import sys
from pathlib import Path

import pandas as pd

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
from support.tucson import measurement_against_gruan, tucson_with_history, water_against_gps

SHARED = Path(__file__).resolve().parents[4] / "shared"

if __name__ == "__main__":
    if not (SHARED / "real").is_dir():
        sys.exit("This needs the real soundings in ../shared.")
    stations = {method: tucson_with_history(SHARED, method) for method in sys.argv[1:] or ["joint"]}
    water = pd.concat({method: water_against_gps(SHARED, own) for method, own in stations.items()})
    print(f"Precipitable water, mm (real)\n{water.round(2)}\n")
    parts = measurement_against_gruan(SHARED, next(iter(stations.values())))
    print(f"The RS92's measurement part, medians (real)\n{parts.round(2).to_string()}")
