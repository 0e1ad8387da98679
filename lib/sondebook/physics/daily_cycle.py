"""How large the daily cycle of temperature can be at a place and level."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sondebook.physics.standard_atmosphere import SCALE_HEIGHT_M

# Design choices, as upper bounds on the year's mean amplitude, which is half the range. Under a
# high sun, deserts have a range of about 16 K at the ground, and it fades through the boundary
# layer. Above that, tides and the sun's heating of the sonde remain.
_AT_THE_GROUND_K, _FADING_M, _ALOFT_K = 8.0, 1500.0, 1.5
_SEA_LEVEL_HPA, _TILT_DEGREES = 1013.25, 23.44


def largest_amplitude(
    pressure: ArrayLike, latitude: float, elevation: float
) -> NDArray[np.float64]:
    """The bound in K at each pressure in hPa; an unknown place is taken for the sunniest.

    It follows the difference in sunshine between noon and midnight, which is small near the poles.

    >>> [largest_amplitude([1000, 500], north, 100).round(1).tolist() for north in (0, 50, 80)]
    [[7.7, 1.5], [4.9, 1.5], [1.5, 1.5]]
    """
    north = np.deg2rad(np.nan_to_num(latitude))
    declination = np.deg2rad(_TILT_DEGREES) * np.sin(2 * np.pi * (np.arange(12) + 0.5) / 12)
    noon, midnight = np.cos(north - declination), -np.cos(north + declination)
    sunshine = np.mean(np.maximum(noon, 0) - np.maximum(midnight, 0))
    height = SCALE_HEIGHT_M * np.log(_SEA_LEVEL_HPA / np.asarray(pressure, float))
    above = np.maximum(height - np.nan_to_num(elevation), 0)
    return np.maximum(_AT_THE_GROUND_K * sunshine * np.exp(-above / _FADING_M), _ALOFT_K)
