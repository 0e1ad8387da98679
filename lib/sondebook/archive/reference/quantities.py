"""The quantities that a reference may hold, under the names and units that providers give them."""

from sondebook.archive.units import conversion, find_unit, known_units, plain_unit
from sondebook.core import layout

DEW_POINT, PRESSURE = "dew_point_temperature", "pressure"

# CF name: (kind of unit, other names in ERA5, NCEP, CMIP, MERRA-2, JRA and everyday use)
_QUANTITIES = {
    layout.TEMPERATURE: ("temperature", "t air ta tmp temp temperature"),
    layout.DEPRESSION: ("difference", "dpd depr"),
    DEW_POINT: ("temperature", "td dpt dewpoint"),
    layout.SPECIFIC_HUMIDITY: ("mass ratio", "q shum hus qv spfh"),
    layout.RELATIVE_HUMIDITY: ("humidity", "r rhum hur rh"),
    layout.EASTWARD: ("speed", "u uwnd ua ugrd uwind"),
    layout.NORTHWARD: ("speed", "v vwnd va vgrd vwind"),
    layout.HEIGHT: ("height", "z hgt zg gh h height geopotential"),
    PRESSURE: ("pressure", "p pres level lev plev pressurelevel airpressure isobaricinhpa"),
}
_BY_NAME = {
    plain_unit(word): quantity
    for quantity, (_, words) in _QUANTITIES.items()
    for word in (quantity, *words.split())
}
_MASS_RATIOS = {"kgkg": 1.0, "kgkg1": 1.0, "1": 1.0, "gkg": 1e-3, "gkg1": 1e-3, "gramskg": 1e-3}


def quantity_named(name: str) -> str | None:
    """The CF name of what a variable or a column holds.

    >>> quantity_named("uwnd"), quantity_named("Air Temperature"), quantity_named("ozone")
    ('eastward_wind', 'air_temperature', None)
    """
    return _BY_NAME.get(plain_unit(name))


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
