"""Curves of the variance of differences against distance, carried back to zero distance.

Every function fits many curves at once. Arguments are (curve, point), NaN where a point is absent.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import erfcx, fdtrc, log_ndtr

Floats = NDArray[np.float64]

# exp(-x^α) is a correlation up to α = 2. It runs from the rough exponential to the smooth Gaussian.
_EXPONENTS = np.geomspace(1, 2, 7)
_ROUNDING = 1e-12


class Curve(NamedTuple):
    """Fitted curves; each field has one value a curve, but ``fitted``, which has one a point."""

    intercept: Floats
    intercept_error: Floats
    rise: Floats
    """How far the curve has risen at the reference distance."""
    rise_error: Floats
    fitted: Floats
    length_km: Floats


@np.errstate(all="ignore")
def fit_line(distance: Floats, variance: Floats, reference_km: float) -> Curve:
    """s² = c₀ + c₁ d² by least squares: Eq. 3 of Wartenburger et al. (2013).

    >>> d = np.array([[100.0, 200, 300, 400]])
    >>> line = fit_line(d, 2 + 1e-5 * d**2, 100)
    >>> print(line.intercept.round(6), line.rise.round(6))
    [2.] [0.1]
    """
    x = (distance / reference_km) ** 2
    fit = _Regression(x, variance, np.isfinite(variance) * 1.0)
    scatter = fit.squares / (fit.count - 2)
    return Curve(
        fit.intercept,
        np.sqrt(scatter * fit.intercept_leverage),
        fit.slope,
        np.sqrt(scatter / fit.spread),
        fit.intercept[:, None] + fit.slope[:, None] * x,
        fit.slope * np.nan,
    )


@np.errstate(all="ignore")
def fit_saturating(
    distance: Floats, variance: Floats, reference_km: float, lengths_km: Floats
) -> Curve:
    """s² = c₀ + c₁ (1 - exp(-(d / L)^α)), averaged over the shapes α and the lengths L.

    The points cannot show the shape below the nearest of them, so no one shape is chosen. Each
    candidate counts by its likelihood and by the chance that its c₀ is not negative. Residuals are
    relative, as a variance's sampling error is, and weigh less in proportion to their distance.
    The errors include the spread between candidates.

    >>> d = np.linspace(200.0, 1500, 12)[None]
    >>> variance = 22 - 20 * np.exp(-((d / 800) ** 2))
    >>> curve = fit_saturating(d, variance, 100, np.geomspace(200, 6400, 41))
    >>> print(curve.intercept.round(1), curve.length_km.round())
    [2.] [800.]
    """

    def rises(d: Floats) -> Floats:
        scaled = d / lengths_km[:, None, None]
        return np.concatenate([-np.expm1(-(scaled**exponent)) for exponent in _EXPONENTS])

    x, at_reference = rises(distance), rises(np.array([[reference_km]]))[..., 0]
    # The weights come from a power law through the points. Their own values would favour the
    # points that are low by chance.
    usable, far = variance > 0, np.hypot(distance / reference_km, 1)
    power = _Regression(np.log(far), np.log(variance), usable.astype(float))
    smooth = np.exp(power.intercept[:, None]) * far ** power.slope[:, None]
    fit = _Regression(x, variance, np.where(usable, 1 / (far * smooth**2), 0))
    scatter = np.maximum(fit.squares, _ROUNDING) / (fit.count - 2)
    intercept, intercept_error, possible = _not_negative(
        fit.intercept, np.sqrt(scatter * fit.intercept_leverage)
    )
    log_weight = np.nan_to_num(possible - (fit.count - 2) / 2 * np.log(scatter), nan=-np.inf)
    weight = np.exp(log_weight - log_weight.max(0))
    weight /= weight.sum(0)
    slope = fit.slope - (intercept - fit.intercept) * fit.coupling

    def averaged(value: Floats, error: Floats) -> tuple[Floats, Floats]:
        mean = (weight * np.nan_to_num(value)).sum(0)
        return mean, np.sqrt((weight * np.nan_to_num((value - mean) ** 2 + error**2)).sum(0))

    mean_intercept, spread = averaged(intercept, intercept_error)
    return Curve(
        mean_intercept,
        spread,
        *averaged(slope * at_reference, np.sqrt(scatter / fit.spread) * at_reference),
        mean_intercept[:, None] + np.einsum("mc,mcp->cp", weight * np.nan_to_num(slope), x),
        np.exp(np.tile(np.log(lengths_km), len(_EXPONENTS)) @ weight),
    )


def _not_negative(mean: Floats, error: Floats) -> tuple[Floats, Floats, Floats]:
    """Mean, standard deviation and log of the mass of a normal distribution cut off at zero."""
    z = mean / error
    hazard = np.sqrt(2 / np.pi) / erfcx(-z / np.sqrt(2))
    narrowing = np.clip(1 - hazard * (z + hazard), 0, 1)
    return error * np.maximum(z + hazard, 0), error * np.sqrt(narrowing), log_ndtr(z)


@np.errstate(all="ignore")
def fit_statistics(variance: Floats, fitted: Floats, parameters: int) -> dict[str, Floats]:
    """R², the residuals' standard deviation and coefficient of variation, and the F test's p."""
    count = np.isfinite(variance).sum(1)
    mean = np.nansum(variance, 1) / count
    total = np.nansum((variance - mean[:, None]) ** 2, 1)
    squares = np.nansum((variance - fitted) ** 2, 1) + 0 * fitted[:, 0]
    freedom = np.where(count > parameters, count - parameters, np.nan)
    ratio = np.maximum(total - squares, 0) / (parameters - 1) / (squares / freedom)
    return {
        "r_squared": 1 - squares / np.where(total > 0, total, np.nan),
        "residual_sd": np.sqrt(squares / freedom),
        "variation": np.sqrt(squares / freedom) / mean,
        "p_value": fdtrc(parameters - 1, freedom, ratio),
    }


class _Regression:
    """Weighted least squares of y on x along the last axis; points of weight 0 may be NaN."""

    def __init__(self, x: Floats, y: Floats, weight: Floats) -> None:
        x, y = np.where(weight > 0, x, 0), np.where(weight > 0, y, 0)
        self.count, mass = (weight > 0).sum(-1), weight.sum(-1)
        mean_x, mean_y = np.vecdot(weight, x) / mass, np.vecdot(weight, y) / mass
        x, y = x - mean_x[..., None], y - mean_y[..., None]
        spread = np.vecdot(weight * x, x)
        self.spread = np.where(spread > 1e-12 * mass * mean_x**2, spread, np.nan)
        self.slope = np.vecdot(weight * y, x) / self.spread
        self.intercept = mean_y - self.slope * mean_x
        self.squares = np.maximum(np.vecdot(weight * y, y) - self.slope**2 * self.spread, 0)
        self.intercept_leverage = 1 / mass + mean_x**2 / self.spread
        # How far the slope falls when the intercept is forced up by one.
        self.coupling = mean_x / self.spread / self.intercept_leverage
