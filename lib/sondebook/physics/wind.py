"""Wind as speed and direction, or as components. Direction is where it blows from, in degrees."""

import numpy as np

from sondebook.physics.humidity import Values


def components_from_wind(speed: Values, direction: Values) -> tuple[Values, Values]:
    """u = -s sin d and v = -s cos d; a calm needs no direction.

    >>> [round(float(c), 3) for c in components_from_wind(10.0, 240.0)]
    [8.66, 5.0]
    """
    angle = np.deg2rad(np.where(speed == 0, speed, direction))
    return -speed * np.sin(angle), -speed * np.cos(angle)


def wind_from_components(eastward: Values, northward: Values) -> tuple[Values, Values]:
    """Speed and direction; as in WMO reports, north is 360° and a calm is 0°.

    >>> [float(x) for x in wind_from_components(0.0, -5.0)]
    [5.0, 360.0]
    """
    speed = np.hypot(eastward, northward)
    direction = np.rad2deg(np.arctan2(-eastward, -northward))
    direction = np.where(direction <= 0, direction + 360, direction)
    return speed, np.where(speed == 0, speed, direction)


def angle_difference(first: Values, second: Values) -> Values:
    """The shorter turn from ``second`` to ``first``, in [-180, 180).

    >>> angle_difference(10.0, 350.0)
    20.0
    """
    return (first - second + 180) % 360 - 180
