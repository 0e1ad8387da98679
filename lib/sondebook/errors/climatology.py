"""A climatology by calendar month and synoptic hour, laid out for comparing stations."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.layout import DIRECTION, EASTWARD, HEIGHT, NORTHWARD, SPEED, TEMPERATURE
from sondebook.physics.wind import angle_difference, wind_from_components

Values = NDArray[np.float32]

GROUPS = 12 * 4


def season_and_hour(time: NDArray[np.datetime64]) -> NDArray[np.intp]:
    """Number each time by its calendar month and the nearest of 00, 06, 12 and 18 UTC.

    >>> season_and_hour(np.array(["2001-01-05T23", "2001-02-05T11"], "datetime64[s]")).tolist()
    [0, 6]
    """
    hour = time.astype("datetime64[h]").astype(np.intp)
    return time.astype("datetime64[M]").astype(np.intp) % 12 * 4 + (hour + 3) // 6 % 4


def climatology_rows(climatology: xr.Dataset) -> dict[str, Values]:
    """The four compared variables of a (month, hour, pressure) climatology, on (group, level)."""
    rows = {str(n): v.to_numpy().reshape(GROUPS, -1).astype("f4") for n, v in climatology.items()}
    rows[DIRECTION] = wind_from_components(rows[EASTWARD], rows[NORTHWARD])[1]
    names = (TEMPERATURE, HEIGHT, SPEED, DIRECTION)
    return {name: rows[name] for name in names if np.isfinite(rows[name]).any()}


def at_heights(rows: dict[str, Values], heights: NDArray[np.float64]) -> dict[str, Values]:
    """The winds of `climatology_rows` on height levels, placed by its own heights."""
    found = {}
    for name in (SPEED, DIRECTION):
        if name in rows and HEIGHT in rows:
            found[name] = np.full((GROUPS, len(heights)), np.nan, np.float32)
            for group, (height, wind) in enumerate(zip(rows[HEIGHT], rows[name], strict=True)):
                known = np.isfinite(height + wind)
                if known.any():
                    steps = np.diff(wind[known], prepend=0)
                    profile = np.cumsum(angle_difference(steps, 0) if name == DIRECTION else steps)
                    found[name][group] = np.interp(heights, height[known], profile, np.nan, np.nan)
    return found
