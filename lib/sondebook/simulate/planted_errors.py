"""A bare network for testing error estimators: correlated weather, plus known errors and biases."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sondebook.core.layout import TEMPERATURE
from sondebook.errors.observations import Field, Observations
from sondebook.physics.sphere import EARTH_RADIUS_KM, distance_km

Floats = NDArray[np.float64]

# Correlation against distance in units of a length. Only the first two are among the saturating
# estimator's own candidates.
CORRELATIONS: dict[str, Callable[[Floats], Floats]] = {
    "exponential": lambda x: np.exp(-x),
    "Gaussian": lambda x: np.exp(-(x**2)),
    "Matérn 3/2": lambda x: (1 + 2 * x) * np.exp(-2 * x),
    "rational quadratic": lambda x: 1 / (1 + 1.5 * x**2),
    "spherical": lambda x: np.where(x < 2, 1 - 0.75 * x + x**3 / 16, 0),
}
_CENTRE = (50.0, 10.0)
_KELVIN_PER_DEGREE = -0.7  # the fall of the mean temperature toward the pole


def planted_network(
    shape: str = "Matérn 3/2",
    *,
    random_error: float = 0.6,
    biases: ArrayLike = 0.0,
    side: int = 5,
    spacing_km: float = 450.0,
    weather: float = 4.0,
    length_km: float = 1200.0,
    launches: int = 4000,
    seed: int = 0,
) -> list[Observations]:
    """500 hPa temperatures at side × side stations on a jittered grid, row by row from the south.

    ``biases`` is one value or one for each station. Sizes are in K, and are design choices.

    >>> [station.station for station in planted_network(side=2)]
    ['SIM00', 'SIM01', 'SIM02', 'SIM03']
    """
    rng = np.random.default_rng(seed)
    cells = np.indices((side, side)).reshape(2, -1) - (side - 1) / 2
    north, east = (cells + rng.uniform(-0.3, 0.3, cells.shape)) * spacing_km / EARTH_RADIUS_KM
    latitude = _CENTRE[0] + np.rad2deg(north)
    longitude = _CENTRE[1] + np.rad2deg(east) / np.cos(np.deg2rad(latitude))
    distance = distance_km(latitude[:, None], longitude[:, None], latitude, longitude)
    strength, patterns = np.linalg.eigh(CORRELATIONS[shape](distance / length_km))
    # The symmetric root does not depend on the signs that the solver gives the patterns.
    mixing = patterns * np.sqrt(strength.clip(0)) @ patterns.T
    air, noise = rng.standard_normal((2, launches, side**2))
    climate = 250 + _KELVIN_PER_DEGREE * (latitude - _CENTRE[0])
    values = climate + weather * air @ mixing + random_error * noise + np.asarray(biases)
    time = np.datetime64("2000-01-01", "s") + np.arange(launches) * np.timedelta64(12, "h")
    fields = (Field(time, np.array([500.0]), v[:, None].astype(np.float32)) for v in values.T)
    return [
        Observations(f"SIM{at:02}", latitude[at], longitude[at], {(TEMPERATURE, "pressure"): field})
        for at, field in enumerate(fields)
    ]
