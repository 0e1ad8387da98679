"""Soundings from the University of Wyoming's text pages, with or without their HTML."""

import re
from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sondebook.archive.files.formats import NO_DATA
from sondebook.archive.files.name_time import time_in_file_name
from sondebook.archive.files.text import line_number
from sondebook.archive.files.unpack import Bytes
from sondebook.archive.problems import NOTES_PER_KIND, Problems
from sondebook.archive.soundings.ascents import Ascents
from sondebook.archive.soundings.level_rules import find_surface
from sondebook.archive.soundings.profiles import IS_SURFACE, PRESSURE
from sondebook.archive.soundings.read_settings import ReadSettings
from sondebook.archive.soundings.wyoming.page import Table, find_tables
from sondebook.archive.soundings.wyoming.parser import parse_rows
from sondebook.archive.stations.ids import (
    bare_file_name,
    clean_id,
    clean_name,
    station_in_file_name,
)
from sondebook.archive.units import conversion, find_unit
from sondebook.core import layout
from sondebook.core.errors import InputError

_DEW_POINT = "dew_point"
# heading: (variable, kind of unit, unit where the line of units is lost)
_COLUMNS = {
    "PRES": (PRESSURE, "pressure", "hPa"),
    "HGHT": (layout.HEIGHT, "height", "m"),
    "TEMP": (layout.TEMPERATURE, "temperature", "degC"),
    "DWPT": (_DEW_POINT, "temperature", "degC"),
    "RELH": (layout.RELATIVE_HUMIDITY, "humidity", "%"),
    "DRCT": (layout.DIRECTION, "angle", "degrees"),
    "SKNT": (layout.SPEED, "speed", "knots"),
    "SPED": (layout.SPEED, "speed", "m/s"),
}
_VARIABLES = list(dict.fromkeys(variable for variable, _, _ in _COLUMNS.values()))
_COLUMN_WIDTH = 7
_MISSING_CODES = (-9999.0, -999.0, -999.9, -8888.0)


class _Layout(NamedTuple):
    edges: NDArray[np.int64]
    columns: NDArray[np.intp]
    """For each of `_VARIABLES` its column; a missing one has a factor of NaN."""
    factors: NDArray[np.float64]
    offsets: NDArray[np.float64]


@lru_cache(maxsize=64)
def _layout(names: bytes, units: bytes) -> _Layout:
    """Read columns and units from a table's own two header lines."""
    words = list(re.finditer(r"\S+", re.sub(r"<[^<>]*>", "", names.decode(errors="replace"))))
    edges = np.array([0] + [word.end() for word in words])
    if (np.diff(edges[1:]) == _COLUMN_WIDTH).all() and edges[-1] < _COLUMN_WIDTH * len(words):
        edges = _COLUMN_WIDTH * np.arange(len(edges))  # the heading lost its indent in copying
    unit_words = units.decode("cp1252", errors="replace").split()
    if unit_words and len(unit_words) != len(words):
        raise ValueError("the units do not match the column headings")
    columns, factors = np.zeros(len(_VARIABLES), np.intp), np.full(len(_VARIABLES), np.nan)
    offsets = np.zeros(len(_VARIABLES))
    for column, word in enumerate(words):
        if word[0] in _COLUMNS:
            variable, kind, usual_unit = _COLUMNS[word[0]]
            unit = find_unit(kind, unit_words[column]) if unit_words else usual_unit
            if unit is None:
                raise ValueError(f"{word[0]} has the unknown unit {unit_words[column]!r}")
            row = _VARIABLES.index(variable)
            columns[row], (factors[row], offsets[row]) = column, conversion(kind, unit)
    if np.isfinite(factors).sum() < 2:
        raise ValueError("the column headings cannot be read")
    return _Layout(edges, columns, factors, offsets)


def _damage(data: Bytes, problems: Problems, kind: str, cause: str, offset: int) -> None:
    is_worded = problems.counts[kind] < NOTES_PER_KIND  # counting lines is slow
    problems.damage(kind, cause, line_number(data, offset) if is_worded else None)


