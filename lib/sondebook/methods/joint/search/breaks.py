"""The joint method's breaks: first from a station alone, then with the neighbours' weather out.

The search goes round several times. In each round a station knows its neighbours' breaks of the
round before, so that their steps are not taken for its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sondebook.archive.history.changes import documented_changes
from sondebook.core.neighbour import Neighbour
from sondebook.core.speed.threads import in_threads
from sondebook.methods.joint.dekads import PER_MONTH, Dekads, dekad_start, month_of, seasonal_part
from sondebook.methods.joint.launch_series import Launches
from sondebook.methods.joint.network.members import Breaks, Member, NeighbourSettings, most_useful
from sondebook.methods.joint.network.steps import Expectations, Network
from sondebook.methods.joint.prior import StepSettings
from sondebook.methods.joint.search.dating import Dating
from sondebook.methods.joint.search.evidence import COLUMNS, FAMILIES, SHARED, Evidence, Family
from sondebook.methods.joint.search.experience import (
    Findings,
    launch_chance,
    monthly_chance,
    slowness,
    step_sizes,
)
from sondebook.methods.joint.search.scanner import Searched
from sondebook.methods.joint.search.segmentation import Found, Search
from sondebook.methods.joint.search.settings import SearchSettings
from sondebook.methods.joint.search.shown import show

Floats = NDArray[np.floating]

_TURNS_ALONE, _TURNS_AGAIN = 3, 2
_APART = np.timedelta64(30, "D")


@dataclass(frozen=True)
class Station:
    """A station as the search sees it."""

    record: xr.Dataset
    evidence: Evidence
    history: pd.DataFrame
    settings: SearchSettings
    prior: StepSettings

    def searched(self, network: Sequence[Findings] = ()) -> Searched:
        """Its own series, under the sizes of step that the network has shown."""
        series = self.evidence.series
        months, channels = len(series.values) // PER_MONTH, series.values.shape[1]
        families = self.evidence.families(self.prior)
        return Searched(
            series,
            [family for family in families if family.name not in self.settings.ignored],
            step_sizes(network, self.prior.mixture),
            slowness(network),
            self.prior.memory_months,
            self.settings.caution,
            month_of(self.evidence.hour_changes, series.first).clip(1, months - 1).tolist(),
            np.zeros((months, channels)),
            np.ones(channels),
        )

    def search(
        self, searched: Searched, earlier: Findings, others: Sequence[Findings] | None, last: bool
    ) -> Findings:
        """One round. The ``last`` dates each break to the launch, and says what it saw.

        ``others`` are the neighbours' findings, or None while their weather is still in the series.
        """
        alone, others = others is None, others or []
        launches, series = Launches.of_record(self.record), searched.series
        start = [each.month for each in earlier.found]
        if (scanner := searched.scanner(start)) is None:
            return Findings(earlier.station, earlier.flown)
        documented = documented_changes(self.history, (launches.time[0], launches.time[-1]))
        chance = launch_chance(launches.time, documented, earlier, others, self.settings)
        by_month = monthly_chance(chance, launches.dekad - series.first, len(series.values))
        search = Search(scanner, by_month, self.settings)
        months = search.settle(searched, start, _TURNS_ALONE if alone else _TURNS_AGAIN)
        found = [search.describe(month, months) for month in months]
        dates = _rough_dates(found, earlier, series.first)
        years = 0.0 if alone else series.months / 12 * search.noticed_share(months)
        slow = search.scanner.slowness()
        earlier = replace(earlier, found=found, dates=dates, slowness=slow, years=years)
        if not last:
            return earlier

        steps = sorted([*months, *searched.other_steps])
        seasons = seasonal_part(series, series.first + PER_MONTH * np.array(steps, int))
        expected = np.nan_to_num(self.evidence.series.values - series.values) + seasons
        dating = Dating(
            self.record, launches, self.evidence, expected, chance, search.scanner.parts
        )
        phased = np.zeros(len(found), bool)
        dated = in_threads(lambda each: dating.date(each, steps), found)
        for index, each in enumerate(found):
            dates[index], phased[index] = dated[index]
            if index and dates[index, 1] - dates[index - 1, 1] < _APART:  # both fell into one gap
                row = np.searchsorted(launches.dekad, series.first + PER_MONTH * each.month)
                dates[index, 1:] = np.maximum(dates[index, 1:], launches.time[row])
        missed = [search.describe(month, months) for month in search.near_misses(months)]
        anomalies = replace(series, values=series.values - seasons)
        shown = show(anomalies, searched, found, missed, search.odds(months))
        return replace(earlier, phased=phased.tolist(), shown=shown)


def search_alone(
    record: xr.Dataset,
    evidence: Evidence | None,
    history: pd.DataFrame,
    settings: SearchSettings,
    prior: StepSettings,
) -> Findings:
    """Search a station's own soundings."""
    if evidence is None:
        return Findings()
    nothing = Findings(record.attrs["station"], evidence.series.flown)
    if evidence.series.months < settings.shortest_record_months:
        return nothing
    station = Station(record, evidence, history, settings, prior)
    return station.search(station.searched(), nothing, None, last=True)


