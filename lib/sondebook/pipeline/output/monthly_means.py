"""A finished station's part of ``monthly.nc``."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core import layout
from sondebook.core.layout import FROM_ADJUSTMENT, RAW, TOTAL
from sondebook.core.speed.kernels import kernel
from sondebook.finish.rounding import few_digits, rounding_step, to_step
from sondebook.stats.monthly_means import launch_month
from sondebook.trends.monthly import as_rows
from sondebook.trends.regional.station_series import ALL, Series, packed_station, station_series
from sondebook.trends.settings import TrendSettings

QUANTITIES = tuple(name for name in layout.UNITS if name != layout.DIRECTION)
LAUNCHES = ("", "_00", "_12")
ANOMALY, COUNT = "_anomaly", "_count"
RAW_ANOMALY = RAW + ANOMALY

Floats = NDArray[np.float32]


@dataclass(frozen=True)
class MonthlyMeans:
    """The months of a station, from its first to its last."""

    first_month: np.datetime64
    series: dict[str, tuple[NDArray[np.intp], NDArray[Any]]]
    """By name in the file: the levels that hold anything, and their (level, month) values."""
    for_regions: dict[str, bytes]
    """The station's entries in the store that ``sondebook trends`` reads."""


def monthly_means(
    station: xr.Dataset, anomalies: xr.Dataset, settings: TrendSettings
) -> MonthlyMeans:
    """Means, counts and uncertainties, of all launches and of those for 00 and for 12 UTC.

    The ``anomalies`` of all launches are those from which the trends come.
    """
    time, slot = station["time"].to_numpy(), station["slot"].to_numpy()
    months = launch_month(time)
    is_noon = slot != slot.astype("datetime64[D]")
    launch = np.where(np.isnat(slot), 0, 1 + is_noon)  # an index into LAUNCHES
    length = int((months[-1] - months[0]).astype(int)) + 1
    cell = launch * length + (months - months[0]).astype(np.int64)
    found = station_series(station, settings)

    def on_every_month(own: Series, part: str, levels: NDArray[np.intp]) -> Floats:
        return own.over(int(months[0].astype(int)), length, part, levels)

    def as_in_trends(name: str, levels: NDArray[np.intp]) -> Floats:
        whole = np.full((len(levels), length), np.nan, np.float32)
        month = (anomalies["time"].to_numpy().astype("datetime64[M]") - months[0]).astype(int)
        whole[:, month] = as_rows(anomalies, name)[levels]
        return whole

    series: dict[str, Any] = {}
    for name in QUANTITIES:
        value, raw, total, shared = (
            station[name + ending].to_numpy().reshape(len(time), -1)
            for ending in ("", RAW, TOTAL, FROM_ADJUSTMENT)
        )
        if np.isnan(value).all():
            continue
        sums = np.zeros((len(LAUNCHES) * length, value.shape[1], 6))
        _add_up(cell, value, raw, total, shared, sums)
        by_launch = sums.reshape(len(LAUNCHES), length, -1, 6).transpose(0, 3, 2, 1)
        by_launch[0] = by_launch.sum(axis=0)
        for ending, own in zip(LAUNCHES, by_launch, strict=True):
            levels = np.flatnonzero(own[0].any(axis=1))
            if not len(levels):
                continue
            parts = ("homogenized", "raw", "hour_allowance", "hour_uncertainty")
            of_launches = found[name, ending[1:] or ALL]
            anomaly, of_raw, shift, doubt = (on_every_month(of_launches, p, levels) for p in parts)
            if not ending:
                anomaly, of_raw = (as_in_trends(name + version, levels) for version in ("", RAW))
            statistics = _statistics(name, own[:, levels], anomaly, of_raw, shift, doubt)
            series |= {name + ending + part: (levels, a) for part, a in statistics.items()}
    return MonthlyMeans(months[0], series, packed_station(station, found))


def _statistics(
    name: str,
    sums: NDArray[np.float64],
    anomaly: Floats,
    of_raw: Floats,
    shift: Floats,
    of_shift: Floats,
) -> dict[str, NDArray[Any]]:
    """The random parts add as squares and so average away; the shared part adds plainly.

    The ``shift`` brings the months before a change of launch hour to the latest hours.
    """
    count, total, variance, shared, raw_count, raw_total = sums
    with np.errstate(invalid="ignore"):
        mean, raw = np.array([total / count + shift, raw_total / raw_count], np.float32)
        shared = np.hypot(shared / count, of_shift).astype(np.float32)
        uncertainty = np.sqrt(np.maximum(variance, 0) / count**2 + shared**2).astype(np.float32)
    step = rounding_step(name, mean, uncertainty)
    return {
        "": to_step(mean, step),
        RAW: to_step(raw, step),
        ANOMALY: to_step(anomaly, step),
        RAW_ANOMALY: to_step(of_raw, step),
        COUNT: count.astype(np.int16),
        TOTAL: few_digits(uncertainty),
        FROM_ADJUSTMENT: few_digits(shared),
    }


@kernel()
def _add_up(
    cell: NDArray[np.int64],
    value: Floats,
    raw: Floats,
    total: Floats,
    shared: Floats,
    sums: NDArray[np.float64],
) -> None:
    for row in range(len(cell)):
        for level in range(value.shape[1]):
            if value[row, level] == value[row, level]:
                into = sums[cell[row], level]
                into[0] += 1
                into[1] += value[row, level]
                into[2] += total[row, level] * total[row, level]
                into[2] -= shared[row, level] * shared[row, level]
                into[3] += shared[row, level]
                if raw[row, level] == raw[row, level]:
                    into[4] += 1
                    into[5] += raw[row, level]
