"""Whether values could be those of the air at their pressure: the test of a guessed unit.

The limits are design choices, just outside the extremes of weather. Gross errors are left to
quality control, so only many values beyond them count.
"""

import numpy as np
from numpy.typing import NDArray

from sondebook.physics.humidity import DRY_AIR_GAS_CONSTANT, GRAVITY, ZERO_CELSIUS
from sondebook.physics.standard_atmosphere import SCALE_HEIGHT_M, standard_temperature

Values = NDArray[np.float64]

_HPA = (10, 100, 200, 300, 500, 700, 850, 1000)
_WARMEST_CELSIUS = (20, -25, -28, -18, 6, 25, 38, 52)
_COLDEST_CELSIUS = (-105, -105, -90, -80, -65, -90, -70, -70)  # 700 hPa is Antarctica's ground
_KAPPA, _MOST_UNSTABLE_K = 2 / 7, 4.0
_THICKNESS_FITS_K, _THINNEST_LAYER = 3.0, 0.1
_SEA_LEVEL_HPA = 1013.25


def beyond_weather(kelvin: Values, pressure: Values) -> NDArray[np.bool_]:
    """Where a temperature is unheard of at its pressure, or at any if that is unknown.

    >>> beyond_weather(np.array([316.0, 316.0]), np.array([1000.0, 850.0])).tolist()
    [False, True]
    """
    celsius, is_known = kelvin - ZERO_CELSIUS, pressure > 0
    warmest = np.where(is_known, np.interp(pressure, _HPA, _WARMEST_CELSIUS), max(_WARMEST_CELSIUS))
    coldest = np.where(is_known, np.interp(pressure, _HPA, _COLDEST_CELSIUS), min(_COLDEST_CELSIUS))
    return np.asarray((celsius > warmest) | (celsius < coldest))


@np.errstate(all="ignore")
def would_overturn(kelvin: Values, pressure: Values, sounding: NDArray[np.intp]) -> bool:
    """Tell whether potential temperature falls through the troposphere in many soundings."""
    theta, means = kelvin * (1000 / pressure) ** _KAPPA, []
    for top, bottom in ((600, 950), (450, 600), (280, 450)):
        inside = (pressure > top) & (pressure <= bottom) & (kelvin > 150) & (kelvin < 350)
        means.append(
            np.bincount(sounding, np.where(inside, theta, 0)) / np.bincount(sounding, inside)
        )
    rises = [means[1] - means[0], means[2] - means[1], means[2] - means[0]]
    least = np.fmin.reduce(rises)
    return bool(np.sum(least < -_MOST_UNSTABLE_K) > 0.2 * np.isfinite(least).sum())


@np.errstate(all="ignore")
def fits_thickness(
    kelvin: Values, pressure: Values, height: Values, sounding: NDArray[np.intp]
) -> bool:
    """Tell whether temperatures are those that the hypsometric equation gives between rows."""
    depth = np.log(pressure[:-1] / pressure[1:])
    error = (
        GRAVITY * np.diff(height) / (DRY_AIR_GAS_CONSTANT * depth) - (kelvin[1:] + kelvin[:-1]) / 2
    )
    error = error[(np.diff(sounding) == 0) & (np.abs(depth) > _THINNEST_LAYER) & np.isfinite(error)]
    return bool(len(error) and np.median(np.abs(error)) < _THICKNESS_FITS_K)


@np.errstate(all="ignore")
def is_wrong_height(metres: Values, pressure: Values) -> NDArray[np.bool_]:
    """Where a height is further from the standard atmosphere's than any weather could put it.

    >>> is_wrong_height(np.array([1500.0, 1500 / 0.3048]), np.array([850.0, 850.0])).tolist()
    [False, True]
    """
    # The layer's mean temperature is near that of its middle.
    middle = standard_temperature(np.sqrt(pressure * _SEA_LEVEL_HPA))
    usual = DRY_AIR_GAS_CONSTANT * middle / GRAVITY * np.log(_SEA_LEVEL_HPA / pressure)
    return np.asarray(np.abs(metres - usual) > 500 + 0.2 * np.abs(usual))


@np.errstate(all="ignore")
def climb_rate(pressure: Values, seconds: Values, sounding: NDArray[np.intp]) -> float:
    """The usual speed upward between rows, in m/s; NaN if they do not tell."""
    rate = SCALE_HEIGHT_M * np.log(pressure[:-1] / pressure[1:]) / np.diff(seconds)
    rate = rate[(np.diff(sounding) == 0) & np.isfinite(rate)]
    return float(np.median(rate)) if len(rate) else np.nan
