"""Reading ``breaks.csv`` back after it has been edited, or a list of breaks typed from nothing."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

import pandas as pd

from sondebook.archive.stations.ids import clean_id
from sondebook.archive.typed.dates import date_order
from sondebook.archive.typed.numbers import decimal_mark, read_numbers
from sondebook.archive.typed.user_table import File, parse_dates, read_user_table
from sondebook.archive.units import plain_unit
from sondebook.core import layout
from sondebook.core.break_table import ALL, COLUMNS, SURFACE, UPPER_AIR, break_table
from sondebook.core.errors import InputError

_REQUIRED = ("station", "date")
_DATES = ("date", "date_earliest", "date_latest")
# column: {value: other ways to write it}
_WORDS: dict[str, dict[Any, tuple[str, ...]]] = {
    "variable": {
        **dict.fromkeys(layout.UNITS, ()),
        ALL: ("", "any"),
        layout.TEMPERATURE: ("temperature", "temp", "t"),
        layout.DEPRESSION: ("dpd", "depression", "humidity"),
        layout.RELATIVE_HUMIDITY: ("rh",),
        layout.EASTWARD: ("u",),
        layout.NORTHWARD: ("v",),
        layout.HEIGHT: ("height",),
    },
    "level": {ALL: ("", "any"), SURFACE: ("sfc",), UPPER_AIR: ("upper", "aloft")},
    "launches": {ALL: ("", "any", "both"), "day": (), "night": ()},
}
_YES = ("true", "yes", "y", "1", "x", "wahr", "vrai", "verdadero")


def _word(cell: str, column: str, path: File, line: int) -> str:
    words: Mapping[str, tuple[str, ...]] = _WORDS[column]
    if column == "level" and (number := re.fullmatch(r"(\d+([.,]\d*)?) *(hpa|mb)?", cell.lower())):
        pressure = float(number[1].replace(",", "."))
        if pressure in layout.MANDATORY_HPA:
            return f"{pressure:g}"
    for value, others in words.items():
        if (plain_unit(cell) or cell.strip("*-")) in (plain_unit(value), *others):
            return value
    choices = ", ".join(words) + (", or a mandatory level in hPa" if column == "level" else "")
    nearest = get_close_matches(cell.lower(), list(words), n=1)
    hint = f"did you mean {nearest[0]}?" if nearest else f"use one of {choices}"
    raise InputError(f"unknown {column} {cell!r}; {hint}", path, line)


def read_breaks(path: File) -> pd.DataFrame:
    """Read a break table. Only ``station`` and ``date`` are needed; the rest defaults to all."""
    optional = [name for name in COLUMNS if name not in _REQUIRED]
    cells = read_user_table(path, _REQUIRED, optional, {"date": ["break date"]})
    for line in cells.index[cells["station"] == ""]:
        raise InputError("the row names no station", path, line)
    columns: dict[str, Any] = {name: cells[name].tolist() for name in ("method", "test")}
    columns["station"] = [clean_id(cell) for cell in cells["station"]]
    columns["documented"] = [cell.lower() in _YES for cell in cells["documented"]]
    # A spreadsheet saves all three in one way, so any of them may tell the order of day and month.
    order = date_order(cells[list(_DATES)].to_numpy().ravel())
    for name in _DATES:
        columns[name] = parse_dates(cells[name], path, required=name == "date", order=order)
    # These only describe a break, so one that a spreadsheet has mangled is no reason to stop.
    figures = ["size", "statistic", "threshold"]
    mark = decimal_mark(cells[figures].to_numpy().ravel()) or (
        "," if cells[figures].map(lambda cell: "," in cell).to_numpy(bool).any() else "."
    )
    for name in figures:
        columns[name] = read_numbers(cells[name], path, mark)[0]
    for name in _WORDS:
        columns[name] = [_word(cell, name, path, line) for line, cell in cells[name].items()]
    rows = zip(*columns.values(), strict=True)
    return break_table(dict(zip(columns, row, strict=True)) for row in rows)
