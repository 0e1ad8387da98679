"""Station and network biases, after section 3.2 of Wartenburger et al. (2013).

Two stations differ on average by their biases and by their climates. The user's climatology gives
the second; without one, climate is taken to vary smoothly from place to place.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sondebook.physics.sphere import unit_vectors

Floats = NDArray[np.float64]

FROM_REFERENCE, FROM_NEIGHBOURS = "reference", "neighbours"
_POINTS_A_TERM = 2  # a design choice: a curved surface needs twice as many points as it has terms


def station_bias(pairs: dict[str, Floats], min_neighbours: int) -> tuple[float, float, str]:
    """One series' bias, its standard error and the climatology used, from columns of its pairs.

    b = [x̂c - x̂r - (x̄c - x̄r)], the mean over the neighbours, whose own biases are taken to cancel.
    Without x̄ it is the value at the station of a surface fitted to the mean differences.
    """
    departure = pairs["mean"] - pairs["climatological_mean"]
    departure = departure[np.isfinite(departure)]
    if len(departure) >= min_neighbours:
        return departure.mean(), departure.std(ddof=1) / np.sqrt(len(departure)), FROM_REFERENCE
    centre = pairs["latitude"][0], pairs["longitude"][0]
    count = len(pairs["mean"])
    surface = _surface(pairs["neighbour_latitude"], pairs["neighbour_longitude"], centre, count)
    return *_first_coefficient(np.ones(count), surface, pairs["mean"]), FROM_NEIGHBOURS


def country_of(station: str) -> str:
    """The two letters with which an IGRA id begins.

    >>> country_of("GMM00010393")
    'GM'
    """
    return station[:2]


def network_biases(
    pairs: pd.DataFrame, network_of: Callable[[str], str] | None = None
) -> pd.DataFrame:
    """The bias of each network against each adjacent one, by variable and level.

    ``pairs`` is `sondebook.errors.pairs.compare`'s table for any number of stations. Networks are
    by default those of `country_of`. ``spread`` is the standard deviation among the station pairs.
    Without a climatology, the step at the border is fitted together with a smooth surface, and
    is NaN where the stations are too few for that.
    """
    network_of = network_of or country_of
    table = pairs.assign(
        network=pairs["station"].map(network_of), other=pairs["neighbour"].map(network_of)
    )
    keys = ["variable", "pressure", "height", "network", "other"]
    across = table[table["network"] < table["other"]].groupby(keys, dropna=False)
    rows = [dict(zip(keys, key, strict=True)) | _across_border(border) for key, border in across]
    figures = ["bias", "spread", "pairs", "launches", "climatology"]
    return pd.DataFrame(rows, columns=keys + figures)


def _across_border(border: pd.DataFrame) -> dict[str, Any]:
    departure = (border["mean"] - border["climatological_mean"]).dropna().to_numpy()
    source = FROM_REFERENCE if len(departure) else FROM_NEIGHBOURS
    if not len(departure):
        ends = [border[[f"{s}latitude", f"{s}longitude"]].to_numpy().T for s in ("", "neighbour_")]
        stations = border["station"].nunique() + border["neighbour"].nunique()
        centre = tuple(ends[0][:, 0])
        here, there = (_surface(north, east, centre, stations - 1) for north, east in ends)
        design = np.column_stack([np.ones(len(border)), here - there])
        fitted, _, rank, _ = np.linalg.lstsq(design, border["mean"].to_numpy())
        determined = rank == design.shape[1] and stations - 1 > rank
        climate = (here - there) @ fitted[1:] if determined else np.nan
        departure = border["mean"].to_numpy() - climate
    return {
        "bias": departure.mean(),
        "spread": departure.std(ddof=1) if len(departure) > 1 else np.nan,
        "pairs": len(departure),
        "launches": int(border["count"].sum()),
        "climatology": source,
    }


def _surface(latitude: Floats, longitude: Floats, centre: tuple[float, ...], points: int) -> Floats:
    """The terms of a plane, or of a quadratic if the points suffice; all are 0 at the centre."""
    axes = unit_vectors([0, centre[0] + 90], [centre[1] + 90, centre[1]])
    east, north = axes @ unit_vectors(latitude, longitude).T
    terms = [east, north, east**2, east * north, north**2]
    return np.column_stack(terms if points >= _POINTS_A_TERM * (len(terms) + 1) else terms[:2])


def _first_coefficient(first: Floats, others: Floats, values: Floats) -> tuple[float, float]:
    targets = np.column_stack([first, values])
    fitted, _, rank, _ = np.linalg.lstsq(others, targets)
    first, values = (targets - others @ fitted).T
    if first @ first < 1e-9:
        return np.nan, np.nan
    coefficient = first @ values / (first @ first)
    scatter = ((values - coefficient * first) ** 2).sum() / (len(values) - rank - 1)
    return coefficient, np.sqrt(scatter / (first @ first))
