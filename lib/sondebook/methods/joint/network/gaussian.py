"""Jointly normal series with gaps: their covariance, and what they say of a missing value."""

import numba
import numpy as np
from numpy.typing import NDArray

from sondebook.methods.joint.covariance import correlation, spread

Floats = NDArray[np.floating]

_ROUNDS = 4


def conditional(values: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """Fill the gaps of (channel, time, series) values with their conditional means.

    Also gives, on (channel, time), the variance that is left in the first series.

    >>> filled, left = conditional(np.array([[[np.nan, 2]]]), np.array([[[1, 0.6], [0.6, 1]]]))
    >>> filled.round(2).tolist(), left.round(2).tolist()
    ([[[1.2, 2.0]]], [[0.64]])
    """
    filled = np.array(values, np.float64, order="C")
    return filled, _fill(filled, np.linalg.inv(covariance))[0]


def covariance_with_gaps(
    values: Floats, guess: Floats, weight: float, start: Floats | None = None
) -> Floats:
    """The covariance of zero-mean (channel, time, series) values, by expectation-maximization.

    Correlating each pair on its own times gives a matrix that contradicts itself, most of all
    where stations are close. ``guess`` counts as ``weight`` further times.
    """
    size = np.sqrt(np.diagonal(guess, axis1=1, axis2=2))
    if start is None:
        size = np.where(spread(values) > 0, np.maximum(spread(values), size / 100), size)
        start = correlation(values, floor=0.02) * size[:, :, None] * size[:, None, :]
    used = np.isfinite(values).sum(axis=2) > 0
    known = np.where(used[..., None], values, 0.0)
    count, covariance = used.sum(axis=1)[:, None, None] + weight, start
    for _ in range(_ROUNDS):
        filled = np.array(known, np.float64, order="C")
        doubt = _fill(filled, np.linalg.inv(covariance))[1]
        covariance = (filled.mT @ filled + doubt + weight * guess) / count
    return covariance


@numba.njit(cache=True, nogil=True)
def _fill(values: Floats, precision: Floats) -> tuple[Floats, Floats]:
    """Fill in place. Gives the first series' variance, and the sum of the gaps' covariances."""
    channels, times, width = values.shape
    left, doubt = np.zeros((channels, times)), np.zeros((channels, width, width))
    gaps, inverse, pull = np.zeros(width, np.int64), np.zeros((width, width)), np.zeros(width)
    for c in range(channels):
        earlier = -1
        for t in range(times):
            count = pattern = 0
            for i in range(width):
                if np.isnan(values[c, t, i]):
                    values[c, t, i], gaps[count] = 0.0, i
                    count, pattern = count + 1, pattern | 1 << i
            if count and pattern != earlier:
                earlier = pattern
                for i in range(count):
                    for j in range(count):
                        inverse[i, j] = precision[c, gaps[i], gaps[j]]
                for k in range(count):  # Gauss-Jordan elimination, in place
                    pivot, inverse[k, k] = 1 / inverse[k, k], 1.0
                    for j in range(count):
                        inverse[k, j] *= pivot
                    for i in range(count):
                        if i != k:
                            factor, inverse[i, k] = inverse[i, k], 0.0
                            for j in range(count):
                                inverse[i, j] -= factor * inverse[k, j]
            for i in range(count):
                total = 0.0
                for j in range(width):
                    total -= precision[c, gaps[i], j] * values[c, t, j]
                pull[i] = total
            for i in range(count):
                total = 0.0
                for j in range(count):
                    total += inverse[i, j] * pull[j]
                    doubt[c, gaps[i], gaps[j]] += inverse[i, j]
                values[c, t, gaps[i]] = total
            if pattern & 1:
                left[c, t] = inverse[0, 0]
    return left, doubt
