"""The measurements in a table, in sondebook's variables and units."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sondebook.archive.soundings.profiles import DEW_POINT, ELAPSED, IS_SURFACE, PRESSURE
from sondebook.archive.soundings.tabular import physical
from sondebook.archive.soundings.tabular.columns import QUANTITIES
from sondebook.archive.soundings.tabular.missing import (
    REMOVED_BY_NOAA,
    both_codes,
    likely_codes,
    sure_codes,
)
from sondebook.archive.soundings.tabular.physical import Values
from sondebook.archive.soundings.tabular.sheet import Sheet
from sondebook.archive.soundings.tabular.units import (
    WIND,
    Air,
    converted,
    how_to_state,
    inferred_unit,
    looks_like_fahrenheit,
    stated_unit,
)
from sondebook.archive.units import find_unit
from sondebook.core import layout
from sondebook.core.flags import Flag, with_flag
from sondebook.physics.column import standard_pressure
from sondebook.physics.humidity import (
    MOLAR_MASS_RATIO,
    ZERO_CELSIUS,
    dew_point_from_vapour_pressure,
    saturation_vapour_pressure,
    specific_humidity_from_dew_point,
)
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
_NOAA_FLAGS = {PRESSURE: "pflag", layout.HEIGHT: "zflag", layout.TEMPERATURE: "tflag"}
# Values of the wrong kind go past a check in bulk, gross errors only now and then.
_MANY = 0.2
_SUPERSATURATED_K = 1.0
_POSSIBLE_MEDIAN = {"temperature": (100, 400), "pressure": (0, 1200), "moisture": (0, 0.05)}


class _Reader:
    """Reads quantities on demand, so that an unused column needs no unit."""

    def __init__(self, sheet: Sheet, sounding: NDArray[np.intp]) -> None:
        self.sheet, self.nothing = sheet, np.broadcast_to(np.nan, len(sheet.rows))
        self.air = Air(sounding, self.nothing, self.nothing, self.nothing)
        self.removed: dict[str, NDArray[np.bool_]] = {}
        self._proven, self._written = self.nothing, dict[str, Values]()
        for quantity in (*_VARIABLES, "dew_point"):  # first all, as one proves another's codes
            if quantity in sheet:
                self._written[quantity] = self._without_sure_codes(quantity)

    def components(self) -> tuple[Values, Values]:
        """The wind's eastward and northward ones."""
        written = {name: self._without_sure_codes(name) for name in WIND[1:]}
        is_code = both_codes(*written.values())
        for name, values in written.items():
            self.sheet.count("missing_value_codes", is_code)
            self._written[name] = np.where(is_code, np.nan, values)
        return self(WIND[1]), self(WIND[2])

    def _without_sure_codes(self, quantity: str) -> Values:
        sheet = self.sheet
        values = sheet.numbers(quantity)
        self.removed[quantity] = values == REMOVED_BY_NOAA
        is_code = sure_codes(quantity, values, stated_unit(sheet, quantity))
        if quantity in _VARIABLES and is_code.any():
            self._proven = np.where(
                is_code & (np.abs(values) < 100) & (values != -9), values, self._proven
            )
        is_code |= np.isin(values, sheet.layout.missing)
        sheet.count("missing_value_codes", is_code)
        values[is_code] = np.nan
        if marks := sheet.layout.bad_marks.get(quantity):
            is_bad = sheet.marked(marks, 3) & np.isfinite(values)
            sheet.count("values_marked_as_bad", is_bad)
            values[is_bad] = np.nan
        return values

    def __call__(self, quantity: str) -> Values:
        sheet, air, kind = self.sheet, self.air, QUANTITIES[quantity][0] or ""
        if quantity not in sheet:
            return self.nothing
        is_read = quantity in self._written
        values = self._written.pop(quantity) if is_read else self._without_sure_codes(quantity)
        stated = stated_unit(sheet, quantity)
        is_code = likely_codes(quantity, values, air.pressure, self._proven, stated)
        sheet.count("missing_value_codes", is_code)
        values[is_code] = np.nan
        unit = stated or inferred_unit(sheet, quantity, values, air)
        if unit is None:
            sheet.problems.damage(
                "columns_without_unit",
                f"the wind in column {sheet.heading(quantity)} has no unit, and knots cannot be "
                f"told from m/s; {how_to_state(sheet, quantity)}; until then it is left out",
            )
            sheet.count("winds_without_unit", np.isfinite(values))
            return self.nothing
        if stated and np.isfinite(values).any():
            self._check_unit(quantity, values, unit)
        values, air.units[quantity] = converted(kind, values, unit), unit
        if quantity in ("pressure", "height", "temperature"):
            setattr(air, quantity, values)
        if quantity == "height" and not np.isfinite(air.pressure).any():
            air.pressure = standard_pressure(np.clip(values, -1e3, 1e5)).astype(float)
        return values

    def _check_unit(self, quantity: str, written: Values, unit: str) -> None:
        """Refuse a column whose stated unit puts most of its values outside the atmosphere."""
        sheet, air, kind = self.sheet, self.air, QUANTITIES[quantity][0] or ""
        heading, values = sheet.heading(quantity), converted(kind, written, unit)
        if unit in ("degrees west", "degrees south") and (written < 0).any():
            raise sheet.refusal(
                f"column {heading} is in {unit} and has negative values, which may mean either "
                f"side; if they count north and east as positive, head it '{quantity}'"
            )
        known = values[np.isfinite(values)]
        if kind in _POSSIBLE_MEDIAN and len(known) >= 3:
            low, high = _POSSIBLE_MEDIAN[kind]
            is_ascent_in_hpa = unit == "Pa" and known.max() < high / 100 and np.ptp(known) > 5
            if is_ascent_in_hpa or 2 * np.count_nonzero((known < low) | (known > high)) > len(
                known
            ):
                cause = f"the values in column {heading} cannot be in {unit}"
                raise sheet.refusal(f"{cause}; {how_to_state(sheet, quantity)}")
        if quantity == "temperature" and not (
            "pressure" in sheet and stated_unit(sheet, "pressure")
        ):
            beyond = np.count_nonzero(physical.beyond_weather(values, air.pressure))
            if "pressure" in sheet and 2 * beyond > len(known) >= 2:
                cause = f"the temperatures leave the unit of {sheet.heading('pressure')} in doubt"
                raise sheet.refusal(f"{cause}; {how_to_state(sheet, 'pressure')}")
        if quantity == "temperature" and unit == "degC" and looks_like_fahrenheit(written, air):
            sheet.remark(f"column {heading} is read as degC, but its values would better fit degF")
        if quantity == "height":
            wrong = np.count_nonzero(physical.is_wrong_height(values, air.pressure))
            if 2 * wrong > len(known):
                sheet.remark(f"column {heading} is read as {unit}, which the pressures belie")


