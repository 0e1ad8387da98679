"""Homogeneous monthly series, and how often trend intervals hold their true trend."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.signal import lfilter

from sondebook.stats.trend_fit import (
    COVERAGE_FACTOR,
    MONTHS_PER_DECADE,
    fit_trend,
    textbook_uncertainties,
)

# name: (the red share of the variance, its e-folding time in months); design choices
NOISES = {
    "white": (0.0, 1.0),
    "red, 2 months": (1.0, 2.0),
    "10 % slow": (0.1, 18.0),
    "30 % slow": (0.3, 18.0),
    "70 % slow": (0.7, 18.0),
    "30 % slow, 3 years": (0.3, 36.0),
    "70 % slow, 3 years": (0.7, 36.0),
}
_TRUE_TREND, _MISSING = 0.2, 0.1


def monthly_noise(
    rng: np.random.Generator, shape: tuple[int, int], share: float, e_folding: float
) -> NDArray[np.float64]:
    """(series, month) noise of unit variance: white plus first-order autoregressive."""
    memory = np.exp(-1 / e_folding)
    shocks, white = rng.standard_normal((2, *shape))
    shocks[:, 1:] *= np.sqrt(1 - memory**2)
    return np.sqrt(share) * lfilter([1], [1, -memory], shocks) + np.sqrt(1 - share) * white


def interval_coverage(
    months: int, series: int = 1000, noises: dict[str, tuple[float, float]] = NOISES, seed: int = 0
) -> pd.DataFrame:
    """The per cent of 95 % intervals that hold the true trend, by noise and by kind of interval.

    A tenth of the months are missing.
    """
    rng, rows = np.random.default_rng(seed), {}
    for name, noise in noises.items():
        values = monthly_noise(rng, (series, months), *noise)
        values += _TRUE_TREND * np.arange(months) / MONTHS_PER_DECADE
        values[rng.random(values.shape) < _MISSING] = np.nan
        fit = fit_trend(values)
        uncertainties = np.array([*textbook_uncertainties(values), fit.uncertainty])
        rows[name] = 100 * (abs(fit.slope - _TRUE_TREND) < COVERAGE_FACTOR * uncertainties).mean(1)
    return pd.DataFrame(rows, ["independent months", "AR(1)", "sondebook"]).T
