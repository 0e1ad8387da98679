"""Kernels over ragged soundings: interpolation to reported levels, and integration in pressure."""

import math

import numpy as np
from numpy.typing import NDArray

from sondebook.core.speed.kernels import kernel
from sondebook.physics.humidity import GRAVITY

Floats = NDArray[np.float32]


def standard_pressure(height: Floats) -> Floats:
    """The pressure in hPa of a height in m, in the two lowest layers of the standard atmosphere.

    >>> standard_pressure(np.array([0, 5574, 16180], "f4")).round().tolist()
    [1013.0, 500.0, 100.0]
    """
    troposphere = 1013.25 * (1 - np.minimum(height, 11000) / 44330.8) ** 5.25588
    return np.asarray(troposphere * np.exp(-np.maximum(height - 11000, 0) / 6341.6))


def interpolate_to_levels(
    field: Floats, field_log_pressure: Floats, level_count: NDArray[np.int64], log_pressure: Floats
) -> Floats:
    """Carry a (sounding, level) field to each sounding's own levels, linearly in ln p.

    Gaps in the field are bridged and its ends are held. A sounding without any value gets NaN.
    """
    result = np.full(len(log_pressure), np.nan, np.float32)
    nodes, values = np.empty((2, field.shape[1]), np.float32)
    _interpolate(field, field_log_pressure, level_count, log_pressure, nodes, values, result)
    return result


@kernel()
def _interpolate(
    field: Floats,
    field_log_pressure: Floats,
    level_count: NDArray[np.int64],
    log_pressure: Floats,
    nodes: Floats,
    values: Floats,
    result: Floats,
) -> None:
    stop = 0
    for sounding in range(len(level_count)):
        start, stop = stop, stop + level_count[sounding]
        known = 0
        for column in range(field.shape[1]):
            if math.isfinite(field[sounding, column]):
                nodes[known], values[known] = field_log_pressure[column], field[sounding, column]
                known += 1
        above = 0
        for level in range(start, stop if known else start):
            here = log_pressure[level]
            if math.isnan(here):
                continue
            while above > 0 and nodes[above - 1] <= here:
                above -= 1
            while above < known and nodes[above] > here:
                above += 1
            if above == 0 or above == known:
                result[level] = values[min(above, known - 1)]
            else:
                weight = (here - nodes[above]) / (nodes[above - 1] - nodes[above])
                result[level] = values[above] + weight * (values[above - 1] - values[above])


def water_column(
    humidity: Floats, pressure: Floats, level_count: NDArray[np.int64], top: float
) -> Floats:
    """PW = (1/g) ∫ q dp by trapezoids, from each sounding's lowest humidity up to ``top`` hPa.

    The rows are the water in kg m-2, the lowest and highest pressure used, and the widest gap.
    """
    result = np.full((4, len(level_count)), np.nan, np.float32)
    _integrate(humidity, pressure, level_count, top, result)
    return result


@kernel()
def _integrate(
    humidity: Floats, pressure: Floats, level_count: NDArray[np.int64], top: float, result: Floats
) -> None:
    stop = 0
    for sounding in range(len(level_count)):
        start, stop = stop, stop + level_count[sounding]
        total, widest, first, last = 0.0, 0.0, -1, -1
        for level in range(start, stop):
            if not (math.isfinite(humidity[level]) and pressure[level] >= top):
                continue
            if last < 0:
                first = level
            elif pressure[level] < pressure[last]:
                depth = pressure[last] - pressure[level]
                total += depth * (humidity[last] + humidity[level]) / 2
                widest = max(widest, depth)
            else:
                continue
            last = level
        if last > first:
            result[0, sounding] = 100 * total / GRAVITY
            result[1, sounding], result[2, sounding] = pressure[first], pressure[last]
            result[3, sounding] = widest
