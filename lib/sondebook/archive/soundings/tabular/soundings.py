"""Gathering the rows of a table into soundings."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sondebook.archive.soundings.profiles import UNKNOWN_HOUR_STAMP
from sondebook.archive.typed.dates import Dates

# Design choices. Rows that each carry their own time are one ascent until they pause or start
# again from below. Balloons go up as much as 90 minutes before a main hour, and seldom long after.
_LONGEST_PAUSE, _RESTART_RATIO = np.timedelta64(30, "m"), 1.5
_EARLIEST_RELEASE, _LATEST_RELEASE = np.timedelta64(90, "m"), np.timedelta64(59, "m")
_MAIN_HOURS, _HOUR = np.timedelta64(6 * 3600, "s"), np.timedelta64(3600, "s")
_EPOCH = np.datetime64(0, "s")


class Soundings(NamedTuple):
    """The rows in the order of their soundings, and what is known of each sounding."""

    rows: NDArray[np.intp]
    starts: NDArray[np.intp]
    variables: dict[str, Any]
    elapsed: NDArray[np.float64]
    """For each of ``rows``, seconds since release where rows have times of their own."""


def nominal_time(release: NDArray[np.datetime64]) -> NDArray[np.datetime64]:
    """The main hour (00, 06, 12 or 18 UTC) that a release serves, else the nearest hour.

    >>> print(*nominal_time(np.array(["2020-01-31T23:02", "2020-01-31T08:40"], "datetime64[s]")))
    2020-02-01T00:00:00 2020-01-31T09:00:00
    """
    main = _EPOCH + (release + _EARLIEST_RELEASE - _EPOCH) // _MAIN_HOURS * _MAIN_HOURS
    nearest = _EPOCH + (release + _HOUR // 2 - _EPOCH) // _HOUR * _HOUR
    return np.where(release - main <= _LATEST_RELEASE, main, nearest)


def gather(
    rows: NDArray[np.intp],
    dates: Dates,
    release: NDArray[np.datetime64],
    label: NDArray[np.intp],
    pressure: NDArray[np.float64],
) -> Soundings:
    """Group one station's rows by their time and, if the table has one, their sounding's label."""
    rows = rows[np.lexsort((dates.time[rows], dates.has_hour[rows], label[rows]))]
    time, has_hour, pressure = dates.time[rows], dates.has_hour[rows], pressure[rows]
    step = np.diff(time)
    restarts = pressure[1:] > _RESTART_RATIO * pressure[:-1]
    is_first = (np.diff(label[rows]) != 0) | (has_hour[1:] != has_hour[:-1])
    is_first |= (step > _LONGEST_PAUSE) | (restarts & (step > np.timedelta64(0, "s")))
    is_first = np.concatenate([[True], is_first])
    is_first[1:] |= _second_ascents(is_first, restarts & ~has_hour[1:], pressure)
    starts = np.flatnonzero(is_first)
    counts = np.diff(starts, append=len(rows))

    first, known = time[starts], has_hour[starts]
    is_trace = time[starts + counts - 1] > first
    is_release = is_trace | (first != first.astype("datetime64[h]"))
    stated = release[rows[starts]]
    stated = np.where(np.isnat(stated) & is_release, first, stated)
    from_release = ~known & ~np.isnat(stated)
    nominal = np.where(is_release, nominal_time(first), first)
    nominal[~known] += UNKNOWN_HOUR_STAMP
    nominal[from_release] = nominal_time(stated[from_release])
    elapsed = (time - np.repeat(first, counts)).astype("timedelta64[s]").astype(float)
    variables = {
        "time": nominal,
        "level_count": counts,
        "release_time": stated,
        "hour_known": known | from_release,
    }
    return Soundings(
        rows, starts, variables, np.where(np.repeat(is_trace, counts), elapsed, np.nan)
    )


def _second_ascents(
    is_first: NDArray[np.bool_], restarts: NDArray[np.bool_], pressure: NDArray[np.float64]
) -> NDArray[np.bool_]:
    """Where, on a day without hours, the rows go back to about the pressure they began at."""
    began = pressure[np.flatnonzero(is_first)][np.cumsum(is_first) - 1]
    has_climbed = began[1:] > _RESTART_RATIO * pressure[:-1]
    return restarts & has_climbed & (np.abs(pressure[1:] - began[1:]) < 0.05 * began[1:])
