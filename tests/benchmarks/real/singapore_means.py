"""Singapore's monthly means of 1957-96, homogenized: the breaks, the trends and the QBO."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import sondebook

MEANS = Path(__file__).resolve().parents[4] / "shared/real/singapore/monthly_1957_1996.parquet"
STATION = "48698"


def quasi_biennial(series):
    """What a running mean of 7 months keeps, and one of 41 does not."""
    means = [series.rolling(n, n // 2 + 1, center=True).mean() for n in (7, 41)]
    return means[0] - means[1]


def oscillation_kept(series):
    """The homogenized QBO's size over the raw one's, and their correlation."""
    rows = {}
    for name in sorted({"eastward_wind", "air_temperature"} & set(series)):
        for hpa in (50, 30, 20):
            level = series.sel(pressure=hpa, launches="all").squeeze()
            raw, kept = (quasi_biennial(level[name + end].to_series()) for end in ("_raw", ""))
            rows[name, hpa] = raw.std() * np.sqrt(2), kept.std() / raw.std(), kept.corr(raw)
    return pd.DataFrame(rows, ["raw amplitude", "ratio", "correlation"]).T


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        run = sondebook.run(MEANS, folder, stations=[STATION])
        found = sondebook.regional_trends(run, min_share=0.3)
        print(*run.info["stations"][STATION]["notes"], sep="\n")
        print(run.breaks[["date", "variable", "size", "probability"]].to_string(index=False))
    print(oscillation_kept(found.series).round(3))
    layers = found.table.query("variable == 'air_temperature' and launches == 'all'").dropna(
        subset="layer"
    )
    print(layers[["layer", "trend_raw", "trend", "trend_low", "trend_high"]].round(2))
