"""Winds that were reported by height alone, as pilot balloons report them."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.layout import DIRECTION, HEIGHT, SPEED


def pilot_winds(
    profiles: xr.Dataset, heights: NDArray[np.float64], tolerance: float
) -> tuple[NDArray[np.intp], NDArray[np.float32], NDArray[np.float32]]:
    """The soundings that have such winds, and their speed and direction on (sounding, height).

    Each height takes the nearest report. Wartenburger et al. (2013, Appendix C) found that
    interpolated winds add errors of their own, and left them out.
    """
    speed, direction = profiles[SPEED].to_numpy(), profiles[DIRECTION].to_numpy()
    level = np.flatnonzero(np.isnan(profiles["air_pressure"].to_numpy()))
    level = level[np.isfinite(speed[level]) & ~profiles["is_surface"].to_numpy()[level]]
    height = profiles[HEIGHT].to_numpy()[level]
    ends = np.cumsum(profiles["level_count"].to_numpy())
    soundings, row = np.unique(np.searchsorted(ends, level, side="right"), return_inverse=True)
    winds = np.full((2, len(soundings), len(heights)), np.nan, np.float32)
    for column, wanted in enumerate(heights):
        miss = np.abs(height - wanted)
        near = np.flatnonzero(miss <= tolerance)
        near = near[np.argsort(miss[near], kind="stable")]
        rows, nearest = np.unique(row[near], return_index=True)
        winds[:, rows, column] = speed[level[near[nearest]]], direction[level[near[nearest]]]
    return soundings, winds[0], winds[1]
