"""The largest changes, of every kind, in the decades of a finished run's 1000 hPa temperatures.

    sondebook run ../shared/real/igra-1000hpa.parquet --out RUN
    python tests/benchmarks/real/largest_changes.py RUN

``allowance`` is monthly.nc less the plain means of the station's own file. It is held against the
physical bound, and against the range between the station's hours where launches of the same days
show that.
"""

import sys

import numpy as np
import pandas as pd

import sondebook
from sondebook.physics.daily_cycle import largest_amplitude
from sondebook.stats.monthly_means import launch_month

T, FEWEST_MONTHS, FEWEST_DAYS = "air_temperature", 12, 100


def own_range(kelvin):
    """The largest mean difference between two hours, if the station has flown four a day."""
    slot = (kelvin.index + pd.Timedelta(hours=3)).floor("6h")
    days = kelvin.groupby([slot.floor("D"), slot.hour]).mean().unstack().dropna()
    return np.ptp(days.mean()) if days.shape[1] == 4 and len(days) >= FEWEST_DAYS else np.nan


def decades(run, name, means):
    with run[name] as station:
        both = station[[T, T + "_raw"]].sel(pressure=1000).reset_coords(drop=True).to_dataframe()
        bound = 2 * largest_amplitude(1000, station.attrs["latitude"], station.attrs["elevation"])
    kept = both.dropna()
    months = kept.groupby(launch_month(kept.index.to_numpy()).astype("M8[s]")).mean()
    changes = pd.DataFrame(
        {"allowance": means - months[T], "adjustment": months[T] - months[T + "_raw"]}
    ).dropna()
    groups = changes.groupby(changes.index.year // 10 * 10)
    found = groups.mean().assign(months=groups.size(), bound=bound, own_range=own_range(kept[T]))
    return found.rename_axis("decade").reset_index().assign(station=name)


if __name__ == "__main__":
    run = sondebook.open_run(sys.argv[1])
    means = run.monthly[T].sel(pressure=1000).to_pandas()
    table = pd.concat(
        [decades(run, n, means[n]) for n in run if means[n].count()], ignore_index=True
    )
    size = table["allowance"].abs()
    print(f"{len(table)} decades of {table['station'].nunique()} stations")
    print("beyond the physical bound:", (size > table["bound"]).sum())
    shown = table[table["own_range"].notna() & (size > 0.1)]
    beyond = shown[shown["allowance"].abs() > shown["own_range"]]
    print(f"beyond the range of the station's own four launches: {len(beyond)} of {len(shown)}")
    print(beyond.round(1).to_string(index=False))
    for kind in ("allowance", "adjustment"):
        full = table[table["months"] >= FEWEST_MONTHS].sort_values(kind, key=abs, ascending=False)
        worst = full.drop_duplicates("station")
        print(f"\nStations with a decade's {kind} over 3 K: {(worst[kind].abs() > 3).sum()}")
        print(worst.head(12).round(1).to_string(index=False))
    trends = run.trends.query("variable == @T and complete").sort_values("trend", key=abs)
    print("\nThe largest trends of complete records")
    print(
        trends[["station", "months", "trend_raw", "trend", "trend_uncertainty"]].tail(10).round(2)
    )
