"""The time of each row of a table."""

import math
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sondebook.archive.files.name_time import time_in_file_name
from sondebook.archive.soundings.tabular.columns import meaning
from sondebook.archive.soundings.tabular.sheet import Sheet, spread
from sondebook.archive.typed.dates import Dates, full_year, read_clock, read_dates
from sondebook.archive.typed.numbers import distinct, is_missing
from sondebook.archive.typed.zones import zone_of

_DATE_ADVICE = 'set date_order = "day-first" or "month-first" under [input] in the config file'
_PARTS = ("year", "month", "day")
_NO_HOUR = ("99", "9999", "-99", "-999", "-9999")
_HALF_DAY = np.timedelta64(12 * 3600, "s")

Stamps = NDArray[np.datetime64]


class Times(NamedTuple):
    """For each row, in UTC; ``time`` is NaT where it cannot be read."""

    time: Stamps
    has_hour: NDArray[np.bool_]
    release: Stamps
    is_release: NDArray[np.bool_]
    """The time is that of the release, for want of a nominal one."""

    def take(self, rows: NDArray[Any]) -> "Times":
        """A copy of some rows."""
        return Times(
            self.time[rows], self.has_hour[rows], self.release[rows], self.is_release[rows]
        )


def filled_down(sheet: Sheet, quantity: str) -> pd.Series:
    """A column whose empty cells repeat the one above, as merged cells are saved."""
    cells = sheet.cells(quantity)
    is_empty = cells.isna().to_numpy()
    if cells.dtype.kind == "O":
        is_empty = cells.isin(
            [text for text in cells.cat.categories if not text.strip()]
        ).to_numpy()
    if not is_empty.any():
        return cells
    codes = pd.factorize(cells)[0]
    # Where every row of the sounding above has its own cell, an empty one is simply missing.
    if ((codes[1:] == codes[:-1]) & ~is_empty[1:]).any():
        return cells
    above = np.maximum.accumulate(np.where(is_empty, 0, np.arange(len(cells))))
    sheet.count("cells_filled_from_above", is_empty & ~is_empty[above])
    return cells.iloc[above].set_axis(cells.index)


def _clocks(cells: pd.Series) -> NDArray[np.timedelta64]:
    texts, codes = distinct(cells)
    width = max(
        (len(text) for text in texts if text.isdecimal() and text not in _NO_HOUR), default=0
    )
    if width > 2:  # as a number, 0015 loses its zeros
        texts = [t.zfill(width + width % 2) if t.isdecimal() and t != "99" else t for t in texts]
    return np.array([read_clock(text) for text in texts], "timedelta64[s]")[codes]


def holds_clocks(sheet: Sheet, quantity: str) -> bool:
    """Tell a column of times of day from one of dates."""
    cells = sheet.rows[sheet.columns[quantity].position].iloc[:5000]
    if cells.dtype.kind == "M":
        return bool(cells.isna().all())
    texts = [text for text in distinct(cells)[0][:50] if text]
    is_clock = [t in _NO_HOUR or read_clock(t) is not None or ":" in t[:3] for t in texts]
    return not texts or (quantity != "date" and 2 * sum(is_clock) >= len(texts))


def _dates(sheet: Sheet, quantity: str) -> tuple[pd.Series, Dates]:
    order, heading = sheet.settings.date_order, sheet.heading(quantity).lower()
    if order == "auto" and (stated := re.search(r"\b(dd\W?mm|mm\W?dd)\W?yy", heading)):
        order = "day-first" if stated[1][0] == "d" else "month-first"
    if quantity == "year":
        parts = [distinct(filled_down(sheet, part)) for part in _PARTS]
        shape = [len(texts) for texts, _ in parts]
        codes, days = pd.factorize(np.ravel_multi_index([codes for _, codes in parts], shape))
        years, months, numbers = (
            [re.sub(r"[.,]0+$", "", texts[code]) for code in found]
            for (texts, _), found in zip(parts, np.unravel_index(days, shape), strict=True)
        )
        years = [str(full_year(year)) if year.isdecimal() else year for year in years]
        texts = map(" ".join, zip(years, months, numbers, strict=True))
        cells = spread(texts, codes, sheet.rows.index)
    else:
        cells = filled_down(sheet, quantity)
    return cells, read_dates(cells, sheet.problems.file, order, advice=_DATE_ADVICE)


