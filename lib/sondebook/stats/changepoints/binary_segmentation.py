"""Changepoints by splitting the series where it helps most, again and again."""

import heapq

import numpy as np
from numpy.typing import ArrayLike

from sondebook.stats.changepoints.moving_windows import Indices
from sondebook.stats.changepoints.segment_cost import Cost, running_sums, segment_cost


def binary_segmentation(
    values: ArrayLike,
    penalty: float = 0.0,
    most: int | None = None,
    min_size: int = 1,
    cost: Cost = "mean",
) -> Indices:
    """Make the best split over all segments, ``most`` times or until none gains the penalty.

    The result is the index of the first value of every segment but the first.

    >>> binary_segmentation([0, 0, 9, 9, 7, 7], penalty=1)
    array([2, 4])
    >>> binary_segmentation([0, 0, 9, 9, 7, 7], most=1)
    array([2])
    """
    if penalty < 0 or min_size < 1:
        raise ValueError("the penalty must not be negative, and min_size must be at least 1")
    sums, squares = running_sums(values)
    offers: list[tuple[float, int, int, int]] = []

    def between(start: Indices | int, stop: Indices | int) -> np.ndarray:
        total, total_squares = sums[stop] - sums[start], squares[stop] - squares[start]
        return segment_cost(total, total_squares, np.subtract(stop, start), cost)

    def offer(start: int, stop: int) -> None:
        splits = np.arange(start + min_size, stop - min_size + 1)
        if len(splits):
            gains = between(start, stop) - between(start, splits) - between(splits, stop)
            if gains.max() > penalty:
                heapq.heappush(offers, (-gains.max(), int(splits[gains.argmax()]), start, stop))

    found: list[int] = []
    offer(0, len(sums) - 1)
    while offers and (most is None or len(found) < most):
        _, split, start, stop = heapq.heappop(offers)
        found.append(split)
        offer(start, split)
        offer(split, stop)
    return np.array(sorted(found), np.intp)
