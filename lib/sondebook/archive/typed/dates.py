"""Dates and times as people and spreadsheets write them. All are UTC unless they say otherwise."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache
from os import PathLike
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sondebook.archive.soundings.profiles import FIRST_YEAR, LAST_YEAR
from sondebook.archive.typed.numbers import distinct
from sondebook.core.errors import InputError

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
_PLAIN_ISO = re.compile(r"(19|20)\d\d-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?", re.ASCII)
_CLOCK = re.compile(
    r"(?:^|(?<=[\st_,]))(?P<hour>\d\d?)"
    r"(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?|(?=\s*(?:z|utc|gmt|[ap]m)\b))"
    r"\s*(?P<half>[ap]m)?\s*(?:z|utc|gmt)?(?:(?P<sign>[-+])(?P<east>\d\d):?(?P<more>\d\d)?)?"
)
_DIGITS_ONLY = re.compile(
    r"(\d{4})(\d\d)(\d\d)(?:[t_ ]?(\d\d)(?::?(\d\d))?(?::?(\d\d))?\s*(?:z|utc|gmt)?)?(?:\.0)?"
)
_FILLER = re.compile(r"(?<=\d)(st|nd|rd|th|t)\b|\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|\b(of|at)\b")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_LONGEST_DATE = 100
_FIRST_TWO_DIGIT_YEAR = 40  # routine radiosondes began in the 1940s


class Dates(NamedTuple):
    """A column of times: NaT where unreadable, and whether each gave its hour."""

    time: NDArray[np.datetime64]
    has_hour: NDArray[np.bool_]


class _Spelling(NamedTuple):
    year: int
    month: int
    day: int
    clock: timedelta | None = None
    may_swap: bool = False
    """Day and month are in an unknown order; they are given as if the day came first."""


def full_year(digits: str) -> int:
    """Give a year of two digits its century.

    >>> full_year("82"), full_year("08"), full_year("2008")
    (1982, 2008, 2008)
    """
    year = int(digits)
    return year if len(digits) > 2 else year + (1900 if year >= _FIRST_TWO_DIGIT_YEAR else 2000)


@lru_cache(maxsize=128)
def month_number(word: str) -> int | None:
    """The month that an English name or its first letters stand for."""
    names = enumerate(_MONTHS, 1)
    return next((n for n, name in names if len(word) >= 3 and name.startswith(word.lower())), None)


def _time_of_day(hour: int, minute: int, second: int) -> timedelta:
    clock = timedelta(hours=hour, minutes=minute, seconds=second)
    if minute > 59 or second > 60 or clock > timedelta(days=1):
        raise ValueError("no such time")
    return clock


def _clock(found: re.Match[str]) -> timedelta:
    hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] == "pm")
    offset = timedelta(hours=int(found["east"] or 0), minutes=int(found["more"] or 0))
    late = timedelta(days=hour == 24)  # some clocks go on counting
    return (
        late
        + _time_of_day(hour % 24 if late else hour, minute, second)
        + (offset if found["sign"] == "-" else -offset)
    )


def read_clock(text: str) -> timedelta | None:
    """A time of day written alone: 12, 12Z, 1134, 11:34 or 11:34 PM.

    >>> print(read_clock("1134"), read_clock("0Z"), read_clock("99"))
    11:34:00 0:00:00 None
    """
    text = text.strip().lower()
    try:
        if digits := re.fullmatch(r"(\d\d?)(\d\d)?(\d\d)?(?:[.,]0+)?\s*(?:z|utc|h)?", text):
            hour, minute, second = (int(part or 0) for part in digits.groups())
            return None if len(digits[1]) == 1 and digits[3] else _time_of_day(hour, minute, second)
        return _clock(found) if (found := _CLOCK.fullmatch(text)) else None
    except ValueError:
        return None


def _from_number(text: str) -> _Spelling | None:
    """A spreadsheet's count of days, or Unix time."""
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        time = _SPREADSHEET_EPOCH + timedelta(minutes=round(1440 * float(text.replace(",", "."))))
    elif re.fullmatch(r"\d{9}|1[0-8]\d{8}", text):
        time = datetime(1970, 1, 1) + timedelta(seconds=int(text))
    else:
        return None
    clock = _time_of_day(time.hour, time.minute, time.second)
    is_whole_day = len(text) == 5
    return _Spelling(time.year, time.month, time.day, None if is_whole_day else clock)


def _from_decimal_year(year: str, decimals: str) -> _Spelling:
    """The day in which 2013.5 falls. 2013.05 and 2013.11 are months."""
    if len(decimals) == 2 and 1 <= int(decimals) <= 12:
        return _Spelling(int(year), int(decimals), 1)
    start = datetime(int(year), 1, 1)
    day = start + (start.replace(year=start.year + 1) - start) * float(f"0.{decimals}")
    return _Spelling(day.year, day.month, day.day)


