"""IGRA's two history files, ``igra2-metadata.txt`` and ``wmo-sonde-history.txt``."""

import re
import warnings
from collections.abc import Callable, Iterator
from itertools import compress, groupby, pairwise
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from sondebook.archive.history.sonde_codes import (
    code_from_name,
    doubtful_from,
    family_codes,
    resolve_code,
)
from sondebook.archive.history.table import IGRA_METADATA, WMO_CODES
from sondebook.core.errors import InputError
from sondebook.core.layout import UNKNOWN_SONDE

Row = dict[str, Any]
Parsed = TypeVar("Parsed")

METADATA_LINE = re.compile(r"^\w{11} .{71} \d{4} [ \d]\d [ \d]\d [ \d]\d . [A-Z]", re.MULTILINE)
_STAMP = r"(\d{4}) +(\d+) +(\d+) +(\d+)"
PERIOD_LINE = re.compile(rf"^ *(\w{{11}}) +{_STAMP} +{_STAMP} +(-?\d+)[ \t]*$", re.MULTILINE)

_NO_YEAR, _NO_VALUE = 9999, 99
_SECOND, _HOUR, _DAY = np.timedelta64(1, "s"), np.timedelta64(1, "h"), np.timedelta64(1, "D")
_DYNAMIC = ("CHANGE ", "STATION MOVED", "START OF PROBLEM", "END OF PROBLEM")
_WITHOUT_EFFECT = ("CHANGE ID NUMBER", "CHANGE OPERATOR")
_SAY_NOTHING = {"UNSPECIFIED", "GENERIC", "UNKNOWN", "TYPE"}
# Design choices. A date that NOAA calls dubious may be half a year out. A code that is reported
# for under a month of the half year around it is a trial or a slip of the keyboard.
_DUBIOUS, _LASTING, _AROUND = (np.timedelta64(days, "D") for days in (183, 30, 91))


class Period(NamedTuple):
    """A time in which a station reported one code."""

    station: str
    first: np.datetime64
    last: np.datetime64
    code: int


def _span(year: int, month: int, day: int, hour: int) -> tuple[np.datetime64, np.datetime64]:
    """The first and last second that a date can mean; a date to the day means its start."""
    text = f"{year:04}"
    for part in (month, day):
        if part == _NO_VALUE:
            start = np.datetime64(text)
            return start.astype("datetime64[s]"), (start + 1).astype("datetime64[s]") - _SECOND
        text += f"-{part:02}"
    if not (0 <= hour <= 24 or hour == _NO_VALUE):
        raise ValueError(f"no hour {hour}")
    time = np.datetime64(text, "s") + (0 if hour == _NO_VALUE else hour) * _HOUR
    return time, time


def _parse_lines(text: str, path: Path, parse: Callable[[str], Parsed]) -> list[Parsed]:
    """NOAA's files are not the user's to mend, so a bad line costs a warning and no more."""
    parsed, problems = [], []
    for number, line in enumerate(text.split("\n"), 1):
        try:
            if line.strip():
                parsed.append(parse(line))
        except ValueError as error:
            problems.append(InputError(f"cannot be read ({error})", path, number))
    if problems and not parsed:
        raise problems[0]
    if problems:
        warnings.warn(f"{problems[0]}; lines left out: {len(problems)}", stacklevel=2)
    return parsed


