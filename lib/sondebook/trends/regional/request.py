"""What is asked of ``sondebook trends``, checked and completed from the runs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sondebook.core.errors import InputError
from sondebook.physics.layers import SURFACES
from sondebook.trends.regional.areas import Area
from sondebook.trends.regional.layers import Layer
from sondebook.trends.regional.station_series import ALL, LAUNCH_KINDS
from sondebook.trends.regional.store import Store
from sondebook.trends.settings import DEFAULTS

# A design choice. Any two stations then all but overlap, which is what joins them without a step.
MIN_SHARE = 0.5


@dataclass(frozen=True)
class Request:
    """Years are first and last, both included."""

    areas: tuple[Area, ...]
    variables: tuple[str, ...]
    layers: tuple[Layer, ...]
    years: tuple[int, int]
    base: tuple[int, int] = DEFAULTS.base_period
    min_share: float = MIN_SHARE
    surface: str = SURFACES[0]
    launches: tuple[str, ...] = LAUNCH_KINDS

    @property
    def months(self) -> NDArray[np.datetime64]:
        """The months of the period and of the base, and those between."""
        first, last = min(self.years[0], self.base[0]), max(self.years[1], self.base[1])
        return np.arange(12 * (first - 1970), 12 * (last - 1969)).astype("datetime64[M]")

    @property
    def period(self) -> slice:
        """Which of the `months` the trends are of."""
        lead = 12 * max(self.years[0] - self.base[0], 0)
        return slice(lead, lead + 12 * (self.years[1] - self.years[0] + 1))

    @property
    def months_needed(self) -> int:
        """What a station must have of the period."""
        return int(np.ceil(self.min_share * (self.period.stop - self.period.start) - 1e-9))


def parse_years(given: str | Sequence[int]) -> tuple[int, int]:
    """A base period.

    >>> parse_years("1991-2020"), parse_years((1981, 2010))
    ((1991, 2020), (1981, 2010))
    """
    text = given if isinstance(given, str) else "-".join(map(str, np.atleast_1d(given)))
    match = re.fullmatch(r"\s*(\d{4})\s*[-\u2013/:]\s*(\d{4})\s*", text)
    if not match or match[1] > match[2]:
        raise InputError(f"--base must be a first and a last year, such as 1991-2020, not {text!r}")
    return int(match[1]), int(match[2])


def stations_by_year(store: Store, name: str, areas: Sequence[Area]) -> dict[int, int]:
    """How many of the areas' stations have a month of this variable in each year."""
    years = [np.array([], int)]
    for station in store.places.index[np.any([a.holds(store.places) for a in areas], axis=0)]:
        if series := store.series(station, name, ALL):
            held = np.flatnonzero(np.isfinite(series.parts[0]).any(0))
            years.append(np.unique((series.first_month + held) // 12 + 1970))
    found, counts = np.unique(np.concatenate(years), return_counts=True)
    return dict(zip(found.tolist(), counts.tolist(), strict=True))


def well_observed_years(counts: dict[int, int]) -> tuple[int, int]:
    """From the first to the last year with half as many stations as the best year.

    >>> well_observed_years({1950: 1, 1960: 6, 1970: 10, 1980: 5})
    (1960, 1980)
    """
    years = [year for year, count in counts.items() if 2 * count >= max(counts.values())]
    return min(years), max(years)