def _read_rows(data: Bytes, table: Table, problems: Problems, most: int) -> NDArray[np.float64]:
    """One table as (level, `_VARIABLES`), in sondebook's units."""
    try:
        edges, columns, factors, offsets = _layout(table.names, table.units)
    except ValueError as error:
        _damage(data, problems, "bad_headers", f"{error}; the table is left out", table.header)
        return np.empty((0, len(_VARIABLES)))
    text = np.frombuffer(data, np.uint8)[table.rows]
    text.flags.writeable = False
    lines = data.count(b"\n", table.rows.start, table.rows.stop) + 1
    if lines > 2 * most + 100:  # room for double spacing; the exact limit is checked later
        cause = f"a sounding has more than the limit of {most} levels ([input] max_levels)"
        raise InputError(cause, problems.file, line_number(data, table.header))
    rows, bad = np.empty((lines, len(edges) - 1)), np.empty(lines, np.int64)
    count, bad_count = parse_rows(text, edges, rows, bad)
    for offset in bad[:bad_count]:
        cause = "not a whole row of the table; the line is left out"
        _damage(data, problems, "bad_lines", cause, table.rows.start + offset)
    values = rows[:count, columns]
    if count and np.fmin.reduce(values, axis=None) <= max(_MISSING_CODES):
        values[np.isin(values, _MISSING_CODES)] = np.nan
    return values * factors + offsets


def _number(text: str | None) -> float:
    """A fact as a number; Wyoming prints asterisks or -9999 for one that it lacks."""
    is_number = re.fullmatch(r"[-+]?\d{1,6}(\.\d*)?", text or "")
    return float(is_number[0]) if is_number and float(is_number[0]) > -999 else np.nan


def _station(station: str, source: str, found: list[tuple[Table, NDArray[np.float64]]]) -> Ascents:
    tables = [table for table, _ in found]
    levels = dict(zip(_VARIABLES, np.concatenate([rows for _, rows in found]).T, strict=True))
    # Rounding undoes the subtraction's noise, so that a reported 30 K stays exactly that.
    levels[layout.DEPRESSION] = np.round(levels[layout.TEMPERATURE] - levels.pop(_DEW_POINT), 6)
    latitude, longitude, elevation = (
        np.array([_number(table.facts.get(fact)) for table in tables])
        for fact in ("latitude", "longitude", "elevation")
    )
    counts = np.array([len(rows) for _, rows in found])
    levels[IS_SURFACE] = find_surface(counts, levels, elevation)
    soundings = {
        "time": np.array([table.time for table in tables]),
        "level_count": counts,
        "latitude": latitude,
        "longitude": longitude,
    }
    return Ascents(station, source, soundings, levels, clean_name(tables[-1].name), elevation)


def _complete_from_file_name(
    tables: list[Table], source: str, problems: Problems, settings: ReadSettings
) -> None:
    if len(tables) == 1 and tables[0].time is None and tables[0].title is None:
        tables[0].time = time_in_file_name(source)
        if tables[0].time is not None:
            problems.remark(f"the time, {tables[0].time}, is taken from the file's name")
    if tables and all(table.time is None for table in tables):
        raise InputError(
            "the Wyoming table has no title line with its time; restore a line such as '72274 "
            "Observations at 12Z 31 Jan 2020', or name a file of one table like "
            "72274_2020013112.txt",
            problems.file,
        )
    named = {table.station for table in tables} - {""}
    if all(table.station for table in tables):
        return
    station = named.pop() if len(named) == 1 else settings.station
    if station is None:
        leading_word = re.match(r"[^\W\d_]+", bare_file_name(source))
        station = station_in_file_name(source) or (leading_word[0] if leading_word else None)
        if station is None:
            raise InputError(
                "neither the table nor the file's name gives the station; name the file like "
                "72274_2020013112.txt, or set station under [input] in the config file",
                problems.file,
            )
        problems.remark(f"the station, {station}, is taken from the file's name")
    for table in tables:
        table.station = table.station or station


def no_data_answers(data: Bytes) -> list[str]:
    """The station of each answer that there is no sounding."""
    if b"Can't get" not in data and b"Unable to" not in data:  # far quicker than the pattern
        return []
    return [station.decode() for station in NO_DATA.findall(data)]


def wyoming_ascents(
    data: Bytes, source: str, problems: Problems, settings: ReadSettings
) -> list[Ascents]:
    """Read Wyoming pages, one entry for each station in them."""
    tables, lone_titles = find_tables(data)
    _complete_from_file_name(tables, source, problems, settings)
    stations = defaultdict(list)
    for table in tables:
        if table.time is None:
            cause = "a table without a readable time is left out"
            _damage(data, problems, "bad_headers", cause, table.title or table.header)
        elif len(rows := _read_rows(data, table, problems, settings.max_levels)):
            stations[clean_id(table.station)].append((table, rows))
        else:
            problems.counts["pages_without_sounding"] += 1
    for offset in lone_titles:
        _damage(data, problems, "titles_without_table", "no table follows this title", offset)
    problems.counts["pages_without_sounding"] += len(no_data_answers(data))
    if tables and tables[-1].rows.stop == len(data) and any(t.facts for t in tables[:-1]):
        _damage(data, problems, "cut_off_files", "the file seems cut off here", len(data) - 1)
    return [_station(station, source, found) for station, found in stations.items()]
