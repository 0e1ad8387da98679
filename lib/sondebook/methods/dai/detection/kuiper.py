"""Kuiper's test for a change of distribution at an unknown time (Dai et al. 2011, appendix A)."""

import numpy as np
from numba import njit
from numpy.typing import ArrayLike, NDArray

# The kernel's sums reach n² / 2, which must fit 32 bits.
MOST_VALUES = 65_000


def kuiper_statistic(first: ArrayLike, second: ArrayLike) -> float:
    """D = max(F₁ - F₂) + max(F₂ - F₁), with F the empirical distribution of each sample.

    >>> kuiper_statistic([2, 2, 3, 3], [1, 2, 3, 4])
    0.5
    """
    pooled = np.concatenate([np.asarray(first, float), np.asarray(second, float)])
    split = np.size(first)
    return float(kuiper_scan(pooled, split, split)[0])


def kuiper_scan(values: ArrayLike, first: int, last: int) -> NDArray[np.float64]:
    """D between ``values[:k]`` and ``values[k:]`` for each k from ``first`` to ``last`` inclusive.

    Equal values step both distributions at once, so their order never matters.

    >>> kuiper_scan([1, 2, 1, 8, 9, 8], 2, 4).tolist()
    [0.75, 1.0, 0.75]
    """
    series = np.asarray(values, float)
    if not 0 < first <= last < len(series) <= MOST_VALUES:
        raise ValueError(f"need 0 < first <= last < number of values <= {MOST_VALUES}")
    if np.isnan(series).any():
        raise ValueError("missing values must be dropped before the scan")
    _, ranks, counts = np.unique(series, return_inverse=True, return_counts=True)
    return scan_ranks(ranks, np.cumsum(counts, dtype=np.int32), first, last)


@njit(cache=True, nogil=True)
def scan_ranks(
    ranks: NDArray[np.intp], at_or_below: NDArray[np.int32], first: int, last: int
) -> NDArray[np.float64]:
    """`kuiper_scan` on dense ranks, given how many values lie at or below each rank.

    With L of the first k values and C of all n at or below a rank, k (n - k) (F₁ - F₂) is the
    integer n L - k C. Moving the split by one value updates it in one vectorized pass.
    """
    n = len(ranks)
    gap = np.zeros(len(at_or_below), np.int32)
    for index in range(first - 1):
        gap[ranks[index]] += 1
    earlier = 0
    for rank in range(len(gap)):
        earlier += gap[rank]
        gap[rank] = n * earlier - (first - 1) * at_or_below[rank]

    total = np.int32(n)
    statistic = np.empty(last - first + 1)
    for k in range(first, last + 1):
        moved = at_or_below[ranks[k - 1]]
        highest = lowest = np.int32(0)
        for rank in range(len(gap)):
            below = at_or_below[rank]
            # The casts and plain comparisons keep the loop in 32-bit vector lanes.
            change = np.int32(total - below) if below >= moved else np.int32(-below)
            updated = np.int32(gap[rank] + change)
            gap[rank] = updated
            if updated > highest:
                highest = updated
            if updated < lowest:
                lowest = updated
        statistic[k - first] = (highest - lowest) / (k * (n - k))
    return statistic
