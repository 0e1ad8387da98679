"""The Anderson-Darling and Jarque-Bera tests, for many samples with gaps at once."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

Floats = NDArray[np.float64]

_FEWEST = 8  # the p values' approximations hold from this size on


def normality_p_values(samples: NDArray[np.floating]) -> tuple[Floats, Floats]:
    """The two tests' p values for each column; NaN where it is constant or has under 8 values.

    >>> draws = np.random.default_rng(0).normal(size=(300, 1))
    >>> [(p > 0.1).tolist() for p in normality_p_values(np.hstack([draws, np.exp(draws)]))]
    [[True, False], [True, False]]
    """
    ordered = np.sort(samples.T, axis=1).astype(float)
    valid = np.isfinite(ordered)
    n = valid.sum(1, keepdims=True)
    with np.errstate(all="ignore"):
        centred = np.where(valid, ordered - np.nansum(ordered, 1, keepdims=True) / n, 0)
        squares = centred * centred
        variance = squares.mean(1) * ordered.shape[1] / n[:, 0]
        skewness_squared = ((squares * centred).sum(1) / n[:, 0]) ** 2 / variance**3
        kurtosis = (squares * squares).sum(1) / n[:, 0] / variance**2
        jarque_bera = n[:, 0] / 6 * (skewness_squared + (kurtosis - 3) ** 2 / 4)

        below = ndtr(centred / np.sqrt(variance[:, None] * n / (n - 1))).clip(1e-15, 1 - 1e-15)
        odd = 2 * np.arange(ordered.shape[1]) + 1
        terms = odd * np.log(below) + (2 * n - odd) * np.log1p(-below)
        anderson = _anderson_p(-n[:, 0] - (terms * valid).sum(1) / n[:, 0], n[:, 0])
    testable = (n[:, 0] >= _FEWEST) & (variance > 0)
    return np.where(testable, anderson, np.nan), np.where(
        testable, np.exp(-jarque_bera / 2), np.nan
    )


def _anderson_p(statistic: Floats, n: NDArray[np.integer]) -> Floats:
    """D'Agostino and Stephens' approximation, for an estimated mean and variance."""
    a = np.minimum(statistic * (1 + 0.75 / n + 2.25 / n**2), 13)  # the last parabola turns later
    return np.select(
        [a < 0.2, a < 0.34, a < 0.6],
        [
            1 - np.exp(-13.436 + 101.14 * a - 223.73 * a**2),
            1 - np.exp(-8.318 + 42.796 * a - 59.938 * a**2),
            np.exp(0.9177 - 4.279 * a - 1.38 * a**2),
        ],
        np.exp(1.2937 - 5.709 * a + 0.0186 * a**2),
    )
