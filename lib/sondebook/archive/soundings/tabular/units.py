"""The unit of a table's column: as set, as headed, by the layout, or plain from the values."""

import numpy as np
from numpy.typing import NDArray

from sondebook.archive.soundings.tabular.columns import QUANTITIES, quantity_named
from sondebook.archive.soundings.tabular.sheet import Sheet
from sondebook.archive.units import find_unit, known_units
from sondebook.core import layout
from sondebook.physics.column import standard_pressure

Values = NDArray[np.float64]

WIND = ("wind_speed", "eastward_wind", "northward_wind")

# What the atmosphere allows, with a margin. A few values beyond are taken for gross errors.
_HIGHEST_HPA, _LOWEST_KELVIN, _COLDEST_CELSIUS, _WARMEST_CELSIUS = 1100, 150, -130, 60
_LARGEST_FRACTION, _MOIST_BELOW_HPA = 1.5, 500
_FEW = 0.05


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


def _pressure_unit(values: Values) -> str | None:
    if np.mean(values > _HIGHEST_HPA) > 0.5:
        return "Pa"
    could_be_kilopascals = _HIGHEST_HPA / 20 < values.max() <= _HIGHEST_HPA / 10
    if could_be_kilopascals and not np.isin(values, layout.MANDATORY_HPA).all():
        return None
    return "hPa"


def _temperature_unit(values: Values) -> str | None:
    kelvin = np.mean(values > _LOWEST_KELVIN)
    celsius = np.mean((values > _COLDEST_CELSIUS) & (values < _WARMEST_CELSIUS))
    if kelvin > 0.5 and celsius <= _FEW:
        return "K"
    return "degC" if celsius >= 1 - _FEW or np.sum(values >= _WARMEST_CELSIUS) == 1 else None


def _humidity_unit(values: Values, pressure: Values) -> str | None:
    """Air that is dry at every level is usual in the stratosphere, and unknown lower down."""
    if np.mean(values > _LARGEST_FRACTION) > _FEW:
        return "%"
    return "fraction" if (pressure >= _MOIST_BELOW_HPA).any() else None


def _height_unit(values: Values, pressure: Values) -> str | None:
    """Metres, unless the pressures say otherwise by more than any weather could."""
    aloft = (pressure > 0) & (pressure <= 700)
    if not aloft.any():
        return "m"
    expected = standard_pressure(np.clip(values[aloft], 0, 1e5).astype(np.float32))
    return "m" if 0.7 < np.median(expected / pressure[aloft]) < 1.4 else None


def _wind_unit(sheet: Sheet, quantity: str, values: Values) -> str | None:
    """No values can tell knots from m/s; only a layout's convention can."""
    if not (sheet.layout.whole_speeds_are_knots and np.allclose(values, np.round(values))):
        return None
    sheet.problems.remark(
        f"column {sheet.heading(quantity)} states no unit and is read as knots, which "
        f"{sheet.layout.name} has in whole numbers; if that is wrong, "
        f"{how_to_state(sheet, quantity)}"
    )
    return "knots"


def inferred_unit(sheet: Sheet, quantity: str, values: Values, pressure: Values) -> str | None:
    """The only unit that the values allow. A wind's may be None; any other doubt is refused."""
    kind, known = QUANTITIES[quantity][0] or "", np.isfinite(values)
    values, pressure = values[known], pressure[known]
    if not len(values) or kind in ("angle", "difference", "duration") or quantity == "elevation":
        return known_units(kind)[0]
    if kind == "speed":
        return _wind_unit(sheet, quantity, values)
    if kind == "pressure":
        unit = _pressure_unit(values)
    elif kind == "temperature":
        unit = _temperature_unit(values)
    else:
        unit = (_humidity_unit if kind == "humidity" else _height_unit)(values, pressure)
    if unit is None:
        raise sheet.refusal(
            f"the values in column {sheet.heading(quantity)}, from {values.min():g} to "
            f"{values.max():g}, leave its unit in doubt; {how_to_state(sheet, quantity)}"
        )
    sheet.problems.remark(f"column {sheet.heading(quantity)} states no unit and is read as {unit}")
    return unit
