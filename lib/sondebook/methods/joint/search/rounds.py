"""One round of the search at one station, given what the neighbours found in the round before."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sondebook.core.neighbour import Neighbour
from sondebook.methods.joint.model.likelihood import Likelihood
from sondebook.methods.joint.model.members import NO_SONDES, Breaks, Member, as_member, most_useful
from sondebook.methods.joint.model.network import FAINT
from sondebook.methods.joint.search.hazard import documented_hazard, network_hazard
from sondebook.methods.joint.search.scan import Scan
from sondebook.methods.joint.search.segmentation import LONGEST_PHASE, Candidate, Segmentation
from sondebook.methods.joint.series.monthly import MonthlySeries
from sondebook.methods.joint.settings import NeighbourSettings, SearchSettings, StepSettings

Floats = NDArray[np.floating]

_PRIOR_BREAKS = 4  # the rate in the settings counts as so many breaks
_EARLY_LOG_ODDS = -2.0  # a step that most neighbours share, if unlisted, is blamed on the rest
_SECOND_OPINION = 0.25  # its weight; on steps planted in real weather, a half rejected true ones
_BEYOND_DOUBT = 15.0  # log odds that it cannot bring near the threshold


@dataclass(frozen=True)
class Findings:
    """A station under the breaks found so far; the doubtful ones are among its member's."""

    member: Member
    breaks: Sequence[Candidate] = ()
    runners_up: Sequence[Candidate] = ()
    """The best further break between each two; after the last round, only the near misses."""
    years: float = 0.0
    """How many were searched with the neighbours' help, times the share of breaks that show."""
    series: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    """After the last round, on (channel, month): what the others leave unexplained."""
    unshared: Floats = field(default_factory=lambda: np.zeros(0))
    odds: Floats = field(default_factory=lambda: np.zeros(0))
    """And by month, the log odds of a break given the other breaks."""
    hazard: Floats = field(default_factory=lambda: np.zeros(0))
    """And its prior probability."""


def search_alone(
    series: MonthlySeries, history: pd.DataFrame, settings: SearchSettings, prior: StepSettings
) -> Findings:
    """Search a station's own soundings, and again under the noise that this leaves."""
    findings = Findings(as_member(series, Breaks()))
    for _ in range(2 * settings.can_search(series.flown)):
        findings = _search(series, findings, [], [], history, settings, prior, False)
    return findings


def _under(series: MonthlySeries, candidates: Sequence[Candidate]) -> Member:
    """The station with a break at each candidate; even a faint one is kept out of the noise."""
    every = sorted(candidates, key=lambda each: each.month)
    months = series.first + np.array([each.month for each in every], float)
    chances = np.array([max(each.probability, FAINT) for each in every])
    return as_member(series, Breaks(months, chances, np.full(len(every), NO_SONDES)))


def search_together(
    series: MonthlySeries,
    earlier: Findings,
    neighbours: Sequence[Neighbour],
    reference: Member | None,
    history: pd.DataFrame,
    settings: SearchSettings,
    prior: StepSettings,
    reach: NeighbourSettings,
    *,
    last: bool,
) -> Findings:
    """Search in what the neighbours and the reference leave unexplained."""
    if not settings.can_search(series.flown) or not (last or neighbours or reference):
        return earlier
    others = [neighbour.load() for neighbour in neighbours]
    distances = [(o.member, n.distance_km) for o, n in zip(others, neighbours, strict=True)]
    members = [*most_useful(earlier.member, distances, reach.used), *filter(None, [reference])]
    return _search(series, earlier, members, others, history, settings, prior, last)


def _search(
    series: MonthlySeries,
    earlier: Findings,
    members: Sequence[Member],
    others: Sequence[Findings],
    history: pd.DataFrame,
    settings: SearchSettings,
    prior: StepSettings,
    last: bool,
) -> Findings:
    hazard = network_hazard(earlier.member, members, _rate([earlier, *others], settings), settings)
    hazard = hazard + documented_hazard(series.months, history, settings)

    def fitted_under(candidates: Sequence[Candidate]) -> Segmentation:
        likelihood = Likelihood(series, [*members, _under(series, candidates)], prior, settings)
        return Segmentation(Scan(likelihood, settings.ignored), hazard, settings, drifts=last)

    # A step that the fit does not allow for inflates the noise, and so hides itself. So each
    # period's best is tried, or where the patterns see none, the best of any single channel.
    tried = [
        c if last or c.log_odds > settings.doubtful_log_odds else replace(c, month=c.steepest)
        for c in (*earlier.breaks, *earlier.runners_up)
    ]
    segmentation = fitted_under(tried)
    threshold = settings.log_odds if last else min(settings.log_odds, _EARLY_LOG_ODDS)
    found, rest = segmentation.search([each.month for each in earlier.breaks], threshold)
    years = sum(each.power * len(each.months) for each in rest) / 12 * bool(members or last)
    if last:
        judged = [_weighed_both_ways(each, found, tried, fitted_under) for each in found]
        found = [each for each in judged if each.log_odds > settings.log_odds]
        rest += [each for each in judged if each.log_odds <= settings.log_odds]
    missed = [each for each in rest if each.log_odds > settings.doubtful_log_odds]
    member, likelihood = _under(series, [*found, *missed]), segmentation.scan.likelihood
    if not last:
        return Findings(member, [c.brief() for c in found], [c.brief() for c in rest], years)
    return Findings(
        member,
        found,
        missed,
        years,
        likelihood.joined(lambda fit: fit.series).astype("f4"),
        likelihood.unshared,
        odds_by_month(found, rest, len(series.months)),
        hazard,
    )


def _weighed_both_ways(
    candidate: Candidate,
    found: Sequence[Candidate],
    tried: Sequence[Candidate],
    fitted_under: Callable[[Sequence[Candidate]], Segmentation],
) -> Candidate:
    """A break with the odds that it has when either hypothesis may fit its own noise.

    Noise that was fitted with the break flatters it, and noise fitted without it slights it. The
    true log odds lie between.
    """
    if candidate.log_odds > _BEYOND_DOUBT:
        return candidate
    without = fitted_under([c for c in tried if abs(c.month - candidate.month) > LONGEST_PHASE])
    slighted = without.log_odds(candidate.month, [each.month for each in found])
    change = (slighted - candidate.log_odds) * _SECOND_OPINION
    return replace(candidate, log_odds=candidate.log_odds + change, curve=candidate.curve + change)


def odds_by_month(found: Sequence[Candidate], rest: Sequence[Candidate], months: int) -> Floats:
    """The log odds of a break in each month, given the breaks that are not near it."""
    odds = np.full(months, np.nan)
    for each in rest:
        odds[each.months] = each.curve
    for each in found:
        near = np.abs(each.months - each.month) <= 6
        odds[each.months[near]] = np.fmax(each.curve[near], odds[each.months[near]])
    return odds


def _rate(findings: Sequence[Findings], settings: SearchSettings) -> float:
    """The region's breaks a month."""
    searched = [each for each in findings if each.years]
    count = _PRIOR_BREAKS + sum(c.probability for each in searched for c in each.breaks)
    years = _PRIOR_BREAKS * settings.years_between_breaks + sum(each.years for each in searched)
    return count / years / 12
