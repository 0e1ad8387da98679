"""The station and the time of each row of a table."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sondebook.archive.files.name_time import time_in_file_name
from sondebook.archive.soundings.tabular.sheet import Sheet
from sondebook.archive.stations.ids import bare_file_name, clean_id, station_in_file_name
from sondebook.archive.typed.dates import Dates, read_clock, read_dates
from sondebook.archive.typed.numbers import distinct, is_missing
from sondebook.core.csv_text import from_plain_text

_DATE_ADVICE = 'set date_order = "day-first" or "month-first" under [input] in the config file'
_PARTS = ("year", "month", "day")


def _filled_down(sheet: Sheet, quantity: str) -> pd.Series:
    """A column whose empty cells repeat the one above, as merged cells are saved."""
    cells = sheet.cells(quantity)
    if cells.dtype.kind != "O":
        return cells
    texts, codes = distinct(cells)
    is_empty = np.array([not text for text in texts], bool)[codes]
    if not is_empty.any():
        return cells
    above = np.maximum.accumulate(np.where(is_empty, 0, np.arange(len(cells))))
    # Where every row of the sounding above has its own cell, an empty one is simply missing.
    repeats = (codes[1:] == codes[:-1]) & ~is_empty[1:]
    if repeats.any():
        return cells
    sheet.problems.counts["cells_filled_from_above"] += int((is_empty & ~is_empty[above]).sum())
    return cells.iloc[above].set_axis(cells.index)


def row_stations(sheet: Sheet) -> tuple[list[str], NDArray[np.intp]]:
    """The stations' ids, and each row's index among them; a row without one has the id ''."""
    quantity = next((q for q in ("station", "name") if q in sheet), None)
    if quantity is not None:
        texts, codes = distinct(_filled_down(sheet, quantity))
        ids = ["" if is_missing(t) and t != "M" else clean_id(from_plain_text(t)) for t in texts]
        spelling: dict[str, str] = {}
        ids = [spelling.setdefault(text.casefold(), text) for text in ids]
        named = set(ids) - {""}
        if named:
            only = named.pop() if len(named) == 1 else ""
            index, unique = pd.factorize(np.array([text or only for text in ids], object))
            return list(unique), index[codes]
    station = sheet.settings.station
    if station is None:
        undated = re.sub(r"[-_ .]*(19|20)\d\d([-_.T ]?\d\d)*Z?", "", bare_file_name(sheet.source))
        station = station_in_file_name(sheet.source) or undated.strip("-_ .") or "unnamed"
        sheet.problems.remark(f"the station, {station}, is taken from the file's name")
    return [clean_id(station)], np.zeros(len(sheet.rows), np.intp)


def _clocks(cells: pd.Series) -> NDArray[np.timedelta64]:
    texts, codes = distinct(cells)
    return np.array([read_clock(text) for text in texts], "timedelta64[s]")[codes]


def _dates(sheet: Sheet, cells: pd.Series) -> Dates:
    return read_dates(cells, sheet.problems.file, sheet.settings.date_order, advice=_DATE_ADVICE)


def _date_cells(sheet: Sheet) -> tuple[pd.Series, str | None] | None:
    """The cells that give the date, and the quantity that may give the time of day."""
    clock = "hour" if "hour" in sheet else None
    for quantity in ("time", "date", "parts", "release_time"):
        if quantity == "parts" and all(part in sheet for part in _PARTS):
            year, month, day = (
                _filled_down(sheet, part).astype(str).str.replace(r"[.,]0$", "", regex=True)
                for part in _PARTS
            )
            return year + " " + month + " " + day, clock
        if quantity in sheet:
            if unit := sheet.columns[quantity].unit:
                cause = f"column {sheet.heading(quantity)} is in {unit!r}"
                raise sheet.refusal(f"{cause}; give the times in UTC, and head the column so")
            texts = [text for text in distinct(sheet.cells(quantity).iloc[:5000])[0][:50] if text]
            if sum(read_clock(text) is not None or text == "99" for text in texts) * 2 < len(texts):
                return _filled_down(sheet, quantity), clock
            clock = clock or quantity
    return None


def _from_file_name(sheet: Sheet) -> Dates:
    time = time_in_file_name(sheet.source)
    if time is None:
        raise sheet.refusal(
            "has no column of dates; head one 'time', name it with columns = { time = \"...\" } "
            "under [input] in the config file, or name a file of one sounding like "
            "72274_2020013112.csv"
        )
    sheet.problems.remark(f"the time, {time}, is taken from the file's name")
    return Dates(np.full(len(sheet.rows), time), np.ones(len(sheet.rows), bool))


def _hour_of_bare_dates(sheet: Sheet, has_hour: NDArray[np.bool_]) -> int | None:
    """A date without an hour is midnight only where its writer is known to leave that out."""
    if has_hour.any():
        return 0
    if sheet.settings.launch_hour is not None:
        return sheet.settings.launch_hour
    advice = "add a column 'hour', or set launch_hour under [input] in the config file"
    if sheet.layout.bare_date_is_midnight:
        sheet.problems.remark(
            f"the dates have no hour and are read as 00 UTC, which {sheet.layout.name} leaves "
            f"out; if that is wrong, {advice}"
        )
        return 0
    sheet.problems.remark(f"the dates have no hour, so the soundings join no series; {advice}")
    return None


def row_times(sheet: Sheet) -> tuple[Dates, NDArray[np.datetime64]]:
    """Each row's time, NaT and reported where unreadable, and its release time if it has one."""
    found = _date_cells(sheet)
    release = np.full(len(sheet.rows), "NaT", "datetime64[s]")
    if found is None:
        return _from_file_name(sheet), release
    cells, clock_quantity = found
    time, has_hour = _dates(sheet, cells)
    if np.isnat(time).all():
        raise sheet.refusal(f"{cells.iloc[0]!r} is not a date; write times as 2020-01-31 12:00")
    sheet.report("bad_lines", cells[np.isnat(time)], "is not a date; the row is left out")
    day = time.astype("datetime64[D]")
    if clock_quantity is not None and not (time > day).any():
        clock = _clocks(_filled_down(sheet, clock_quantity))
        has_hour = ~np.isnat(clock)
        time = np.where(has_hour, day + clock, time)
    elif (bare := ~has_hour & ~np.isnat(time)).any():
        hour = _hour_of_bare_dates(sheet, has_hour)
        if hour is not None:
            time, has_hour = time + bare * np.timedelta64(hour, "h"), has_hour | bare
    unknown = sheet.codes("hourknown") == 0
    time, has_hour = np.where(unknown, day, time), has_hour & ~unknown
    if "release_time" in sheet:
        stated = _dates(sheet, sheet.cells("release_time"))
        clock = _clocks(sheet.cells("release_time"))
        half_day = np.timedelta64(12 * 3600, "s")
        by_clock = day + clock
        both = has_hour & ~np.isnat(by_clock)
        by_clock[both] -= (by_clock - time + half_day)[both] // (2 * half_day) * 2 * half_day
        release = np.where(stated.has_hour, stated.time, by_clock)
    return Dates(time, has_hour), release
