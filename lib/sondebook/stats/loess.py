"""Locally weighted linear regression with tricube weights (Cleveland's LOWESS)."""

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


@numba.njit(cache=True, nogil=True, fastmath=True)
def _local_value(x: Floats, y: Floats, trust: Floats, centre: float, otherwise: float) -> float:
    """The value at ``centre`` of the weighted line through one window."""
    radius = max(centre - x[0], x[-1] - centre)
    scale = 1 / radius if radius > 0 else 0.0
    total = first = second = level = cross = 0.0
    for index in range(len(x)):
        offset = (x[index] - centre) * scale
        near = max(1 - abs(offset) ** 3, 0.0)
        weight = trust[index] * near * near * near
        total += weight
        first += weight * offset
        second += weight * offset * offset
        level += weight * y[index]
        cross += weight * offset * y[index]
    if total < 1e-12:
        return otherwise
    mean, spread = first / total, second - first * first / total
    slope = (cross - mean * level) / spread if spread > 1e-12 * total else 0.0
    return level / total - slope * mean


@numba.njit(cache=True, nogil=True)
def _fit(x: Floats, y: Floats, trust: Floats, knots: NDArray[np.int64], width: int) -> Floats:
    fitted, start = np.empty(len(knots)), 0
    for index in range(len(knots)):
        centre = x[knots[index]]
        while start + width < len(x) and centre - x[start] > x[start + width] - centre:
            start += 1
        stop = start + width
        own = y[knots[index]]
        fitted[index] = _local_value(x[start:stop], y[start:stop], trust[start:stop], centre, own)
    return fitted


def _knots(x: Floats, delta: float) -> NDArray[np.int64]:
    """The points at which a line is fitted: each is the last within ``delta`` of the one before."""
    if delta <= 0:
        return np.flatnonzero(np.diff(x, prepend=-np.inf) > 0)
    knots = [0]
    while (here := x[knots[-1]]) < x[-1]:
        farthest = int(x.searchsorted(here + delta, side="right")) - 1
        knots.append(farthest if x[farthest] > here else farthest + 1)
    return np.array(knots, np.int64)


def loess(
    x: ArrayLike, y: ArrayLike, span: float = 0.3, iterations: int = 0, delta: float = 0.0
) -> Floats:
    """Smooth ``y`` with a line through the nearest ``span`` of the points at each ``x``.

    ``iterations`` rounds of bisquare weights make it robust. Points within ``delta`` of a fitted
    one are interpolated, which saves most of the work. Missing values stay NaN.

    >>> loess([0, 1, 2, 4, 7], [1, 3, np.nan, 9, 15], span=1).round(6).tolist()
    [1.0, 3.0, nan, 9.0, 15.0]
    """
    x, y = np.asarray(x, float), np.asarray(y, float)
    if not 0 < span <= 1 or x.shape != y.shape or x.ndim != 1:
        raise ValueError("loess needs two series of one length, and a span above 0 and up to 1")
    result = np.full(len(y), np.nan)
    used = np.flatnonzero(np.isfinite(x + y))
    if not len(used):
        return result
    used = used[np.argsort(x[used], kind="stable")]
    x, y = x[used], y[used]
    width = min(max(int(span * len(x) + 1e-10), 2), len(x))
    knots, trust = _knots(x, delta), np.ones(len(x))
    for remaining in range(iterations, -1, -1):
        smooth = np.interp(x, x[knots], _fit(x, y, trust, knots, width))
        if not remaining or (limit := 6 * np.median(np.abs(y - smooth))) == 0:
            break
        trust = (1 - np.minimum(np.abs(y - smooth) / limit, 1) ** 2) ** 2
    result[used] = smooth
    return result


def narrow_loess_residuals(y: Floats, half_width: float) -> Floats:
    """``y`` less its LOESS on evenly spaced points, for a window that may end between two points.

    Such a local line is a weighted mean. The series is mirrored at its ends. A half width of 1
    leaves no residual, and they grow smoothly from there.

    >>> narrow_loess_residuals(np.array([0.0, 0, 3, 0, 0]), 2).round(2).tolist()
    [0.0, -0.86, 1.72, -0.86, 0.0]
    """
    reach = int(np.ceil(half_width)) - 1
    weights = (1 - np.abs(np.arange(-reach, reach + 1) / half_width) ** 3) ** 3
    return y - np.convolve(np.pad(y, reach, mode="reflect"), weights / weights.sum(), "valid")
