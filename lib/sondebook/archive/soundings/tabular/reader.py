"""Soundings from tables, with one level or one value in each row.

Every column and every row ends as used, or as left out with a reason; `tabular.sheet` keeps the
account. A guess of unit, time or station is checked against physics, and refused if in doubt.
"""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sondebook.archive.files.text import decode
from sondebook.archive.files.unpack import ZIP_MAGIC, Bytes
from sondebook.archive.problems import Problems
from sondebook.archive.soundings.level_rules import find_surface
from sondebook.archive.soundings.profiles import (
    ELAPSED,
    IS_SURFACE,
    PARTIAL,
    build_profiles,
)
from sondebook.archive.soundings.read_settings import ReadSettings
from sondebook.archive.soundings.tabular.columns import (
    MEASURED,
    match_columns,
    meaning,
    quantity_named,
)
from sondebook.archive.soundings.tabular.layouts import EXPORT, OWN, find_layout
from sondebook.archive.soundings.tabular.long import is_long, widen
from sondebook.archive.soundings.tabular.monthly import check_one_mean, table_times
from sondebook.archive.soundings.tabular.sections import whole_tables
from sondebook.archive.soundings.tabular.sheet import Sheet
from sondebook.archive.soundings.tabular.sondes import row_codes
from sondebook.archive.soundings.tabular.soundings import Soundings, gather
from sondebook.archive.soundings.tabular.stations import (
    Stations,
    check_one_station,
    row_stations,
    rows_of_each_site,
)
from sondebook.archive.soundings.tabular.times import Times
from sondebook.archive.soundings.tabular.titles import format_name, spc_as_table
from sondebook.archive.soundings.tabular.values import read_values
from sondebook.archive.soundings.tabular.wide import level_columns, one_level_a_row
from sondebook.archive.stations.ids import clean_id, clean_name
from sondebook.archive.typed.cells import Cells, find_cells
from sondebook.archive.typed.numbers import cell_text, distinct
from sondebook.core import layout
from sondebook.core.csv_text import from_plain_text
from sondebook.core.errors import InputError
from sondebook.core.log import logged

_BATCH_ROWS = 250_000  # whole stations are converted together, in little memory
_HEAD_BYTES = 8192
_RHARM_MARKS = re.compile(r"solar_zenith_angle|radiosonde_code|sensor_model")
_NOTES = {
    "ascents_cut_at_midnight": "{} ascents begin aloft just after midnight; check their dates",
    "rows_of_descent": "{} rows after the burst are the sonde's descent, and are left out",
    "rows_past_midnight": "{} rows whose clock has passed midnight are dated a day later",
}
_AS_CSV = (
    "save its levels as a CSV file with the headings station, time, pressure (hPa), "
    "temperature (C), dewpoint (C), direction, speed (m/s)"
)


def table_profiles(
    data: Bytes, source: str, problems: Problems, settings: ReadSettings
) -> list[xr.Dataset]:
    """Read every table of a text or a workbook, into a Dataset for each station of each table."""

    def score(headings: list[str]) -> int:
        found = set(match_columns(headings, settings.columns))
        vertical = "pressure" if "pressure" in found else "height"
        is_table = vertical in found and found.intersection(MEASURED) - {vertical}
        if levels := level_columns(headings, settings):
            return len(found) + len(levels)
        return len(found) + 1 if is_table or is_long(headings) else 0

    head = "" if data.startswith(ZIP_MAGIC) else decode(data[:_HEAD_BYTES]).strip()
    name = format_name(head)
    if "%TITLE%" in head:
        data = spc_as_table(decode(data)).encode()
    try:
        sections = list(find_cells(data, problems.file, score, titled=True))
        stations = cell_profiles(sections, source, problems, settings)
    except InputError as error:
        if name is None or error.line:
            raise
        raise InputError(f"is {name}, and {error.cause}; or {_AS_CSV}", problems.file) from error
    if name and not stations:
        raise InputError(f"is {name} whose levels cannot be read; {_AS_CSV}", problems.file)
    if not sections:
        start = head.partition("\n")[0]
        raise InputError(
            "is not IGRA or Wyoming text, nor a table with a column of pressure or height and one "
            f"of measurements{f' (it starts {start[:60]!r})' if start else ''}; if it is a table, "
            'name its columns in the config file, as columns = { pressure = "...", temperature = '
            '"...", time = "..." } under [input]',
            problems.file,
        )
    return stations


