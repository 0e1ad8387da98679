"""One segmentation of all the evidence, by the odds of a step against natural variability."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from sondebook.core.settings import Section
from sondebook.methods.joint.dekads import Dekads
from sondebook.methods.joint.prior import StepSettings
from sondebook.methods.joint.search.evidence import FAMILIES, Family
from sondebook.methods.joint.search.scanner import PEAK_MONTHS, Scanner, scanner_for

Floats = NDArray[np.floating]

_CROWDED_MONTHS = 10
_MOST_ROUNDS = 4


@dataclass(frozen=True)
class SearchSettings(Section):
    """How the joint method finds breaks. Design choices, checked on simulated networks."""

    section: ClassVar[str] = "joint_breaks"

    years_between_breaks: float = 5.0
    """The prior rate of breaks: one in five years, as Dai et al. (2011) found."""
    log_odds: float = 6.0
    """A break needs this log of posterior odds; set for under 0.1 false breaks a decade."""
    doubtful_log_odds: float = 0.0
    """Weaker breaks than that, down to this, are not reported but kept out of the noise."""
    crowded_log_odds: float = 20.0
    """Further log odds needed for each other break within ten months. So short a segment may be
    one odd season, or an instrument's own seasonal cycle."""
    documented_chance: float = 0.5
    """The prior probability of a break at a documented change."""
    national_chance: float = 0.1
    """The prior probability of a break on the date of a neighbour's."""
    shortest_segment_months: int = 6
    """Breaks lie at least this far from each other and from the record's ends."""
    shortest_record_months: int = 36
    """A record with fewer months of data cannot show its own natural variability."""
    ignored: tuple[str, ...] = ()
    """Families of evidence to leave out: temperature, humidity, wind, practices, temperature
    contrast, humidity contrast."""

    def __post_init__(self) -> None:
        self.require(self.years_between_breaks > 0, "years_between_breaks must be positive")
        self.require(set(self.ignored) <= set(FAMILIES), f"ignored takes {', '.join(FAMILIES)}")
        self.require(0 <= self.documented_chance < 1, "documented_chance must be in [0, 1)")
        self.require(0 <= self.national_chance < 1, "national_chance must be in [0, 1)")
        self.require(self.shortest_segment_months >= 3, "shortest_segment_months must be 3 or more")


@dataclass(frozen=True)
class Found:
    """A break into a month, counted from the start of the series."""

    month: int
    log_odds: float
    by_family: dict[str, float]
    """Each family's log Bayes factor."""
    contrast: Floats
    """For each component, the weight that best tells after from before."""


def search(
    series: Dekads,
    families: Sequence[Family],
    monthly_chance: Floats,
    start: Sequence[int],
    settings: SearchSettings,
    prior: StepSettings,
) -> tuple[list[Found], Scanner | None]:
    """Add, move and drop breaks, fitting the noise anew, until nothing changes.

    Breaks not yet found look like slow variability, and so hide each other. Each round therefore
    adds too many, fits the noise under them, and keeps those that stand. The rounds take turns at
    being a little and wholly credulous, as real slow variability can swamp the second kind.
    """
    breaks, log_prior = sorted(start), np.log(monthly_chance)
    lenient = replace(settings, log_odds=min(settings.log_odds, settings.doubtful_log_odds))
    scanner = scanner_for(series, families, breaks, prior)
    for turn in range(_MOST_ROUNDS):
        if scanner is None:
            return [], None
        earlier, breaks = (
            breaks,
            _added(scanner.credulous(wholly=turn % 2 == 1), breaks, log_prior, settings),
        )
        fitted = earlier
        for _ in range(_MOST_ROUNDS):
            if not _same(fitted, breaks):
                fitted, scanner = breaks, scanner_for(series, families, breaks, prior) or scanner
            breaks = _pruned(scanner, breaks, log_prior, lenient)
            if _same(fitted, breaks):
                break
        if turn and _same(earlier, breaks):
            break
    assert scanner is not None
    breaks, found = _pruned(scanner, breaks, log_prior, settings), []
    for month in breaks:
        others = [other for other in breaks if other != month]
        factors = scanner.log_bayes_factors(others)
        names = (part.family for part in scanner.parts)
        found.append(
            Found(
                month,
                _peak_odds(factors.sum(axis=0) + log_prior, month),
                dict(zip(names, factors[:, month].tolist(), strict=True)),
                scanner.contrast(month, others),
            )
        )
    return found, scanner


def _peak_odds(log_odds: Floats, month: int) -> float:
    return float(logsumexp(log_odds[max(month - PEAK_MONTHS, 0) : month + PEAK_MONTHS + 1]))


def _same(one: Sequence[int], other: Sequence[int]) -> bool:
    return len(one) == len(other) and np.allclose(one, other, atol=1)


def _best(
    scanner: Scanner,
    others: Sequence[int],
    log_prior: Floats,
    settings: SearchSettings,
    near: int | None = None,
) -> tuple[float, int]:
    """The log odds and month of the likeliest further break, anywhere or near a month."""
    allowed = scanner.is_open(others, settings.shortest_segment_months)
    if near is not None:
        allowed &= np.abs(np.arange(len(allowed)) - near) <= 2 * PEAK_MONTHS
    if not allowed.any():
        return -np.inf, near or 0
    log_odds = np.where(allowed, scanner.log_bayes_factors(others).sum(axis=0) + log_prior, -np.inf)
    for other in others:
        crowded = np.abs(np.arange(len(allowed)) - other) <= _CROWDED_MONTHS
        log_odds[crowded] -= settings.crowded_log_odds
    month = int(np.argmax(log_odds))
    return _peak_odds(log_odds, month), month


def _added(
    scanner: Scanner, start: Sequence[int], log_prior: Floats, settings: SearchSettings
) -> list[int]:
    """With every break that is as likely as not, up to twice as many as the prior expects."""
    breaks, expected = list(start), len(log_prior) / 12 / settings.years_between_breaks
    for _ in range(int(2 * expected) + 2):
        log_odds, month = _best(scanner, breaks, log_prior, settings)
        if log_odds < min(0, settings.log_odds):
            break
        breaks.append(month)
    return sorted(breaks)


def _pruned(
    scanner: Scanner, start: Sequence[int], log_prior: Floats, settings: SearchSettings
) -> list[int]:
    """Each break moved to its best month, and the weakest dropped until all pass."""
    breaks, odds = list(start), [0.0] * len(start)
    unsettled = range(len(breaks))
    while breaks:
        for index in unsettled:
            others = breaks[:index] + breaks[index + 1 :]
            odds[index], breaks[index] = _best(scanner, others, log_prior, settings, breaks[index])
        weakest = int(np.argmin(odds))
        if odds[weakest] > settings.log_odds:
            break
        del breaks[weakest], odds[weakest]
        unsettled = range(max(weakest - 1, 0), min(weakest + 1, len(breaks)))
    return sorted(breaks)
