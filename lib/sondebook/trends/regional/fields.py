"""The stations of a run side by side, at one level or in one layer."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sondebook.core.layout import MANDATORY_HPA, PRECIPITABLE_WATER, TEMPERATURE
from sondebook.physics.layers import CHANNELS
from sondebook.trends.regional.layers import LEAST_WEIGHT, filled, layer_means
from sondebook.trends.regional.request import Request
from sondebook.trends.regional.satellite import SATELLITE
from sondebook.trends.regional.station_series import ALL, PARTS, Members
from sondebook.trends.regional.store import Store
from sondebook.trends.regional.tropopause import AT_TROPOPAUSE, TROPOPAUSE

Floats = NDArray[np.float32]
Height = float | str  # a level in hPa, or a layer's name

COLUMN = "column"
_ANOMALIES = [PARTS.index(part) for part in ("homogenized", "raw", "reference")]
_OTHERS = [index for index in range(len(PARTS)) if index not in _ANOMALIES]


class Row(NamedTuple):
    """A station at one height, over the request's months."""

    station: int
    parts: dict[str, Floats]
    """Those of `PARTS` that are not all zero or all missing."""
    segments: NDArray[np.intp] | None
    errors: Floats | None
    """On (segment, member), of a joint ensemble."""


class Field:
    """The rows of one height."""

    def __init__(self, rows: Sequence[Row], months: int) -> None:
        self.stations = np.array([row.station for row in rows], np.intp)
        self.parts = {}
        """On (station, month), each part that any station has."""
        for index, part in enumerate(PARTS):
            if index < 2 or any(part in row.parts for row in rows):
                blank = np.full(months, np.nan if index in _ANOMALIES else 0, np.float32)
                stacked = np.array([row.parts.get(part, blank) for row in rows], np.float32)
                self.parts[part] = stacked.reshape(len(rows), months)
        self.members = min((r.errors.shape[1] for r in rows if r.errors is not None), default=0)
        """How many members the joint ensemble has, if there is one."""
        none = np.zeros((1, self.members), np.float32)
        self.errors = [none if r.errors is None else r.errors[:, : self.members] for r in rows]
        first = np.zeros(months, np.intp)
        self.segments = np.array([first if r.segments is None else r.segments for r in rows])


def fields_of(
    store: Store, stations: NDArray[np.intp], name: str, launches: str, request: Request
) -> Iterator[tuple[Height, Field]]:
    """A variable at each height that any of the stations has."""
    first, months = int(request.months[0].astype(int)), len(request.months)
    layers = [x for x in request.layers if name == TEMPERATURE or x.name not in CHANNELS]
    sources: dict[str, Height | None] = {name: COLUMN if name == PRECIPITABLE_WATER else None}
    sources |= {f"{TROPOPAUSE}_{name}": TROPOPAUSE} if name in AT_TROPOPAUSE else {}
    rows = defaultdict[Height, list[Row]](list)
    for number in stations:
        station = store.places.index[number]
        for source, only in sources.items():
            if (series := store.series(station, source, launches)) is None:
                continue
            parts, heights = series.during(first, months), MANDATORY_HPA[series.levels].tolist()
            segments, errors = _during(store.members(station, source), first, months)
            errors = None if errors is None else errors[series.levels]
            if only:
                heights = [only]
            elif layers:
                ground = store.ground(station)
                both = np.array([layer.weights(ground, request.surface) for layer in layers])
                usable = np.flatnonzero(both[:, 1, series.levels].sum(1) >= LEAST_WEIGHT - 1e-9)
                if len(usable):
                    weights, shares = both[usable, 0], both[usable, 1]
                    parts, errors = _with_layers(parts, errors, series.levels, weights, shares)
                    heights += [layers[index].name for index in usable]
            for channel in (height for height in heights if height in CHANNELS):
                if seen := store.series(station, f"{SATELLITE}_{channel}", ALL):
                    own = parts[:, heights.index(channel)]
                    own[_ANOMALIES[2]] = seen.during(first, months)[0, 0] + 0 * own[0]
            tells = (np.nan_to_num(parts) != 0).any(2)
            tells[_ANOMALIES] = np.isfinite(parts[_ANOMALIES]).any(2)
            for row, height in enumerate(heights):
                kept = {PARTS[i]: parts[i, row].copy() for i in np.flatnonzero(tells[:, row])}
                own_errors = None if errors is None else errors[row]
                rows[height].append(Row(int(number), kept, segments, own_errors))
    while rows:
        height, found = rows.popitem()
        yield height, Field(found, months)


def _during(
    members: Members | None, first: int, months: int
) -> tuple[NDArray[np.intp] | None, Floats | None]:
    """The segment of each month, and the errors on (level, segment, member)."""
    if members is None:
        return None, None
    month = np.clip(first - members.first_month + np.arange(months), 0, len(members.segment) - 1)
    return members.segment[month].astype(np.intp), members.errors.T


def _with_layers(
    parts: Floats,
    errors: Floats | None,
    levels: NDArray[np.intp],
    weights: NDArray[np.floating],
    shares: NDArray[np.floating],
) -> tuple[Floats, Floats | None]:
    """Append the layers to (part, level, month) values and to (level, segment, member) errors.

    Errors take the weights of a month that has all of the station's levels. Those outside the
    ensemble are added as if they were the same at every level.
    """
    unit = np.full((len(MANDATORY_HPA), len(levels)), np.nan)
    unit[levels] = np.eye(len(levels))
    own = weights @ filled(unit)
    layered = np.full((len(PARTS), len(weights), parts.shape[2]), np.nan, np.float32)
    layered[_OTHERS] = abs(own) @ np.nan_to_num(parts[_OTHERS])
    column = np.full((len(MANDATORY_HPA), parts.shape[2]), np.nan, np.float32)
    for index in _ANOMALIES:
        if np.isfinite(parts[index]).any():
            column[levels] = parts[index]
            layered[index] = layer_means(column, weights, shares)
    if errors is not None:
        errors = np.concatenate([errors, np.tensordot(own, errors, 1)], dtype=np.float32)
    return np.concatenate([parts, layered], axis=1), errors
