"""The variables that follow from the primary ones, so that all of them agree.

The functions work on plain dictionaries of arrays of any one shape: mandatory levels, surface
values or all reported levels.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sondebook.core.flags import FLAG_DTYPE, Flag, has_flag, with_flag
from sondebook.core.layout import (
    DEPRESSION,
    DIRECTION,
    EASTWARD,
    FROM_ADJUSTMENT,
    HEIGHT,
    NORTHWARD,
    PRIMARY,
    RELATIVE_HUMIDITY,
    SPECIFIC_HUMIDITY,
    SPEED,
    TEMPERATURE,
    TOTAL,
)
from sondebook.core.random_error import RandomErrorSettings
from sondebook.core.speed.threads import in_threads
from sondebook.physics import humidity
from sondebook.physics.wind import components_from_wind, wind_from_components
from sondebook.physics.wind_uncertainty import (
    UNKNOWN_DIRECTION_DEGREES,
    speed_and_direction_uncertainty,
)

Arrays = Mapping[str, NDArray[Any]]

PARENTS = {
    RELATIVE_HUMIDITY: (TEMPERATURE, DEPRESSION),
    SPECIFIC_HUMIDITY: (TEMPERATURE, DEPRESSION),
    SPEED: (EASTWARD, NORTHWARD),
    DIRECTION: (EASTWARD, NORTHWARD),
}
LEVEL_VARIABLES = (*PRIMARY, *PARENTS)
TREATMENTS = (
    Flag.REJECTED | Flag.ESTIMATED | Flag.CLIPPED | Flag.CORRECTED | Flag.ADJUSTED | Flag.UNADJUSTED
)
_CHANGES = Flag.CORRECTED | Flag.ADJUSTED


def raw_values(reported: Arrays, pressure: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """Every variable before any treatment, with its flags: as read, or derived from what was."""
    raw = dict(reported)
    temperature, depression = raw[TEMPERATURE], raw[DEPRESSION]
    if EASTWARD not in raw:
        raw[EASTWARD], raw[NORTHWARD] = components_from_wind(raw[SPEED], raw[DIRECTION])
        for name in (EASTWARD, NORTHWARD):
            raw[f"{name}_flag"] = raw[f"{SPEED}_flag"] | raw[f"{DIRECTION}_flag"]
    implied = humidity.relative_humidity_from_depression(temperature, depression)
    derived = np.isnan(raw[RELATIVE_HUMIDITY]) & np.isfinite(implied)
    raw[RELATIVE_HUMIDITY] = np.where(derived, implied, raw[RELATIVE_HUMIDITY])
    flag = f"{RELATIVE_HUMIDITY}_flag"
    raw[flag] = with_flag(raw[flag], Flag.DERIVED, derived)
    specific = humidity.specific_humidity_from_dew_point(temperature - depression, pressure)
    raw[SPECIFIC_HUMIDITY] = specific
    raw[f"{SPECIFIC_HUMIDITY}_flag"] = with_flag(0, Flag.DERIVED, np.isfinite(specific))
    return raw


def complete(
    treated: Arrays,
    raw: Arrays,
    pressure: NDArray[Any],
    surface_pressure: NDArray[Any],
    random: RandomErrorSettings,
) -> dict[str, NDArray[Any]]:
    """Every variable with its raw value, flags and both uncertainties.

    ``treated`` holds the primary variables and their flags, and any uncertainties that the method
    gives. The others follow by first-order propagation.
    """
    values = {name: treated[name] for name in PRIMARY} | _derived_values(treated, raw, pressure)
    systematic = _uncertainties(values, treated, FROM_ADJUSTMENT, dict.fromkeys(PRIMARY, 0.0))
    noise = _random_errors(values, pressure, surface_pressure, random)
    fallback = {name: np.hypot(systematic[name], noise[name]) for name in PRIMARY}
    total = _uncertainties(values, treated, TOTAL, fallback)

    def described(name: str) -> dict[str, NDArray[Any]]:
        flags = raw[f"{name}_flag"] | _treatments(name, treated, values[name], raw[name])
        if name == RELATIVE_HUMIDITY:  # a reported one gives way to that of the depression
            flags = with_flag(flags, Flag.DERIVED, np.isfinite(values[name]))
        absent = values[name] * 0  # NaN where there is no value to be uncertain about
        return {
            name: values[name],
            f"{name}_raw": raw[name],
            f"{name}_flag": flags,
            name + TOTAL: np.fmax(total[name], systematic[name]) + absent,
            name + FROM_ADJUSTMENT: systematic[name] + absent,
        }

    parts = (item for part in in_threads(described, LEVEL_VARIABLES) for item in part.items())
    return {n: a if n.endswith("_flag") else np.asarray(a, np.float32) for n, a in parts}


def _treatments(
    name: str, treated: Arrays, values: NDArray[Any], raw: NDArray[Any]
) -> NDArray[Any]:
    """What was done to a value: to a derived one, what was done to any of its parents."""
    if name not in PARENTS:
        own = treated[f"{name}_flag"] & FLAG_DTYPE(TREATMENTS)
        if name != DEPRESSION:
            return own
        # A method that holds the relative humidity moves the depression with the temperature.
        followed = np.isfinite(values) & (values != raw) & ~has_flag(own, _CHANGES | Flag.ESTIMATED)
        return own | (treated[f"{TEMPERATURE}_flag"] & (followed * FLAG_DTYPE(_CHANGES)))
    first, second = (treated[f"{parent}_flag"] for parent in PARENTS[name])
    if_present, if_lost = FLAG_DTYPE(TREATMENTS & ~Flag.REJECTED), FLAG_DTYPE(Flag.REJECTED)
    return (first | second) & np.where(np.isnan(values), np.isfinite(raw) * if_lost, if_present)


def _derived_values(treated: Arrays, raw: Arrays, pressure: NDArray[Any]) -> dict[str, Any]:
    temperature, depression = treated[TEMPERATURE], treated[DEPRESSION]
    speed, direction = wind_from_components(treated[EASTWARD], treated[NORTHWARD])
    # An untouched report stays exactly as it was, also where it has only one of the two.
    untouched = (treated[EASTWARD] == raw[EASTWARD]) & (treated[NORTHWARD] == raw[NORTHWARD])
    untouched |= np.isnan(raw[EASTWARD]) & ~has_flag(treated[f"{EASTWARD}_flag"], Flag.REJECTED)
    dew_point = temperature - depression
    return {
        RELATIVE_HUMIDITY: humidity.relative_humidity_from_depression(temperature, depression),
        SPECIFIC_HUMIDITY: humidity.specific_humidity_from_dew_point(dew_point, pressure),
        SPEED: np.where(untouched, raw[SPEED], speed),
        DIRECTION: np.where(untouched, raw[DIRECTION], direction),
    }


def humidity_per_kelvin(values: Arrays) -> NDArray[Any]:
    """How far RH moves for 1 K of dewpoint depression."""
    slope = humidity.log_saturation_slope(values[TEMPERATURE] - values[DEPRESSION])
    return np.maximum(values[RELATIVE_HUMIDITY] * slope, 1e-6)


def _random_errors(
    values: Arrays,
    pressure: NDArray[Any],
    surface_pressure: NDArray[Any],
    random: RandomErrorSettings,
) -> dict[str, Any]:
    # A height is an integral of temperature; its errors are taken as the same all the way up.
    ground = np.where(np.isfinite(surface_pressure), surface_pressure, np.float32(1013.25))
    with np.errstate(all="ignore"):
        depth = np.nan_to_num(np.abs(np.log(ground / pressure)), posinf=0)
    metres_per_kelvin = humidity.DRY_AIR_GAS_CONSTANT / humidity.GRAVITY * depth
    rounding = 12**-0.5  # heights are reported in whole metres
    # Without a temperature a depression has no RH, and takes the error that it has at saturation.
    at_saturation = 100 * humidity.log_saturation_slope(humidity.ZERO_CELSIUS)
    per_kelvin = np.nan_to_num(humidity_per_kelvin(values), nan=at_saturation)
    return {
        TEMPERATURE: random.temperature,
        DEPRESSION: random.relative_humidity / per_kelvin,
        EASTWARD: random.wind_component,
        NORTHWARD: random.wind_component,
        HEIGHT: np.hypot(random.temperature * metres_per_kelvin, rounding),
    }


def _uncertainties(
    values: Arrays, treated: Arrays, suffix: str, fallback: Mapping[str, Any]
) -> dict[str, Any]:
    """One kind of uncertainty for every variable: the method's where it gives one."""

    def given(name: str, otherwise: Any) -> Any:
        own = treated.get(name + suffix)
        return otherwise if own is None else np.where(np.isfinite(own), own, otherwise)

    per_kelvin = humidity_per_kelvin(values)
    zero = np.zeros_like(per_kelvin)
    found = {name: given(name, fallback[name] + zero) for name in PRIMARY}
    if RELATIVE_HUMIDITY + suffix in treated:
        implied = treated[RELATIVE_HUMIDITY + suffix] / per_kelvin
        found[DEPRESSION] = np.where(np.isfinite(implied), implied, found[DEPRESSION])
    found[RELATIVE_HUMIDITY] = found[DEPRESSION] * per_kelvin
    dew_point = np.hypot(found[TEMPERATURE], found[DEPRESSION])
    relative = dew_point * per_kelvin / np.maximum(values[RELATIVE_HUMIDITY], 1e-6)
    found[SPECIFIC_HUMIDITY] = values[SPECIFIC_HUMIDITY] * relative
    speed, direction = speed_and_direction_uncertainty(
        values[EASTWARD], values[NORTHWARD], found[EASTWARD], found[NORTHWARD]
    )
    found[SPEED] = given(SPEED, np.where(np.isfinite(speed), speed, found[EASTWARD]))
    # A direction reported without a speed is not adjusted, and nothing says how good it is.
    lone = UNKNOWN_DIRECTION_DEGREES if suffix == TOTAL else 0
    found[DIRECTION] = given(DIRECTION, np.where(np.isfinite(direction), direction, lone))
    return found
