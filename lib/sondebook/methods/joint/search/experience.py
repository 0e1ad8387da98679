"""What a station and its neighbours have learnt of breaks: how often, how large, and when."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sondebook.methods.joint.dekads import PER_MONTH, dekad_of
from sondebook.methods.joint.mixture import SizeMixture
from sondebook.methods.joint.network.members import NO_SONDES, Breaks, same_service
from sondebook.methods.joint.search.evidence import FAMILIES
from sondebook.methods.joint.search.segmentation import Found
from sondebook.methods.joint.search.settings import SearchSettings
from sondebook.methods.joint.search.shown import Shown
from sondebook.methods.joint.step_filter import SLOW_RATIOS
from sondebook.stats.seasons import DAYS_PER_YEAR

Floats = NDArray[np.floating]
Times = NDArray[np.datetime64]

_PRIOR_BREAKS = 4  # the rate given beforehand counts as this many breaks
_MOST_GAP_YEARS = 20.0
_STAGGERED, _STAGGER = 0.4, np.timedelta64(180, "D")  # a service may change over some months


@dataclass(frozen=True)
class Findings:
    """A station's breaks after one round of the search."""

    station: str = ""
    flown: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, np.int64))
    """The dekads with data."""
    found: Sequence[Found] = ()
    dates: Times = field(default_factory=lambda: np.zeros((0, 3), "datetime64[s]"))
    """For each break: its earliest, likeliest and latest date."""
    phased: Sequence[bool] = ()
    shown: Shown | None = None
    slowness: Mapping[str, Floats] = field(default_factory=dict)
    """See `Scanner.slowness`."""
    years: float = 0.0
    """Of data, times the share of breaks that would show; 0 before the weather is taken out."""

    @property
    def breaks(self) -> Breaks:
        probability = np.array([each.probability for each in self.found])
        return Breaks(dekad_of(self.dates[:, 1]), probability, np.full(len(probability), NO_SONDES))


def years_between_breaks(network: Sequence[Findings], settings: SearchSettings) -> float:
    """The prior's, moved toward what the network has shown."""
    breaks = sum(each.breaks.probability.sum() for each in network if each.years)
    years = sum(each.years for each in network) + _PRIOR_BREAKS * settings.years_between_breaks
    return max(years / (breaks + _PRIOR_BREAKS), settings.years_between_breaks)


def step_sizes(network: Sequence[Findings], mixture: SizeMixture) -> dict[str, SizeMixture]:
    """For each family, the mixture that the network's breaks bear out."""
    mixtures = dict.fromkeys(FAMILIES, mixture)
    for family in FAMILIES:
        found = [f for each in network if each.years for f in each.found if family in f.by_multiple]
        if found:
            ratios = np.array([each.by_multiple[family] for each in found])
            mixtures[family] = mixture.learnt(ratios, np.array([f.probability for f in found]))
    return mixtures


def slowness(network: Sequence[Findings]) -> dict[str, Floats]:
    """For each family, the log chances of the ratios of slow variance, as the network has them.

    A station that is far slower than its neighbours has more likely steps not yet found.
    """
    even = SizeMixture(tuple(SLOW_RATIOS), (1 / len(SLOW_RATIOS),) * len(SLOW_RATIOS))
    chances = {}
    for family in FAMILIES:
        parts = [e.slowness[family] for e in network if e.years and family in e.slowness]
        weights = [np.full(len(part), 1 / len(part)) for part in parts]
        learnt = even.learnt(np.vstack(parts), np.hstack(weights)) if parts else even
        chances[family] = np.log(learnt.chances)
    return chances


def launch_chance(
    time: Times,
    documented: pd.DataFrame,
    own: Findings,
    neighbours: Sequence[Findings],
    settings: SearchSettings,
) -> Floats:
    """The prior odds that each launch is the first of a new instrument."""
    years = np.diff(time, prepend=time[0]) / np.timedelta64(1, "D") / DAYS_PER_YEAR
    # However seldom the network changes, a station that falls silent comes back with new stock.
    rate = np.where(
        years > 1,
        1 / settings.years_between_breaks,
        1 / years_between_breaks([own, *neighbours], settings),
    )
    odds = np.expm1(years.clip(1e-4, _MOST_GAP_YEARS) * rate)

    def hint(first: np.datetime64, last: np.datetime64, chance: float) -> None:
        start, stop = np.searchsorted(time, [first, last])
        if last >= time[0]:
            odds[start : stop + 1] += chance / (1 - chance) / (stop + 1 - start)

    ends = (documented[end].to_numpy("datetime64[s]") for end in ("date_earliest", "date_latest"))
    for first, last in zip(*ends, strict=True):
        hint(first, last, settings.documented_chance)
    for other in neighbours:
        chances = settings.national_chance * same_service(own.breaks, other.breaks)
        for (first, _, last), chance in zip(
            other.dates, chances * other.breaks.probability, strict=True
        ):
            hint(first, last, chance * (1 - _STAGGERED))
            hint(first - _STAGGER, last + _STAGGER, chance * _STAGGERED)
    return odds


def monthly_chance(chance: Floats, rows: NDArray[np.int64], dekads: int) -> Floats:
    """The launches' odds by month; a break "into" one may lie late in the one before."""
    months = dekads // PER_MONTH
    return np.bincount(np.minimum((rows + 1) // PER_MONTH, months - 1), chance, months).astype(
        float
    )
