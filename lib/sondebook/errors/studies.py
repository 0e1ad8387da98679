"""The experiments of Wartenburger et al. (2013, section 4 and Appendix C) on a set of stations.

They work in memory, so give them one variable and a few levels (`Observations.only`).
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sondebook.core.layout import DIRECTION
from sondebook.core.neighbour import Neighbour
from sondebook.errors.climatology import season_and_hour
from sondebook.errors.estimate import estimate_errors
from sondebook.errors.observations import Observations, Times
from sondebook.errors.pairs import compare
from sondebook.errors.settings import DEFAULTS, ErrorSettings
from sondebook.physics.sphere import PlaceIndex
from sondebook.stats.seasons import calendar_year, seasonal_cycle

Network = Sequence[Observations]

SEASONS = ("DJF", "MAM", "JJA", "SON")
# The ranges of the paper's Table A2.
TRIED: dict[str, Sequence[float]] = {
    "min_neighbours": (4, 6, 8, 10),
    "radii_km": (500, 750, 1000, 1250, 1500, 1750, 2000),
    "windows_hours": (0, 3, 6),
}


def neighbourhoods(network: Network, settings: ErrorSettings = DEFAULTS) -> list[list[Neighbour]]:
    """Each station's neighbours, as the pipeline would hand them over."""
    placed = [s for s in network if np.isfinite(s.latitude + s.longitude)]
    index = PlaceIndex([s.latitude for s in placed], [s.longitude for s in placed])

    def around(own: Observations) -> list[Neighbour]:
        if np.isnan(own.latitude + own.longitude):
            return []
        found, distances = index.within(own.latitude, own.longitude, settings.radius_km)
        others = ((placed[at], distance) for at, distance in zip(found, distances, strict=True))
        return [
            Neighbour(other.station, other.latitude, other.longitude, km, partial(replace, other))
            for other, km in others
            if other is not own
        ][: settings.max_neighbours]

    return [around(own) for own in network]


def network_pairs(network: Network, settings: ErrorSettings = DEFAULTS) -> pd.DataFrame:
    """`sondebook.errors.pairs.compare` for every station."""
    both = zip(network, neighbourhoods(network, settings), strict=True)
    return pd.concat([compare(own, near, settings) for own, near in both], ignore_index=True)


def network_errors(network: Network, settings: ErrorSettings = DEFAULTS) -> pd.DataFrame:
    """The estimates of every station that has a neighbour."""
    return estimate_errors(network_pairs(network, settings), settings)


def mean_errors(errors: pd.DataFrame, by: Sequence[str] = ()) -> pd.DataFrame:
    """Means and spreads over the stations that have an estimate: the paper's square brackets."""
    estimated = errors[errors["random_variance"].notna()]
    return (
        estimated.groupby([*by, "variable", "estimator", "pressure", "height"], dropna=False)
        .agg(
            random_error=("random_error", "mean"),
            random_spread=("random_error", "std"),
            representativity_error=("representativity_error", "mean"),
            random_variance=("random_variance", "mean"),
            r_squared=("r_squared", "mean"),
            variation=("variation", "mean"),
            p_value=("p_value", "mean"),
            neighbours=("neighbours", "mean"),
            stations=("station", "size"),
            negative=("random_variance", lambda variance: int((variance < 0).sum())),
        )
        .reset_index()
    )


