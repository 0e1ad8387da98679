"""Random numbers that stations share, so that member k at all of them is one draw."""

import zlib

import numpy as np
from numpy.typing import NDArray

from sondebook.physics.sphere import EARTH_RADIUS_KM, unit_vectors
from sondebook.stats.gaussian import as_correlation, matrix_power

Floats = NDArray[np.floating]

_CELL_KM = 4000.0  # about the breadth of a large service
_CELL_MONTHS = 24


def _normal(shape: tuple[int, ...], *keys: int) -> Floats:
    return np.random.default_rng(keys).standard_normal(shape, np.float32)


class Numbers:
    """Standard normal numbers on (time, row, member): a station's own, and its region's."""

    def __init__(self, station: str, place: tuple[float, float], seed: int, members: int) -> None:
        self._station, self._seed, self._members = zlib.crc32(station.encode()), seed, members
        self._corners: list[tuple[list[int], float]] = []
        if np.isfinite(place).all():
            cell, inside = np.divmod(unit_vectors(*place) * EARTH_RADIUS_KM / _CELL_KM + 2.5, 1)
            # The four corners of the simplex that holds the place, and its barycentric weights.
            order = np.argsort(-inside)
            corners = cell + np.tril(np.ones((4, 3)), -1) @ np.eye(3)[order]
            weights = -np.diff([1, *inside[order], 0])
            weights /= np.linalg.norm(weights)
            self._corners = list(zip(corners.astype(int).tolist(), weights.tolist(), strict=True))

    def _normal(self, purpose: str, shape: tuple[int, ...], *keys: int) -> Floats:
        return _normal((*shape, self._members), self._seed, zlib.crc32(purpose.encode()), *keys)

    def own(self, purpose: str, times: Floats, rows: int) -> Floats:
        """They follow the date, so that one more break changes no other's."""
        days = np.round(30 * (times + 1200)).astype(int).tolist()
        drawn = [self._normal(purpose, (rows,), self._station, day) for day in days]
        return np.reshape(drawn, (len(times), rows, self._members))

    def regional(self, purpose: str, times: Floats, rows: int) -> Floats:
        """Interpolated from a lattice in space and time, and made independent between the times.

        ``times`` are in months since 1970.
        """
        if not (self._corners and len(times)):
            return self.own(purpose + " region", times, rows)
        cells = (times + 1200) / _CELL_MONTHS
        nodes = np.unique([np.floor(cells), np.floor(cells) + 1]).astype(int)
        field = np.array(
            [
                sum(
                    weight * self._normal(purpose, (rows,), *corner, node)
                    for corner, weight in self._corners
                )
                for node in nodes.tolist()
            ]
        )
        weights = np.maximum(1 - np.abs(cells[:, None] - nodes), 0)
        weights /= np.linalg.norm(weights, axis=1, keepdims=True)
        # Where times crowd, the lattice has too few numbers, and the station's own fill in.
        weights = matrix_power(as_correlation(weights @ weights.T), -0.5, 1e-3) @ weights
        rest = matrix_power(np.eye(len(times)) - weights @ weights.T, 0.5, 0)
        return np.tensordot(weights, field, 1) + np.tensordot(
            rest, self.own(purpose + " rest", times, rows), 1
        )
