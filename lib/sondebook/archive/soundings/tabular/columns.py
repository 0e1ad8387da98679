"""Which column of a table holds which quantity, told from its heading."""

import re
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

from sondebook.archive.units import find_unit, plain_unit

# quantity: (kind of unit, headings as `plain_unit` leaves them, the most telling first)
QUANTITIES: dict[str, tuple[str | None, str]] = {
    "station": (
        None,
        "primarystationid stationid igraid stationnumber wmoid wmo wmonumber wmoindex stnid "
        "station stn site siteid",
    ),
    "name": (None, "stationname sitename name"),
    "sounding": (None, "reportid soundingid launchid"),
    "time": (None, "reporttimestamp validutc nominaltime datetime timestamp valid validtime time"),
    "date": (None, "date launchdate datum fecha"),
    "year": (None, "year yyyy yr"),
    "month": (None, "month mon"),
    "day": (None, "day"),
    "hour": (None, "hour hh hr nominalhour launchhour utc"),
    "release_time": (None, "releasetime actualtime launchtime reltime"),
    "latitude": ("angle", "latitude lat locationlatitude stationlatitude"),
    "longitude": ("angle", "longitude lon long lng locationlongitude stationlongitude"),
    "elevation": ("height", "elevation heightofstationabovesealevel stationelevation elev"),
    "pressure": ("pressure", "airpressure pressure pres press p plev pressurelevel"),
    "height": (
        "height",
        "geopotentialheight height hght gph hgt geopotheight gpheight geopotential z altitude alt",
    ),
    "temperature": ("temperature", "airtemperature temperature temp airtemp tair ta t tmp tt"),
    "dew_point": (
        "temperature",
        "dewpointtemperature airdewpoint dewpoint dewpointtemp dwpt dewpt td tdew dwp dewp dpt",
    ),
    "dew_point_depression": (
        "difference",
        "dewpointdepression airdewpointdepression dpd dpdp depression dewpointspread",
    ),
    "relative_humidity": ("humidity", "relativehumidity rh relh relhum rhum relhumidity"),
    "wind_speed": ("speed", "windspeed speed wspd sped ws ff wspeed spd"),
    "wind_direction": (
        "angle",
        "windfromdirection winddirection direction wdir drct winddir wd dir",
    ),
    "eastward_wind": ("speed", "eastwardwind eastwardwindspeed eastwardwindcomponent uwind uwnd u"),
    "northward_wind": (
        "speed",
        "northwardwind northwardwindspeed northwardwindcomponent vwind vwnd v",
    ),
    "elapsed_time": ("duration", "elapsedtime timesincelaunch etime elapsed"),
}
MEASURED = (
    *("temperature", "dew_point", "dew_point_depression", "relative_humidity", "height"),
    *("wind_speed", "wind_direction", "eastward_wind", "northward_wind"),
)

_WITH_OWN_UNIT = {
    "sknt": ("wind_speed", "knots"),
    "tmpc": ("temperature", "degC"),
    "tmpk": ("temperature", "K"),
    "tmpf": ("temperature", "degF"),
    "dwpc": ("dew_point", "degC"),
    "dwpf": ("dew_point", "degF"),
}
_RANKS = {
    heading: (quantity, rank)
    for quantity, (_, headings) in reversed(QUANTITIES.items())
    for rank, heading in enumerate(headings.split())
}
_UNIVERSAL_TIME = re.compile(r"utc|gmt|z|iso.*|[ymdhs]{2,}(utc)?")
_LONGEST_HEADING = 80


class Column(NamedTuple):
    """A quantity's place in a table, and the unit as its heading writes it, if it does."""

    position: int
    unit: str = ""


def quantity_named(name: str) -> str | None:
    """The quantity that a key of the config file means.

    >>> quantity_named("air_temperature"), quantity_named("colour")
    ('temperature', None)
    """
    return name if name in QUANTITIES else _RANKS.get(plain_unit(name), (None,))[0]


