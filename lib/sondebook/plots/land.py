"""The land outline that ships with the package: Natural Earth's, which is in the public domain."""

import json
from functools import cache
from importlib.resources import files

import numpy as np
from numpy.typing import NDArray


@cache
def land_rings() -> tuple[NDArray[np.float64], ...]:
    """Closed rings of (longitude, latitude); shores run anticlockwise, and lakes clockwise.

    >>> all((ring[0] == ring[-1]).all() for ring in land_rings())
    True
    """
    text = (files("sondebook.plots") / "natural_earth_land.json").read_text(encoding="utf-8")
    return tuple(np.array(ring) for polygon in json.loads(text)["polygons"] for ring in polygon)
