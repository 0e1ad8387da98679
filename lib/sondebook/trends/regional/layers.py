"""The layers that a user can ask for, and a station's anomalies in them."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from sondebook.core.errors import InputError
from sondebook.core.layout import MANDATORY_HPA
from sondebook.physics.layers import CHANNELS, channel_weights, thickness_weights

Floats = NDArray[np.floating]

USUAL_LAYERS = ("850-300", "100-50", *CHANNELS)
# A design choice, which lets 850-300 hPa do without any one level but 700 or 500 hPa.
LEAST_WEIGHT = 0.75


@dataclass(frozen=True)
class Layer:
    """A satellite's channel, or the air between two pressures in hPa."""

    name: str
    bounds: tuple[float, float] | None = None

    def weights(self, ground_hpa: float, surface: str) -> tuple[Floats, Floats]:
        """Each mandatory level's weight, and its share of the weight that lies in the air."""
        return _weights(self, round(ground_hpa), surface)


@lru_cache(4096)
def _weights(layer: Layer, ground_hpa: int, surface: str) -> tuple[Floats, Floats]:
    if layer.bounds:
        weights = thickness_weights(MANDATORY_HPA, *layer.bounds)
        return weights, weights
    air, ground = channel_weights(MANDATORY_HPA, layer.name, ground_hpa, surface)
    return air + ground, abs(air) / abs(air).sum()


def parse_layer(text: str) -> Layer:
    """Read a channel's name, or two pressures.

    >>> parse_layer("tls").name, parse_layer("300-850 hPa")
    ('TLS', Layer(name='850-300', bounds=(850.0, 300.0)))
    """
    if text.strip().upper() in CHANNELS:
        return Layer(text.strip().upper())
    number = r"(\d+(?:\.\d+)?)"
    match = re.fullmatch(rf"\s*{number}\s*[-\u2013/]\s*{number}\s*(?:hpa)?\s*", text.lower())
    top, bottom = sorted(map(float, match.groups())) if match else (0, 0)
    if not MANDATORY_HPA[-1] <= top < bottom <= MANDATORY_HPA[0]:
        raise InputError(
            f"there is no layer {text!r}; give {', '.join(CHANNELS)}, or two different pressures "
            "from 1000 to 10 hPa, such as 850-300"
        )
    return Layer(f"{bottom:g}-{top:g}", (bottom, top))


def filled(values: Floats) -> Floats:
    """Fill the NaN of (..., mandatory level, month): linearly in ln p, and constant at the ends.

    >>> column = np.full((16, 1), np.nan)
    >>> column[[5, 10], 0] = 1, 3  # at 400 and 100 hPa
    >>> filled(column)[[0, 8, 15], 0].round(2).tolist()
    [1.0, 2.0, 3.0]
    """
    held, last = np.isfinite(values), len(MANDATORY_HPA) - 1
    level = np.arange(last + 1)[:, None]
    below = np.maximum.accumulate(np.where(held, level, -1), axis=-2)
    above = np.minimum.accumulate(np.where(held, level, last + 1)[..., ::-1, :], axis=-2)
    above = above[..., ::-1, :]
    below, above = np.where(below < 0, above, below), np.where(above > last, below, above)
    below, above, height = below.clip(0, last), above.clip(0, last), -np.log(MANDATORY_HPA)
    depth = height[above] - height[below]
    share = (height[:, None] - height[below]) / np.where(depth > 0, depth, np.inf)
    low, high = (np.take_along_axis(values, index, -2) for index in (below, above))
    return low + share * (high - low)


def layer_means(values: Floats, weights: Floats, shares: Floats) -> Floats:
    """From (..., level, month) to (..., layer, month), with (layer, level) of `Layer.weights`.

    A month has a value if the levels that it holds carry `LEAST_WEIGHT` of the layer's air.
    """
    enough = shares @ np.isfinite(values) >= LEAST_WEIGHT - 1e-9
    return np.where(enough, weights @ np.nan_to_num(filled(values)), np.nan)
