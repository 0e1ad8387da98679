"""Differences between two stations' simultaneous observations, and their moments."""

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Values = NDArray[np.float32]
Indices = NDArray[np.intp]

FULL_CIRCLE = 360.0


def simultaneous(
    time: NDArray[np.datetime64], other: NDArray[np.datetime64], window_hours: float
) -> tuple[Indices, Indices]:
    """Every pair of positions in two rising time series that share a centred window.

    >>> hours = lambda *h: np.array(h, "datetime64[h]")
    >>> [i.tolist() for i in simultaneous(hours(0, 12, 24), hours(11, 13, 22), 3)]
    [[1, 1], [0, 1]]
    """
    own, theirs = (t.astype("datetime64[s]", copy=False).view(np.int64) for t in (time, other))
    first, count = _windows(own, theirs, round(window_hours * 1800))
    rows = np.repeat(np.arange(len(own)), count)
    return rows, np.arange(len(rows)) + (first - (np.cumsum(count) - count))[rows]


@numba.njit(cache=True, nogil=True)
def _windows(own: NDArray[np.int64], theirs: NDArray[np.int64], half: int) -> Indices:
    """For each own time, the first of theirs within ``half``, and how many there are."""
    found, start, stop = np.empty((2, len(own)), np.intp), 0, 0
    for index in range(len(own)):
        while start < len(theirs) and theirs[start] < own[index] - half:
            start += 1
        while stop < len(theirs) and theirs[stop] <= own[index] + half:
            stop += 1
        found[0, index], found[1, index] = start, stop - start
    return found


def quartile_fences(differences: Values, factor: float) -> Values:
    """Q1 - k (Q3 - Q1) and Q3 + k (Q3 - Q1) of each column, from median-unbiased quartiles.

    >>> quartile_fences(np.arange(1, 11, dtype="f4")[:, None], 1.5).ravel().round(1)
    array([-4.8, 15.8], dtype=float32)
    """
    fences = np.full((2, differences.shape[1]), np.nan, np.float32)
    for index, column in enumerate(differences.T):
        known = column[np.isfinite(column)]
        if len(known):
            low, high = np.quantile(known, [0.25, 0.75], method="median_unbiased")
            fences[:, index] = low - factor * (high - low), high + factor * (high - low)
    return fences


@numba.njit(cache=True, nogil=True, inline="always")
def _wrapped(difference: np.float32, circular: bool) -> np.float32:
    turns = (difference > FULL_CIRCLE / 2) * 1 - (difference < -FULL_CIRCLE / 2) * 1
    return difference - np.float32(FULL_CIRCLE * turns) if circular else difference


@numba.njit(cache=True, nogil=True)
def grouped_moments(
    own: Values,
    other: Values,
    rows: Indices,
    other_rows: Indices,
    circular: bool,
    fences: Values,
    group: Indices,
    groups: int,
) -> Floats:
    """Count, sum and sum of squares, by (group, column), of the differences inside the fences."""
    moments = np.zeros((3, groups, own.shape[1]))
    low, high = fences[0], fences[1]
    for pair in range(len(rows)):
        mine, theirs, at = own[rows[pair]], other[other_rows[pair]], group[rows[pair]]
        count, total, squares = moments[0, at], moments[1, at], moments[2, at]
        for column in range(len(mine)):
            difference = _wrapped(mine[column] - theirs[column], circular)
            kept = (difference >= low[column]) & (difference <= high[column])
            value = np.float64(difference) if kept else 0.0
            count[column] += kept
            total[column] += value
            squares[column] += value * value
    return moments


@numba.njit(cache=True, nogil=True)
def spread_sample(
    own: Values,
    other: Values,
    rows: Indices,
    other_rows: Indices,
    circular: bool,
    fences: Values,
    stride: Indices,
    size: int,
) -> Values:
    """Up to ``size`` differences a column: the first inside the fences after every ``stride``."""
    sample = np.full((size, own.shape[1]), np.nan, np.float32)
    for column in range(own.shape[1]):
        pair = taken = 0
        while stride[column] and pair < len(rows) and taken < size:
            difference = own[rows[pair], column] - other[other_rows[pair], column]
            difference = _wrapped(difference, circular)
            if fences[0, column] <= difference <= fences[1, column]:
                sample[taken, column] = difference
                taken, pair = taken + 1, pair + stride[column]
            else:
                pair += 1
    return sample
