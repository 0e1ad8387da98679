"""Page's two-sided cumulative sum, as Madonna et al. (2022, Eqs. 13 and 14) use it."""

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


@numba.njit(cache=True, nogil=True)
def _accumulate(excess: Floats, allowance: float, restart: NDArray[np.bool_]) -> Floats:
    sums, upward, downward = np.empty((2, len(excess))), 0.0, 0.0
    for index in range(len(excess)):
        if restart[index]:
            upward = downward = 0.0
        sums[0, index] = upward = max(0.0, upward + excess[index] - allowance)
        sums[1, index] = downward = max(0.0, downward - excess[index] - allowance)
    return sums


def cusum(excess: ArrayLike, allowance: float, restart: ArrayLike = False) -> Floats:
    """S(t) = max(0, S(t-1) + x(t) - k) and its mirror image S', as two rows.

    ``excess`` is the series less its mean. Both sums start anew wherever ``restart`` is true.

    >>> cusum([2, 2, -1, -3], allowance=1).tolist()
    [[1.0, 2.0, 0.0, 0.0], [0.0, 0.0, 0.0, 2.0]]
    """
    values = np.ascontiguousarray(excess, float)
    return _accumulate(values, float(allowance), np.zeros(len(values), bool) | np.asarray(restart))


def alarms(sums: Floats, threshold: float, restart: ArrayLike = False) -> NDArray[np.intp]:
    """Where either sum rises above the threshold. One that stays there raises no second alarm.

    >>> alarms(cusum([2, 2, 2, -9], allowance=1), threshold=1.5).tolist()
    [1, 3]
    """
    above = sums > threshold
    before = np.zeros_like(above)
    before[:, 1:] = above[:, :-1]
    return np.flatnonzero((above & (~before | np.asarray(restart))).any(axis=0))


def peaks(sums: Floats, threshold: float) -> NDArray[np.intp]:
    """Where either sum, being above the threshold, stops rising.

    >>> peaks(cusum([2, 2, 0, -9, 0], allowance=1), threshold=1.5).tolist()
    [1, 3]
    """
    inner = sums[:, 1:-1]
    highest = (inner > threshold) & (inner >= sums[:, :-2]) & (inner > sums[:, 2:])
    return np.flatnonzero(highest.any(axis=0)) + 1
