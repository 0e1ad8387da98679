"""Which column of a table holds which quantity, told from its heading."""

import math
import re
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

from sondebook.archive.soundings.tabular.layouts import find_layout
from sondebook.archive.typed.zones import split_zone, zone_of
from sondebook.archive.units import find_unit, plain_unit

# quantity: (kind of unit, headings as `plain_unit` leaves them, the most telling first)
QUANTITIES: dict[str, tuple[str | None, str]] = {
    "station": (
        None,
        "primarystationid stationid igraid stationnumber wmoid wmo wmonumber wmoindex stnid "
        "stationsid stationcode stationno sitecode staid stid stnm wigosid wigos icao callsign "
        "station stn site siteid",
    ),
    "name": (None, "stationname sitename name"),
    "id": (None, "id identifier location place city platform"),  # perhaps of stations
    "sounding": (None, "reportid soundingid launchid"),
    "sonde_code": (None, "sondecode radiosondecode radiosondetype sondetype sondemodel rstype"),
    "time": (
        None,
        "reporttimestamp nominaltime datetime timestamp valid validtime time obstime",
    ),
    "date": (None, "date launchdate datum fecha yearmonth yyyymm"),
    "year": (None, "year yyyy yr yy"),
    "month": (None, "month mon mo mm"),
    "day": (None, "day dy dd"),
    "hour": (None, "hour hh hr nominalhour launchhour"),
    "minute": (None, "minute min mi"),
    "zone": (None, "timezone tz utcoffset"),
    "release_time": (None, "releasetime actualtime launchtime reltime"),
    "latitude": ("latitude", "latitude lat locationlatitude stationlatitude"),
    "longitude": ("longitude", "longitude lon long lng locationlongitude stationlongitude"),
    "elevation": ("height", "elevation heightofstationabovesealevel stationelevation elev"),
    "pressure": ("pressure", "airpressure pressure pres press p plev pressurelevel isobaricinhpa"),
    "height": (
        "height",
        "geopotentialheight height hght gph hgt geopotheight gpheight geopotential geopalt "
        "geopoalt heightmsl z altitude alt",
    ),
    "temperature": ("temperature", "airtemperature temperature temp airtemp tair ta t tmp tt tdry"),
    "dew_point": (
        "temperature",
        "dewpointtemperature airdewpoint dewpoint dewpointtemp dwpt dewpt td tdew dwp dewp dpt",
    ),
    "dew_point_depression": (
        "difference",
        "dewpointdepression airdewpointdepression dpd dpdp depression dewpointspread",
    ),
    "relative_humidity": (
        "humidity",
        "relativehumidity rh relh relhum rhum relhumidity humidity hum",
    ),
    "specific_humidity": ("moisture", "specifichumidity spechumidity spechum qv shum spfh hus q"),
    "mixing_ratio": (
        "moisture",
        "mixingratio humiditymixingratio watervapourmixingratio watervapormixingratio "
        "watervaporvolumemixingratio mixr mr",
    ),
    "wind_speed": ("speed", "windspeed speed wspd sped ws ff wspeed spd windspd"),
    "wind_direction": (
        "angle",
        "windfromdirection winddirection direction wdir drct winddir wd dir",
    ),
    "eastward_wind": (
        "speed",
        "eastwardwind eastwardwindspeed eastwardwindcomponent uwind uwnd ucmp u",
    ),
    "northward_wind": (
        "speed",
        "northwardwind northwardwindspeed northwardwindcomponent vwind vwnd vcmp v",
    ),
    "elapsed_time": ("duration", "elapsedtime timesincelaunch etime elapsed"),
}
MEASURED = (
    *("temperature", "dew_point", "dew_point_depression", "relative_humidity", "height"),
    *("wind_speed", "wind_direction", "eastward_wind", "northward_wind"),
    *("specific_humidity", "mixing_ratio"),
)
TIMES = ("time", "date", "year", "month", "day", "hour", "minute", "release_time")

_WITH_OWN_UNIT = {
    "sknt": ("wind_speed", "knots"),
    "tmpc": ("temperature", "degC"),
    "tmpk": ("temperature", "K"),
    "tmpf": ("temperature", "degF"),
    "dwpc": ("dew_point", "degC"),
    "dwpf": ("dew_point", "degF"),
}
# Headings that mean these quantities only with a unit of theirs.
_BY_UNIT = {"humidity": "specific_humidity", "w": "mixing_ratio", "r": "mixing_ratio"}
_BY_UNIT |= {"dd": "wind_direction", "level": "pressure", "lev": "pressure"}
_RANKS = {
    heading: (quantity, rank)
    for quantity, (_, headings) in reversed(QUANTITIES.items())
    for rank, heading in enumerate(headings.split())
}
_LONGEST_HEADING = 80