def by_latitude(errors: pd.DataFrame, width: float = 10) -> pd.DataFrame:
    """`mean_errors` in bands, each named by its middle ``latitude`` (Fig. 9)."""
    middle = (errors["latitude"] // width + 0.5) * width
    return mean_errors(errors.assign(latitude=middle), ["latitude"])


def by_season(network: Network, settings: ErrorSettings = DEFAULTS) -> pd.DataFrame:
    """`mean_errors` for each ``season`` (Fig. 11)."""

    def in_season(number: int, time: Times) -> NDArray[np.bool_]:
        return (time.astype("datetime64[M]").astype(int) + 1) % 12 // 3 == number

    periods = {name: partial(in_season, number) for number, name in enumerate(SEASONS)}
    means = _by_period(network, "season", periods, settings)
    return means.sort_values("season", key=lambda names: names.map(SEASONS.index), kind="stable")


def by_decade(network: Network, settings: ErrorSettings = DEFAULTS, step: int = 1) -> pd.DataFrame:
    """`mean_errors` in windows of ten years, ``step`` years apart, by middle ``year`` (Fig. 10)."""

    def in_decade(first: int, time: Times) -> NDArray[np.bool_]:
        start = np.datetime64(first - 1970, "Y")
        return (time >= start) & (time < start + 10)

    ends = calendar_year(
        [f.time[end] for s in network for f in s.fields.values() for end in (0, -1)]
    )
    starts = range(min(ends), max(max(ends) - 9, min(ends)) + 1, step)
    return _by_period(network, "year", {s + 5: partial(in_decade, s) for s in starts}, settings)


def _by_period(
    network: Network,
    name: str,
    periods: Mapping[Any, Callable[[Times], NDArray[np.bool_]]],
    settings: ErrorSettings,
) -> pd.DataFrame:
    tables = [
        network_errors([station.when(chosen) for station in network], settings).assign(
            **{name: key}
        )
        for key, chosen in periods.items()
    ]
    return _joined(tables, [name])


def threshold_sensitivity(
    network: Network,
    settings: ErrorSettings = DEFAULTS,
    tried: Mapping[str, Sequence[float]] = TRIED,
) -> pd.DataFrame:
    """`mean_errors` as each ``threshold`` in turn takes each ``value`` (Tables A1 and A2)."""
    widest = settings.with_threshold("radii_km", max(settings.radius_km, *tried["radii_km"]))
    pairs = network_pairs(network, widest)
    tables = []
    for name, values in tried.items():
        for value in values:
            changed = settings.with_threshold(name, value)
            matched = network_pairs(network, changed) if name == "windows_hours" else pairs
            tables.append(estimate_errors(matched, changed).assign(threshold=name, value=value))
    return _joined(tables, ["threshold", "value"])


def thinning(
    pairs: pd.DataFrame, settings: ErrorSettings = DEFAULTS, step: int = 10, seed: int = 0
) -> pd.DataFrame:
    """`mean_errors` by stations ``remaining``, as ``step`` at a time go at random (Fig. A3)."""
    order = np.random.default_rng(seed).permutation(pairs["station"].unique().tolist())
    tables = []
    for remaining in range(len(order), 0, -step):
        kept = pairs["station"].isin(order[:remaining]) & pairs["neighbour"].isin(order[:remaining])
        tables.append(estimate_errors(pairs[kept], settings).assign(remaining=remaining))
    return _joined(tables, ["remaining"])


def error_free(station: Observations) -> Observations:
    """A station whose values are its climatology, and so have no random error (section 4.1).

    That is the user's climatology where there is one, else the station's own seasonal cycle.
    """
    fields = {}
    for key, field in station.fields.items():
        smooth: NDArray[np.floating]
        if field.climatology is not None:
            smooth = field.climatology[season_and_hour(field.time)]
        elif key[0] == DIRECTION:
            angle = np.deg2rad(field.values)
            sine, cosine = (seasonal_cycle(field.time, part(angle)) for part in (np.sin, np.cos))
            smooth = np.rad2deg(np.arctan2(sine, cosine))
        else:
            smooth = seasonal_cycle(field.time, field.values)
        values = np.where(np.isnan(field.values), np.nan, smooth).astype(np.float32)
        fields[key] = replace(field, values=values)
    return replace(station, fields=fields)


def _joined(tables: list[pd.DataFrame], by: Sequence[str]) -> pd.DataFrame:
    return mean_errors(pd.concat([table for table in tables if len(table)] or tables), by)
