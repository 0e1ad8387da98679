"""The unit of a table's column: as set, as headed, by the layout, or plain from the values."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from sondebook.archive.soundings.tabular import physical
from sondebook.archive.soundings.tabular.columns import QUANTITIES, quantity_named
from sondebook.archive.soundings.tabular.physical import Values
from sondebook.archive.soundings.tabular.sheet import Sheet
from sondebook.archive.units import conversion, find_unit, known_units
from sondebook.core import layout
from sondebook.physics.humidity import specific_humidity_from_dew_point

WIND = ("wind_speed", "eastward_wind", "northward_wind")

# What the atmosphere allows, with a margin. A few values beyond are taken for gross errors.
_HIGHEST_HPA, _LOWEST_KELVIN, _COLDEST_CELSIUS, _WARMEST_CELSIUS = 1100, 150, -130, 60
_LARGEST_FRACTION, _MOIST_BELOW_HPA, _MOST_VAPOUR = 1.5, 500, 0.05
_FASTEST_CLIMB = 50.0  # m/s; a balloon's 5 become 300 if minutes are taken for seconds
_FEW, _RARE = 0.05, 0.01


@dataclass
class Air:
    """What is known of each row so far, in sondebook's units, to judge the next column by."""

    sounding: NDArray[np.intp]
    pressure: Values
    """From the height, in a table that has no pressure."""
    height: Values
    temperature: Values
    units: dict[str, str] = field(default_factory=dict)


def how_to_state(sheet: Sheet, quantity: str) -> str:
    """The two ways in which a user can give a unit."""
    units = known_units(QUANTITIES[quantity][0] or "")
    heading = sheet.heading(quantity)[1:-1].partition("(")[0].strip()
    return (
        f"state the unit ({', '.join(units)}) in the heading, as '{heading} ({units[0]})', or in "
        f'the config file, as units = {{ {quantity} = "{units[0]}" }} under [input]'
    )


def stated_unit(sheet: Sheet, quantity: str) -> str | None:
    """The unit from the settings, else from the heading, else from the layout."""
    kind, written = QUANTITIES[quantity][0] or "", sheet.columns[quantity].unit
    settings = {quantity_named(key): unit for key, unit in sheet.settings.units.items()}
    for key in (quantity, *WIND) if quantity in WIND else (quantity,):  # one serves all three
        if key in settings:
            return find_unit(kind, settings[key])
    if written and not find_unit(kind, written):
        cause = f"column {sheet.heading(quantity)} has the unknown unit {written!r}"
        raise sheet.refusal(f"{cause}; {how_to_state(sheet, quantity)}")
    return find_unit(kind, written) if written else sheet.layout.units.get(quantity)


def converted(kind: str, values: Values, unit: str) -> Values:
    """Values in sondebook's unit."""
    factor, offset = conversion(kind, unit)
    return values if (factor, offset) == (1, 0) else values * factor + offset


def _share(where: NDArray[np.bool_], values: Values) -> float:
    return np.count_nonzero(where) / np.count_nonzero(np.isfinite(values))


def _pressure_unit(values: Values, _: Air) -> str | None:
    if (pascals := _share(values > _HIGHEST_HPA, values)) > 0.5:
        return "Pa"
    known = values[np.isfinite(values)]
    could_be_kilopascals = _HIGHEST_HPA / 20 < known.max() <= _HIGHEST_HPA / 10
    if could_be_kilopascals and not np.isin(known, layout.MANDATORY_HPA).all():
        return None
    is_mixed = pascals > _FEW and np.count_nonzero(values > _HIGHEST_HPA) > 1
    return None if is_mixed or known.max() < 2 else "hPa"


def looks_like_fahrenheit(values: Values, air: Air) -> bool:
    """Tell whether temperatures make sense in °F, and not in °C."""
    celsius, fahrenheit = (converted("temperature", values, unit) for unit in ("degC", "degF"))
    only_so = physical.beyond_weather(celsius, air.pressure)
    only_so &= ~physical.beyond_weather(fahrenheit, air.pressure)
    if _share(only_so, values) > _RARE:
        return True
    if physical.would_overturn(celsius, air.pressure, air.sounding):
        return not physical.would_overturn(fahrenheit, air.pressure, air.sounding)
    column = (air.pressure, air.height, air.sounding)
    return (
        "pressure" in air.units
        and physical.fits_thickness(fahrenheit, *column)
        and not physical.fits_thickness(celsius, *column)
    )


def _kelvin_or_celsius(values: Values, _: Air) -> str | None:
    celsius = _share((values > _COLDEST_CELSIUS) & (values < _WARMEST_CELSIUS), values)
    if _share(values > _LOWEST_KELVIN, values) > 0.5 and celsius <= _FEW:
        return "K"
    is_one_error = celsius > 0.5 and np.count_nonzero(values >= _WARMEST_CELSIUS) == 1
    return "degC" if celsius >= 1 - _FEW or is_one_error else None