def _sources(sheet: Sheet) -> tuple[str | None, str | None]:
    """The quantities that give the date and the time of day; one that is marked as UTC first."""
    present = [q for q in ("time", "date", "hour", "release_time") if q in sheet]
    clocks = [q for q in ("hour", "time") if q in present and holds_clocks(sheet, q)]
    dates = [q for q in present if not holds_clocks(sheet, q)]
    if all(part in sheet for part in _PARTS):
        dates.insert(len(dates) - ("release_time" in dates), "year")
    if "hour" in dates and sheet.columns["hour"].zone is None:
        dates.remove("hour")
        clocks.append("hour")

    def doubt(quantity: str) -> int:
        zone = sheet.columns[quantity].zone
        return 2 * (quantity == "release_time") + (1 if zone is None else 4 * math.isnan(zone))

    return min(dates, key=doubt, default=None), min(clocks, key=doubt, default=None)


def _offset(sheet: Sheet, *quantities: str | None) -> NDArray[np.timedelta64]:
    """How far the columns are ahead of UTC. Local time is refused, as its offset is unknown."""
    zones = {q: sheet.columns[q].zone for q in quantities if q}
    for quantity, zone in zones.items():
        if zone is not None and math.isnan(zone):
            raise sheet.refusal(
                f"column {sheet.heading(quantity)} is in local time; give the times in UTC, and "
                "head the column so, or state their offset, as in 'time (UTC+8)'"
            )
    hours = np.array([zone for zone in zones.values() if zone is not None][-1:] or [0.0])
    if "zone" in sheet and not any(zone is not None for zone in zones.values()):
        texts, codes = distinct(sheet.cells("zone"))
        signed = [re.sub(r"^(?=\d)", "+", text) for text in texts]
        stated = [zone_of(f"(UTC{t})" if t[:1] in "+-" else f"({t})") for t in signed]
        hours = np.array(stated, float)
        if np.isnan(hours).any():
            cause = f"the times are in {texts[int(np.argmax(np.isnan(hours)))]!r}"
            raise sheet.refusal(f"{cause}; give them in UTC, or the zone as an offset, as in UTC+8")
        hours = hours[codes]
    return np.round(hours * 3600).astype("timedelta64[s]")


def _nearest(time: Stamps, clock: NDArray[np.timedelta64]) -> Stamps:
    """A time of day on the day that puts it nearest to a time."""
    ahead = (time.astype("datetime64[D]") + clock - time + _HALF_DAY).astype(np.int64) % 86400
    return np.where(np.isnat(clock), np.datetime64("NaT", "s"), time + ahead - _HALF_DAY)


def _stated_clock(sheet: Sheet, date: str, quantity: str) -> NDArray[np.timedelta64]:
    cells = filled_down(sheet, quantity)
    clock, (texts, codes) = _clocks(cells), distinct(cells)
    wrong = np.isnat(clock) & ~np.array([t in _NO_HOUR or is_missing(t) for t in texts])[codes]
    if wrong.all():
        cause = f"{texts[0]!r} in column {sheet.heading(quantity)} is not a time of day in UTC"
        raise sheet.refusal(f"{cause}; write 12 or 11:34")
    sheet.report("bad_values", cells, wrong, "is not a time of day; the hour is left out")
    if "minute" in sheet and quantity == "hour":
        texts, codes = distinct(sheet.cells("minute"))
        minutes = [int(text) if text.isdecimal() and int(text) < 60 else 0 for text in texts]
        clock = clock + np.array(minutes, "timedelta64[m]")[codes]
    if sheet.columns[quantity].zone == 0 and sheet.columns[date].zone is None:
        for at, heading in enumerate(sheet.headings):
            is_rival = at not in sheet.used and (meaning(heading) or "?")[0] in ("time", "hour")
            if is_rival and (np.abs(_clocks(sheet.rows[at]) - clock) > _HALF_DAY).any():
                raise sheet.refusal(
                    f"columns {heading!r} and {sheet.heading(quantity)} lie on different days; if "
                    f"{sheet.heading(date)} is in UTC, head it 'date (UTC)', else give it in UTC"
                )
    return clock


def stated_hours(sheet: Sheet) -> NDArray[np.timedelta64]:
    """Each row's time of day in UTC, by a column of its own or the settings; else NaT."""
    for quantity in ("hour", "time"):
        if quantity in sheet and holds_clocks(sheet, quantity):
            return _stated_clock(sheet, quantity, quantity) - _offset(sheet, quantity)
    hour = sheet.settings.launch_hour
    return np.full(len(sheet.rows), "NaT" if hour is None else 3600 * hour, "timedelta64[s]")


