"""Made-up records with one plain step, of the kind that a new user tries first."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

STEP_DATE = pd.Timestamp("2010-01-01")
_HPA = (500, 850, 300, 700, 200)


def plain_record(seed, levels, kelvin, stations=1, trend=0.0):
    """Twenty years with AR(1) weather of 2 K. The first station steps; they lie 400 km apart."""
    random, time = (
        np.random.default_rng(seed),
        pd.date_range("2000-01-01 12:00", "2019-12-31 12:00"),
    )

    def weather():
        return lfilter([2 * np.sqrt(1 - 0.7**2)], [1, -0.7], random.normal(size=len(time)))

    climate = 8 * np.cos(2 * np.pi * time.day_of_year / 365) + trend * np.arange(len(time)) / 3652
    parts = []
    for pressure in _HPA[:levels]:
        shared = weather()
        for index in range(stations):
            air = 288 * (pressure / 1013) ** 0.19 + climate + 0.8 * shared + 0.6 * weather()
            columns = {"station": f"9900{index + 1}", "time": time, "pressure (hPa)": pressure}
            columns["temperature (K)"] = air + kelvin * (index == 0) * (time >= STEP_DATE)
            parts.append(pd.DataFrame(columns | {"latitude": 45 + 3.6 * index, "longitude": 10}))
    return pd.concat(parts).sort_values(["station", "time"], kind="stable", ignore_index=True)
