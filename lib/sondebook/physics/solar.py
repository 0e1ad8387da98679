"""Where the sun stands."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

_J2000 = np.datetime64("2000-01-01T12:00:00")


def solar_elevation(
    time: ArrayLike, latitude: ArrayLike, longitude: ArrayLike
) -> NDArray[np.float64]:
    """The sun's geometric elevation in degrees, without refraction, at a UTC time.

    These are the Astronomical Almanac's low-precision formulas, good to about 0.01°.

    >>> print(f"{solar_elevation(np.datetime64('2020-06-21T12:00'), 52.0, 0.0):.1f}")
    61.4
    """
    days = (np.asarray(time, "datetime64[s]") - _J2000) / np.timedelta64(1, "D")
    anomaly = np.deg2rad(357.528 + 0.9856003 * days)
    mean_longitude = 280.460 + 0.9856474 * days
    ecliptic = np.deg2rad(mean_longitude + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    obliquity = np.deg2rad(23.439 - 4e-7 * days)
    right_ascension = np.arctan2(np.cos(obliquity) * np.sin(ecliptic), np.cos(ecliptic))
    declination = np.arcsin(np.sin(obliquity) * np.sin(ecliptic))
    sidereal = 280.46061837 + 360.98564736629 * days + np.asarray(longitude, float)
    hour_angle = np.deg2rad(sidereal) - right_ascension
    phi = np.deg2rad(np.asarray(latitude, float))
    sine = np.sin(phi) * np.sin(declination)
    sine = sine + np.cos(phi) * np.cos(declination) * np.cos(hour_angle)
    return np.rad2deg(np.arcsin(np.clip(sine, -1, 1)))


def daylight(elevation: ArrayLike) -> NDArray[np.float64]:
    """How much of its noon heating a sonde gets, from 0 at night to 1.

    The curve is the 100 hPa row of Vaisala's RSN2010 table, divided by its largest value.

    >>> daylight([-20, 10, 90]).round(2).tolist()
    [0.0, 0.82, 1.0]
    """
    heating = np.array([0.0, 0.06, 0.11, 0.20, 0.32, 0.36, 0.39])
    return np.interp(np.asarray(elevation, float), [-4, -2, 0, 3, 10, 30, 90], heating / 0.39)
