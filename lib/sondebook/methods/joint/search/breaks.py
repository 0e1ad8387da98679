"""The joint method's breaks: first from a station alone, then with the neighbours' weather out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sondebook.archive.history.changes import documented_changes
from sondebook.core.break_table import break_table
from sondebook.core.neighbour import Neighbour
from sondebook.methods.joint.adjust.network_steps import Expectations, Member, network_steps
from sondebook.methods.joint.dekads import (
    PER_MONTH,
    Dekads,
    dekad_of,
    deseasonalized,
    seasonal_part,
)
from sondebook.methods.joint.prior import StepSettings
from sondebook.methods.joint.search.dating import date_posterior, discriminant
from sondebook.methods.joint.search.evidence import SHARED, Evidence, gather_evidence
from sondebook.methods.joint.search.scanner import Scanner
from sondebook.methods.joint.search.segmentation import Found, SearchSettings, search
from sondebook.stats.seasons import DAYS_PER_YEAR

Floats = NDArray[np.floating]
Times = NDArray[np.datetime64]

_WINDOW_MONTHS, _DOUBTFUL_MONTHS = 26, 2  # to either side, when a break is dated
_INTERVAL = (0.025, 0.5, 0.975)


@dataclass(frozen=True)
class SharedEvidence:
    """What a station tells its neighbours while breaks are sought."""

    member: Member
    breaks: pd.DataFrame


def share_evidence(evidence: Evidence | None, breaks: pd.DataFrame) -> SharedEvidence | None:
    """The anomalies that carry weather, and the breaks found without neighbours."""
    if evidence is None:
        return None
    dekads = dekad_of(breaks["date"].to_numpy())
    series = deseasonalized(evidence.series.channels(SHARED), dekads)
    compact = Dekads(series.first, series.values.astype("f4"), series.counts.astype("f4"))
    return SharedEvidence(Member(compact, dekads), breaks)


def months_of_data(evidence: Evidence | None) -> int:
    """The months in which any channel has a value."""
    if evidence is None:
        return 0
    return int(evidence.series.counts.any(axis=1).reshape(-1, PER_MONTH).any(axis=1).sum())


def find_breaks_alone(
    record: xr.Dataset,
    evidence: Evidence | None,
    history: pd.DataFrame,
    settings: SearchSettings,
    prior: StepSettings,
) -> pd.DataFrame:
    """Search a station's own soundings."""
    if evidence is None or months_of_data(evidence) < settings.shortest_record_months:
        return break_table()
    chance = _launch_chance(evidence.launches.time, history, [], settings)
    weather = np.zeros(evidence.series.values.shape)
    return _find(record, evidence, weather, chance, [], settings, prior)


def find_breaks(
    record: xr.Dataset,
    evidence: Evidence | None,
    alone: pd.DataFrame,
    neighbours: Sequence[Neighbour],
    reference: xr.Dataset | None,
    history: pd.DataFrame,
    settings: SearchSettings,
    prior: StepSettings,
) -> pd.DataFrame:
    """Search again in what the neighbours and the reference leave unexplained, if there are any."""
    others = [shared for neighbour in neighbours if (shared := neighbour.load())]
    if reference is not None and (
        shared := share_evidence(gather_evidence(reference), break_table())
    ):
        others.append(shared)
    own = share_evidence(evidence, alone)
    if (
        not (others and own and evidence)
        or months_of_data(evidence) < settings.shortest_record_months
    ):
        return alone

    usual, group = np.zeros((2, evidence.series.values.shape[1]))
    for index, family in enumerate(evidence.families(prior)):
        usual[family.columns] = np.maximum(np.sqrt(np.diag(family.prior)), family.least_noise)
        group[family.columns] = index
    trend = prior.trend_per_step * usual
    expected = Expectations(
        usual[SHARED], trend[SHARED], group[SHARED].astype(int), prior.memory_months
    )
    weather = np.zeros(evidence.series.values.shape)
    weather[:, SHARED] = network_steps(own.member, [o.member for o in others], expected).weather
    chance = _launch_chance(evidence.launches.time, history, [o.breaks for o in others], settings)
    start = (own.member.breaks - evidence.series.first + 1) // PER_MONTH
    return _find(record, evidence, weather, chance, sorted(set(start.tolist())), settings, prior)


