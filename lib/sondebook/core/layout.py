"""The two shapes in which a station's soundings travel, both plain xarray Datasets.

**Profiles** hold every reported level, as a contiguous ragged array.

- On ``time`` (nominal, UTC, ``datetime64[s]``; strictly rising after the merge): ``level_count``,
  ``release_time`` (NaT if unknown), ``hour_known``, ``latitude``, ``longitude`` and ``source``
  (an index into ``attrs["sources"]``); ``sonde_code`` as reported, where a file gives it.
- On ``level``, sounding after sounding, upward: ``air_pressure`` (hPa, NaN on height levels),
  ``elapsed_time`` (s), ``is_surface``, and each of `REPORTED` with its ``<name>_flag``.

A **record** holds the same soundings on (``time``, ``pressure``), the mandatory levels.

- Each of `REPORTED` and `WIND_COMPONENTS` with its ``<name>_flag``, and ``elapsed_time``.
- On ``time``: the same as ``surface_<name>`` and ``surface_<name>_flag``, ``surface_air_pressure``,
  the profiles' own variables but ``level_count``, and
  ``solar_elevation`` (degrees, at release),
  ``series`` (0 or 12: the launch series whose adjustments apply; `NO_SERIES` if the hour is
  unknown), ``slot`` (the 00 or 12 UTC time that the launch stands for, else NaT; never repeated),
  ``sonde_code`` (WMO's three-digit code, from a history or the launch's own; else
  `UNKNOWN_SONDE`).

From quality control on, a record carries only the `PRIMARY` variables, aloft and at the surface.
A method changes those and their flags, and may add ``<name>_uncertainty`` and
``<name>_adjustment_uncertainty`` for them or for a variable derived from them.

Both shapes have the attributes ``station``, ``name``, ``latitude``, ``longitude``, ``elevation``
(NaN where unknown), ``mobile``, ``simulated``, ``sources`` and the log of `core.log`. Values are
float32, in the units of `UNITS`, NaN where missing. No stage changes its input in place.

**Monthly means** take the same shapes, with the attribute ``monthly_means = 1``. A row is a month
and launch hour, stamped on the 15th at that hour or with ``hour_known`` false. Their profiles hold
`WIND_COMPONENTS` too where a table gives one without the other.
"""

from typing import Any

import numpy as np

MANDATORY_HPA = np.array(
    [1000, 925, 850, 700, 500, 400, 300, 250, 200, 150, 100, 70, 50, 30, 20, 10], dtype=float
)

TEMPERATURE = "air_temperature"
DEPRESSION = "dew_point_depression"
RELATIVE_HUMIDITY = "relative_humidity"
SPECIFIC_HUMIDITY = "specific_humidity"
EASTWARD = "eastward_wind"
NORTHWARD = "northward_wind"
SPEED = "wind_speed"
DIRECTION = "wind_from_direction"
HEIGHT = "geopotential_height"
PRECIPITABLE_WATER = "precipitable_water"

# The endings of the variables that stand beside a homogenized one.
TOTAL, FROM_ADJUSTMENT = "_uncertainty", "_adjustment_uncertainty"
MEASUREMENT = "_measurement_uncertainty"
RAW, ENSEMBLE = "_raw", "_ensemble"

REPORTED = (TEMPERATURE, DEPRESSION, RELATIVE_HUMIDITY, SPEED, DIRECTION, HEIGHT)
WIND_COMPONENTS = (EASTWARD, NORTHWARD)
PRIMARY = (TEMPERATURE, DEPRESSION, EASTWARD, NORTHWARD, HEIGHT)

UNITS = {
    TEMPERATURE: "K",
    DEPRESSION: "K",
    RELATIVE_HUMIDITY: "%",
    SPECIFIC_HUMIDITY: "kg kg-1",
    EASTWARD: "m s-1",
    NORTHWARD: "m s-1",
    SPEED: "m s-1",
    DIRECTION: "degree",
    HEIGHT: "m",
    PRECIPITABLE_WATER: "kg m-2",
}

LAUNCH_SERIES = (0, 12)
NO_SERIES = -1
SONDE_CODE, UNKNOWN_SONDE = "sonde_code", -1
MONTHLY_MEANS = "monthly_means"
MEAN_OF_LAUNCHES = 30  # that a monthly mean is taken to hold: one a day


def is_monthly(data: Any) -> bool:
    """Tell whether profiles, a record or a station's file hold monthly means, and no launches."""
    return bool(data.attrs.get(MONTHLY_MEANS))


def at_surface(name: str) -> str:
    """Name a variable's surface counterpart.

    >>> at_surface(TEMPERATURE)
    'surface_air_temperature'
    """
    return f"surface_{name}"
