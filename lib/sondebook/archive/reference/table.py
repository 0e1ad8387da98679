"""The stations' series from a table of station, time, pressure and values."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sondebook.archive.files.text import read_bytes
from sondebook.archive.reference.quantities import (
    DEW_POINT,
    PRESSURE,
    quantity_named,
    to_own_unit,
    units_of,
)
from sondebook.archive.reference.sites import Piece, Site
from sondebook.archive.stations.ids import station_key
from sondebook.archive.typed.cells import Cells, find_cells
from sondebook.archive.typed.numbers import decimal_mark, distinct
from sondebook.archive.typed.user_table import parse_dates, parse_numbers
from sondebook.archive.typed.zones import split_zone, zone_of
from sondebook.archive.units import plain_unit
from sondebook.core import layout
from sondebook.core.csv_text import from_plain_text
from sondebook.core.errors import InputError

Floats = NDArray[np.float64]

_TIMES = ("time", "hour")
_KEYS = ("station", "time", PRESSURE)
_SYNONYMS = {
    **dict.fromkeys(["station", "stationid", "id", "wmo", "wmoid", "igraid", "site"], "station"),
    **dict.fromkeys(["time", "date", "datetime", "validtime"], "time"),
    "hour": "hour",
}
# Far beyond anything in the air below 10 hPa, so that only a wrong unit or a code falls outside.
_POSSIBLE = {
    PRESSURE: (0.001, 1100),
    layout.TEMPERATURE: (140, 350),
    DEW_POINT: (100, 350),
    layout.DEPRESSION: (-5, 150),
    layout.RELATIVE_HUMIDITY: (-20, 200),
    layout.SPECIFIC_HUMIDITY: (-0.001, 0.06),
    layout.EASTWARD: (-200, 200),
    layout.NORTHWARD: (-200, 200),
    layout.HEIGHT: (-1500, 100_000),
}
_NO_VALUE = (-999, -9999, -99999)
_SCALE_HEIGHT_M = 8000  # roughly; it only tells geopotential from height


def table_pieces(
    path: Path, sites: Sequence[Site], unused: set[str]
) -> Iterator[tuple[int, Piece]]:
    """Each quantity at each site that the table names; other columns go into ``unused``."""
    table = _read(path, unused)
    rows_of = table.groupby("station", observed=True).indices
    times, pressures = table["time"].to_numpy("datetime64[s]"), table[PRESSURE].to_numpy()
    for index, site in enumerate(sites):
        for key in sorted(rows_of.keys() & set(map(station_key, site.ids))):
            same = np.isclose(pressures[rows_of[key], None], layout.MANDATORY_HPA, rtol=1e-3)
            row, level = np.nonzero(same)
            row = rows_of[key][row]
            time, when = np.unique(times[row], return_inverse=True)
            for quantity in table.columns.drop(list(_KEYS)):
                values = np.full((len(time), len(layout.MANDATORY_HPA)), np.nan, np.float32)
                values[when, level] = table[quantity].to_numpy()[row]
                yield index, Piece(quantity, time, values)


def _read(path: Path, unused: set[str]) -> pd.DataFrame:
    parts = [
        _section(cells, path, unused) for cells in find_cells(read_bytes(path), str(path), _score)
    ]
    if not parts:
        raise InputError(
            "is neither a grid (netCDF or GRIB) nor a table with the columns station, time, "
            f"pressure and one or more of {', '.join(layout.PRIMARY)}",
            path,
        )
    table = pd.concat(parts)
    if table.empty:
        raise InputError("has no rows below its header", path)
    repeated = table.duplicated(list(_KEYS))
    if repeated.any():
        table = table.drop_duplicates()
        repeated = table.duplicated(list(_KEYS))
    if repeated.any():
        cause = "an earlier row has other values for this station, time and pressure"
        raise InputError(cause, path, int(repeated.idxmax()))
    return table


def _heading(text: str) -> tuple[str | None, str]:
    """What a column holds and in which unit, from ``name``, ``name (unit)`` or ``name_unit``."""
    clock = _SYNONYMS.get(plain_unit(split_zone(text)[0]))
    if clock in _TIMES:
        return clock, ""
    splits = (re.fullmatch(pattern, text) for pattern in (r"(.*?)[(\[](.*)[)\]]", r"(.*)[_ ](.+)"))
    for name, unit in [(text, ""), *(split.groups() for split in splits if split)]:
        if _SYNONYMS.get(plain_unit(name)) == "station" and not unit:
            return "station", ""
        quantity = quantity_named(name)
        if quantity and (not unit or text[-1] in ")]" or to_own_unit(quantity, unit)):
            return quantity, unit
    return None, ""


def _score(headings: list[str]) -> int:
    found = {_heading(text)[0] for text in headings} - {None, "hour"}
    return len(found) if found > set(_KEYS) else 0


def _doubt(heading: str) -> int:
    """Of two columns of times, one with a stated offset is the surest, and local time the least."""
    zone = zone_of(heading) if _heading(heading)[0] in _TIMES else None
    return 1 if zone is None else 2 if np.isnan(zone) else 0


def _utc(texts: dict[str, pd.Series], path: Path) -> NDArray[np.datetime64]:
    """Take the columns of date and hour out of ``texts``."""
    dates, hours = texts.pop("time"), texts.pop("hour", None)
    time = parse_dates(dates, path)
    if hours is not None and _doubt(str(hours.name)) > _doubt(str(dates.name)) == 0:
        has_clock = (time != time.astype("datetime64[D]")).any()
        hours = None if has_clock else hours
    headings = [str(column.name) for column in (dates, hours) if column is not None]
    zones = [zone for zone in map(zone_of, headings) if zone is not None]
    if np.isnan(zones).any() or len(set(zones)) > 1:
        raise InputError(
            f"the times in {' and '.join(map(repr, headings))} are local; give them in UTC, and "
            "head the column so, or state their offset, as in 'time (UTC+8)'",
            path,
        )
    if hours is not None:
        numbers = parse_numbers(hours, path, required=True)
        if (wrong := (numbers < 0) | (numbers > 24)).any():
            cause = f"{hours.name} {hours.iloc[wrong.argmax()]!r} is not an hour from 0 to 24"
            raise InputError(cause, path, int(hours.index[wrong.argmax()]))
        time = time.astype("datetime64[D]") + (numbers * 3600).astype("timedelta64[s]")
    return time - np.timedelta64(round(3600 * sum(zones[:1])), "s")


def _section(cells: Cells, path: Path, unused: set[str]) -> pd.DataFrame:
    if cells.long_lines:
        cause = f"the row does not have the {len(cells.headings)} cells of the header"
        raise InputError(cause, path, cells.long_lines[0])
    texts: dict[str, pd.Series] = {}
    units = {}
    for position, heading in sorted(enumerate(cells.headings), key=lambda pair: _doubt(pair[1])):
        name, unit = _heading(heading)
        if name in _TIMES and name in texts and _doubt(heading) > _doubt(str(texts[name].name)):
            name = None
        if name in texts:
            raise InputError(f"both {texts[name].name!r} and {heading!r} give the {name}", path)
        if name:
            texts[name], units[name] = cells.rows[position].rename(heading), unit
        elif heading:
            unused.add(heading)
    spellings, spelling = distinct(texts.pop("station"))
    ids = pd.Categorical([_station(text) for text in spellings])[spelling]
    if "" in ids.categories:
        raise InputError("the station is empty", path, int(cells.rows.index[np.argmax(ids == "")]))
    time = _utc(texts, path)
    mark = decimal_mark(text for column in texts.values() for text in distinct(column)[0])
    columns = {name: _values(name, texts[name], units[name], mark, path) for name in texts}
    _refuse_geopotential(columns, path)
    return pd.DataFrame({"station": ids, "time": time, **columns}, cells.rows.index)


def _station(cell: str) -> str:
    """The key of an id, also of a WMO number in which a spreadsheet has marked the thousands."""
    return station_key(re.sub(r"^(\d\d?)[,.\s](\d{3})$", r"\1\2", from_plain_text(cell.strip())))


def _values(quantity: str, cells: pd.Series, unit: str, mark: str | None, path: Path) -> Floats:
    numbers = parse_numbers(cells, path, required=quantity == PRESSURE, mark=mark)
    numbers = np.where(np.isin(numbers, _NO_VALUE), np.nan, numbers)
    choices = " or ".join(units_of(quantity))
    scale = to_own_unit(quantity, unit or units_of(quantity)[0])
    if scale is None:
        raise InputError(f"the column {cells.name!r} must be in {choices}", path)
    values = numbers * scale[0] + scale[1]
    low, high = _POSSIBLE[quantity]
    wrong = (values < low) | (values > high)
    if quantity == layout.RELATIVE_HUMIDITY and not unit and not (values > 1.5).any():
        wrong = values > 0  # most likely a fraction
    if wrong.any():
        row = int(np.argmax(wrong))
        cause = (
            f"{cells.name} {cells.iloc[row]!r} is implausible in {unit or units_of(quantity)[0]}; "
            f"give the unit in the heading, in brackets: {choices}"
        )
        raise InputError(cause, path, int(cells.index[row]))
    return values


def _refuse_geopotential(columns: dict[str, Floats], path: Path) -> None:
    if layout.HEIGHT in columns:
        usual = _SCALE_HEIGHT_M * np.log(1100 / columns[PRESSURE])
        if (columns[layout.HEIGHT] > 2 * usual).any():
            cause = "the heights are far too great for metres; head geopotential as z (m2/s2)"
            raise InputError(cause, path)