def _launch_chance(
    time: Times, history: pd.DataFrame, neighbours: Sequence[pd.DataFrame], settings: SearchSettings
) -> Floats:
    """The prior odds that each launch is the first of a new instrument."""
    years = np.diff(time, prepend=time[0]) / np.timedelta64(1, "D") / DAYS_PER_YEAR
    odds = np.maximum(years, 1e-4) / settings.years_between_breaks
    hints = [(settings.documented_chance, documented_changes(history, (time[0], time[-1])))]
    hints += [(settings.national_chance, table) for table in neighbours]
    for chance, table in hints:
        ends = (table[end].to_numpy("datetime64[s]") for end in ("date_earliest", "date_latest"))
        first, last = (np.searchsorted(time, end) for end in ends)
        for start, stop in zip(first, last + 1, strict=True):
            odds[start:stop] += chance / (1 - chance) / (stop - start)
    return odds


def _find(
    record: xr.Dataset,
    evidence: Evidence,
    weather: Floats,
    chance: Floats,
    start: Sequence[int],
    settings: SearchSettings,
    prior: StepSettings,
) -> pd.DataFrame:
    series = replace(evidence.series, values=evidence.series.values - weather)
    row = evidence.launches.dekad - series.first
    months = len(series.values) // PER_MONTH
    # A break "into" a month may lie in the late part of the one before.
    nearest = np.minimum((row + 1) // PER_MONTH, months - 1)
    monthly_chance = np.bincount(nearest, chance, months) + 1e-9
    families = [f for f in evidence.families(prior) if f.name not in settings.ignored]
    found, scanner = search(series, families, monthly_chance, start, settings, prior)
    if scanner is None:
        return break_table()

    starts = [PER_MONTH * each.month for each in found]
    expected = weather + seasonal_part(series, series.first + np.array(starts, int))
    limits = [-PER_MONTH, *starts, len(series.values) + PER_MONTH]
    rows = []
    for each, before, after in zip(found, limits, limits[2:], strict=False):
        span = (before + PER_MONTH, after - PER_MONTH)
        earliest, date, latest = _date(record, evidence, expected, chance, each, span, scanner)
        rows.append(
            {
                "station": record.attrs["station"],
                "date": date,
                "method": "joint",
                "statistic": each.log_odds,
                "threshold": settings.log_odds,
                "date_earliest": earliest,
                "date_latest": latest,
                "test": max(each.by_family, key=lambda name: each.by_family[name]),
            }
        )
    return break_table(rows).drop_duplicates("date", ignore_index=True)


def _date(
    record: xr.Dataset,
    evidence: Evidence,
    expected: Floats,
    chance: Floats,
    found: Found,
    span: tuple[int, int],
    scanner: Scanner,
) -> Times:
    """The posterior's 2.5, 50 and 97.5 % points. Months are counted where there are data."""
    launches = evidence.launches
    row = launches.dekad - evidence.series.first
    centre = PER_MONTH * found.month
    occupied = np.unique(row)
    distance = np.searchsorted(occupied, row) - np.searchsorted(occupied, centre) + 0.5
    near = (np.abs(distance) < PER_MONTH * _WINDOW_MONTHS) & (row >= span[0]) & (row < span[1])
    first, last = np.flatnonzero(near)[[0, -1]]
    window = slice(first, last + 1)
    side = np.sign(distance) * (np.abs(distance) > PER_MONTH * _DOUBTFUL_MONTHS)
    side = side[window].astype(np.intp)
    anomalies = evidence.by_launch(record, window) - expected[row[window]]
    series = launches.sign[window].astype(np.intp)
    projection = discriminant(anomalies, series, side, scanner.parts, found.contrast)
    posterior = date_posterior(launches.time[window], projection, side, chance[window])
    return launches.time[window][np.searchsorted(np.cumsum(posterior), _INTERVAL)]
