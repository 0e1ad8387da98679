"""What one station may know of another."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Neighbour:
    """A nearby fixed station, and the way to the compact summary that it shares."""

    station: str
    latitude: float
    longitude: float
    distance_km: float
    load: Callable[[], Any]
    """Reads the summary anew at each call, so that only what is in use stays in memory."""
