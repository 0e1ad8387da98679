"""Lasting changes of a station's launch hours, such as that from 03 and 15 UTC in 1957."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.datetime64]

# Design choices. Months count only if they have launches, so a gap hides no change.
_WINDOW_MONTHS, _FEWEST_MONTHS = 12, 6
_SHORTEST = np.timedelta64(30 * _FEWEST_MONTHS, "D")
_RARE = 1 / 3  # an hour is given up if its share of the launches falls below this much of itself
_MOVED_SHARE = 0.3  # of the launches on both sides: one of two or three a day, not one of four
_USUAL_SHARE = 0.15


@dataclass(frozen=True)
class HourChange:
    """``date`` is the first launch of the new schedule; the hours are UTC."""

    date: np.datetime64
    before: tuple[int, ...]
    after: tuple[int, ...]

    def __str__(self) -> str:
        old, new = (" and ".join(f"{h:02}" for h in hours) for hours in (self.before, self.after))
        return f"launches moved from {old} UTC to {new} UTC"


def hour_of_day(time: Times) -> NDArray[np.int64]:
    """The nearest whole hour, from 0 to 23."""
    return (time.astype("datetime64[m]").astype(np.int64) + 30) // 60 % 24


def _within_an_hour(shares: NDArray[np.floating]) -> NDArray[np.floating]:
    hour = np.arange(24)
    return shares + shares[..., hour - 1] + shares[..., hour - 23]


def usual_hours(time: Times) -> tuple[int, ...]:
    """The hours at which launches are regular; one that is an hour early or late counts too.

    >>> usual_hours(np.array(["2000-01-01T00", "2000-01-01T12", "2000-01-02T00"], "M8[s]"))
    (0, 12)
    """
    shares, hours = np.bincount(hour_of_day(time), minlength=24) / max(len(time), 1), []
    while (near := _within_an_hour(shares)).max() >= _USUAL_SHARE:
        hours.append(int(np.argmax(near + shares)))
        shares[np.arange(hours[-1] - 1, hours[-1] + 2) % 24] = 0
    return tuple(sorted(hours))


def shared_hours(some: tuple[int, ...], others: tuple[int, ...]) -> list[tuple[int, int]]:
    """The pairs, one hour from each, that are at most an hour apart."""
    return [(one, other) for one in some for other in others if (one - other + 1) % 24 <= 2]


def launch_hour_changes(time: Times) -> list[HourChange]:
    """Where some launch hours are given up and others, two or more hours away, are taken up.

    ``time`` rises, and holds the launches whose hour is known. A second daily launch that merely
    starts or stops is no such change, nor is a shift of one hour or one of a few months.

    >>> time = np.arange("1950", "1965", 12, "datetime64[h]")
    >>> (change,) = launch_hour_changes(time + 3 * (time < np.datetime64("1957-06")))
    >>> print(change.date, change)
    1957-06-01T00 launches moved from 03 and 15 UTC to 00 and 12 UTC
    """
    hour = hour_of_day(time)
    _, first, month = np.unique(time.astype("M8[M]"), return_index=True, return_inverse=True)
    months, first = len(first), np.append(first, len(time))
    counts = np.bincount(24 * month + hour, minlength=24 * months).reshape(months, 24)
    sums = np.pad(np.cumsum(counts / counts.sum(1, keepdims=True), axis=0), ((1, 0), (0, 0)))
    split = np.arange(_FEWEST_MONTHS, months - _FEWEST_MONTHS + 1)
    start, end = np.maximum(split - _WINDOW_MONTHS, 0), np.minimum(split + _WINDOW_MONTHS, months)
    before = (sums[split] - sums[start]) / (split - start)[:, None]
    after = (sums[end] - sums[split]) / (end - split)[:, None]
    old = _within_an_hour(after) < _RARE * _within_an_hour(before)
    new = _within_an_hour(before) < _RARE * _within_an_hour(after)
    moved = np.minimum(((before - after) * old).sum(1), ((after - before) * new).sum(1))
    changes: list[HourChange] = []
    while moved.max(initial=0) >= _MOVED_SHARE:
        best = int(moved.argmax())
        moved[np.abs(split - split[best]) < _FEWEST_MONTHS] = 0
        low, high = first[start[best]], first[end[best]]
        votes = old[best, hour[low:high]].astype(int) - new[best, hour[low:high]]
        at = low + min(int(np.cumsum(votes).argmax()) + 1, high - low - 1)
        earlier, later = usual_hours(time[low:at]), usual_hours(time[at:high])
        kept = len(shared_hours(earlier, later))
        apart = all(abs(change.date - time[at]) >= _SHORTEST for change in changes)
        if apart and kept < min(len(earlier), len(later)):
            changes.append(HourChange(time[at], earlier, later))
    return sorted(changes, key=lambda change: change.date)
