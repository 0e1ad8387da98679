"""The straight line of least absolute deviation."""

from functools import cache

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

_BAND = 3.0  # times spread / √n: a new slope seldom moves the median residual further


@numba.njit(cache=True, nogil=True)
def _gradient(x: Floats, y: Floats, slope: float, low: float, high: float) -> float:
    """Σx over the lower half of the residuals less Σx over the upper half.

    Only residuals from ``low`` to ``high`` are sorted; NaN if the median is not among them.
    """
    near = np.empty(len(x) + 1, np.int64)
    below = above = kept = 0
    total = 0.0
    for index in range(len(x)):
        residual = y[index] - slope * x[index]
        is_below, is_above = int(residual < low), int(residual > high)
        below, above = below + is_below, above + is_above
        total += (is_below - is_above) * x[index]
        near[kept] = index
        kept += 1 - is_below - is_above
    half, near = len(x) // 2, near[:kept]
    if max(below, above) > half:
        return np.nan
    ranked = x[near[np.argsort(y[near] - slope * x[near])]]
    return total + ranked[: half - below].sum() - ranked[kept - (half - above) :].sum()


def least_absolute_line(x: ArrayLike, y: ArrayLike, precision: float = 1e-9) -> tuple[float, float]:
    """The intercept and slope that minimize Σ|y - a - b x|.

    For any slope the best intercept is the median residual, which leaves a convex function of the
    slope. The root of its gradient is found by bracketing. ``precision`` is that of the line's
    rise over its whole length, as a share of the data's spread.

    >>> [round(c, 3) for c in least_absolute_line([0, 1, 2, 3, 4], [1, 3, 50, 7, 9])]
    [1.0, 2.0]
    """
    from scipy.optimize import brentq  # slow to import, and only RHARM needs it

    x, y = np.asarray(x, float), np.ascontiguousarray(y, float)
    if not np.isfinite(x + y).all():
        raise ValueError("the line needs finite values")
    length, spread = np.ptp(x), np.abs(y - y.mean()).mean()
    if length == 0 or spread == 0:
        return float(np.median(y)), 0.0
    centred = x - x.mean()
    start, step = centred @ y / (centred @ centred), spread / length / 2
    middle = np.partition(y - start * centred, len(x) // 2)[len(x) // 2]

    @cache
    def gradient(slope: float) -> float:
        band = _BAND * spread / len(x) ** 0.5
        while np.isnan(found := _gradient(centred, y, slope, middle - band, middle + band)):
            band *= 4
        return found

    while gradient(start - step) > 0 or gradient(start + step) < 0:
        step *= 4
    slope = brentq(
        gradient, start - step, start + step, xtol=precision * spread / length, maxiter=500
    )
    return float(np.median(y - slope * x)), float(slope)
