"""The exact minimum of a penalized segmentation cost, by pruned dynamic programming."""

import math

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from sondebook.stats.changepoints.moving_windows import Indices
from sondebook.stats.changepoints.segment_cost import SMALLEST_VARIANCE, Cost, running_sums
from sondebook.stats.robust import Floats

_PRUNE_EVERY = 32


def pelt(values: ArrayLike, penalty: float, min_size: int = 1, cost: Cost = "mean") -> Indices:
    """Minimize Σ cost(segment) + penalty × changepoints (Browning and Hering 2014, Eq. 3).

    The result is the index of the first value of every segment but the first.

    >>> pelt([0, 0, 0, 5, 5, 5], penalty=1), pelt([0, 0, 0, 5, 5, 5], penalty=100)
    (array([3]), array([], dtype=int64))
    """
    if penalty < 0 or min_size < 1:
        raise ValueError("the penalty must not be negative, and min_size must be at least 1")
    previous = _best_previous(*running_sums(values), float(penalty), min_size, cost != "mean")
    found = [previous[-1]]
    while found[-1]:
        found.append(previous[found[-1]])
    return np.array(found[-2::-1], np.intp)


@njit(cache=True, nogil=True, error_model="numpy")
def _best_previous(
    sums: Floats, squares: Floats, penalty: float, min_size: int, with_variance: bool
) -> Indices:
    """For each end, where the last segment of the best segmentation up to it starts."""
    count = len(sums)
    best, previous = np.zeros(count), np.zeros(count, np.intp)
    # The candidate starts are packed side by side, so that the loop over them is vectorized.
    start, base = np.empty(count), np.empty(count)
    sum_at, squares_at = np.empty(count), np.empty(count)
    trial, beaten = np.empty(count), np.zeros(count, np.bool_)
    alive, winner = 0, 0
    for end in range(min_size, count):
        newest = end - min_size
        if newest == 0 or newest >= min_size:
            start[alive], base[alive], beaten[alive] = newest, best[newest], False
            sum_at[alive], squares_at[alive] = sums[newest], squares[newest]
            alive += 1
        sum_here, squares_here = sums[end], squares[end]
        for index in range(alive):
            between = (sum_here - sum_at[index]) ** 2 / (end - start[index])
            trial[index] = squares_here - squares_at[index] - between
        for index in range(alive if with_variance else 0):
            size = end - start[index]
            trial[index] = size * math.log(max(trial[index] / size, SMALLEST_VARIANCE))
        # The last winner usually wins again, and counting its rivals is quicker than a search.
        lowest, rivals = trial[winner] + base[winner], 0
        for index in range(alive):
            trial[index] += base[index]
            rivals += trial[index] <= lowest
        if rivals > 1:
            for index in range(alive - 1, -1, -1):
                if trial[index] <= lowest:
                    winner, lowest = index, trial[index]
        best[end], previous[end] = lowest + penalty, int(start[winner])
        if end % max(min_size, _PRUNE_EVERY) == 0:
            # A start that this end beats is dropped a round later, when the end may replace it.
            kept = 0
            for index in range(alive):
                if not beaten[index]:
                    start[kept], base[kept] = start[index], base[index]
                    sum_at[kept], squares_at[kept] = sum_at[index], squares_at[index]
                    beaten[kept] = trial[index] > best[end]
                    kept += 1
            alive, winner = kept, 0
    return previous
