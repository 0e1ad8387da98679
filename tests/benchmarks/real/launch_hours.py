"""The step in real 1000 hPa temperatures at the change of launch hours in 1957.

It compares the five years to each side, without and with the allowance. The same comparison in
1967, when nothing changed, shows what weather and new sondes alone give.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from sondebook.stats.launch_hours import shared_hours
from sondebook.stats.monthly_means import Launches

NETWORK = Path(__file__).resolve().parents[4] / "shared" / "real" / "igra-1000hpa.parquet"
FEWEST_MONTHS = 30


def step(anomalies, months, date):
    since = (months - date.astype("datetime64[M]")).astype(int)
    sides = [anomalies[(sign * since > 0) & (sign * since <= 60)] for sign in (1, -1)]
    enough = min(np.isfinite(side).sum() for side in sides) >= FEWEST_MONTHS
    return np.nanmean(sides[0]) - np.nanmean(sides[1]) if enough else np.nan


def station_steps(rows):
    time, kelvin = rows["time"].to_numpy("datetime64[s]"), rows["temperature_K"].to_numpy()
    launches = Launches(time, np.zeros(len(time)))
    for change in launches.hour_changes:
        if str(change.date).startswith("1957") and not shared_hours(change.before, change.after):
            allowed, (shift, uncertainty) = launches.anomalies_and_allowance(kelvin, 10)
            yield {
                "twice a day": min(len(change.before), len(change.after)) > 1,
                "without": step(allowed - shift, launches.months, change.date),
                "with": step(allowed, launches.months, change.date),
                "in 1967": step(allowed, launches.months, change.date + np.timedelta64(3652, "D")),
                "stated uncertainty": -step(uncertainty, launches.months, change.date),
            }


if __name__ == "__main__":
    years = [("time", ">=", pd.Timestamp("1950")), ("time", "<", pd.Timestamp("1973"))]
    table = pd.read_parquet(NETWORK, filters=years).sort_values("time")
    steps = pd.DataFrame(s for _, rows in table.groupby("station") for s in station_steps(rows))
    groups = steps.dropna().groupby("twice a day")
    print("Root mean square of the step, K")
    print(groups.agg(lambda k: np.sqrt(np.mean(k**2))).assign(stations=groups.size()).round(2))