def _from_file_name(sheet: Sheet) -> Dates:
    time = time_in_file_name(sheet.source)
    if time is None:
        raise sheet.refusal(
            "has no column of dates; head one 'time', name it with columns = { time = \"...\" } "
            "under [input] in the config file, or name a file of one sounding like "
            "72274_2020013112.csv"
        )
    sheet.remark(f"the time, {time}, is taken from the file's name")
    return Dates(np.full(len(sheet.rows), time), np.ones(len(sheet.rows), bool))


def _hour_of_bare_dates(sheet: Sheet, has_hour: NDArray[np.bool_], quantity: str) -> int | None:
    """A date without an hour is midnight only where its writer is known to leave that out."""
    if has_hour.any():
        return 0
    if sheet.settings.launch_hour is not None:
        return sheet.settings.launch_hour
    if quantity != "date" and sheet.cells(quantity).dtype.kind == "M":
        return 0
    if sheet.layout.bare_date_is_midnight:
        sheet.remark(
            f"the dates have no hour and are read as 00 UTC, which {sheet.layout.name} leaves "
            "out; if that is wrong, add a column 'hour', or set launch_hour under [input] in the "
            "config file"
        )
        return 0
    return None


def _releases(sheet: Sheet, dates: Dates) -> Stamps:
    zone = sheet.columns["release_time"].zone if "release_time" in sheet else None
    is_local = zone is not None and math.isnan(zone)
    if "release_time" not in sheet or (is_local and dates.has_hour.any()):
        return np.full(len(sheet.rows), "NaT", "datetime64[s]")
    offset = _offset(sheet, "release_time")
    if not holds_clocks(sheet, "release_time"):
        stated = _dates(sheet, "release_time")[1]
        return np.where(stated.has_hour, stated.time - offset, np.datetime64("NaT", "s"))
    clock = _clocks(filled_down(sheet, "release_time")) - offset
    return np.where(dates.has_hour, _nearest(dates.time, clock), dates.time + clock)


def row_times(sheet: Sheet) -> Times:
    """Each row's time, NaT and reported where unreadable, and its release time if it has one."""
    date, clock_quantity = _sources(sheet)
    if date is None:
        time, has_hour = _from_file_name(sheet)
        return Times(time, has_hour, _releases(sheet, Dates(time, has_hour)), ~has_hour)
    cells, (time, has_hour) = _dates(sheet, date)
    if np.isnat(time).all():
        raise sheet.refusal(f"{cells.iloc[0]!r} is not a date; write times as 2020-01-31 12:00")
    sheet.report("bad_lines", cells, np.isnat(time), "is not a date; the row is left out")
    day = time.astype("datetime64[D]")
    if clock_quantity and not (time > day).any():
        offset = _offset(sheet, date, clock_quantity)
        clock = _stated_clock(sheet, date, clock_quantity)
        has_hour = ~np.isnat(clock)
        time = np.where(has_hour, day + clock - offset, time)
    elif clock_quantity and sheet.columns[clock_quantity].zone == 0 != sheet.columns[date].zone:
        in_utc = _nearest(time, _stated_clock(sheet, date, clock_quantity))
        # A nominal hour beside the time of each row leaves that time as it is.
        if not (np.abs(in_utc - time) < np.timedelta64(3, "h")).all() or time[0] == time[-1]:
            time = in_utc
    else:
        time = np.where(has_hour, time - _offset(sheet, date), time)
        if (bare := ~has_hour & ~np.isnat(time)).any():
            hour = _hour_of_bare_dates(sheet, has_hour, date)
            if hour is not None:
                time, has_hour = time + bare * np.timedelta64(hour, "h"), has_hour | bare
    if (unknown := sheet.marked("hourknown", 0)).any():
        time, has_hour = np.where(unknown, day, time), has_hour & ~unknown
    release = _releases(sheet, Dates(time, has_hour))
    is_release = (~has_hour | (date == "release_time")) & ~np.isnat(release) & ~np.isnat(time)
    time, has_hour = np.where(is_release, release, time), has_hour | is_release
    if not has_hour.any():
        sheet.remark(
            "the dates have no hour, so the soundings join no series; add a column 'hour', or set "
            "launch_hour under [input] in the config file"
        )
    return Times(time, has_hour, release, is_release)
