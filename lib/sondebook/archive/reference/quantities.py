"""The quantities that a reference may hold, under the names and units that providers give them."""

import re
from pathlib import Path

from sondebook.archive.units import conversion, find_unit, known_units, plain_unit
from sondebook.core import layout
from sondebook.core.errors import InputError

DEW_POINT, PRESSURE = "dew_point_temperature", "pressure"
NONE_USABLE = (
    "no temperature, humidity, wind or height on time, pressure, latitude and longitude; "
    "the file holds "
)

# CF name: (kind of unit, other names in ERA5, NCEP, CMIP, MERRA-2, JRA and everyday use)
_QUANTITIES = {
    layout.TEMPERATURE: ("temperature", "t air ta tmp temp temperature"),
    layout.DEPRESSION: ("difference", "dpd depr dewpointdeficit"),
    DEW_POINT: ("temperature", "td dpt dewpoint"),
    layout.SPECIFIC_HUMIDITY: ("mass ratio", "q shum hus qv spfh"),
    layout.RELATIVE_HUMIDITY: ("humidity", "r rhum hur rh"),
    layout.EASTWARD: ("speed", "u uwnd ua ugrd uwind ucomponentofwind zonalwind"),
    layout.NORTHWARD: ("speed", "v vwnd va vgrd vwind vcomponentofwind meridionalwind"),
    layout.HEIGHT: ("height", "z hgt zg gh h height geopotential"),
    PRESSURE: ("pressure", "p pres level lev plev pressurelevel airpressure isobaricinhpa"),
}
_BY_NAME = {
    plain_unit(word): quantity
    for quantity, (_, words) in _QUANTITIES.items()
    for word in (quantity, *words.split())
}
# What NCL, NCAR's subsetter, THREDDS, JRA-3Q and GrADS append to a name to give its kind of level.
_LEVEL_SUFFIX = re.compile(r"(?:_GDS\d+_ISBL|(?:_P\d+)?_L100|_isobaric|[-_]pres[-_]|prs$).*", re.I)
_MASS_RATIOS = {"kgkg": 1.0, "kgkg1": 1.0, "1": 1.0, "gkg": 1e-3, "gkg1": 1e-3, "gramskg": 1e-3}


def quantity_named(name: str) -> str | None:
    """The CF name of what a variable or a column holds.

    >>> quantity_named("uwnd"), quantity_named("Air Temperature"), quantity_named("ozone")
    ('eastward_wind', 'air_temperature', None)
    """
    return _BY_NAME.get(plain_unit(name))


def grid_quantity(standard_name: str, name: str, long_name: str) -> tuple[int, str | None]:
    """What a variable of a grid holds, after the rank of the clue that tells it; 0 is the surest.

    >>> grid_quantity("", "U_GRD_L100", ""), grid_quantity("", "var11", "Temperature")
    ((1, 'eastward_wind'), (2, 'air_temperature'))
    """
    for rank, clue in enumerate((standard_name, _LEVEL_SUFFIX.sub("", name), long_name)):
        if quantity := quantity_named(clue):
            return rank, None if quantity == PRESSURE else quantity
    return 0, None


def grid_scale(quantity: str, name: str, unit: str, path: Path) -> tuple[float, float]:
    """As `to_own_unit`, but a unit that is not known refuses the file."""
    if found := to_own_unit(quantity, unit):
        return found
    known = " or ".join(units_of(quantity))
    raise InputError(f"{name!r} has the units {unit!r}; expected {known}", path)


def to_own_unit(quantity: str, unit: str) -> tuple[float, float] | None:
    """The factor and the offset that lead to sondebook's unit; None for a unit not known.

    >>> to_own_unit("specific_humidity", "g/kg"), to_own_unit("eastward_wind", "K")
    ((0.001, 0), None)
    """
    if quantity == layout.SPECIFIC_HUMIDITY:
        factor = _MASS_RATIOS.get(plain_unit(unit))
        return None if factor is None else (factor, 0)
    kind = _QUANTITIES[quantity][0]
    found = find_unit(kind, unit)
    return None if found is None else conversion(kind, found)


def units_of(quantity: str) -> list[str]:
    """The units that a quantity may have; the first is sondebook's own."""
    if quantity == layout.SPECIFIC_HUMIDITY:
        return ["kg/kg", "g/kg"]
    return known_units(_QUANTITIES[quantity][0])