def nearest_quantity(name: str) -> str:
    """Advice for a key that `quantity_named` does not know."""
    nearest = get_close_matches(name.lower(), list(QUANTITIES), n=1)
    return f"did you mean {nearest[0]}?" if nearest else f"use one of {', '.join(QUANTITIES)}"


def _bracketed(heading: str) -> tuple[str, str]:
    found = re.fullmatch(r"(.+?)\s*[(\[{](.*)[)\]}]", heading)
    return (found[1], found[2].strip()) if found else (heading, "")


@lru_cache(maxsize=4096)
def _meaning(heading: str) -> tuple[str, int, str] | None:
    """Quantity, rank among the quantity's headings, and unit.

    >>> _meaning("Wind speed [kt]"), _meaning("temperature_C"), _meaning("temperature_flag")
    (('wind_speed', 0, 'kt'), ('temperature', 1, 'C'), None)
    """
    if len(heading) > _LONGEST_HEADING:
        return None
    heading, _, cds_table = heading.partition("|")
    penalty = 100 * (cds_table == "observations_table")  # the sonde's place, not the station's
    name, unit = _bracketed(heading)
    if plain_unit(name) in _WITH_OWN_UNIT:
        quantity, own_unit = _WITH_OWN_UNIT[plain_unit(name)]
        return quantity, 0, unit or own_unit
    splits = [(name[: gap.start()], name[gap.end() :]) for gap in re.finditer(r"[\W_]", name)]
    splits += [(name[:end], name[end:]) for end in range(len(name) - 1, 1, -1)]  # TempC, RH%
    splits = [(start, re.sub(r"^in[ _]", "", rest)) for start, rest in splits]
    for start, suffix in [(name, None), *splits]:
        if plain_unit(start) not in _RANKS:
            continue
        quantity, rank = _RANKS[plain_unit(start)]
        kind, stated = QUANTITIES[quantity][0], unit or suffix or ""
        if quantity == "time" and find_unit("duration", stated):
            return "elapsed_time", rank + 100, stated
        if kind is None:
            if not suffix or _UNIVERSAL_TIME.fullmatch(plain_unit(suffix)):
                return quantity, rank, "" if _UNIVERSAL_TIME.fullmatch(plain_unit(stated)) else unit
        elif suffix is None or (find_unit(kind, suffix) and not suffix.isdecimal()):
            return quantity, rank + penalty, stated
    return None


def _unit_in(heading: str, quantity: str) -> str:
    """The unit that ends a heading which the user has mapped."""
    kind = QUANTITIES[quantity][0]
    _, unit = _bracketed(heading)
    last_word = re.split(r"[ _]", heading)[1:][-1:]
    candidates = [word for word in (unit, *last_word) if not word.isdecimal()]
    return next((word for word in candidates if kind and find_unit(kind, word)), "")


def match_columns(headings: Sequence[str], mapping: Mapping[str, str]) -> dict[str, Column]:
    """Find each quantity's column: where ``mapping`` says, else under its most telling heading."""
    columns = {}
    plain = [plain_unit(heading) for heading in headings] if mapping else []
    for key, heading in mapping.items():
        quantity = quantity_named(key) or key
        if heading in headings or plain_unit(heading) in filter(None, plain):
            at = (
                headings.index(heading) if heading in headings else plain.index(plain_unit(heading))
            )
            columns[quantity] = Column(at, _unit_in(headings[at], quantity))
    mapped = {column.position for column in columns.values()}
    found = [
        (meaning, position)
        for position, heading in enumerate(headings)
        if position not in mapped and (meaning := _meaning(heading))
    ]
    for (quantity, _, unit), position in sorted(found, key=lambda item: (item[0][1], item[1])):
        word = plain_unit(headings[position])
        if quantity in columns and word in ("station", "datetime"):  # beside a better column
            quantity = "name" if word == "station" else "release_time"
        columns.setdefault(quantity, Column(position, unit))
    return columns
