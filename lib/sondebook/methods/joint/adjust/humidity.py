"""Applying the joint method's humidity adjustments, and refining them by season."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.methods.joint.adjust.covariates import Covariates
from sondebook.methods.joint.adjust.offsets import DRIFT
from sondebook.methods.joint.adjust.periods import Periods
from sondebook.methods.joint.adjust.seasonal_matching import (
    SEASONS,
    seasonal_shift_at,
    seasonal_shifts,
)
from sondebook.methods.joint.quantile_bands import BANDS, shift_at
from sondebook.methods.joint.series.humidity import comparable_humidity, lag_pull
from sondebook.methods.joint.series.monthly import row_means
from sondebook.methods.joint.settings import AdjustmentSettings

Floats = NDArray[np.floating]


def usable_nodes(offsets: xr.Dataset) -> Floats:
    """The band means, with the other segments' average where a segment has too few values."""
    nodes = offsets["depression_nodes"].to_numpy()
    return np.where(np.isfinite(nodes), nodes, row_means(np.moveaxis(nodes, 0, -1)))


def humidity_shift(depression: Floats, when: Covariates, offsets: xr.Dataset) -> Floats:
    """What to add to each dewpoint depression on (time, humid level)."""
    names = ("depression_solar", "depression_series")
    shift = when.total([offsets[name].to_numpy() for name in names], [when.light, when.half])
    nodes, night = usable_nodes(offsets), offsets["depression_night"].to_numpy()
    drift = offsets.get(f"depression_night{DRIFT}", 0 * offsets["depression_night"]).to_numpy()
    # A sensor's error also follows how far these depart from what is usual at its humidity.
    slopes = [("depression_per_kelvin", "node_temperatures", when.temperature)]
    if "depression_lag" in offsets:
        slopes.append(("depression_lag", "node_lags", lag_pull(when.temperature, depression)))
    causes = [(offsets[a].to_numpy(), offsets[b].to_numpy(), cause) for a, b, cause in slopes]
    seasonal: Any = "depression_seasonal" in offsets and [
        offsets[name].to_numpy() for name in ("depression_seasonal_nodes", "depression_seasonal")
    ]
    walk = when.undetected.walk(offsets, "depression_night")
    for segment, span in enumerate(when.spans):
        for level in np.flatnonzero(np.isfinite(depression[span]).any(axis=0)):
            values, cell = depression[span, level], (segment, level)
            if night[cell].any():
                shift[span, level] += shift_at(values, nodes[cell], night[cell])
            if drift[cell].any():
                shift[span, level] += when.position[span] * np.interp(
                    values, nodes[cell], drift[cell]
                )
            if walk is not None:
                place = np.interp(np.nan_to_num(values), nodes[cell], np.arange(BANDS))
                weights = np.maximum(1 - np.abs(place[:, None] - np.arange(BANDS)), 0)
                shift[span, level] += (weights * walk[span, level]).sum(axis=1)
            for slope, usual, cause in causes:
                if slope[cell]:
                    expected = np.interp(values, nodes[cell], usual[level])
                    shift[span, level] += slope[cell] * np.nan_to_num(cause[span, level] - expected)
            if seasonal and seasonal[1][cell].any():
                moved = values + shift[span, level]
                shift[span, level] += seasonal_shift_at(
                    when.time[span], moved, seasonal[0][cell], seasonal[1][cell]
                )
    return shift


def with_seasons(
    observed: xr.Dataset,
    filled: xr.Dataset,
    periods: Periods,
    offsets: xr.Dataset,
    settings: AdjustmentSettings,
) -> xr.Dataset:
    """Add the seasonal shifts that the whole-year match leaves to be made."""
    likely = periods.breaks.probability > 0.5
    if not (settings.by_season and likely.any() and offsets["depression_nodes"].notnull().any()):
        return offsets
    when = Covariates(filled, offsets)
    depression = comparable_humidity(observed, filled)
    matched = depression + humidity_shift(depression, when, offsets)
    fits = []
    for level, values in enumerate(matched.T):
        sensor = np.cumsum(
            [0, *periods.reach[:, 1, level] & likely]
        )  # a break may spare the hygrometer
        parts = seasonal_shifts(
            when.time,
            values,
            sensor[when.segment],
            sensor[-1] + 1,
            sensor[offsets.attrs["anchor_segment"]],
        )
        fits.append([part[sensor] for part in parts])
    nodes, shifts = (np.stack(part, axis=1) for part in zip(*fits, strict=True))
    dims = ("segment", "humid_level", "season", "band")
    return offsets.assign_coords(season=list(SEASONS)).assign(
        depression_seasonal_nodes=(dims, nodes, {"units": "K"}),
        depression_seasonal=(dims, shifts, {"units": "K"}),
    )
