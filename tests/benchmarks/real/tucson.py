"""Every method at Tucson: its breaks, and the step that it leaves against GPS water vapour."""

import sys
from pathlib import Path

import pandas as pd

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
from support.tucson import SONDE_CHANGE, homogenized_tucson

SHARED = Path(__file__).resolve().parents[4] / "shared"

if __name__ == "__main__":
    if not (SHARED / "real").is_dir():
        sys.exit("This needs the real soundings in ../shared.")
    rows = {}
    for method in ("joint", "dai", "rharm", "snht"):
        for label, history in {"no": None, "with": SHARED / "real" / "tucson-history.csv"}.items():
            breaks, raw, left = homogenized_tucson(SHARED, method, history)
            days = (breaks["date"] - SONDE_CHANGE).abs() / pd.Timedelta(days=1)
            rows[method, f"{label} history"] = [breaks["date"].nunique(), days.min(), raw, left]
    columns = ["break dates", "nearest (days)", "raw step (mm)", "step left (mm)"]
    print(pd.DataFrame(rows, columns).T.round(2).to_string())