def _event(line: str) -> Row | None:
    if not METADATA_LINE.match(line):
        raise ValueError("the date is not in columns 85 to 97")
    event, before, after = line[100:119].strip(), line[123:163].strip(), line[168:208].strip()
    year, month, day, hour = (int(part) for part in line[84:97].split())
    is_change = event.startswith(_DYNAMIC) and event not in _WITHOUT_EFFECT
    sets_sonde = event.endswith("SONDE MODEL")
    if year == _NO_YEAR or not (is_change or sets_sonde):
        return None
    earliest, latest = _span(year, month, day, hour)
    margin = _DUBIOUS * (line[98] == "1")
    name = after if is_change else before
    middle = (earliest + (latest - earliest) // 2).astype("datetime64[D]")
    return {
        "station": line[:11],
        "date": earliest if earliest == latest else middle,
        "sonde_code": code_from_name(name) if sets_sonde else UNKNOWN_SONDE,
        "date_earliest": earliest - margin,
        "date_latest": latest + margin,
        "sets_sonde": sets_sonde,
        "change": is_change,
        "event": f"{event}: {name}" if name else event,
        "origin": IGRA_METADATA,
    }


def metadata_rows(text: str, path: Path) -> list[Row]:
    """The dated events that name a sonde or can shift the measurements.

    A date known only to the month or year stands in its middle. Where several sondes are named
    for one date, it is unknown which one a sounding used.
    """
    rows = [row for row in _parse_lines(text, path, _event) if row]
    named: dict[tuple[str, Any], set[int]] = {}
    sondes = [((r["station"], str(r["date"])), r) for r in rows if r["sets_sonde"]]
    for key, row in sondes:
        named.setdefault(key, set()).add(row["sonde_code"])
    for key, row in sondes:
        if len(named[key]) > 1:
            row["sonde_code"] = UNKNOWN_SONDE
    in_order = sorted((row for _, row in sondes), key=itemgetter("station", "date"))
    for _, own in groupby(in_order, key=itemgetter("station")):
        rows += _changes_between_uses(list(own))
    return rows


def _words(row: Row) -> set[str]:
    return set(re.findall(r"\w+", row["event"].partition(": ")[2].upper())) - _SAY_NOTHING


def _changes_between_uses(rows: list[Row]) -> Iterator[Row]:
    """Two different sondes in use, with no change listed between them, had one all the same."""
    last: Row | None = None
    for _, group in groupby(rows, key=itemgetter("date")):
        named = list(group)
        row = max(named, key=lambda each: len(_words(each)))
        if any(each["change"] for each in named):
            last = None
            continue
        if last and _words(row) < _words(last) and row["sonde_code"] == UNKNOWN_SONDE:
            continue  # the maker alone, which tells nothing new
        same_code = last and last["sonde_code"] == row["sonde_code"] != UNKNOWN_SONDE
        if last and not (same_code or _words(last) <= _words(row) or _words(row) <= _words(last)):
            span = {"date_earliest": last["date_earliest"], "sets_sonde": False, "change": True}
            yield row | span | {"event": f"{last['event']}, then {row['event'].partition(': ')[2]}"}
            rs92 = family_codes("RS92")
            if last["sonde_code"] in rs92 and row["sonde_code"] not in rs92:
                doubt = {"date": last["date_latest"] + _DAY, "event": "sonde in doubt"}
                if doubt["date"] < row["date"]:
                    yield {
                        "station": row["station"],
                        "origin": IGRA_METADATA,
                        "change": False,
                    } | doubt
        last = row


def _period(line: str) -> Period:
    match = PERIOD_LINE.match(line)
    if not match:
        raise ValueError("expected a station, two dates with their hours, and a code")
    numbers = [int(part) for part in match.groups()[1:]]
    first, last = _span(*numbers[:4])[0], _span(*numbers[4:8])[1]
    if last < first or not UNKNOWN_SONDE <= numbers[8] < 100:
        raise ValueError("the period ends before it begins, or its code has not two digits")
    return Period(match[1], first, last, numbers[8])


def _without_slips(periods: list[Period]) -> list[Period]:
    """Drop the codes that are rare in their time, and join successive periods of one code."""
    _, firsts, lasts, codes = map(np.array, zip(*periods, strict=True))
    first, last = ((times - firsts[0]) / _DAY for times in (firsts, lasts))
    last += 0.5  # a period of one launch lasts until the next
    own, most = np.zeros((2, len(periods)))
    for code in np.unique(codes):
        chosen = codes == code
        ends = np.maximum.accumulate(np.column_stack([first, last])[chosen].ravel())
        so_far = np.append(0, np.cumsum(np.diff(ends) * (np.arange(len(ends) - 1) % 2 == 0)))
        reach = _AROUND / _DAY
        days = np.interp(last + reach, ends, so_far) - np.interp(first - reach, ends, so_far)
        own[chosen], most = days[chosen], np.maximum(most, days)
    kept = compress(periods, own >= np.minimum(most, _LASTING / _DAY))
    runs = (list(run) for _, run in groupby(kept, key=lambda period: period.code))
    return [run[0]._replace(last=max(period.last for period in run)) for run in runs]


def _station_rows(periods: list[Period]) -> Iterator[Row]:
    settled: Period | None = None
    for period, following in pairwise([*_without_slips(periods), None]):
        assert period is not None
        base = {"station": period.station, "origin": WMO_CODES, "change": False}
        lasts = period.last - period.first >= _LASTING and period.code != UNKNOWN_SONDE
        # A code that returns after a time of mixed reports has not changed its meaning.
        resumed = settled if settled and settled.code == period.code else period
        doubt = doubtful_from(period.code, resumed.first)
        code = resolve_code(period.code, period.first)
        if doubt is not None and doubt <= period.first:
            code = UNKNOWN_SONDE
        row = base | {"date": period.first, "sonde_code": code, "event": "code reported"}
        if lasts and settled and settled.code != period.code:
            row |= {"change": True, "date_earliest": min(settled.last + _HOUR, period.first)}
        yield row
        settled = period._replace(first=resumed.first) if lasts else settled
        if doubt is not None and period.first < doubt <= period.last:
            yield base | {"date": doubt, "event": "code reassigned, sonde in doubt"}
        if following is None or following.first > period.last:
            yield base | {"date": period.last + _SECOND, "event": "reports end"}


def period_rows(text: str, path: Path) -> list[Row]:
    """The start of each period of one code, and its end where the sonde becomes unknown."""
    periods = sorted(_parse_lines(text, path, _period))
    by_station = groupby(periods, key=lambda period: period.station)
    return [row for _, own in by_station for row in _station_rows(list(own))]
