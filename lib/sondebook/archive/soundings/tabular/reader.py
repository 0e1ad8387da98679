"""Soundings from tables, CSV or xlsx, with one level or one value in each row."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sondebook.archive.files.text import decode
from sondebook.archive.files.unpack import ZIP_MAGIC, Bytes
from sondebook.archive.problems import Problems
from sondebook.archive.soundings.level_rules import find_surface
from sondebook.archive.soundings.profiles import ELAPSED, IS_SURFACE, PRESSURE, build_profiles
from sondebook.archive.soundings.read_settings import ReadSettings
from sondebook.archive.soundings.tabular.columns import (
    MEASURED,
    QUANTITIES,
    match_columns,
    quantity_named,
)
from sondebook.archive.soundings.tabular.layouts import OWN, find_layout
from sondebook.archive.soundings.tabular.long import is_long, widen
from sondebook.archive.soundings.tabular.sheet import Sheet
from sondebook.archive.soundings.tabular.soundings import Soundings, gather
from sondebook.archive.soundings.tabular.times import row_stations, row_times
from sondebook.archive.soundings.tabular.values import read_values
from sondebook.archive.stations.ids import clean_id, clean_name
from sondebook.archive.typed.cells import Cells, find_cells
from sondebook.archive.typed.numbers import cell_text, distinct
from sondebook.archive.units import find_unit
from sondebook.core import layout
from sondebook.core.csv_text import from_plain_text
from sondebook.core.errors import InputError
from sondebook.core.log import logged

_BATCH_ROWS = 500_000
_RHARM_MARKS = re.compile(r"solar_zenith_angle|radiosonde_code|sensor_id|sensor_model")


def table_profiles(
    data: Bytes, source: str, problems: Problems, settings: ReadSettings
) -> list[xr.Dataset]:
    """Read every table of a file into profiles, one Dataset for each station of each table."""

    def score(headings: list[str]) -> int:
        found = set(match_columns(headings, settings.columns))
        vertical = "pressure" if "pressure" in found else "height"
        is_table = vertical in found and found.intersection(MEASURED) - {vertical}
        return len(found) + 1 if is_table or is_long(headings) else 0

    stations, tables = [], 0
    for cells in find_cells(data, problems.file, score):
        tables += 1
        _leave_out_broken_rows(cells, problems)
        if len(cells.rows):
            stations += _stations(_sheet(cells, source, problems, settings))
    if not tables:
        start = "" if data.startswith(ZIP_MAGIC) else decode(data[:4096]).strip().partition("\n")[0]
        raise InputError(
            "is not IGRA or Wyoming text, nor a table with a column of pressure or height and one "
            f"of measurements{f' (it starts {start[:60]!r})' if start else ''}; if it is a table, "
            'name its columns in the config file, as columns = { pressure = "...", temperature = '
            '"...", time = "..." } under [input]',
            problems.file,
        )
    return stations


def cell_profiles(
    cells: Cells, source: str, problems: Problems, settings: ReadSettings
) -> list[xr.Dataset]:
    """Read a table that `tabular.frames` has found."""
    return _stations(_sheet(cells, source, problems, settings)) if len(cells.rows) else []


def _leave_out_broken_rows(cells: Cells, problems: Problems) -> None:
    """A short row is broken, unless the table's writer never ends a row with an empty cell."""
    broken = cells.short_lines
    if broken:
        last_cells = cells.rows[len(cells.headings) - 1].drop(broken)
        writes_empty_cells = "" in distinct(last_cells)[0]
        if not writes_empty_cells and (len(broken) > 1 or not len(last_cells)):
            is_cut_off = cells.ends_abruptly and broken[-1] == cells.rows.index[-1]
            broken = broken[-1:] if is_cut_off and len(broken) < 0.1 * len(cells.rows) else []
            problems.counts["short_rows_filled"] += len(cells.short_lines) - len(broken)
    for line in sorted(broken + cells.long_lines):
        cause = (
            f"the row does not have the {len(cells.headings)} cells of the header; it is left out"
        )
        problems.damage("bad_lines", cause, line)
    cells.rows = cells.rows.drop(broken)