def _spelling(text: str, partial: bool) -> _Spelling | None:
    if len(text) > _LONGEST_DATE:
        return None
    text = text.lower().removeprefix("'")
    if counted := _from_number(text):
        return counted
    if decimal := re.fullmatch(r"(\d{4})[.,](\d+)", text):
        return _from_decimal_year(*decimal.groups()) if partial else None
    if digits := _DIGITS_ONLY.fullmatch(text):
        year, month, day, hour, minute, second = (int(part or 0) for part in digits.groups())
        return _Spelling(
            year, month, day, _time_of_day(hour, minute, second) if digits[4] else None
        )
    clock = None
    if found := _CLOCK.search(text):
        clock, text = _clock(found), f"{text[: found.start()]} {text[found.end() :]}"
    text = _FILLER.sub(" ", text)
    words = re.findall(r"\d+|[^\W\d_]+", text)
    if len(words) == 4 and clock is None and (clock := read_clock(words.pop())) is None:
        return None
    numbers = [word for word in words if word.isdecimal() and len(word) <= 4]
    named = list(filter(None, map(month_number, words)))
    if len(numbers) + len(named) != len(words) or not numbers:
        return None
    year_first = len(numbers[0]) == 4
    if len(words) == 3 and len(named) == 1:
        year_text, day_text = numbers if year_first else numbers[::-1]
        return _Spelling(full_year(year_text), named[0], int(day_text), clock)
    if len(numbers) == len(words) == 3:
        first, second, third = map(int, numbers)
        if year_first:
            return _Spelling(first, second, third, clock)
        # Nobody puts the month first and writes dots.
        return _Spelling(full_year(numbers[2]), second, first, clock, may_swap="." not in text)
    year_text = max(numbers, key=len)
    if partial and len(words) <= 2 and len(year_text) == 4:
        numbers.remove(year_text)
        return _Spelling(int(year_text), [*named, *map(int, numbers), 1][0], 1)
    return None


def _proven_order(spellings: list[_Spelling]) -> str:
    day_first = any(s.may_swap and s.day > 12 >= s.month for s in spellings)
    month_first = any(s.may_swap and s.month > 12 >= s.day for s in spellings)
    if day_first == month_first:
        return "auto"
    return "day-first" if day_first else "month-first"


def _is_month_first(spellings: dict[int, _Spelling], order: str) -> tuple[bool, int | None]:
    """Decide the order for a whole column; the second value is a text that leaves it open."""
    order = _proven_order(list(spellings.values())) if order == "auto" else order
    if order != "auto":
        return order == "month-first", None
    open_ones = {code: s for code, s in spellings.items() if s.may_swap and s.day != s.month}
    either = (code for code, s in open_ones.items() if max(s.day, s.month) <= 12)
    return False, next(either, None)


def date_order(texts: Iterable[str]) -> str:
    """The order of day and month that some dates prove, else ``auto``.

    >>> date_order(["1/2/2020", "1/13/2020"]), date_order(["1/2/2020"])
    ('month-first', 'auto')
    """
    spellings = []
    for text in set(texts):
        with suppress(ValueError):
            spellings.append(_spelling(text, partial=False))
    return _proven_order(list(filter(None, spellings)))


def _time(spelling: _Spelling, month_first: bool) -> np.datetime64:
    year, month, day, clock, may_swap = spelling
    if may_swap and month_first:
        month, day = day, month
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise ValueError("no such year")
    return np.datetime64(datetime(year, month, day) + (clock or timedelta()), "s")


def _typed_dates(given: NDArray[np.datetime64]) -> Dates:
    """Times that are all midnight may be mere dates."""
    time = (given + np.timedelta64(500, "ms")).astype("datetime64[s]")
    first, last = (np.datetime64(f"{year}", "s") for year in (FIRST_YEAR, LAST_YEAR + 1))
    time[(time < first) | (time >= last)] = np.datetime64("NaT", "s")
    return Dates(time, ~np.isnat(time) & (time > time.astype("datetime64[D]")).any())


def read_dates(
    cells: pd.Series,
    file: str | PathLike[str],
    order: str = "auto",
    partial: bool = False,
    advice: str = "write dates as YYYY-MM-DD",
) -> Dates:
    """Read a column of dates; with ``partial``, a year or a month alone means its first day.

    >>> print(*read_dates(pd.Series(["31/01/2020 12:00", "1 Feb 2020", "soon"]), "a.csv").time)
    2020-01-31T12:00:00 2020-02-01T00:00:00 NaT
    """
    if cells.dtype.kind == "M":
        return _typed_dates(cells.to_numpy())
    texts, codes = distinct(cells)
    time, has_hour = np.full(len(texts), "NaT", "datetime64[s]"), np.ones(len(texts), bool)
    spellings = {}
    for code, text in enumerate(texts):
        with suppress(ValueError):
            if _PLAIN_ISO.fullmatch(text) and "24:00" not in text[11:16]:
                time[code] = text
            elif spelling := _spelling(text, partial):
                spellings[code] = spelling
    month_first, undecided = _is_month_first(spellings, order)
    if undecided is not None:
        cause = f"{texts[undecided]!r} may have the day or the month first; {advice}"
        raise InputError(cause, file, int(cells.index[np.argmax(codes == undecided)]))
    for code, spelling in spellings.items():
        with suppress(ValueError):
            time[code], has_hour[code] = _time(spelling, month_first), spelling.clock is not None
    return Dates(time[codes], (has_hour & ~np.isnat(time))[codes])
