"""The first tropopause by WMO's definition of 1957.

It is the lowest level at which the lapse rate falls to 2 K/km or less, provided that the mean lapse
rate from there to every level within 2 km above is no greater.
"""

import numpy as np
from numpy.typing import NDArray

from sondebook.core.speed.kernels import kernel
from sondebook.physics.humidity import DRY_AIR_GAS_CONSTANT, GRAVITY

Floats = NDArray[np.floating]

_LAPSE_K_PER_M, _DEPTH_M = 2e-3, 2000.0
# Design choices. Inversions below the first bound are the boundary layer's or a front's. A sounding
# with a gap as deep as the second, in ln p (500 to 300 hPa is 0.51), could hide its tropopause.
_LOWEST_HPA, _DEEPEST_GAP = 500.0, 0.6
_METRES_PER_KELVIN = DRY_AIR_GAS_CONSTANT / GRAVITY


def tropopause(
    level_count: NDArray[np.integer], pressure: Floats, temperature: Floats, height: Floats
) -> NDArray[np.float32]:
    """On (3, sounding): its pressure in hPa, temperature in K and geopotential height in m.

    The levels come sounding after sounding, upward. Depths follow from the hypsometric equation,
    and the height from the nearest one reported below. The result is NaN where the sounding ends
    less than 2 km above the candidate.

    >>> hpa, kelvin = np.array([500.0, 300, 200, 150, 100]), np.array([252.0, 229, 217, 217, 217])
    >>> metres = np.array([5570, np.nan, np.nan, np.nan, np.nan])
    >>> tropopause(np.array([5]), hpa, kelvin, metres).round(-1).ravel().tolist()
    [200.0, 220.0, 11810.0]
    """
    counts = np.asarray(level_count, np.int64)
    found = np.full((3, len(counts)), np.nan, np.float32)
    levels = (np.asarray(values, np.float32) for values in (pressure, temperature, height))
    _search(counts, *levels, np.empty((4, counts.max(initial=0))), found)
    return found


@kernel()
def _search(
    counts: NDArray[np.int64],
    pressure: Floats,
    temperature: Floats,
    height: Floats,
    scratch: Floats,
    found: Floats,
) -> None:
    hpa, kelvin, depth, datum = scratch[0], scratch[1], scratch[2], scratch[3]
    end = 0
    for sounding in range(len(counts)):
        start, end, n = end, end + counts[sounding], 0
        for level in range(start, end):
            usable = pressure[level] > 0 and temperature[level] > 0
            if not usable or (n and pressure[level] >= hpa[n - 1]):
                continue
            hpa[n], kelvin[n], depth[n], datum[n] = pressure[level], temperature[level], 0, np.nan
            if n:
                thickness = np.log(hpa[n - 1] / hpa[n])
                if thickness > _DEEPEST_GAP and hpa[n] < _LOWEST_HPA:
                    break
                mean = (kelvin[n - 1] + kelvin[n]) / 2
                depth[n] = depth[n - 1] + _METRES_PER_KELVIN * mean * thickness
                datum[n] = datum[n - 1]
            if height[level] == height[level]:
                datum[n] = height[level] - depth[n]
            n += 1
        for low in range(n - 1):
            if hpa[0] < _LOWEST_HPA or depth[n - 1] - depth[low] < _DEPTH_M:
                break
            holds, high = hpa[low] <= _LOWEST_HPA, low + 1
            while holds and high < n and depth[high - 1] - depth[low] < _DEPTH_M:
                # The last step is cut at 2 km, so that sparse levels are judged as dense ones are.
                rise = min(depth[high] - depth[low], _DEPTH_M)
                part = (depth[low] + rise - depth[high - 1]) / (depth[high] - depth[high - 1])
                there = kelvin[high - 1] + part * (kelvin[high] - kelvin[high - 1])
                holds, high = kelvin[low] - there <= _LAPSE_K_PER_M * rise, high + 1
            if holds:
                found[0, sounding], found[1, sounding] = hpa[low], kelvin[low]
                found[2, sounding] = datum[low] + depth[low]
                break
