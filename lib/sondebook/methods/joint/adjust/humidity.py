"""Applying the joint method's humidity adjustments, and refining them by season."""

from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.layout import TEMPERATURE
from sondebook.core.levels import HUMID_LEVELS, with_surface
from sondebook.methods.joint.adjust.estimate import AdjustmentSettings
from sondebook.methods.joint.adjust.seasonal_matching import (
    SEASONS,
    seasonal_shift_at,
    seasonal_shifts,
)
from sondebook.methods.joint.adjust.series import comparable_humidity, segment_of, solar_heating
from sondebook.methods.joint.dekads import segment_means
from sondebook.methods.joint.quantile_bands import shift_at

Floats = NDArray[np.floating]


class Circumstances:
    """What each sounding's adjustment depends on."""

    def __init__(self, record: xr.Dataset, offsets: xr.Dataset) -> None:
        self.time = record["time"].to_numpy()
        self.temperature = with_surface(record, TEMPERATURE)
        self.segment = segment_of(self.time, offsets["start"].to_numpy())
        series = record["series"].to_numpy()
        self.half = np.select([series == 12, series == 0], [0.5, -0.5], 0).astype("f4")
        known = np.where(series >= 0, solar_heating(record["solar_elevation"]), np.nan)
        self.light = np.nan_to_num(known, nan=0.5).astype("f4")
        edges = np.searchsorted(self.segment, np.arange(offsets.sizes["segment"] + 1))
        self.spans = [slice(a, b) for a, b in pairwise(edges)]

    def by_daylight(self, offsets: xr.Dataset, name: str) -> Floats:
        """On (time, level): the part of an adjustment that depends on sun and launch series."""
        solar, series = (
            offsets[f"{name}_{t}"].to_numpy().astype("f4") for t in ("solar", "series")
        )
        return solar[self.segment] * self.light[:, None] + series[self.segment] * self.half[:, None]


def usable_nodes(offsets: xr.Dataset) -> Floats:
    """The band means, with the other segments' average where a segment has too few values."""
    nodes = offsets["depression_nodes"].to_numpy()
    flat = nodes.reshape(len(nodes), -1)
    average = segment_means(flat, np.zeros(len(flat), int)).reshape(nodes.shape)
    return np.where(np.isfinite(nodes), nodes, average)


def humidity_shift(depression: Floats, when: Circumstances, offsets: xr.Dataset) -> Floats:
    """What to add to each dewpoint depression on (time, humid level)."""
    shift = when.by_daylight(offsets, "depression")
    nodes, night = usable_nodes(offsets), offsets["depression_night"].to_numpy()
    warmth, slope = (offsets[n].to_numpy() for n in ("node_temperatures", "depression_per_kelvin"))
    seasonal: Any = "depression_seasonal" in offsets and [
        offsets[name].to_numpy() for name in ("depression_seasonal_nodes", "depression_seasonal")
    ]
    for segment, span in enumerate(when.spans):
        for level in range(HUMID_LEVELS):
            values, cell = depression[span, level], (segment, level)
            shift[span, level] += shift_at(values, nodes[cell], night[cell])
            if slope[cell]:
                usual = np.interp(values, nodes[cell], warmth[level])
                shift[span, level] += slope[cell] * np.nan_to_num(
                    when.temperature[span, level] - usual
                )
            if seasonal and seasonal[1][cell].any():
                moved = values + shift[span, level]
                shift[span, level] += seasonal_shift_at(
                    when.time[span], moved, seasonal[0][cell], seasonal[1][cell]
                )
    return shift


def with_seasons(
    observed: xr.Dataset, filled: xr.Dataset, offsets: xr.Dataset, settings: AdjustmentSettings
) -> xr.Dataset:
    """Add the seasonal shifts that the whole-year match leaves to be made."""
    segments = offsets.sizes["segment"]
    if not settings.by_season or segments == 1:
        return offsets
    when = Circumstances(filled, offsets)
    depression = comparable_humidity(observed, filled, when.segment)
    matched = depression + humidity_shift(depression, when, offsets)
    fits = [seasonal_shifts(when.time, values, when.segment, segments) for values in matched.T]
    nodes, shifts = (np.stack(part, axis=1) for part in zip(*fits, strict=True))
    dims = ("segment", "humid_level", "season", "band")
    return offsets.assign_coords(season=list(SEASONS)).assign(
        depression_seasonal_nodes=(dims, nodes, {"units": "K"}),
        depression_seasonal=(dims, shifts, {"units": "K"}),
    )
