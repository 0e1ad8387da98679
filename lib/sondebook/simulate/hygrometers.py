"""Faults of a hygrometer that no smooth law in ln RH describes: slow response, a bent curve."""

import numpy as np
from numpy.typing import NDArray

from sondebook.physics.humidity import ZERO_CELSIUS
from sondebook.simulate.atmosphere import SCALE_HEIGHT_M, Air
from sondebook.simulate.waves import Floats

ASCENT_SPEED = 5.0  # m/s
CURVE_SHAPES = 3
RATED_KELVIN = ZERO_CELSIUS - 40
# A design choice: a second at the ground becomes minutes at the tropopause.
_SLOWING_KELVIN = 13.0
_PARTS = 4  # of each layer, so that the response slows as the air cools within it


def responded(air: Air, seconds: float) -> Floats:
    """The humidity y that a sensor shows as it climbs through air of humidity x: τ dy/dt = x - y.

    τ is ``seconds`` at -40 °C and grows e-fold with every 13 K of cooling. The sensor leaves the
    ground in equilibrium, and x is linear in time between the levels.
    """
    ground = air.pressure[:, :1]
    buried = air.pressure > ground
    percent, kelvin = (
        np.where(buried, values[:, :1], values).astype(float)
        for values in (air.relative_humidity, air.temperature)
    )
    climb = -np.diff(np.log(np.minimum(air.pressure, ground)), axis=1) * SCALE_HEIGHT_M
    duration = np.maximum(climb / ASCENT_SPEED, 1e-6) / _PARTS
    behind = np.zeros_like(percent)
    for layer, (rise, cooling) in enumerate(
        zip(np.diff(percent).T, np.diff(kelvin).T, strict=True)
    ):
        error = behind[:, layer]
        for part in range(_PARTS):
            middle = kelvin[:, layer] + cooling * (part + 0.5) / _PARTS
            spans = duration[:, layer] / seconds * np.exp((middle - RATED_KELVIN) / _SLOWING_KELVIN)
            error = error * np.exp(-spans) + rise / _PARTS * np.expm1(-spans) / spans
        behind[:, layer + 1] = error
    return (air.relative_humidity + behind).astype(np.float32)


def bent(percent: Floats, weights: NDArray[np.float64]) -> Floats:
    """Add a calibration error in %RH: an S, a ripple, and a loss or gain near saturation."""
    share = np.clip(percent / 100, 0, 1)
    shapes = (np.sin(2 * np.pi * share), np.sin(3 * np.pi * share) / 2, 2 * share**4)
    error = sum(float(weight) * shape for weight, shape in zip(weights, shapes, strict=True))
    return np.asarray(percent + error, np.float32)
