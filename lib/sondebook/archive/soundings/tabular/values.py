"""The measurements in a table, in sondebook's variables and units."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sondebook.archive.soundings.profiles import ELAPSED, IS_SURFACE, PRESSURE
from sondebook.archive.soundings.tabular.columns import QUANTITIES
from sondebook.archive.soundings.tabular.sheet import Sheet
from sondebook.archive.soundings.tabular.units import (
    WIND,
    Values,
    how_to_state,
    inferred_unit,
    stated_unit,
)
from sondebook.archive.units import conversion
from sondebook.core import layout
from sondebook.core.flags import FLAG_DTYPE, Flag, with_flag
from sondebook.physics.humidity import ZERO_CELSIUS
from sondebook.physics.wind import wind_from_components

_VARIABLES = {
    "pressure": PRESSURE,
    "height": layout.HEIGHT,
    "temperature": layout.TEMPERATURE,
    "dew_point_depression": layout.DEPRESSION,
    "relative_humidity": layout.RELATIVE_HUMIDITY,
    "wind_speed": layout.SPEED,
    "wind_direction": layout.DIRECTION,
    "elapsed_time": ELAPSED,
}
_REMOVED_BY_NOAA = -8888
_MISSING = (-999, -999.9, -999.99, -9999, -9999.9, -99999, -999999, -32768, _REMOVED_BY_NOAA)
# Codes that are true values of other quantities.
_ALSO_MISSING = {
    "height": (99999,),
    **dict.fromkeys(
        ("temperature", "difference", "humidity", "speed"), (999, 999.9, 9999, 99999, -99.9, -99.99)
    ),
    "angle": (999, 9999, 99999),
}
# Values of the wrong kind go past a check in bulk, gross errors only now and then.
_MANY = 0.2
_SUPERSATURATED_K = 1.0
_POSSIBLE_MEDIAN = {"temperature": (100, 400), "pressure": (0, 1200)}  # K and hPa


class _Reader:
    """Reads quantities on demand, so that an unused column needs no unit."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.removed = sheet, dict[str, NDArray[np.bool_]]()
        self.pressure = self.nothing()
        self.pressure = self("pressure")

    def nothing(self) -> Values:
        return np.full(len(self.sheet.rows), np.nan)

    def __call__(self, quantity: str) -> Values:
        sheet, kind = self.sheet, QUANTITIES[quantity][0] or ""
        if quantity not in sheet:
            return self.nothing()
        values = sheet.numbers(quantity)
        self.removed[quantity] = values == _REMOVED_BY_NOAA
        is_code = np.isin(values, _MISSING + _ALSO_MISSING.get(kind, ()))
        if quantity in ("wind_speed", "wind_direction", "relative_humidity", "pressure"):
            is_code |= values == -99
        sheet.problems.counts["missing_value_codes"] += int(is_code.sum())
        values[is_code] = np.nan
        unit = stated_unit(sheet, quantity) or inferred_unit(sheet, quantity, values, self.pressure)
        if unit is None:
            sheet.problems.damage(
                "columns_without_unit",
                f"the wind in column {sheet.heading(quantity)} is left out, as knots cannot be "
                f"told from m/s; {how_to_state(sheet, quantity)}",
            )
            sheet.problems.counts["winds_without_unit"] += int(np.isfinite(values).sum())
            return self.nothing()
        factor, offset = conversion(kind, unit)
        values = values * factor + offset
        self._check_unit(quantity, values[np.isfinite(values)], unit)
        return values

    def _check_unit(self, quantity: str, values: Values, unit: str) -> None:
        """Refuse a column whose stated unit puts most of its values outside the atmosphere."""
        kind = QUANTITIES[quantity][0]
        if kind not in _POSSIBLE_MEDIAN or len(values) < 3:
            return
        low, high = _POSSIBLE_MEDIAN[kind]
        is_ascent_in_hpa = unit == "Pa" and values.max() < high / 100 and np.ptp(values) > 5
        if is_ascent_in_hpa or not low <= np.median(values) <= high:
            cause = f"the values in column {self.sheet.heading(quantity)} cannot be in {unit}"
            raise self.sheet.refusal(f"{cause}; {how_to_state(self.sheet, quantity)}")