def search_again(
    record: xr.Dataset,
    evidence: Evidence | None,
    earlier: Findings,
    their_evidence: Sequence[Neighbour],
    their_findings: Sequence[Neighbour],
    reference: Member | None,
    history: pd.DataFrame,
    settings: SearchSettings,
    prior: StepSettings,
    reach: NeighbourSettings,
    *,
    last: bool,
) -> Findings:
    """Search in what the neighbours and the reference leave unexplained, if there are any.

    Until the ``last`` round only temperature is compared, in which stations are most alike.
    """
    if evidence is None or evidence.series.months < settings.shortest_record_months:
        return earlier
    sources = {neighbour.station: neighbour for neighbour in their_evidence}
    near = [neighbour for neighbour in their_findings if neighbour.station in sources]
    others: list[Findings] = [neighbour.load() for neighbour in near]
    distances = [neighbour.distance_km for neighbour in near]
    chosen = most_useful(earlier.flown, [other.flown for other in others], distances, reach.used)
    if not (chosen or reference):
        return earlier
    compared = np.arange(SHARED.stop) if last else COLUMNS["temperature"]
    compared = np.intersect1d(compared, evidence.series.used)
    members = [
        member_of(sources[near[i].station].load(), others[i].breaks, compared) for i in chosen
    ]
    members += [reference.channels(compared)] if reference else []
    station = Station(record, evidence, history, settings, prior)
    searched = replace(station.searched([earlier, *others]), final=last)
    if len(compared):
        own = member_of(evidence, earlier.breaks, compared)
        expected = expectations(evidence.families(prior), prior).channels(compared)
        searched = _without_weather(searched, Network(own, members, expected), compared)
    return station.search(searched, earlier, others, last)


def member_of(evidence: Evidence, breaks: Breaks, channels: NDArray[np.intp]) -> Member:
    """A station's anomalies in some channels, under these breaks."""
    return Member(
        evidence.series.channels(channels), breaks, evidence.hour_changes
    ).deseasonalized()


def expectations(families: Sequence[Family], prior: StepSettings) -> Expectations:
    """The families' priors, channel by channel."""
    step, trend, eruption, group = np.zeros((4, sum(map(len, COLUMNS.values()))))
    for family in families:
        step[family.columns] = np.maximum(np.sqrt(np.diag(family.prior)), family.least_noise)
        trend[family.columns] = np.maximum(family.trend, 1e-6)
        eruption[family.columns] = family.eruption
        group[family.columns] = FAMILIES.index(family.name)
    return Expectations(step, trend, eruption, eruption > 0, group.astype(int), prior.memory_months)


def _without_weather(searched: Searched, network: Network, compared: NDArray[np.intp]) -> Searched:
    weather, series = network.weather(), searched.series
    values, counts = series.values.copy(), series.counts.copy()
    values[:, compared] -= weather.values
    # Where the neighbours are missing, a mean is worth fewer launches.
    worth = weather.plain_variance.min(axis=0) / weather.plain_variance
    counts[:, compared] = (counts[:, compared] > 0) * counts[:, compared].max(axis=0) * worth
    false_steps, unshared = searched.false_steps.copy(), searched.unshared.copy()
    false_steps[:, compared], unshared[compared] = weather.false_steps, network.unexplained
    series = Dekads(series.first, values, counts)
    return replace(searched, series=series, false_steps=false_steps, unshared=unshared)


def _rough_dates(found: Sequence[Found], earlier: Findings, first: int) -> NDArray[np.datetime64]:
    """Those of the round before, for a break that has stayed; else its month's, roughly."""
    known = {each.month: dates for each, dates in zip(earlier.found, earlier.dates, strict=True)}
    around = PER_MONTH * np.array([-1, 0, 1])
    dates = [known.get(f.month, dekad_start(first + PER_MONTH * f.month + around)) for f in found]
    return np.array(dates, "datetime64[s]").reshape(-1, 3)
