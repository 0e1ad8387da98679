"""The trends that a perfect homogenization of a simulated network would give."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from sondebook.core.layout import PRIMARY
from sondebook.simulate.truth import Truth
from sondebook.stats.trend_fit import fit_trend
from sondebook.trends.monthly import as_rows, monthly_anomalies


def true_monthly(truth: Truth, station: str, names: Iterable[str] = PRIMARY) -> xr.Dataset:
    """The monthly anomalies of a station's record without instrument biases."""
    record = truth.record(station)[list(names)]
    hour = record["time"].dt.hour.to_numpy()
    place = truth.stations.loc[station, ["latitude", "longitude"]].to_dict()
    record = record.assign(series=("time", np.where((hour > 6) & (hour <= 18), 12, 0)))
    return monthly_anomalies(record.assign_attrs(place, station=station, simulated=True))


def with_true_trends(trends: pd.DataFrame, truths: Iterable[xr.Dataset]) -> pd.DataFrame:
    """Rows of ``trends.csv`` with the column ``trend_truth``, from `true_monthly` anomalies."""
    rows = [
        (monthly.attrs["station"], name, pressure, slope)
        for monthly in truths
        for name in map(str, monthly)
        for pressure, slope in zip(
            monthly["pressure"].to_numpy(), fit_trend(as_rows(monthly, name)).slope, strict=True
        )
    ]
    keys = ["station", "variable", "pressure"]
    return trends.merge(pd.DataFrame(rows, columns=[*keys, "trend_truth"]), "left", keys)