def _check_depression(sheet: Sheet, quantity: str, depression: Values, other: str) -> None:
    known = depression[np.isfinite(depression)]
    if np.sum(known < -_SUPERSATURATED_K) > max(1, _MANY * len(known)):
        raise sheet.refusal(
            f"column {sheet.heading(quantity)} puts the dew point far above the temperature; if it "
            f"holds the {other.replace('_', ' ')}, head it '{other}', or set columns = "
            f'{{ {other} = "{sheet.heading(quantity)[1:-1]}" }} under [input] in the config file'
        )


def _dew_point_of(specific: Values, pressure: Values) -> Values:
    """Invert `specific_humidity_from_dew_point`, whose enhancement factor is found at 0 °C."""

    def vapour(humidity: Values) -> Values:
        return humidity * pressure / (MOLAR_MASS_RATIO + (1 - MOLAR_MASS_RATIO) * humidity)

    freezing = np.full(len(pressure), ZERO_CELSIUS)
    enhanced = vapour(specific_humidity_from_dew_point(freezing, pressure))
    return dew_point_from_vapour_pressure(
        vapour(specific) * saturation_vapour_pressure(freezing) / enhanced
    )


def _flag(levels: dict[str, Any], name: str, flag: Flag, where: NDArray[np.bool_]) -> None:
    if where.any():
        levels[f"{name}_flag"] = with_flag(levels.get(f"{name}_flag", 0), flag, where)


