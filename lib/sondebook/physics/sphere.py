"""Distances on the Earth, and a spatial index of places."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

EARTH_RADIUS_KM = 6371.0


def unit_vectors(latitude: ArrayLike, longitude: ArrayLike) -> NDArray[np.float64]:
    """Places as points on the unit sphere, along a new last axis."""
    phi, lam = np.broadcast_arrays(
        np.deg2rad(np.asarray(latitude, float)), np.deg2rad(np.asarray(longitude, float))
    )
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)


def _arc_km(chord: NDArray[np.float64]) -> NDArray[np.float64]:
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1))


def distance_km(
    latitude: ArrayLike, longitude: ArrayLike, to_latitude: ArrayLike, to_longitude: ArrayLike
) -> NDArray[np.float64]:
    """Great-circle distance.

    >>> round(float(distance_km(0, 179.5, 0, -179.5)))
    111
    """
    gap = unit_vectors(latitude, longitude) - unit_vectors(to_latitude, to_longitude)
    return _arc_km(np.linalg.norm(gap, axis=-1))


class PlaceIndex:
    """Finds the places near a point, across the date line and the poles."""

    def __init__(self, latitude: ArrayLike, longitude: ArrayLike) -> None:
        # For a few thousand places, a tree would take longer to import than it saves.
        self._points = unit_vectors(latitude, longitude).reshape(-1, 3)

    def within(
        self, latitude: float, longitude: float, radius_km: float
    ) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
        """Indices and distances of the places within a radius, nearest first.

        >>> PlaceIndex([0, 0, 0], [3, 1, 40]).within(0, 0, 500)[0].tolist()
        [1, 0]
        """
        centre = unit_vectors(latitude, longitude)
        chord = 2 * np.sin(min(radius_km / EARTH_RADIUS_KM, np.pi) / 2) + 1e-12
        chords = np.linalg.norm(self._points - centre, axis=-1)
        found = np.flatnonzero(chords <= chord)
        distances = _arc_km(chords[found])
        order = np.argsort(distances, kind="stable")
        return found[order], distances[order]
