"""Detected breaks against the true ones."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sondebook.core.break_table import LAUNCH_HOUR, REFERENCE_JUMP, SURFACE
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


def _spans(true: pd.DataFrame) -> NDArray[np.float64]:
    """The first and last day of each distinct break; they differ where stocks were mixed."""
    days = distinct_days(true)
    spans = np.column_stack([days, days])
    for row in true.dropna(subset=["date_earliest", "date_latest"]).itertuples():
        day, *span = days_since_1970([row.date, row.date_earliest, row.date_latest])
        spans[np.abs(days - day).argmin()] = span
    return spans[np.argsort(spans[:, 1], kind="stable")]


def count_breaks(
    found: pd.DataFrame, true: pd.DataFrame, tolerance_days: float = TOLERANCE_DAYS
) -> dict[str, int]:
    """Count one station's ``true`` upper-air breaks, the ``hits`` among them and ``false`` alarms.

    A detection serves one true break, and a second one near the same break is false. Detections
    for the surface alone are left out, and one that meets a true surface change is not false.
    The tolerance counts from the ends of the time in which a change was phased in. A new launch
    hour and a reference's jump are no claims about the sonde, and are left out too.
    """
    if "kind" in found:
        found = found[~found["kind"].isin([LAUNCH_HOUR, REFERENCE_JUMP])]
    left = distinct_days(found[found["level"] != SURFACE])
    aloft, surface = (_spans(true[(true["level"] == SURFACE) == s]) for s in (False, True))
    hits = 0
    for spans in (aloft, surface):
        for first, last in spans:
            # Taking the earliest that fits, in order of time, pairs as many as can be paired.
            near = np.flatnonzero(np.maximum(first - left, left - last) <= tolerance_days)[:1]
            left = np.delete(left, near)
            hits += len(near) * (spans is aloft)
    return {"true": len(aloft), "hits": hits, "false": len(left)}
