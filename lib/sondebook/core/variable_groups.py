"""The variables that one sensor gives, so that a break named for one holds for the others."""

from sondebook.core import layout

_HUMIDITY = (layout.DEPRESSION, layout.RELATIVE_HUMIDITY, layout.SPECIFIC_HUMIDITY)
_POLAR_WIND = (layout.SPEED, layout.DIRECTION)


def measured_with(variable: str) -> tuple[str, ...]:
    """The variables for which a break in this one holds, itself among them.

    >>> "dew_point_depression" in measured_with("relative_humidity"), measured_with("eastward_wind")
    (True, ('eastward_wind',))
    """
    if variable in _POLAR_WIND:
        return (*_POLAR_WIND, *layout.WIND_COMPONENTS)
    return _HUMIDITY if variable in _HUMIDITY else (variable,)
