"""The uncertainty of values outside Stage I: Madonna et al. 2022, section 3.4."""

import numpy as np
from numpy.typing import NDArray

from sondebook.stats.loess import narrow_loess_residuals

Floats = NDArray[np.float64]

_WIDEST = 15.0  # launches to each side; a design choice that keeps the window within a month


def matching_half_width(values: Floats, target: float) -> float:
    """The LOESS window whose residuals have the root mean square ``target``, or else the widest."""
    from scipy.optimize import brentq  # slow to import, and only RHARM needs it

    def excess(half_width: float) -> float:
        residuals = narrow_loess_residuals(values, half_width)
        return float(np.sqrt(residuals @ residuals / len(values))) - target

    if excess(2) >= 0:
        return float(brentq(excess, 1, 2, xtol=1e-4))
    return _WIDEST if excess(_WIDEST) <= 0 else float(brentq(excess, 2, _WIDEST, xtol=1e-3))


def residual_uncertainty(
    values: Floats, month: NDArray[np.intp], recent: Floats, target: float, fewest: int
) -> Floats:
    """√(ε_I² + ε_II²) for each value (Eq. 17), where ε_I is ``target``.

    ε_II is the root mean square, by ``month``, of the residuals from a LOESS (Eq. 18). Its window
    is the one that gives the ``recent`` values residuals of ε_I. A month with under ``fewest``
    values takes the mean square of all.
    """
    square = narrow_loess_residuals(values, matching_half_width(recent, target)) ** 2
    count = np.bincount(month)
    monthly = np.bincount(month, square) / np.maximum(count, 1)
    return np.sqrt(target**2 + np.where(count >= fewest, monthly, square.mean()))[month]
