"""The sunlight that reaches a sonde from all sides, as a mean of clear and cloudy skies.

GRUAN takes it from a Streamer table that is not public. This is a small fit to that table's values
along three sunlit ascents, which ``tests/benchmarks/real/gruan.py`` repeats. They cover solar
elevations up to 31°, and below 12° only the stratosphere; elsewhere the fit extrapolates.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sondebook.methods.rs92.published import Floats, interpolate_grid

_FIRST_LIGHT_DEGREES = -5.3  # where the table's flux begins, in the ascent at dawn
_SATURATION_DEGREES = 25.0  # a design choice: the flux levels off just under the solar constant


@dataclass(frozen=True)
class FluxModel:
    """I = dawn(α) (I₀ + I₁ rise(α)) (1 - loss p / 1000 hPa), and u_I = dawn(α) (u₀ + u₁ rise(α)).

    ``dawn`` goes from 0 at first light to 1 at the horizon, and rise(α) = 1 - exp(-α / 25°).

    >>> [round(float(watts), -1) for watts in FluxModel()(100, 30)]
    [910.0, 90.0]
    """

    at_horizon: float = 282.0
    from_high_sun: float = 1007.0
    loss: float = 0.79
    uncertainty_at_horizon: float = 33.0
    uncertainty_from_high_sun: float = 79.0

    def __call__(self, pressure: ArrayLike, elevation: ArrayLike) -> tuple[Floats, Floats]:
        """The flux and its standard uncertainty, in W m-2."""
        degrees, depth = np.broadcast_arrays(np.asarray(elevation, float), pressure)
        dawn = np.clip(1 - degrees / _FIRST_LIGHT_DEGREES, 0, 1)
        rise = -np.expm1(-np.maximum(degrees, 0) / _SATURATION_DEGREES)
        aloft = dawn * (self.at_horizon + self.from_high_sun * rise)
        doubt = dawn * (self.uncertainty_at_horizon + self.uncertainty_from_high_sun * rise)
        return aloft * np.maximum(1 - self.loss * depth / 1000, 0), doubt


@dataclass(frozen=True, eq=False)
class FluxTable:
    """A user's fluxes under clear and cloudy skies, each by hPa (rows) and solar elevation."""

    clear: pd.DataFrame
    cloudy: pd.DataFrame

    def __call__(self, pressure: ArrayLike, elevation: ArrayLike) -> tuple[Floats, Floats]:
        """Their mean, and |clear - cloudy| / (2√3); darkness below the lowest elevation."""
        dark = np.asarray(elevation) < self.clear.columns.min()
        clear, cloudy = (
            np.where(dark, 0, interpolate_grid(grid, pressure, elevation))
            for grid in (self.clear, self.cloudy)
        )
        return (clear + cloudy) / 2, np.abs(clear - cloudy) / (2 * 3**0.5)


def fit_flux(
    pressure: ArrayLike, elevation: ArrayLike, flux: ArrayLike, uncertainty: ArrayLike
) -> FluxModel:
    """Fit the model by least squares to tabulated fluxes, such as those in GRUAN's RS92 files."""
    from scipy.optimize import least_squares  # slow to import, and no run needs it

    samples = np.array([pressure, elevation, flux, uncertainty], float)
    samples = samples[:, np.isfinite(samples).all(axis=0)]

    def misfit(constants: Sequence[float]) -> Floats:
        return (np.array(FluxModel(*constants)(*samples[:2])) - samples[2:]).ravel()

    fit = least_squares(misfit, [300, 900, 0.5, 30, 50], bounds=(0, np.inf), x_scale="jac")
    return FluxModel(*fit.x.tolist())