def cell_profiles(
    sections: Iterable[Cells], source: str, problems: Problems, settings: ReadSettings
) -> list[xr.Dataset]:
    """Read the tables that `typed.cells` or `tabular.frames` has found in one file."""
    found = []
    for cells in whole_tables(sections, settings.columns):
        cells = one_level_a_row(cells, settings, problems.file)
        table_layout = find_layout(cells.headings)
        if is_long(cells.headings) and len(cells.rows):
            cells = widen(cells, problems)
        names = " ".join([*cells.headings, *cells.passed_over])
        if is_rharm := "CDS" in table_layout.name and _RHARM_MARKS.search(names):
            problems.remark("these are RHARM's values, which have been adjusted once already")
        columns = match_columns(cells.headings, settings.columns, cells.units)
        if is_rharm or table_layout is EXPORT:  # or their sondes would be corrected twice
            columns.pop(layout.SONDE_CODE, None)
        station = np.zeros(len(cells.rows), np.int32)
        sheet = Sheet(
            cells.headings, cells.rows, columns, table_layout, source, problems, settings, station
        )
        found += _table(sheet, cells)
    measured = (*layout.REPORTED, *PARTIAL)
    if found and not any(
        np.isfinite(part[name].values).any() for part in found for name in measured if name in part
    ):
        said = [note for log in (found[0].attrs["notes"], problems.notes) for note in log]
        why = next((f" ({note.split(': ', 2)[-1]})" for note in said if "Warning" in note), "")
        raise InputError(f"holds no measurement that can be read{why}", problems.file)
    return found


def _report_lines(sheet: Sheet, cells: Cells) -> None:
    """Account for the lines that are no whole row, each under the station of the row above."""

    def log(line: int) -> Problems:
        above = max(int(sheet.rows.index.searchsorted(line)) - 1, 0)
        return sheet.log(sheet.station[above]) if len(sheet.rows) else sheet.problems

    for line in cells.long_lines:
        cause = "the row does not have as many cells as the header; it is left out"
        log(line).damage("bad_lines", cause, line)
    if cells.short_lines:
        sheet.count("short_rows_filled", sheet.rows.index.isin(cells.short_lines))
    if stray := sorted(cells.stray_lines):
        sheet.problems.counts["rows_outside_table"] += len(stray)
        sheet.remark(
            f"{len(stray)} rows above the header or in comments, from line {stray[0]}, are left out"
        )


def _report_columns(sheet: Sheet, cells: Cells) -> None:
    unused = list(dict.fromkeys(cells.passed_over))
    for at, heading in enumerate(sheet.headings):
        if at not in sheet.used and (heading or any(distinct(sheet.rows[at])[0])):
            quantity = (meaning(heading) or "?")[0]
            is_beaten = quantity in sheet and sheet.columns[quantity].position != at
            rival = f" (in favour of {sheet.heading(quantity)})" if is_beaten else ""
            unused.append(f"{heading[:60] or f'column {at + 1}'}{rival}")
    if unused:
        more = f" and {len(unused) - 50} more" if len(unused) > 50 else ""
        sheet.remark(f"these columns are not used: {', '.join(unused[:50])}{more}")
    for key, heading in sheet.settings.columns.items() if sheet.layout is OWN else ():
        if quantity_named(key) not in sheet.columns:
            sheet.remark(f"there is no column {heading!r}, which the settings give for {key}")


