"""Detected breaks against the true ones."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sondebook.core.break_table import SURFACE
from sondebook.stats.seasons import days_since_1970

SAME_BREAK_DAYS = 5.0
TOLERANCE_DAYS = 30.0


def distinct_days(breaks: pd.DataFrame) -> NDArray[np.float64]:
    """One station's breaks as days since 1970; rows within a few days of a first are one break.

    >>> distinct_days(pd.DataFrame({"date": ["1970-01-11", "1970-01-13", "1970-02-01"]})).tolist()
    [11.0, 31.0]
    """
    groups: list[list[float]] = []
    for day in np.sort(days_since_1970(breaks["date"].to_numpy("datetime64[s]"))):
        if groups and day - groups[-1][0] <= SAME_BREAK_DAYS:
            groups[-1].append(day)
        else:
            groups.append([day])
    return np.array([np.median(group) for group in groups])


def count_breaks(
    found: pd.DataFrame, true: pd.DataFrame, tolerance_days: float = TOLERANCE_DAYS
) -> dict[str, int]:
    """Count one station's ``true`` upper-air breaks, the ``hits`` among them and ``false`` alarms.

    A detection serves one true break, and a second one near the same break is false. Detections
    for the surface alone are left out, and one that meets a true surface change is not false.
    """
    left = distinct_days(found[found["level"] != SURFACE])
    aloft, surface = (distinct_days(true[(true["level"] == SURFACE) == s]) for s in (False, True))
    hits = 0
    for days in (aloft, surface):
        for day in days:
            # Taking the earliest that fits, in order of time, pairs as many as can be paired.
            near = np.flatnonzero(np.abs(left - day) <= tolerance_days)[:1]
            left = np.delete(left, near)
            hits += len(near) * (days is aloft)
    return {"true": len(aloft), "hits": hits, "false": len(left)}
