"""The types of sonde on the two sides of each break, and of the launches around it."""

from itertools import pairwise

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.layout import SONDE_CODE, UNKNOWN_SONDE

Times = NDArray[np.datetime64]

UNDECIDED = -1
# A break may be dated a season from its change, and the right type must still prevail beside it.
_BESIDE = np.timedelta64(180, "D")


def type_changes(record: xr.Dataset, dates: Times) -> NDArray[np.int64]:
    """On (rising date, old or new): the prevailing types, if both are known and they differ."""
    types = np.full((len(dates), 2), UNKNOWN_SONDE, np.int64)
    if SONDE_CODE not in record or (record[SONDE_CODE].to_numpy() == UNKNOWN_SONDE).all():
        return types
    time, codes = record["time"].to_numpy(), record[SONDE_CODE].to_numpy()
    edges = np.array([0, *np.searchsorted(time, dates), len(time)])
    for index, (start, row, end) in enumerate(zip(edges, edges[1:], edges[2:], strict=False)):
        if start < row < end:
            first = max(start, np.searchsorted(time, time[row - 1] - _BESIDE))
            last = min(end, np.searchsorted(time, time[row] + _BESIDE))
            old, new = _commonest(codes[first:row]), _commonest(codes[row:last])
            if old != new and UNKNOWN_SONDE not in (old, new):
                types[index] = old, new
    return types


def _commonest(codes: NDArray[np.integer]) -> int:
    types, counts = np.unique(codes, return_counts=True)
    return int(types[counts.argmax()])


def segments_by_type(record: xr.Dataset, offsets: xr.Dataset) -> NDArray[np.intp]:
    """By launch: the segment of its own type where two types alternate, else `UNDECIDED`.

    One clean change of code decides nothing, as a history's date may be worse than the break's.
    """
    time = record["time"].to_numpy()
    segments = np.full(len(time), UNDECIDED, np.intp)
    if "old_sonde" not in offsets or SONDE_CODE not in record:
        return segments
    starts, codes = offsets["start"].to_numpy(), record[SONDE_CODE].to_numpy()
    edges = [0, *np.searchsorted(time, starts[1:]), len(time)]
    distance = np.full(len(time), np.inf)
    for later, ((start, row), (_, end)) in enumerate(pairwise(pairwise(edges)), 1):
        old, new = (int(offsets[name][later]) for name in ("old_sonde", "new_sonde"))
        rows = start + np.flatnonzero(np.isin(codes[start:end], (old, new)))
        if UNKNOWN_SONDE in (old, new) or np.count_nonzero(np.diff(codes[rows])) < 2:
            continue
        # A launch between two such breaks goes by the nearer.
        rows = rows[np.abs(rows - row) < distance[rows]]
        segments[rows], distance[rows] = later - (codes[rows] == old), np.abs(rows - row)
    return segments
