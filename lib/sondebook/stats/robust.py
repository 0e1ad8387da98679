"""Centres and scales that gross errors cannot drag away (Browning and Hering 2014, 3.1 and 4.1)."""

import math

import numpy as np
from numba.extending import register_jitable
from numpy.typing import ArrayLike, NDArray

from sondebook.core.speed.kernels import kernel

MAD_TO_SIGMA = 1.4826
HUBER_K = 1.5
BIWEIGHT_C = 1.5  # as Browning and Hering print it; Lanzante uses 7.5 on the unscaled MAD
FIRST_GUESS_VALUES = 101

_MOST_ITERATIONS = 200
_SUMS_IN_ANY_ORDER = {"reassoc", "nsz", "nnan", "contract"}  # lets the loops use vector registers

Floats = NDArray[np.float64]


def biweight(values: ArrayLike, c: float = BIWEIGHT_C) -> tuple[float, float]:
    """Tukey's biweight mean and standard deviation, in one step from the median M.

    With u = min(|x - M| / (c MAD), 1), the mean is M + Σ(x - M)(1 - u²)² / Σ(1 - u²)² and the
    deviation is √(n Σ(x - M)²(1 - u²)⁴) / |Σ(1 - u²)(1 - 5u²)|. Both are NaN if the MAD is 0.

    >>> round(biweight([1, 2, 3, 4, 5, 1000])[0], 2)
    3.36
    """
    ordered = np.sort(_finite(values))
    return sorted_biweight(ordered, c) if len(ordered) else (math.nan, math.nan)


def huber(values: ArrayLike, k: float = HUBER_K) -> tuple[float, float]:
    """Huber's centre, the mean of the values clipped to centre ± k MAD, and that MAD.

    >>> round(huber([1, 2, 3, 4, 5, 1000])[0], 2)
    3.67
    """
    ordered = np.sort(_finite(values))
    return sorted_huber(ordered, k) if len(ordered) else (math.nan, math.nan)


def two_sided_huber(
    values: ArrayLike, k: float = HUBER_K, tolerance: float = 1e-6
) -> tuple[float, float, float]:
    """Huber's centre with a left and a right scale, each 1 for a standard normal sample.

    Values are clipped to [centre - k left, centre + k right]; the centre is their mean, each scale
    is the root mean square on its side over √β, and this repeats until nothing moves.

    >>> skewed = np.random.default_rng(0).gamma(2, size=5000)
    >>> [round(estimate, 1) for estimate in two_sided_huber(skewed)]
    [1.9, 1.1, 1.6]
    """
    finite = _finite(values)
    if not len(finite):
        return math.nan, math.nan, math.nan
    centre, spread = first_guess(finite, np.empty(FIRST_GUESS_VALUES))
    return refine_two_sided(finite, centre, spread, spread, k, tolerance)


def _finite(values: ArrayLike) -> Floats:
    flat = np.asarray(values, float).ravel()
    return flat[np.isfinite(flat)]


@kernel(fastmath=_SUMS_IN_ANY_ORDER)
def refine_two_sided(
    values: Floats, centre: float, left: float, right: float, k: float, tolerance: float
) -> tuple[float, float, float]:
    """Iterate `two_sided_huber` from a first guess, until it moves by ``tolerance`` scales."""
    inside = math.erf(k / math.sqrt(2))
    density = math.exp(-k * k / 2) / math.sqrt(2 * math.pi)
    beta = inside + k * k * (1 - inside) - 2 * k * density  # variance of a clipped normal
    for _ in range(_MOST_ITERATIONS):
        low, high = -k * left, k * right
        total = below = above = squares_below = squares_above = 0.0
        for index in range(len(values)):
            deviation = values[index] - centre
            down, up = max(min(deviation, 0.0), low), min(max(deviation, 0.0), high)
            total += down + up
            squares_below += down * down
            squares_above += up * up
            below += 1.0 if deviation < 0 else 0.0
            above += 1.0 if deviation > 0 else 0.0
        shift = total / len(values)
        new_left = math.sqrt(squares_below / (beta * max(below, 1.0)))
        new_right = math.sqrt(squares_above / (beta * max(above, 1.0)))
        moved = max(abs(shift), abs(new_left - left), abs(new_right - right))
        centre, left, right = centre + shift, new_left, new_right
        if moved <= tolerance * (left + right) / 2:
            break
    return centre, left, right


@register_jitable
def _median_and_mad(ordered: Floats) -> tuple[float, float]:
    size = len(ordered)
    median = (ordered[(size - 1) // 2] + ordered[size // 2]) / 2
    # The values nearest the median are a run of the sorted sample: bisect for where it starts.
    run = size // 2 + 1
    first, last = 0, size - run
    while first < last:
        middle = (first + last) // 2
        if median - ordered[middle] > ordered[middle + run] - median:
            first = middle + 1
        else:
            last = middle
    last = first + run - 1
    down, up = median - ordered[first], ordered[last] - median
    if size % 2:
        return median, MAD_TO_SIGMA * max(down, up)
    if down > up:
        second = max(abs(median - ordered[first + 1]), up)
    else:
        second = max(down, abs(ordered[last - 1] - median))
    return median, MAD_TO_SIGMA * (max(down, up) + second) / 2


@kernel()
def first_guess(values: Floats, room: Floats) -> tuple[float, float]:
    """Median and MAD of as many of the values as there is ``room`` for.

    Where ties make the MAD 0, the mean absolute deviation stands in.
    """
    ordered = room[: len(values)]
    for index in range(len(ordered)):
        value, place = values[index * len(values) // len(ordered)], index
        while place and ordered[place - 1] > value:
            ordered[place] = ordered[place - 1]
            place -= 1
        ordered[place] = value
    median, spread = _median_and_mad(ordered)
    if spread == 0:
        for value in values:
            spread += abs(value - median) / len(values)
    return median, spread


@kernel(fastmath=_SUMS_IN_ANY_ORDER)
def sorted_huber(ordered: Floats, k: float) -> tuple[float, float]:
    """`huber` of a sorted sample that is not empty."""
    centre, scale = _median_and_mad(ordered)
    if scale == 0:
        return math.nan, math.nan
    for _ in range(_MOST_ITERATIONS):
        low, high, total = centre - k * scale, centre + k * scale, 0.0
        for index in range(len(ordered)):
            total += min(max(ordered[index], low), high)
        if abs(total / len(ordered) - centre) < 1e-6 * scale:
            break
        centre = total / len(ordered)
    return centre, scale


@kernel(fastmath=_SUMS_IN_ANY_ORDER)
def sorted_biweight(ordered: Floats, c: float) -> tuple[float, float]:
    """`biweight` of a sorted sample that is not empty."""
    median, scale = _median_and_mad(ordered)
    if scale == 0:
        return math.nan, math.nan
    per_unit = 1 / (c * scale)
    weighted = weights = squares = slopes = 0.0
    for index in range(len(ordered)):
        deviation = ordered[index] - median
        u_squared = min((deviation * per_unit) ** 2, 1.0)
        weight = (1 - u_squared) ** 2
        weighted += deviation * weight
        weights += weight
        squares += (deviation * weight) ** 2
        slopes += (1 - u_squared) * (1 - 5 * u_squared)
    if weights == 0 or slopes == 0:
        return math.nan, math.nan
    return median + weighted / weights, math.sqrt(len(ordered) * squares) / abs(slopes)