def _sheet(cells: Cells, source: str, problems: Problems, settings: ReadSettings) -> Sheet:
    table_layout = find_layout(cells.headings)
    if "CDS" in table_layout.name and _RHARM_MARKS.search(" ".join(cells.headings)):
        problems.remark("these are RHARM's values, which have been adjusted once already")
    if is_long(cells.headings):
        cells = widen(cells, problems)
    columns, rows = match_columns(cells.headings, settings.columns), cells.rows
    for quantity, column in columns.items():
        if QUANTITIES[quantity][0] and cells.units and cells.units[column.position]:
            columns[quantity] = column._replace(unit=cells.units[column.position])
    if not set(columns).intersection(MEASURED):
        raise InputError("holds no temperature, humidity, wind or height", problems.file)
    first_row = {
        quantity: cell
        for quantity, column in columns.items()
        if QUANTITIES[quantity][0] and (cell := cell_text(rows[column.position].iloc[0]))
    }
    is_unit = [
        bool(find_unit(QUANTITIES[q][0] or "", cell)) and cell != "M" and not cell.isdecimal()
        for q, cell in first_row.items()
    ]
    if sum(is_unit) * 2 > len(is_unit):  # a row of units under the headings
        units = {q: columns[q]._replace(unit=cell.strip("[]()-")) for q, cell in first_row.items()}
        columns, rows = columns | units, rows.iloc[1:]
    if table_layout is OWN:
        used = {column.position for column in columns.values()}
        unused = [text for at, text in enumerate(cells.headings) if text and at not in used]
        if unused:
            problems.remark(f"these columns are not used: {', '.join(unused)[:300]}")
        for key, heading in settings.columns.items():
            if quantity_named(key) not in columns:
                problems.remark(
                    f"there is no column {heading!r}, which the settings give for {key}"
                )
    return Sheet(cells.headings, rows, columns, table_layout, source, problems, settings)


def _first_known(values: NDArray[np.float64], soundings: Soundings) -> NDArray[np.float64]:
    """Each sounding's first value, as the place of a drifting sonde is that of its launch."""
    values = np.append(values[soundings.rows], np.nan)
    last = len(values) - 1
    first = np.minimum.reduceat(
        np.where(np.isnan(values), last, np.arange(last + 1)), soundings.starts
    )
    return values[first]


def _stations(sheet: Sheet) -> list[xr.Dataset]:
    if not len(sheet.rows):
        return []
    ids, station = row_stations(sheet)
    if len(station) <= _BATCH_ROWS:
        return _batch(sheet, ids, station)
    batch = (np.cumsum(np.bincount(station)) // _BATCH_ROWS).astype(np.int16)[station]
    found = []
    for number in np.flatnonzero(np.bincount(batch)):
        rows = np.flatnonzero(batch == number)
        found += _batch(replace(sheet, rows=sheet.rows.iloc[rows]), ids, station[rows])
    return found


def _batch(sheet: Sheet, ids: list[str], station: NDArray[np.intp]) -> list[xr.Dataset]:
    dates, release = row_times(sheet)
    usable = ~np.isnat(dates.time)
    if "" in ids:
        nameless = usable & (station == ids.index(""))
        for line in sheet.rows.index[nameless]:
            sheet.problems.damage("bad_lines", "the row names no station and is left out", line)
        usable &= ~nameless
    sheet.rows, station, release = sheet.rows[usable], station[usable], release[usable]
    dates = dates._replace(time=dates.time[usable], has_hour=dates.has_hour[usable])
    levels, place = read_values(sheet)
    label = distinct(sheet.cells("sounding"))[1] if "sounding" in sheet else np.zeros_like(station)
    content = {name: levels[name] for name in (PRESSURE, ELAPSED, *layout.REPORTED)}
    is_copy = (
        pd.DataFrame(content | {"time": dates.time, "station": station}).duplicated().to_numpy()
    )
    is_copy = is_copy & dates.has_hour  # without hours, equal rows may belong to two ascents
    order = np.argsort(station, kind="stable")
    found = []
    for rows in np.split(order, np.flatnonzero(np.diff(station[order])) + 1) if len(order) else []:
        soundings = gather(rows[~is_copy[rows]], dates, release, label, levels[PRESSURE])
        profiles = _profiles(sheet, ids[station[rows[0]]], soundings, levels, place)
        found.append(logged(profiles, {"duplicate_rows": int(is_copy[rows].sum())}))
    return found


def _profiles(
    sheet: Sheet, station: str, soundings: Soundings, levels: dict[str, Any], place: dict[str, Any]
) -> xr.Dataset:
    own = {name: values[soundings.rows] for name, values in levels.items()}
    own[ELAPSED] = np.where(np.isnan(own[ELAPSED]), soundings.elapsed, own[ELAPSED])
    at_launch = {name: _first_known(values, soundings) for name, values in place.items()}
    elevation = at_launch.pop("elevation")
    if IS_SURFACE not in own:
        own[IS_SURFACE] = find_surface(soundings.variables["level_count"], own, elevation)
    name = cell_text(sheet.cells("name").iloc[soundings.rows[0]]) if "name" in sheet else ""
    profiles = build_profiles(station, sheet.source, soundings.variables | at_launch, own)
    profiles.attrs["name"] = "" if clean_id(name) == station else clean_name(from_plain_text(name))
    if (origin := sheet.extra("origin")) is not None:  # as `sondebook export` writes it
        profiles.attrs["simulated"] = "simulated" in distinct(origin.iloc[soundings.rows])[0]
    if np.isfinite(elevation).any():
        profiles.attrs["elevation"] = float(np.nanmedian(elevation))
    return profiles