def _add_humidity(levels: dict[str, Any], read: _Reader) -> None:
    sheet, temperature = read.sheet, read.air.temperature
    depression, humidity = (
        levels.get(n, read.nothing) for n in (layout.DEPRESSION, layout.RELATIVE_HUMIDITY)
    )
    if "dew_point_depression" in sheet:
        _check_depression(sheet, "dew_point_depression", depression, "dew_point")
    if "relative_humidity" in sheet:
        low_down = humidity[np.isfinite(humidity) & (temperature > ZERO_CELSIUS - 20)]
        if len(low_down) > 2 and 0 < low_down.max() <= 1.1 and (low_down % 1).any():
            raise sheet.refusal(
                f"column {sheet.heading('relative_humidity')} should be in % but looks like a "
                f"fraction; {how_to_state(sheet, 'relative_humidity')}"
            )
    dew_point = read("dew_point")
    if "dew_point" in sheet:
        _check_depression(sheet, "dew_point", temperature - dew_point, "dew_point_depression")
    for quantity in ("specific_humidity", "mixing_ratio"):
        if quantity not in sheet or PRESSURE not in levels:
            continue
        lacks = np.isnan(depression) & np.isnan(humidity) & np.isnan(dew_point)
        is_sure = (
            find_unit("moisture", sheet.columns[quantity].unit) or quantity in sheet.layout.units
        )
        if lacks.all() or (lacks.any() and is_sure):
            values = read(quantity)
            with np.errstate(all="ignore"):
                specific = values / (1 + values) if quantity == "mixing_ratio" else values
                found = _dew_point_of(specific, levels[PRESSURE])
            _flag(levels, layout.DEPRESSION, Flag.DERIVED, lacks & np.isfinite(found))
            sheet.count("depressions_from_water_vapour", lacks & np.isfinite(found))
            sheet.count(
                "humidities_without_dew_point", lacks & np.isfinite(values) & np.isnan(found)
            )
            dew_point = np.where(lacks, found, dew_point)
    if dew_point is read.nothing:
        return
    if not np.isfinite(temperature).any():  # another file may have it
        levels[DEW_POINT] = dew_point
        return
    # Rounding undoes the subtraction's noise, so that a reported 30 K stays exactly that.
    difference = np.round(temperature - dew_point, 6)
    sheet.count("dew_points_without_temperature", np.isfinite(dew_point) & np.isnan(difference))
    levels[layout.DEPRESSION] = np.where(np.isnan(depression), difference, depression)


def _add_wind_from_components(levels: dict[str, Any], read: _Reader) -> None:
    sheet = read.sheet
    given = [name for name in WIND[1:] if name in sheet]
    has_polar = "wind_speed" in sheet and "wind_direction" in sheet
    if not given or (has_polar and (len(given) == 1 or not stated_unit(sheet, given[0]))):
        return
    if len(given) == 1:  # another file may have the other
        levels[given[0]] = read(given[0])
        return
    eastward, northward = read.components()
    speed, direction = wind_from_components(eastward, northward)
    polar = [levels.get(name, read.nothing) for name in (layout.SPEED, layout.DIRECTION)]
    lacks = np.isnan(polar[0] + polar[1])
    sheet.count("lone_wind_components", lacks & (np.isnan(eastward) != np.isnan(northward)))
    for name, own, values in zip(
        (layout.SPEED, layout.DIRECTION), polar, (speed, direction), strict=True
    ):
        derived = lacks & np.isfinite(speed) & np.isnan(own)
        levels[name] = np.where(derived, values, own)
        _flag(levels, name, Flag.DERIVED, derived)


def read_values(
    sheet: Sheet, sounding: NDArray[np.intp]
) -> tuple[dict[str, Any], dict[str, Values], Values]:
    """The level variables that the table has, each row's place, and its pressure, if only roughly.

    ``sounding`` is equal for rows that are close in time at one station.
    """
    read = _Reader(sheet, sounding)
    levels: dict[str, Any] = {}
    for quantity, name in _VARIABLES.items():
        if quantity in sheet:
            levels[name] = read(quantity)
            _flag(levels, name, Flag.REMOVED_BY_NOAA, read.removed[quantity])
    for name, heading in _NOAA_FLAGS.items():  # siphon writes NOAA's A and B as 1 and 2
        for code, flag in ((1, Flag.PASSED_NOAA_TIER_1), (2, Flag.PASSED_NOAA_TIER_2)):
            _flag(levels, name, flag, sheet.marked(heading, code))
    _add_humidity(levels, read)
    _add_wind_from_components(levels, read)
    if sheet.layout.surface:
        levels[IS_SURFACE] = sheet.marked(*sheet.layout.surface)
    place = {name: read(name) for name in ("latitude", "longitude", "elevation")}
    return levels, place, read.air.pressure
