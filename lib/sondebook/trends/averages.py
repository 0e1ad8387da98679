"""Means of a homogenized series, with the part of the uncertainty that does not average away."""

import numpy as np
import pandas as pd
import xarray as xr


def mean_with_uncertainty(series: xr.Dataset, name: str, period: str) -> pd.DataFrame:
    """The ``mean``, ``uncertainty`` and ``count`` of one level's values in each pandas period.

    >>> time = pd.to_datetime(["2001-01-01", "2001-01-02"])
    >>> parts = {"x": [1, 3], "x_uncertainty": [5, 5], "x_adjustment_uncertainty": [3, 3]}
    >>> both = xr.Dataset({key: ("time", pair) for key, pair in parts.items()}, {"time": time})
    >>> mean_with_uncertainty(both, "x", "MS").iloc[0].round(2).tolist()  # 17 = 16 / 2 + 9
    [2.0, 4.12, 2.0]
    """
    value, total, shared = (
        series[name + ending].to_series().astype(float)
        for ending in ("", "_uncertainty", "_adjustment_uncertainty")
    )
    parts = pd.DataFrame({"mean": value, "random": total**2 - shared**2, "shared": shared})
    periods = parts.dropna().resample(period)
    means, count = periods.mean(), periods.size()
    uncertainty = np.sqrt(means["random"].clip(lower=0) / count + means["shared"] ** 2)
    return means[["mean"]].assign(uncertainty=uncertainty, count=count)
