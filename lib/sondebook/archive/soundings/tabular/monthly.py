"""Telling a table of monthly means from one of launches, and stamping its rows."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sondebook.archive.soundings.tabular.sheet import Sheet, spread
from sondebook.archive.soundings.tabular.times import (
    Times,
    filled_down,
    holds_clocks,
    row_times,
    stated_hours,
)
from sondebook.archive.typed.dates import full_year, read_dates
from sondebook.archive.typed.numbers import distinct

_MID_MONTH = np.timedelta64(14, "D")
_MONTH = re.compile(
    r"(?i)'?(?:(\d{4})(?:[-/_ m]\s*(\d\d?|[a-z]{3,9})|\.?(\d\d))|(\d\d?|[a-z]{3,9})\W{1,2}(\d{4}))"
)
_FEWEST_MONTHS = 12  # a design choice: fewer launches may well fall on the same day of the month
_ADVICE = "set monthly_means = false under [input] in the config file"


def _month_cells(sheet: Sheet) -> pd.Series | None:
    """Each row's month as ``2008 01``, if the table gives months and no days."""
    for quantity in (q for q in ("time", "date", "month") if q in sheet):
        cells = sheet.rows[sheet.columns[quantity].position]
        sample = [text for text in distinct(cells.iloc[:5000])[0][:50] if text]
        if sample and 2 * sum(_spelt_month(text) != text for text in sample) > len(sample):
            texts, codes = distinct(filled_down(sheet, quantity))
            return spread(map(_spelt_month, texts), codes, sheet.rows.index)
        if quantity != "month" and not holds_clocks(sheet, quantity):
            return None
    if "day" in sheet or "release_time" in sheet or not ("year" in sheet and "month" in sheet):
        return None
    (years, year), (months, month) = (distinct(filled_down(sheet, q)) for q in ("year", "month"))
    years, months = ([re.sub(r"[.,]0+$", "", text) for text in own] for own in (years, months))
    years = [str(full_year(text)) if text.isdecimal() else text for text in years]
    codes, pairs = pd.factorize(year * len(months) + month)
    texts = [f"{years[pair // len(months)]}  {months[pair % len(months)]}" for pair in pairs]
    return spread(texts, codes, sheet.rows.index)


def _spelt_month(text: str) -> str:
    found = _MONTH.fullmatch(text)
    if not found:
        return text
    year, month = found[1] or found[5], found[2] or found[3] or found[4]
    # Six digits may also be a time of day, or a date with a year of two.
    if found[3] and not ("1850" <= year <= "2200" and "01" <= month <= "12"):
        return text
    return f"{year}  {month}"


def _named_months(sheet: Sheet, cells: pd.Series) -> Times:
    is_whole = cells.astype(str).str.fullmatch(r"\d{4}  \w+").to_numpy()
    month = read_dates(cells.where(is_whole), sheet.problems.file, partial=True).time
    if np.isnat(month).all():
        raise sheet.refusal(f"{cells.iloc[0]!r} is not a month; write months as 2020-01")
    sheet.report("bad_lines", cells, np.isnat(month), "is not a month; the row is left out")
    clock = stated_hours(sheet)
    return _stamped(month, clock)


def _stamped(time: NDArray[np.datetime64], clock: NDArray[np.timedelta64]) -> Times:
    has_hour = ~np.isnat(clock) & ~np.isnat(time)
    hours = np.where(has_hour, (clock.astype(np.int64) + 1800) // 3600 % 24, 0)
    stamp = time.astype("datetime64[M]") + _MID_MONTH + hours.astype("timedelta64[h]")
    no_release = np.full(len(time), "NaT", "datetime64[s]")
    return Times(stamp.astype("datetime64[s]"), has_hour, no_release, np.zeros(len(time), bool))


def _days_of_month(time: NDArray[np.datetime64]) -> tuple[set[int], bool]:
    """The days of the month that occur, and whether there are enough months with one day each."""
    days = pd.unique(time[~np.isnat(time)].astype("datetime64[D]").view(np.int64)).view("M8[D]")
    months = days.astype("datetime64[M]")
    numbers = set(((days - months).astype(int) + 1).tolist())
    return numbers, len(np.unique(months)) == len(days) >= _FEWEST_MONTHS


def table_times(sheet: Sheet) -> tuple[Times, bool]:
    """Each row's time, and whether the rows are monthly means, which stand on the 15th."""
    stated = sheet.settings.monthly_means
    if stated is not False and (cells := _month_cells(sheet)) is not None:
        return _named_months(sheet, cells), True
    notes = len(sheet.problems.notes)
    times = row_times(sheet)
    if stated is False:
        return times, False
    if not stated and len(times.time) > 1:  # most tables are told by their first rows
        first = times.time[:1000]
        if not _days_of_month(first)[0] <= {1, 14, 15, 16}:
            return times, False
    days, is_sparse = _days_of_month(times.time)
    is_centred = bool(days) and days <= {14, 15, 16}
    if not (stated or (is_sparse and (days == {1} or is_centred))):
        return times, False
    del sheet.problems.notes[notes:]  # what was said of launches without an hour
    if not stated:
        where = "middle" if is_centred else "first"
        sheet.remark(
            f"every date is the {where} of a month, so the rows are read as monthly means; if "
            f"they are single launches, {_ADVICE}"
        )
    clock = stated_hours(sheet)
    own = times.time - times.time.astype("datetime64[D]")
    # Midnight throughout is a bare date, and the exact middle of a month is at 00 or 12 UTC.
    if np.isnat(clock).all() and (own > np.timedelta64(0, "s")).any() and len(days) == 1:
        clock = np.where(times.has_hour, own, clock)
    return _stamped(times.time, clock), True


def check_one_mean(sheet: Sheet, rows: NDArray[np.intp], times: Times, pressure: NDArray) -> None:
    """Refuse a second row for a month, hour and level: such a table holds something else."""
    keys = {"time": times.time[rows], "hour": times.has_hour[rows], "pressure": pressure[rows]}
    again = pd.DataFrame(keys).duplicated().to_numpy() & np.isfinite(pressure[rows])
    if again.any():
        row = rows[again.argmax()]
        raise sheet.refusal(
            f"is read as monthly means, but has other values for {times.time[row].astype('M8[M]')} "
            f"at {pressure[row]:g} hPa before this line; name the column that tells them apart "
            "'day', 'hour' or 'station'",
            int(sheet.rows.index[row]),
        )
