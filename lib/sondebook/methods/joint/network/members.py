"""The stations that are fitted together, and which of their breaks are one change."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from sondebook.core.settings import Section
from sondebook.methods.joint.dekads import PER_YEAR, Dekads, deseasonalized

Floats = NDArray[np.floating]
Ints = NDArray[np.int64]

NO_SONDES = -1
_REACH_KM = 1500.0  # over which a month's weather is shared
# Design choices. Two stations may belong to one service, which makes some of its changes at all
# of its stations: on one day, or within some months.
_SAME_SERVICE, _SHARED_CHANGES = 0.4, 0.6
_LAG_DEKADS, _LAG_CHANCES = np.array([1.0, 12.0]), np.array([0.6, 0.4])
_CHANCE_PER_DEKAD = 1 / (5 * PER_YEAR)


@dataclass(frozen=True)
class NeighbourSettings(Section):
    """The stations whose weather the joint method takes out. Design choices."""

    section: ClassVar[str] = "joint_neighbours"

    radius_km: float = 5000.0
    """Stations this far apart share little weather, but still El Niño, the QBO and eruptions."""
    max_neighbours: int = 24
    """The nearest are considered."""
    used: int = 11
    """Of those, the ones that best cover the station's years; more would add little but time."""

    def __post_init__(self) -> None:
        self.require(self.radius_km >= 0, "radius_km cannot be negative")
        self.require(self.max_neighbours >= 0, "max_neighbours cannot be negative")
        self.require(0 <= self.used <= 60, "used must be from 0 to 60")


@dataclass(frozen=True)
class Breaks:
    """A station's breaks, in order."""

    dekads: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    probability: Floats = field(default_factory=lambda: np.zeros(0))
    sondes: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    """One number for each documented pair of old and new sonde, else `NO_SONDES`."""

    def __len__(self) -> int:
        return len(self.dekads)


@dataclass(frozen=True)
class Member:
    """A station's or a reference's anomalies, and where they may step."""

    series: Dekads
    breaks: Breaks
    other_steps: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    """Dekads with a step that is no sonde's: a new launch hour, or a reference's own jump."""
    is_reference: bool = False
    assimilated: float = 0.0
    """For a reference: the share of the station's bias that it has taken on."""

    @property
    def steps(self) -> Ints:
        return np.union1d(self.breaks.dekads, self.other_steps).astype(np.int64)

    def deseasonalized(self) -> "Member":
        return replace(self, series=deseasonalized(self.series, self.steps).compact())

    def channels(self, chosen: slice | NDArray[np.intp]) -> "Member":
        return replace(self, series=self.series.channels(chosen))


def most_useful(
    own: Ints, others: Sequence[Ints], distances: Sequence[float], count: int
) -> list[int]:
    """The places of the neighbours whose dekads best cover a station's, the near ones first."""
    if not (others and len(own)):
        return []
    present = np.array([np.isin(own, dekads, kind="table") for dekads in others])
    worth = present / (1 + np.array(distances)[:, None] / _REACH_KM) ** 2
    open_ = present.sum(axis=1) >= min(2 * PER_YEAR, len(own) / 2)
    chosen: list[int] = []
    while open_.any() and len(chosen) < count:
        gain = np.log(0.1 + worth[chosen].sum(axis=0) + worth).sum(axis=1)
        chosen.append(int(np.argmax(np.where(open_, gain, -np.inf))))
        open_[chosen[-1]] = False
    return sorted(chosen)


def _coincidence(own: Breaks, other: Breaks) -> Floats:
    """On (own break, other's): how much likelier their lag is within one service, by sharing."""
    lag = (own.dekads[:, None] - other.dekads)[..., None] / _LAG_DEKADS
    density = np.exp(-(lag**2) / 2) @ (_LAG_CHANCES / _LAG_DEKADS) / np.sqrt(2 * np.pi)
    return _SHARED_CHANGES * other.probability * density / _CHANCE_PER_DEKAD


def same_service(own: Breaks, other: Breaks) -> float:
    """The probability that two stations change their sondes together, from the dates they share."""
    each = _coincidence(own, other).sum(axis=1) - _SHARED_CHANGES
    odds = _SAME_SERVICE / (1 - _SAME_SERVICE) * np.prod(1 + own.probability * each)
    return float(odds / (1 + odds))


def same_change(own: Breaks, other: Breaks) -> Floats:
    """On (own break, other's): the probability that the two are one change of sonde.

    A history settles the matter, whatever the dates.
    """
    shared = _coincidence(own, other)
    total = 1 - _SHARED_CHANGES + shared.sum(axis=1, keepdims=True)
    documented = (own.sondes[:, None] != NO_SONDES) & (other.sondes != NO_SONDES)
    same = np.where(
        documented, own.sondes[:, None] == other.sondes, same_service(own, other) * shared / total
    )
    return same / np.maximum(same.sum(axis=0), 1)