def _check_depression(sheet: Sheet, quantity: str, depression: Values, other: str) -> None:
    known = depression[np.isfinite(depression)]
    if np.sum(known < -_SUPERSATURATED_K) > max(1, _MANY * len(known)):
        raise sheet.refusal(
            f"column {sheet.heading(quantity)} puts the dew point far above the temperature; if it "
            f"holds the {other.replace('_', ' ')}, head it '{other}', or set columns = "
            f'{{ {other} = "{sheet.heading(quantity)[1:-1]}" }} under [input] in the config file'
        )


def _add_humidity(levels: dict[str, Any], read: _Reader) -> None:
    sheet, depression = read.sheet, levels[layout.DEPRESSION]
    if "dew_point_depression" in sheet:
        _check_depression(sheet, "dew_point_depression", depression, "dew_point")
    if "dew_point" in sheet:
        # Rounding undoes the subtraction's noise, so that a reported 30 K stays exactly that.
        difference = np.round(levels[layout.TEMPERATURE] - (dew_point := read("dew_point")), 6)
        _check_depression(sheet, "dew_point", difference, "dew_point_depression")
        lone = np.isfinite(dew_point) & np.isnan(difference)
        sheet.problems.counts["dew_points_without_temperature"] += int(lone.sum())
        levels[layout.DEPRESSION] = np.where(np.isnan(depression), difference, depression)
    humidity = levels[layout.RELATIVE_HUMIDITY]
    low_down = humidity[np.isfinite(humidity) & (levels[layout.TEMPERATURE] > ZERO_CELSIUS - 20)]
    if len(low_down) > 2 and 0 < low_down.max() <= 1.1 and (low_down % 1).any():
        raise sheet.refusal(
            f"column {sheet.heading('relative_humidity')} should be in % but looks like a "
            f"fraction; {how_to_state(sheet, 'relative_humidity')}"
        )


def _add_wind_from_components(levels: dict[str, Any], read: _Reader) -> None:
    sheet = read.sheet
    if not all(name in sheet for name in WIND[1:]):
        return
    has_polar = "wind_speed" in sheet and "wind_direction" in sheet
    if has_polar and not stated_unit(sheet, WIND[1]):
        return
    speed, direction = wind_from_components(read(WIND[1]), read(WIND[2]))
    wanted = np.isnan(levels[layout.SPEED] + levels[layout.DIRECTION]) & np.isfinite(speed)
    for name, values in ((layout.SPEED, speed), (layout.DIRECTION, direction)):
        derived = wanted & np.isnan(levels[name])
        levels[name] = np.where(derived, values, levels[name])
        levels[f"{name}_flag"] = with_flag(levels[f"{name}_flag"], Flag.DERIVED, derived)


def read_values(sheet: Sheet) -> tuple[dict[str, Any], dict[str, Values]]:
    """Each row's level variables with their flags, and its latitude, longitude and elevation."""
    read = _Reader(sheet)
    levels: dict[str, Any] = {}
    for quantity, name in _VARIABLES.items():
        levels[name] = read.pressure if name == PRESSURE else read(quantity)
        removed = read.removed.get(quantity, np.zeros(len(sheet.rows), bool))
        levels[f"{name}_flag"] = removed * FLAG_DTYPE(Flag.REMOVED_BY_NOAA)
    for name, heading in (
        (PRESSURE, "pflag"),
        (layout.HEIGHT, "zflag"),
        (layout.TEMPERATURE, "tflag"),
    ):
        codes = sheet.codes(heading)  # siphon writes NOAA's A and B as 1 and 2
        for code, flag in ((1, Flag.PASSED_NOAA_TIER_1), (2, Flag.PASSED_NOAA_TIER_2)):
            levels[f"{name}_flag"] = with_flag(levels[f"{name}_flag"], flag, codes == code)
    _add_humidity(levels, read)
    _add_wind_from_components(levels, read)
    if sheet.layout.surface:
        heading, mark = sheet.layout.surface
        levels[IS_SURFACE] = sheet.codes(heading) == mark
    return levels, {name: read(name) for name in ("latitude", "longitude", "elevation")}