def _table(sheet: Sheet, cells: Cells) -> list[xr.Dataset]:
    if not len(sheet.rows):
        _report_lines(sheet, cells)
        return []
    for needed, what in (
        (MEASURED, "temperature, humidity, wind or height"),
        (("pressure", "height"), "pressure or height"),
    ):
        if not set(sheet.columns).intersection(needed):
            raise sheet.refusal(
                f"holds no {what}; name its column in the config file, as columns = "
                f'{{ {needed[0]} = "..." }} under [input]'
            )
    stations = row_stations(sheet)
    sheet.station = stations.of_rows
    _report_lines(sheet, cells)
    if len(sheet.rows) <= _BATCH_ROWS:
        found = _batch(sheet, stations)
    else:
        order, sizes = np.argsort(stations.of_rows, kind="stable"), np.bincount(stations.of_rows)
        ends = np.cumsum(sizes)
        cuts = ends[:-1][np.diff(ends // _BATCH_ROWS) > 0]
        batches = (sheet.take(np.sort(rows)) for rows in np.split(order, cuts))
        found = [part for batch in batches for part in _batch(batch, stations)]
    for log in sheet.logs.values():  # of the stations that kept no row
        sheet.problems.counts += log.counts
        sheet.problems.notes += log.notes
    _report_columns(sheet, cells)
    return found


def _is_copy(
    sheet: Sheet, times: Times, levels: dict[str, Any], is_monthly: bool
) -> NDArray[np.bool_]:
    """Rows that repeat another. Without hours, equal rows may belong to two ascents."""
    is_later = (np.diff(times.time) > np.timedelta64(0, "s")) & (np.diff(sheet.station) == 0)
    if (is_later | (np.diff(sheet.station) > 0)).all():
        return np.zeros(len(sheet.rows), bool)
    content = pd.DataFrame(levels | {"time": times.time, "station": sheet.station})
    return np.asarray(content.duplicated().to_numpy() & (times.has_hour | is_monthly))


def _batch(sheet: Sheet, stations: Stations) -> list[xr.Dataset]:
    times, is_monthly = table_times(sheet)
    usable = ~np.isnat(times.time)
    if "" in stations.ids:
        nameless = usable & (sheet.station == stations.ids.index(""))
        for line in sheet.rows.index[nameless]:
            sheet.problems.damage("bad_lines", "the row names no station and is left out", line)
        usable &= ~nameless
    if not usable.any():
        return []
    if not usable.all():
        sheet, times = sheet.take(usable), times.take(usable)
    three_hours = (times.time.astype(np.int64) + 5400) // 10800
    is_other = (np.diff(three_hours) != 0) | (np.diff(sheet.station) != 0)
    levels, place, pressure = read_values(sheet, np.append(0, np.cumsum(is_other)))
    label = (
        distinct(sheet.cells("sounding"))[1]
        if "sounding" in sheet
        else np.zeros(len(pressure), np.intp)
    )
    if layout.SONDE_CODE in sheet:
        place[layout.SONDE_CODE] = row_codes(sheet)
    position = [place["latitude"], place["longitude"]]
    is_copy = _is_copy(sheet, times, levels | place, is_monthly)
    sheet.count("duplicate_rows", is_copy)
    order = np.flatnonzero(~is_copy)
    order = order[np.argsort(sheet.station[order], kind="stable")]
    compared = [levels[name] for name in (layout.TEMPERATURE, layout.SPEED) if name in levels]
    elapsed = levels.get(ELAPSED, np.broadcast_to(np.nan, len(pressure)))
    found = []
    for own in np.split(order, np.flatnonzero(np.diff(sheet.station[order])) + 1):
        number = int(sheet.station[own[0]])
        sites = rows_of_each_site(sheet, own, stations.is_guess, times, pressure, position)
        for rows in sites:
            if is_monthly:
                check_one_mean(sheet, rows, times, pressure)
            soundings = gather(rows, times, label, pressure, elapsed)
            if "sounding" not in sheet:
                check_one_station(
                    sheet, soundings.rows, stations.is_guess, times, pressure, compared
                )
            profiles = _profiles(sheet, stations.ids[number], soundings, levels, place)
            if is_monthly:
                profiles.attrs[layout.MONTHLY_MEANS] = 1
            if stations.is_guess or len(sites) > 1:
                profiles.attrs["id_is_guess"] = True
            log = sheet.logs.pop(number, None) or Problems(sheet.problems.file)
            for kind, count in soundings.counts.items():
                if count:
                    log.counts[kind] += count
                    log.remark(_NOTES[kind].format(count))
            found.append(
                logged(profiles, log.counts, log.notes) if log.counts or log.notes else profiles
            )
    return found


def _first_known(values: NDArray[np.float64], soundings: Soundings) -> NDArray[np.float64]:
    """Each sounding's first value, as the place of a drifting sonde is that of its launch."""
    if len(soundings.starts) == len(soundings.rows):
        return values[soundings.rows]
    values = np.append(values[soundings.rows], np.nan)
    last = len(values) - 1
    first = np.minimum.reduceat(
        np.where(np.isnan(values), last, np.arange(last + 1)), soundings.starts
    )
    return values[first]


def _profiles(
    sheet: Sheet, station: str, soundings: Soundings, levels: dict[str, Any], place: dict[str, Any]
) -> xr.Dataset:
    own = {name: values[soundings.rows] for name, values in levels.items()}
    stated = own.get(ELAPSED, soundings.elapsed)
    own[ELAPSED] = np.where(np.isnan(stated), soundings.elapsed, stated)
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
