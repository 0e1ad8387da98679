"""PELT and binary segmentation on real times with gaps, with a penalty that suits the noise."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sondebook.stats.changepoints.binary_segmentation import binary_segmentation
from sondebook.stats.changepoints.moving_windows import Indices
from sondebook.stats.changepoints.pelt import pelt
from sondebook.stats.changepoints.shifts import Shifts, Times, observed
from sondebook.stats.robust import MAD_TO_SIGMA, Floats

PENALTY_FACTOR = 2.0
MIN_SEGMENT = 60  # a month of two launches a day: longer than weather, or a run of gross errors


def long_run_variance(values: Floats) -> float:
    """n times the variance of a mean of n values, autocorrelation included.

    It comes from the median difference between adjacent means of √n values, which a few shifts
    hardly move. There must be at least two values.

    >>> round(long_run_variance(np.random.default_rng(0).normal(0, 2, 100_000)))
    4
    """
    block = math.isqrt(len(values))
    sums = np.append(0.0, np.cumsum(values - values[0]))
    contrasts = sums[2 * block :] - 2 * sums[block:-block] + sums[: -2 * block]
    return float((MAD_TO_SIGMA * np.median(np.abs(contrasts))) ** 2 / (2 * block))


def calibrated_penalty(values: Floats, factor: float = PENALTY_FACTOR) -> float:
    """``factor`` × ln n × the long-run variance: Schwarz's penalty for autocorrelated noise.

    The benchmark ``segmentation_false_alarms.py`` measures the false alarms of each factor.
    """
    if len(values) < 2:
        return 0.0
    rounding = 1e-12 * float(np.var(values)) + 1e-18  # so that a noiseless series has a penalty
    return factor * math.log(len(values)) * max(long_run_variance(values), rounding * len(values))


def pelt_shifts(
    time: ArrayLike, values: ArrayLike, penalty: float | None = None, min_size: int = MIN_SEGMENT
) -> Shifts:
    """Shifts in the mean by `pelt`, by default with `calibrated_penalty`. Remove seasons first.

    >>> time = np.arange("2000", "2006", dtype="datetime64[D]")
    >>> noise = np.random.default_rng(1).normal(size=len(time))
    >>> print(pelt_shifts(time, noise + 9 * (time >= np.datetime64("2003-05-01"))).dates)
    ['2003-05-01T00:00:00']
    """
    times, numbers = observed(time, values)
    charge = calibrated_penalty(numbers) if penalty is None else penalty
    return _between_segments(times, numbers, pelt(numbers, charge, min_size))


def binary_segmentation_shifts(
    time: ArrayLike,
    values: ArrayLike,
    penalty: float | None = None,
    min_size: int = MIN_SEGMENT,
    most: int | None = None,
) -> Shifts:
    """The same as `pelt_shifts` by `binary_segmentation`, with at ``most`` so many shifts."""
    times, numbers = observed(time, values)
    charge = calibrated_penalty(numbers) if penalty is None else penalty
    return _between_segments(times, numbers, binary_segmentation(numbers, charge, most, min_size))


def _between_segments(times: Times, values: Floats, firsts: Indices) -> Shifts:
    """Sizes are differences of segment means; a statistic is the cost that its shift saves."""
    if not len(firsts):
        return Shifts.none()
    counts = np.diff([0, *firsts, len(values)])
    sizes = np.diff(np.add.reduceat(values, [0, *firsts]) / counts)
    return Shifts(times[firsts], sizes, sizes**2 / (1 / counts[:-1] + 1 / counts[1:]))
