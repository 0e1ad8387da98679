"""The variables' names in figures, apart from the style so that the report needs no matplotlib."""

from sondebook.core import layout

_LABELS = {
    layout.TEMPERATURE: "Temperature (K)",
    layout.DEPRESSION: "Dewpoint depression (K)",
    layout.RELATIVE_HUMIDITY: "Relative humidity (%)",
    layout.SPECIFIC_HUMIDITY: "Specific humidity (kg/kg)",
    layout.EASTWARD: "Eastward wind (m/s)",
    layout.NORTHWARD: "Northward wind (m/s)",
    layout.SPEED: "Wind speed (m/s)",
    layout.DIRECTION: "Wind direction (°)",
    layout.HEIGHT: "Geopotential height (m)",
    layout.PRECIPITABLE_WATER: "Precipitable water (mm)",
}


def label(variable: str) -> str:
    """An axis label with its unit.

    >>> label("air_temperature")
    'Temperature (K)'
    """
    return _LABELS[variable]
