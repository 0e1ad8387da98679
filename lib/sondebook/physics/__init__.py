"""Humidity, wind, sun and geometry, as pure functions of arrays.

What holds for one make of sonde belongs to `sondebook.methods`.
"""

from sondebook.core.offers import offer

__getattr__, __dir__, __all__ = offer(
    __name__,
    {
        "humidity": ["saturation_vapour_pressure"],
        "wind": ["angle_difference", "wind_from_components"],
        "wind_uncertainty": ["speed_and_direction_uncertainty"],
    },
)
