"""The straight line of least absolute deviation."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq


def least_absolute_line(x: ArrayLike, y: ArrayLike, precision: float = 1e-9) -> tuple[float, float]:
    """The intercept and slope that minimize Σ|y - a - b x|; the values must be finite.

    For any slope the best intercept is the median residual, which leaves a convex function of the
    slope. Its gradient is the sum of x over the lower half of the residuals less that over the
    upper half, and its root is found by bracketing. ``precision`` is that of the line's rise over
    its whole length, as a share of the data's spread.

    >>> [round(c, 3) for c in least_absolute_line([0, 1, 2, 3, 4], [1, 3, 50, 7, 9])]
    [1.0, 2.0]
    """
    x, y = np.asarray(x, float), np.asarray(y, float)
    half, length = len(x) // 2, np.ptp(x)
    spread = np.abs(y - y.mean()).mean()
    if length == 0 or spread == 0:
        return float(np.median(y)), 0.0
    centred = x - x.mean()

    @cache
    def gradient(slope: float) -> float:
        ranked = centred[np.argpartition(y - slope * centred, half)]
        return ranked[:half].sum() - ranked[len(x) - half :].sum()

    start, step = centred @ y / (centred @ centred), spread / length / 2
    while gradient(start - step) > 0 or gradient(start + step) < 0:
        step *= 4
    slope = brentq(
        gradient, start - step, start + step, xtol=precision * spread / length, maxiter=500
    )
    return float(np.median(y - slope * x)), float(slope)