class Column(NamedTuple):
    """A quantity's place in a table, and the unit as its heading writes it, if it does."""

    position: int
    unit: str = ""
    zone: float | None = None
    """Of times, as `typed.zones` gives it."""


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
def meaning(heading: str, stated: str = "") -> tuple[str, int, str] | None:
    """Quantity, rank among the quantity's headings, and unit; ``stated`` is a unit given apart.

    >>> meaning("Wind speed [kt]"), meaning("temperature_C"), meaning("temperature_flag")
    (('wind_speed', 0, 'kt'), ('temperature', 1, 'C'), None)
    """
    if len(heading) > _LONGEST_HEADING:
        return None
    heading, _, cds_table = heading.partition("|")
    # In the CDS's observations it is the sonde's place, in the other tables the station's.
    penalty = 100 if cds_table == "observations_table" else -100 * bool(cds_table)
    name, unit = _bracketed(heading)
    unit = stated or unit
    if plain_unit(name) in _WITH_OWN_UNIT:
        quantity, own_unit = _WITH_OWN_UNIT[plain_unit(name)]
        return quantity, 0, unit or own_unit
    splits = [(name[: gap.start()], name[gap.end() :]) for gap in re.finditer(r"[\W_]", name)]
    splits += [(name[:end], name[end:]) for end in range(len(name) - 1, 1, -1)]  # TempC, RH%
    splits = [(start, re.sub(r"^in[ _]", "", rest)) for start, rest in splits]
    for start, suffix in [(name, None), *splits]:
        other = _BY_UNIT.get(plain_unit(start))
        written = unit or suffix or ""
        if other and written != "1" and find_unit(QUANTITIES[other][0] or "", written):
            return other, 100, written
        if plain_unit(start) not in _RANKS:
            continue
        quantity, rank = _RANKS[plain_unit(start)]
        kind = QUANTITIES[quantity][0]
        if quantity == "time" and find_unit("duration", written):
            return "elapsed_time", rank + 100, written
        if kind and (suffix is None or (find_unit(kind, suffix) and not suffix.isdecimal())):
            return quantity, rank + penalty, written
        if not kind and quantity not in TIMES and suffix is None:
            return quantity, rank, ""
    return _meaning_as_time(f"{heading} ({stated})" if stated else heading)


def _meaning_as_time(heading: str) -> tuple[str, int, str] | None:
    """A column that is said to be in UTC outranks any other, and one in local time comes last."""
    name, zone = split_zone(heading)
    name = plain_unit(re.sub(r"(?<=\w)[ _]([ymdhs]{2,}|iso\d*)$", "", name))
    is_bare_zone = not name and zone is not None and len(heading) > 1 and "(mm)" not in heading
    quantity, rank = ("hour", 50) if is_bare_zone else _RANKS.get(name, ("", 0))
    if quantity not in TIMES:
        return None
    return quantity, rank + (0 if zone is None else -1000 if math.isfinite(zone) else 1000), ""


def _unit_in(heading: str, quantity: str) -> str:
    """The unit that ends a heading which the user has mapped."""
    kind = QUANTITIES[quantity][0]
    _, unit = _bracketed(heading)
    last_word = re.split(r"[ _]", heading)[1:][-1:]
    candidates = [word for word in (unit, *last_word) if not word.isdecimal()]
    return next((word for word in candidates if kind and find_unit(kind, word)), "")


def _second_meaning(word: str, quantity: str, others: set[str]) -> str:
    """What a heading means beside a better one, or without those that it needs."""
    if word == "mm" and ("month" in others or "year" not in others):
        return "minute"
    if word == "dd" and ("day" in others or "year" not in others):
        return "wind_direction"
    spare = {"station": "name", "datetime": "release_time"}
    return spare.get(word, quantity) if quantity in others else quantity


def match_columns(
    headings: Sequence[str], mapping: Mapping[str, str], units: Sequence[str] = ()
) -> dict[str, Column]:
    """Find each quantity's column: where ``mapping`` says, else under its most telling heading.

    ``units`` are those of a row of units, or of a file's metadata.
    """
    units = units or [""] * len(headings)
    plain, columns = [plain_unit(heading) for heading in headings], {}
    for key, heading in (find_layout(headings).names | dict(mapping)).items():
        quantity = quantity_named(key) or key
        if heading in headings or plain_unit(heading) in filter(None, plain):
            at = (
                headings.index(heading) if heading in headings else plain.index(plain_unit(heading))
            )
            columns[quantity] = Column(at, units[at] or _unit_in(headings[at], quantity))
    mapped = {column.position for column in columns.values()}
    found = sorted(
        (meant[1], at, meant[0], meant[2])
        for at, heading in enumerate(headings)
        if at not in mapped and (meant := meaning(heading, units[at]))
    )
    has_year = {quantity for _, _, quantity, _ in found} & {"year"}
    has_zone = any(rank < -500 for rank, _, quantity, _ in found if quantity == "time")
    for _, at, quantity, unit in found:
        if not (has_zone and plain[at] == "datetime"):  # it may be the local time
            quantity = _second_meaning(plain[at], quantity, set(columns) | has_year)
        columns.setdefault(quantity, Column(at, unit))
    for quantity in set(TIMES).intersection(columns):
        at = columns[quantity].position
        zone = zone_of(f"{headings[at]} ({units[at]})" if units[at] else headings[at])
        columns[quantity] = Column(at, zone=zone)
    return columns
