"""The weights of levels in a layer: one between two pressures, or one that a satellite sees."""

from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]

CHANNELS = ("TLT", "TMT", "TTS", "TLS")
SURFACES = ("land", "ocean")


def interpolation_weights(levels: Floats, pressure: Floats) -> Floats:
    """On (pressure, level): linear in ln p between the falling ``levels``, and constant beyond.

    >>> interpolation_weights(np.array([400.0, 100]), np.array([1000.0, 200])).round(2).tolist()
    [[1.0, 0.0], [0.5, 0.5]]
    """
    heights = -np.log(pressure), -np.log(levels)
    return np.column_stack([np.interp(*heights, one) for one in np.eye(len(levels))])


def thickness_weights(levels: Floats, bottom: float, top: float) -> Floats:
    """The weights of ∫ x d ln p / ∫ d ln p, which for temperature is the layer's thickness.

    >>> thickness_weights(np.array([800.0, 400, 200, 100]), 800, 200).round(2).tolist()
    [0.25, 0.5, 0.25, 0.0]
    """
    nodes = np.array([bottom, *levels[(levels < bottom) & (levels > top)], top])
    at_nodes = interpolation_weights(levels, nodes)
    return -np.diff(np.log(nodes)) @ (at_nodes[1:] + at_nodes[:-1]) / 2 / np.log(bottom / top)


def channel_weights(
    levels: Floats, channel: str, ground_hpa: float, surface: str = "land"
) -> tuple[Floats, Floats]:
    """Each level's weight in a satellite's channel: through the air, and through the surface.

    The table is that for the nearest surface pressure. Each of its layers takes the value at its
    middle, and the surface that of the lowest level above the ground. What is missing from a sum
    of 1 is the share of cold space, which has no anomaly.

    >>> air, ground = channel_weights(np.array([850.0, 500, 100]), "TLT", 1013)
    >>> print(f"{air.sum():.3f} {ground[0]:.3f}")
    0.805 0.193
    """
    tables = _channel_tables()
    grounds = np.unique([key[2] for key in tables])
    middle, weight, of_surface = tables[
        channel, surface, grounds[abs(grounds - ground_hpa).argmin()]
    ]
    above = np.flatnonzero(levels <= max(ground_hpa, levels.min()))
    through_air, through_surface = np.zeros((2, len(levels)))
    through_air[above] = weight @ interpolation_weights(levels[above], middle)
    through_surface[above[0]] = of_surface
    return through_air, through_surface


@cache
def _channel_tables() -> dict[tuple[str, str, int], tuple[Floats, Floats, float]]:
    """By channel, surface and its pressure: the layers' middles and weights, and the surface's."""
    with (files("sondebook.physics") / "tables" / "msu_weights.csv").open() as file:
        table = pd.read_csv(file, comment="#")
    found = {}
    for key, rows in table.groupby(["channel", "surface", "surface_hpa"]):
        air, ground = rows[rows["part"] == "air"], rows[rows["part"] == "surface"]
        middle = (air["bottom_hpa"] + air["top_hpa"]).to_numpy() / 2
        found[key] = middle, air["weight"].to_numpy(), float(ground["weight"].sum())
    return found
