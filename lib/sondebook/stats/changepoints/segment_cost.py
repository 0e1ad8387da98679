"""A segment's cost in Eq. 3 of Browning and Hering 2014: twice the negative log likelihood."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from sondebook.stats.robust import Floats

Cost = Literal["mean", "mean and variance"]

SMALLEST_VARIANCE = 1e-11  # keeps the logarithm of a constant segment finite


def running_sums(values: ArrayLike) -> tuple[Floats, Floats]:
    """The sums of the first 0, 1, ... n centred values, and of their squares."""
    numbers = np.asarray(values, float)
    if numbers.ndim != 1 or not np.isfinite(numbers).all():
        raise ValueError("segmentation needs one series with no missing value")
    centred = numbers - numbers.mean() if len(numbers) else numbers
    return np.append(0.0, np.cumsum(centred)), np.append(0.0, np.cumsum(centred**2))


def segment_cost(total: ArrayLike, squares: ArrayLike, size: ArrayLike, cost: Cost) -> Floats:
    """Σ(x - x̄)², or m ln(variance), from a segment's sums; constants that cancel are left out.

    >>> float(segment_cost(1 + 3, 1 + 9, 2, "mean"))
    2.0
    """
    spread = np.asarray(squares) - np.square(total) / size
    if cost == "mean":
        return spread
    return np.asarray(size) * np.log(np.maximum(spread / size, SMALLEST_VARIANCE))
