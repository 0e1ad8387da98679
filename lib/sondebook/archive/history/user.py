"""A sonde history typed by its user: ``station,date,sonde_code``."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from sondebook.archive.history.sonde_codes import code_from_name, resolve_code
from sondebook.archive.stations.ids import clean_id, station_key
from sondebook.archive.typed.numbers import is_missing
from sondebook.archive.typed.user_table import parse_dates, read_user_table
from sondebook.core.errors import InputError
from sondebook.core.layout import UNKNOWN_SONDE

_SYNONYMS = {"sonde_code": ("code", "sonde", "sonde type", "radiosonde code")}
_WHOLE_NUMBER = re.compile(r"\+?(\d{1,3})(?:[.,]0+)?")
_YEAR_OR_MONTH = re.compile(r"\d{4}(-\d\d)?")
_MISSING_CODE = 255  # all bits set, in BUFR


def _code(cell: str, date: np.datetime64, path: Path, line: int) -> int:
    if is_missing(cell) or cell.lower() in ("-1", "-1.0", "unknown", str(_MISSING_CODE)):
        return UNKNOWN_SONDE
    if (number := _WHOLE_NUMBER.fullmatch(cell)) and int(number[1]) < _MISSING_CODE:
        return resolve_code(int(number[1]), date)
    if (code := code_from_name(cell)) == UNKNOWN_SONDE:
        cause = f"sonde_code {cell!r} is neither a WMO code, such as 80, nor a known sonde's name"
        raise InputError(cause, path, line)
    return code


def _last_second(cell: str, date: np.datetime64) -> np.datetime64:
    if not _YEAR_OR_MONTH.fullmatch(cell):
        return date
    return (np.datetime64(cell) + 1).astype("datetime64[s]") - np.timedelta64(1, "s")


def table_rows(path: Path) -> list[dict[str, Any]]:
    """Each row names the sonde flown from its date on; an empty code is an unknown sonde."""
    table = read_user_table(path, ["station", "date", "sonde_code"], synonyms=_SYNONYMS)
    dates = parse_dates(table["date"], path)
    rows, seen = [], dict[tuple[str, np.datetime64], tuple[int, int]]()
    for (line, station, typed, cell), date in zip(table.itertuples(), dates, strict=True):
        if not station:
            raise InputError("station is empty", path, line)
        code = _code(cell, date, path, line)
        other_line, other_code = seen.setdefault((station_key(station), date), (line, code))
        if other_code != code:
            raise InputError(f"line {other_line} names another sonde for this date", path, line)
        row = {"station": clean_id(station), "date": date, "sonde_code": code}
        rows.append(row | {"date_latest": _last_second(typed, date)})
    return rows
