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
from sondebook.stats.monthly_means import Launches
from sondebook.trends.settings import TrendSettings

QUANTITIES = tuple(name for name in layout.UNITS if name != layout.DIRECTION)
LAUNCHES = ("", "_00", "_12")
ANOMALY, COUNT = "_anomaly", "_count"

Floats = NDArray[np.float32]


@dataclass(frozen=True)
class MonthlyMeans:
    """The months of a station, from its first to its last."""

    first_month: np.datetime64
    series: dict[str, tuple[NDArray[np.intp], NDArray[Any]]]
    """By name in the file: the levels that hold anything, and their (level, month) values."""


def monthly_means(
    station: xr.Dataset, anomalies: xr.Dataset, settings: TrendSettings
) -> MonthlyMeans:
    """Means, counts and uncertainties, of all launches and of those for 00 and for 12 UTC.

    The ``anomalies`` of all launches are those from which the trends come.
    """
    time, slot = station["time"].to_numpy(), station["slot"].to_numpy()
    months = time.astype("datetime64[M]")
    is_noon = slot != slot.astype("datetime64[D]")
    launch = np.where(np.isnat(slot), 0, 1 + is_noon)  # an index into LAUNCHES
    length = int((months[-1] - months[0]).astype(int)) + 1
    cell = launch * length + (months - months[0]).astype(np.int64)
    chosen = [np.arange(len(time)), np.flatnonzero(launch == 1), np.flatnonzero(launch == 2)]
    calendars = [Launches(time[rows], station["series"].to_numpy()[rows]) for rows in chosen]

    def on_every_month(values: Floats, known: NDArray[np.datetime64]) -> Floats:
        whole = np.full((values.shape[1], length), np.nan, np.float32)
        whole[:, (known.astype("datetime64[M]") - months[0]).astype(int)] = values.T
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
        for ending, own, rows, launches in zip(LAUNCHES, by_launch, chosen, calendars, strict=True):
            levels = np.flatnonzero(own[0].any(axis=1))
            if not len(levels):
                continue
            held = value[rows] if len(levels) == value.shape[1] else value[:, levels][rows]
            if ending:
                found = launches.anomalies(held, settings.min_days), launches.months
            else:
                both = anomalies[name].to_numpy().reshape(-1, value.shape[1])
                found = both[:, levels], anomalies["time"].to_numpy()
            shift, doubt = (
                on_every_month(a, launches.months) for a in launches.hour_allowance(held)
            )
            statistics = _statistics(name, own[:, levels], on_every_month(*found), shift, doubt)
            series |= {name + ending + part: (levels, a) for part, a in statistics.items()}
    return MonthlyMeans(months[0], series)


def _statistics(
    name: str, sums: NDArray[np.float64], anomaly: Floats, shift: Floats, of_shift: Floats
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
