"""Critical values of both tests by sample size and lag-1 autocorrelation, from shipped tables.

Dai et al. (2011) print neither table; `critical_simulation` makes them.
"""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import RectBivariateSpline

CONFIDENCE_LEVELS = (0.8, 0.9, 0.95, 0.99, 0.999)


def table_path(test: str) -> Path:
    """Where the table of "kuiper" or "pmfred" is kept."""
    return Path(__file__).with_name("tables") / f"{test}_critical_values.csv"


def read_table(test: str) -> pd.DataFrame:
    """The simulated quantiles, indexed by size and autocorrelation, by confidence level."""
    table = pd.read_csv(table_path(test), comment="#", index_col=["size", "autocorrelation"])
    return table.rename(columns=float)


def kuiper_critical_value(size: float, autocorrelation: float, confidence: float = 0.999) -> float:
    """What the largest D over the middle third of a break-free series stays below (Fig. A1).

    Beyond the table D falls as 1 / √n. A negative autocorrelation counts as none.

    >>> print(f"{kuiper_critical_value(900, 0.0, 0.95):.3f}")
    0.140
    """
    value, tabulated_size = _look_up("kuiper", size, autocorrelation, confidence)
    return value * (tabulated_size / size) ** 0.5


def pmfred_critical_value(size: float, autocorrelation: float, confidence: float = 0.95) -> float:
    """What the largest penalized F of a break-free series stays below; constant beyond the table.

    >>> print(f"{pmfred_critical_value(600, 0.0):.1f}")
    11.5
    """
    return _look_up("pmfred", size, autocorrelation, confidence)[0]


def _look_up(
    test: str, size: float, autocorrelation: float, confidence: float
) -> tuple[float, float]:
    """The value at the nearest point within the grid, and the size at that point."""
    surface, (fewest, most), (lowest, highest) = _surface(test, confidence)
    size = min(max(size, fewest), most)
    stretched = np.arctanh(min(max(autocorrelation, lowest), highest))
    return float(np.exp(surface(np.log(size), stretched)[0, 0])), size


@cache
def _surface(
    test: str, confidence: float
) -> tuple[RectBivariateSpline, tuple[float, float], tuple[float, float]]:
    """A spline of log value in log size and atanh autocorrelation, where it is nearly a plane."""
    if confidence not in CONFIDENCE_LEVELS:
        raise ValueError(f"confidence must be one of {CONFIDENCE_LEVELS}, not {confidence}")
    grid = read_table(test)[confidence].unstack()
    sizes, autocorrelations = grid.index.to_numpy(float), grid.columns.to_numpy(float)
    surface = RectBivariateSpline(np.log(sizes), np.arctanh(autocorrelations), np.log(grid))
    return surface, (sizes[0], sizes[-1]), (autocorrelations[0], autocorrelations[-1])
