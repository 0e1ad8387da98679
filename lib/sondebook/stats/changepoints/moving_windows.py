"""The count, centre and variance of many windows of one series, without recomputing each."""

from typing import NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable
from numpy.typing import NDArray

from sondebook.core.speed.kernels import kernel
from sondebook.stats.robust import Floats, sorted_biweight, sorted_huber

Indices = NDArray[np.intp]


class Windows(NamedTuple):
    """Estimates for ``values[start:stop]``, NaN where a window has too little in it."""

    size: Floats
    centre: Floats
    variance: Floats


def window_moments(values: Floats, starts: Indices, stops: Indices) -> Windows:
    """Means and sample variances, from running sums.

    >>> window_moments(np.array([1, 3, np.nan, 7.0]), np.array([0, 1]), np.array([2, 4])).centre
    array([2., 5.])
    """
    result = np.empty((3, len(starts)))
    _running_moments(values, starts, stops, np.empty((len(values) + 1, 3)), result)
    return Windows(*result)


def robust_windows(
    values: Floats, starts: Indices, stops: Indices, use_biweight: bool, tuning: float
) -> Windows:
    """Huber's or the biweight estimates. Neither ``starts`` nor ``stops`` may fall."""
    return Windows(*_slide_sorted(values, starts, stops, use_biweight, tuning))


def count_earlier(times: NDArray[np.int64], moments: NDArray[np.int64]) -> Indices:
    """`numpy.searchsorted` for moments that are in order too, in one pass."""
    counts = np.empty(len(moments), np.intp)
    _count_earlier(times, moments, counts)
    return counts


@kernel()
def _count_earlier(times: NDArray[np.int64], moments: NDArray[np.int64], counts: Indices) -> None:
    count = 0
    for index in range(len(moments)):
        while count < len(times) and times[count] < moments[index]:
            count += 1
        counts[index] = count


@kernel()
def _running_moments(
    values: Floats, starts: Indices, stops: Indices, sums: Floats, result: Floats
) -> None:
    sums[0, 0] = sums[0, 1] = sums[0, 2] = 0.0
    origin = np.nan  # sums about the first value keep their precision
    count = total = squares = 0.0
    for index in range(len(values)):
        if not np.isnan(values[index]):
            origin = values[index] if count == 0 else origin
            deviation = values[index] - origin
            count, total, squares = count + 1, total + deviation, squares + deviation**2
        sums[index + 1, 0], sums[index + 1, 1], sums[index + 1, 2] = count, total, squares
    for window in range(len(starts)):
        start, stop = starts[window], stops[window]
        count = sums[stop, 0] - sums[start, 0]
        total = sums[stop, 1] - sums[start, 1]
        squares = sums[stop, 2] - sums[start, 2]
        mean = total / count if count else np.nan
        result[0, window], result[1, window] = count, origin + mean
        result[2, window] = max(squares - total * mean, 0.0) / (count - 1) if count > 1 else np.nan


@register_jitable
def _position(ordered: Floats, size: int, value: float) -> int:
    first, last = 0, size
    while first < last:
        middle = (first + last) // 2
        if ordered[middle] < value:
            first = middle + 1
        else:
            last = middle
    return first


@njit(cache=True, nogil=True)
def _slide_sorted(
    values: Floats, starts: Indices, stops: Indices, use_biweight: bool, tuning: float
) -> Floats:
    """Keep the window sorted as it slides, so that its median and MAD need no selection."""
    result = np.empty((3, len(starts)))
    ordered = np.empty(len(values) + 1)
    size = entered = left = 0
    for window in range(len(starts)):
        while entered < stops[window]:
            if not np.isnan(values[entered]):
                place = _position(ordered, size, values[entered])
                tail = ordered[place : size + 1]
                for index in range(len(tail) - 1, 0, -1):
                    tail[np.uintp(index)] = tail[np.uintp(index - 1)]
                tail[0] = values[entered]
                size += 1
            entered += 1
        while left < starts[window]:
            if not np.isnan(values[left]):
                tail = ordered[_position(ordered, size, values[left]) : size]
                for index in range(len(tail) - 1):
                    tail[index] = tail[index + 1]
                size -= 1
            left += 1
        centre = scale = np.nan
        if size and use_biweight:
            centre, scale = sorted_biweight(ordered[:size], tuning)
        elif size:
            centre, scale = sorted_huber(ordered[:size], tuning)
        result[0, window], result[1, window], result[2, window] = size, centre, scale * scale
    return result
