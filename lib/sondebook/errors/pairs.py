"""The statistics of a station's differences from each of its neighbours."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sondebook.core.layout import DIRECTION
from sondebook.core.neighbour import Neighbour
from sondebook.errors.climatology import GROUPS, season_and_hour
from sondebook.errors.observations import Field, Observations
from sondebook.errors.settings import DEFAULTS, ErrorSettings
from sondebook.physics.wind import angle_difference
from sondebook.stats.normality import normality_p_values
from sondebook.stats.paired_differences import (
    grouped_moments,
    quartile_fences,
    simultaneous,
    spread_sample,
)

Columns = dict[str, NDArray[Any]]

SERIES = ["station", "variable", "pressure", "height"]
_NAMES = ("station", "neighbour", "variable")
_NUMBERS = (
    "pressure",
    "height",
    "distance_km",
    "latitude",
    "longitude",
    "neighbour_latitude",
    "neighbour_longitude",
    "count",
    "mean",  # station minus neighbour
    "variance",
    "anomaly_variance",  # about the means for each calendar month and hour
    "climatological_mean",
    "anderson_darling_p",
    "jarque_bera_p",
)


def compare(
    own: Observations, neighbours: Iterable[Neighbour], settings: ErrorSettings = DEFAULTS
) -> pd.DataFrame:
    """One row for each neighbour, variable and level that overlap enough.

    Neighbours come nearest first, and load their `Observations`. Only one distance interval of
    them is in memory at a time.
    """
    groups = {key: season_and_hour(field.time) for key, field in own.fields.items()}
    parts: list[Columns] = []
    for _, ring in groupby(neighbours, lambda n: np.ceil(n.distance_km / settings.ring_km)):
        loaded = [(neighbour, neighbour.load()) for neighbour in ring]
        for key in own.fields:
            parts += _ring_rows(own, key, groups[key], loaded, settings)
    empty = {n: np.array([], object if n in _NAMES else float) for n in (*_NAMES, *_NUMBERS)}
    return pd.DataFrame({n: np.concatenate([part[n] for part in (empty, *parts)]) for n in empty})


def _ring_rows(
    own: Observations,
    key: tuple[str, str],
    group: NDArray[np.intp],
    ring: list[tuple[Neighbour, Observations]],
    settings: ErrorSettings,
) -> Iterator[Columns]:
    (variable, kind), field = key, own.fields[key]
    pairs = [
        (neighbour, _Pair(field, theirs.fields[key].on(field.levels), variable, settings))
        for neighbour, theirs in ring
        if key in theirs.fields and neighbour.distance_km <= settings.radius_of(variable)
    ]
    fences = np.repeat(np.array([[-np.inf], [np.inf]], np.float32), len(field.levels), axis=1)
    if settings.remove_outliers and pairs:
        pooled = np.concatenate([pair.differences() for _, pair in pairs])
        fences = quartile_fences(pooled, settings.fence_factor)
    for neighbour, pair in pairs:
        if len(pair) < settings.min_overlap:
            continue
        columns: dict[str, Any] = pair.statistics(group, fences) | {
            "station": own.station,
            "neighbour": neighbour.station,
            "variable": variable,
            "pressure": field.levels if kind == "pressure" else np.nan,
            "height": field.levels if kind == "height" else np.nan,
            "distance_km": neighbour.distance_km,
            "latitude": own.latitude,
            "longitude": own.longitude,
            "neighbour_latitude": neighbour.latitude,
            "neighbour_longitude": neighbour.longitude,
        }
        enough = columns["count"] >= settings.min_overlap
        yield {name: np.full(len(enough), values)[enough] for name, values in columns.items()}


class _Pair:
    """One variable at two stations, matched in time."""

    def __init__(self, own: Field, other: Field, variable: str, settings: ErrorSettings) -> None:
        self._own, self._other, self._settings = own, other, settings
        self._circular = variable == DIRECTION
        self._rows = simultaneous(own.time, other.time, settings.window_of(variable))

    def __len__(self) -> int:
        return len(self._rows[0])

    def differences(self) -> NDArray[np.float32]:
        return self._minus(self._own.values[self._rows[0]], self._other.values[self._rows[1]])

    @np.errstate(all="ignore")
    def statistics(self, group: NDArray[np.intp], fences: NDArray[np.float32]) -> dict[str, Any]:
        matched = (self._own.values, self._other.values, *self._rows, self._circular, fences)
        counts, totals, squares = grouped_moments(*matched, group, GROUPS)
        count, total = counts.sum(0), totals.sum(0)
        within = np.nansum(squares - totals**2 / counts, 0) / (count - (counts > 0).sum(0))
        variance = np.maximum(squares.sum(0) - total**2 / count, 0) / (count - 1)

        size = self._settings.normality_sample
        stride = np.where(count >= self._settings.min_overlap, np.maximum(count // size, 1), 0)
        anderson, jarque = normality_p_values(spread_sample(*matched, stride.astype(np.intp), size))

        expected = count * np.nan
        if self._own.climatology is not None and self._other.climatology is not None:
            normal = self._minus(self._own.climatology, self._other.climatology)
            expected = np.where(counts > 0, counts * normal, 0).sum(0) / count
        return {
            "count": count,
            "mean": total / count,
            "variance": variance,
            "anomaly_variance": np.where(np.isfinite(within), np.maximum(within, 0), variance),
            "climatological_mean": expected,
            "anderson_darling_p": anderson,
            "jarque_bera_p": jarque,
        }

    def _minus(self, own: NDArray[np.float32], other: NDArray[np.float32]) -> NDArray[np.float32]:
        return angle_difference(own, other) if self._circular else own - other
