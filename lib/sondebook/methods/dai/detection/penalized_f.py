"""The penalized F statistic for a step in a series with a trend (Wang 2008, as in RHtests V4)."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

SHORTEST_SEGMENT = 10  # fixed in RHtests; the critical values are simulated with it


@lru_cache(maxsize=2048)
def penalty(n: int) -> NDArray[np.float64]:
    """Wang's empirical factor P(k), k = 1..n-1, which spreads false alarms evenly along a series.

    The constants are those of RHtests V4.

    >>> penalty(120)[[9, 29, 59]].round(3).tolist()
    [0.994, 1.048, 0.987]
    """
    m = np.arange(1, n // 2 + 1)
    log_n = np.log(n)
    loglog_n = np.log(log_n)
    power = log_n * (3 - loglog_n) / 6
    from_centre = 1 - 2 * m / n
    outer = m <= (11 * n // 50 if n <= 500 else 21 * n // 100)

    centre_exponent = ((loglog_n + 353) * n**0.01 - 340) / 200
    half = min(1, 0.98 + 0.00006 * n) * (1 + from_centre**power) ** centre_exponent
    with np.errstate(divide="ignore"):
        shift = np.minimum(11 / log_n**3, 2 * loglog_n**4 / np.abs(900 - 9 * m[outer]))
    base = 1 - np.abs(1 - 50 * m[outer] / (11 * n)) ** power
    scale = (64 * n ** (1 / 40) + 35 - loglog_n) / 100
    half[outer] = scale * base ** ((11.7 - shift) * log_n**0.01 - 11.8)

    if n >= 40:
        edge = int(1 + (317 * n**0.75 - 2867) / 1000)
        at_edge = half[edge - 1]
        if n <= 100:
            slope = np.log(np.log(n + 150)) ** (1 / 3) * (half[edge] - at_edge)
            slope += loglog_n**3 / (5 * n)
        else:
            slope = (at_edge - half[0]) * from_centre[:edge] ** loglog_n**3
            slope /= edge + log_n - 2 * loglog_n - 1
        half[:edge] = at_edge - (edge - m[:edge]) * slope

    k = np.arange(1, n)
    factors = half[np.minimum(k, n - k) - 1]
    factors.flags.writeable = False
    return factors


def f_curve(values: NDArray[np.float64], time: NDArray[np.float64]) -> NDArray[np.float64]:
    """F(k) = (n - 3) (SSE₀ - SSEₖ) / SSEₖ for a step after each of k = 1..n-1 values.

    SSE₀ belongs to a straight line and SSEₖ to a line with a step. Series lie along the last axis.

    >>> time = np.arange(8.0)
    >>> int(f_curve(np.array([0, 1, 0, 1, 0, 5, 4, 5.0]), time).argmax()) + 1
    5
    """
    n = len(time)
    k = np.arange(1, n)
    centred = time - time.mean()
    spread = centred @ centred
    residuals = values - values.mean(axis=-1, keepdims=True)
    residuals -= (residuals @ centred / spread)[..., None] * centred
    gain = np.cumsum(residuals, axis=-1)[..., :-1] ** 2
    gain /= k * (n - k) / n - np.cumsum(centred)[:-1] ** 2 / spread
    total = np.einsum("...i,...i", residuals, residuals)[..., None]
    return (n - 3) * gain / np.maximum(total - gain, rounding_floor(values))


def rounding_floor(values: NDArray[np.float64]) -> float:
    """A sum of squares below which a fit is exact, so that a constant series has F = 0."""
    return 1e-18 * values.shape[-1] * max(float(np.abs(values).max()) ** 2, 1e-100)


def penalized_curve(values: NDArray[np.float64], time: NDArray[np.float64]) -> NDArray[np.float64]:
    """P(k) F(k) for the allowed splits, k = `SHORTEST_SEGMENT`..n - `SHORTEST_SEGMENT`."""
    allowed = slice(SHORTEST_SEGMENT - 1, len(time) - SHORTEST_SEGMENT)
    return penalty(len(time))[allowed] * f_curve(values, time)[..., allowed]
