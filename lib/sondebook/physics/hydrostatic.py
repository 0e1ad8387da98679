"""How heights follow a change of temperature."""

import numpy as np
from numpy.typing import NDArray

from sondebook.core.layout import MANDATORY_HPA
from sondebook.physics.column import standard_pressure
from sondebook.physics.humidity import DRY_AIR_GAS_CONSTANT, GRAVITY

Floats = NDArray[np.floating]


def usual_ground_pressure(surface_pressure: Floats, elevation: float) -> float:
    """The median of the pressures measured, or else the standard atmosphere's at the station.

    >>> usual_ground_pressure(np.array([900.0, np.nan, 910.0]), 0.0)
    905.0
    """
    measured = surface_pressure[surface_pressure > 0]
    if len(measured):
        return float(np.median(measured))
    return float(standard_pressure(np.nan_to_num(np.array([elevation], "f4")))[0])


def height_change(warming: Floats, surface_pressure: Floats) -> Floats:
    """Δz(p) = (R/g) ∫ ΔT d ln p from the ground up, for ΔT on (..., mandatory level).

    >>> print(f"{height_change(np.ones(16), np.array(1000.0))[4]:.1f} m at 500 hPa")
    20.3 m at 500 hPa
    """
    altitude = np.log(1000 / MANDATORY_HPA).astype(warming.dtype)
    ground = np.log(1000 / surface_pressure).astype(warming.dtype)[..., None]
    tops = np.maximum(altitude, ground)
    depth = np.diff(tops, prepend=np.broadcast_to(ground, (*tops.shape[:-1], 1)))
    below = np.concatenate([warming[..., :1], warming[..., :-1]], axis=-1)
    return DRY_AIR_GAS_CONSTANT / GRAVITY * np.cumsum(depth * (warming + below) / 2, axis=-1)
