"""The median of pairwise slopes (Lanzante 1996, as cited by Dai et al. 2011, section 6)."""

import numpy as np
from numpy.typing import NDArray

from sondebook.core.speed.kernels import kernel

Floats = NDArray[np.float64]

_SAMPLE = 4000
_MARGIN = 2 / _SAMPLE**0.5  # four standard errors of the sample median's rank


def median_of_pairwise_slopes(time: Floats, values: NDArray[np.floating]) -> float:
    """The median of (y_j - y_i) / (t_j - t_i) over all pairs, for rising times; NaN is a gap.

    The result is exact. A sample of pairs brackets it, so that few slopes are stored and sorted.

    >>> median_of_pairwise_slopes(np.arange(6.0), np.array([0, 2, 4, np.nan, 99, 10]))
    2.0
    """
    valid = np.isfinite(values)
    t, y = np.asarray(time, float)[valid], np.asarray(values, float)[valid]
    pairs = len(t) * (len(t) - 1) // 2
    if not pairs:
        return np.nan
    middle = np.array([(pairs - 1) // 2, pairs // 2])
    inside, row = np.empty(pairs + 1), np.empty(len(t))
    for low, high in (_bracket(t, y), (-np.inf, np.inf)):
        below, kept = _slopes_between(t, y, low, high, row, inside)
        ranks = middle - below
        if ranks[0] >= 0 and ranks[1] < kept:
            break
    return float(np.sort(inside[:kept])[ranks].mean())


_DRAWS = np.random.default_rng(0).random((2, _SAMPLE))


def _bracket(t: Floats, y: Floats) -> tuple[float, float]:
    first = (_DRAWS[0] * len(t)).astype(np.intp)
    second = (first + 1 + (_DRAWS[1] * (len(t) - 1)).astype(np.intp)) % len(t)
    slopes = np.sort((y[second] - y[first]) / (t[second] - t[first]))
    return slopes[int(_SAMPLE * (0.5 - _MARGIN))], slopes[int(_SAMPLE * (0.5 + _MARGIN))]


@kernel(error_model="numpy")
def _slopes_between(
    t: Floats, y: Floats, low: float, high: float, row: Floats, inside: Floats
) -> tuple[int, int]:
    """Count the slopes below a range, and those within it, which go to ``inside``."""
    below = kept = 0
    for i in range(len(t)):
        for j in range(i):
            row[j] = (y[i] - y[j]) / (t[i] - t[j])
            below += row[j] < low
        for j in range(i):
            inside[np.uintp(kept)] = row[j]
            kept += (row[j] >= low) & (row[j] <= high)
    return below, kept