def _temperature_unit(values: Values, air: Air) -> str | None:
    unit = _kelvin_or_celsius(values, air)
    if unit is None or (unit == "degC" and looks_like_fahrenheit(values, air)):
        return None
    beyond = physical.beyond_weather(converted("temperature", values, unit), air.pressure)
    return unit if _share(beyond, values) <= 0.5 else None


def _dew_point_unit(values: Values, air: Air) -> str | None:
    return None if air.units.get("temperature") == "degF" else _kelvin_or_celsius(values, air)


def _depression_unit(values: Values, air: Air) -> str | None:
    in_tenths = _share(values > _WARMEST_CELSIUS, values) > 4 * _FEW
    return None if air.units.get("temperature") == "degF" or in_tenths else "K"


def _humidity_unit(values: Values, air: Air) -> str | None:
    """Air that is dry at every level is usual in the stratosphere, and unknown lower down."""
    if _share(values > _LARGEST_FRACTION, values) > _FEW:
        return "%" if _share(values > 100 * _LARGEST_FRACTION, values) < 4 * _FEW else None
    return "fraction" if (air.pressure[np.isfinite(values)] >= _MOIST_BELOW_HPA).any() else None


def _moisture_unit(values: Values, air: Air) -> str | None:
    """Of two units a thousandfold apart, one leaves the air moist and not supersaturated."""
    saturation = values / specific_humidity_from_dew_point(air.temperature, air.pressure)
    if not np.isfinite(saturation).any():
        return "g/kg" if _MOST_VAPOUR < np.nanmax(values) < 1000 * _MOST_VAPOUR else None
    high = np.nanquantile(saturation, 0.9)
    return "kg/kg" if 0.01 < high < 1.5 else "g/kg" if 10 < high < 1500 else None


def _height_unit(values: Values, air: Air) -> str | None:
    """Metres, unless the pressures say otherwise, or a whole ascent would stay below a mast."""
    if not np.isfinite(both := values + air.pressure).any():
        return None if 0 < np.nanmax(values) < 50 and (values % 1 > 0).any() else "m"
    return "m" if _share(physical.is_wrong_height(values, air.pressure), both) < 0.3 else None


def _elevation_unit(values: Values, air: Air) -> str | None:
    """In feet, it would put the lowest measurements deep under the ground."""
    measured = np.isfinite(air.temperature + air.pressure + values)
    is_buried = physical.is_wrong_height(values, air.pressure) & (values > air.height)
    return None if (is_buried & measured & (values > 0)).sum() > 4 * _FEW * measured.sum() else "m"


def _direction_unit(values: Values, _: Air) -> str | None:
    """Winds from nowhere but the north-north-east are in radians, or in tens of degrees."""
    known = np.unique(values[values > 0])
    in_radians = len(known) > 2 and known.max() <= 2 * np.pi and (known % 1).any()
    return None if in_radians or (len(known) > 12 and known.max() <= 36) else "degrees"


def _elapsed_unit(values: Values, air: Air) -> str | None:
    return None if physical.climb_rate(air.pressure, values, air.sounding) > _FASTEST_CLIMB else "s"


_Judge = Callable[[Values, Air], str | None]
_NOTED: dict[str, _Judge] = {
    "pressure": _pressure_unit,
    "height": _height_unit,
    "temperature": _temperature_unit,
    "dew_point": _dew_point_unit,
    "relative_humidity": _humidity_unit,
    "specific_humidity": _moisture_unit,
    "mixing_ratio": _moisture_unit,
}
_USUAL: dict[str, _Judge] = {
    "dew_point_depression": _depression_unit,
    "elevation": _elevation_unit,
    "wind_direction": _direction_unit,
    "elapsed_time": _elapsed_unit,
}


def _wind_unit(sheet: Sheet, quantity: str, values: Values) -> str | None:
    """No values can tell knots from m/s; only a layout's convention can."""
    if not sheet.layout.whole_speeds_are_knots or (np.abs(values - values.round()) > 1e-6).any():
        return None
    sheet.remark(
        f"column {sheet.heading(quantity)} states no unit and is read as knots, which "
        f"{sheet.layout.name} has in whole numbers; if that is wrong, "
        f"{how_to_state(sheet, quantity)}"
    )
    return "knots"


def inferred_unit(sheet: Sheet, quantity: str, values: Values, air: Air) -> str | None:
    """The only unit that the values allow. A wind's may be None; any other doubt is refused."""
    judge = (_NOTED | _USUAL).get(quantity)
    if not np.isfinite(values).any() or not (judge or quantity in WIND):
        return known_units(QUANTITIES[quantity][0] or "")[0]
    if judge is None:
        return _wind_unit(sheet, quantity, values)
    if (unit := judge(values, air)) is None:
        raise sheet.refusal(
            f"the values in column {sheet.heading(quantity)}, from {np.nanmin(values):g} to "
            f"{np.nanmax(values):g}, leave its unit in doubt; {how_to_state(sheet, quantity)}"
        )
    if quantity in _NOTED:
        sheet.remark(f"column {sheet.heading(quantity)} states no unit and is read as {unit}")
    return unit
