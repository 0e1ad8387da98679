"""Typical air, for where the real air is not known or does not matter."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sondebook.physics.humidity import DRY_AIR_GAS_CONSTANT, GRAVITY

SCALE_HEIGHT_M = DRY_AIR_GAS_CONSTANT * 250 / GRAVITY  # of air at 250 K, the troposphere's mean

# The 1976 US Standard Atmosphere at the bounds of its layers.
_HPA, _KELVIN = (8.68, 54.749, 226.32, 1013.25), (228.65, 216.65, 216.65, 288.15)


def standard_temperature(pressure: ArrayLike) -> NDArray[np.float64]:
    """K at a pressure in hPa, from sea level to 32 km.

    >>> standard_temperature([500, 100]).round(2).tolist()
    [251.92, 216.65]
    """
    return np.exp(np.interp(np.log(pressure), np.log(_HPA), np.log(_KELVIN)))


def hectopascals_per_metre(pressure: ArrayLike) -> NDArray[np.float64]:
    """|dp/dz| = p g / (R T), which turns an error of height into one of pressure.

    >>> print(f"{23.3 * hectopascals_per_metre(500):.2f} hPa")  # Wartenburger's Tables 2 and 1
    1.58 hPa
    """
    return np.asarray(pressure) * GRAVITY / (DRY_AIR_GAS_CONSTANT * standard_temperature(pressure))
