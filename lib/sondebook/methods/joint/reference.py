"""A reference as one more neighbour, with jumps of its own.

A step that most stations show against the reference, and none in its own soundings, is the
reference's (Haimberger 2007, J. Climate 20, 1377). It is listed and kept out of the data.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.break_table import break_table
from sondebook.core.layout import PRIMARY, TEMPERATURE
from sondebook.core.levels import with_surface
from sondebook.core.neighbour import Neighbour
from sondebook.core.settings import Section
from sondebook.methods.joint.adjust.series import step_series
from sondebook.methods.joint.covariance import column_means, spread
from sondebook.methods.joint.dekads import (
    PER_MONTH,
    PER_YEAR,
    Dekads,
    coarsen,
    dekad_of,
    deseasonalized,
)
from sondebook.methods.joint.launch_series import Launches
from sondebook.methods.joint.network.members import Breaks, Member
from sondebook.methods.joint.prior import StepSettings
from sondebook.methods.joint.search.breaks import Station
from sondebook.methods.joint.search.evidence import COLUMNS, SHARED, Evidence, gather_evidence
from sondebook.methods.joint.search.experience import Findings
from sondebook.methods.joint.search.scanner import PEAK_MONTHS
from sondebook.methods.joint.search.settings import SearchSettings

_CLEAR = 6.0  # the log Bayes factor from which a station shows a step; all share chance peaks
_LOUDEST = 30.0  # no one station counts for more in dating a jump
_NEAR_MONTHS = 2
_ECHO_YEARS, _ECHO_SPREAD = 3, 0.2  # to either side of a break; what the ratio may be beforehand
_LEVELS_ALIKE = 3  # so many levels count as one


@dataclass(frozen=True)
class ReferenceSettings(Section):
    """How the joint method tells a reference's own jumps. Design choices."""

    section: ClassVar[str] = "joint_reference"

    radius_km: float = 20100.0
    """A reanalysis jumps everywhere at once, so stations at any distance are asked."""
    max_neighbours: int = 40
    """The nearest are asked."""
    share: float = 0.5
    """Of the stations without a break of their own then, this share must show the jump."""
    fewest_stations: int = 3
    """And at least so many."""

    def __post_init__(self) -> None:
        self.require(min(self.radius_km, self.max_neighbours) >= 0, "the reach cannot be negative")
        self.require(0 < self.share <= 1, "share must be in (0, 1]")


def reference_record(record: xr.Dataset, reference: xr.Dataset | None) -> xr.Dataset | None:
    """The user's reference as if it were a station that reported the same values."""
    if reference is None:
        return None
    launches = {name: record[name] for name in ("series", "slot", "solar_elevation")}
    met = {n: reference[n].where(record[n].notnull()) for n in PRIMARY if n in reference}
    return reference.assign(launches | met)


def reference_temperatures(
    record: xr.Dataset, twin: xr.Dataset | None, own: tuple[Dekads, Dekads] | None
) -> tuple[Dekads, Dekads] | None:
    """The station's ten-day means less its departures from the reference, launch by launch."""
    if twin is None or own is None:
        return None
    launches = Launches.of_record(record)
    departures = with_surface(record, TEMPERATURE) - with_surface(twin, TEMPERATURE)
    mean, contrast = (
        Dekads(whole.first, whole.values - part.values, whole.counts * (part.counts > 0))
        for whole, part in zip(own, launches.means(departures[launches.rows]), strict=True)
    )
    return mean, contrast


def reference_evidence(
    twin: xr.Dataset | None, temperatures: tuple[Dekads, Dekads] | None
) -> Dekads | None:
    """The reference in the channels of the search."""
    evidence = None if twin is None else gather_evidence(twin, temperatures)
    return evidence.series if evidence and len(evidence.series.used) else None


@dataclass(frozen=True)
class Comparison:
    """What one station says of the reference."""

    steps: pd.Series
    """By month since 1970, the log Bayes factor of a step in the station less the reference. It is
    NaN where the station has no data, or a break that its own soundings show."""
    echo: tuple[float, float]
    """At those breaks, the score and information of the reference's step over the difference's."""


@dataclass(frozen=True)
class Flaws:
    """What the stations together say of it."""

    jumps: NDArray[np.datetime64]
    assimilated: float = 0.0


def compare(
    record: xr.Dataset,
    evidence: Evidence | None,
    reference: Dekads | None,
    alone: Findings,
    settings: SearchSettings,
    prior: StepSettings,
) -> Comparison | None:
    """Set a station beside the reference."""
    if (
        evidence is None
        or reference is None
        or evidence.series.months < settings.shortest_record_months
    ):
        return None
    searched = Station(record, evidence, pd.DataFrame(), settings, prior).searched()
    own = evidence.series
    counts = np.minimum(own.counts, reference.counts)
    difference = Dekads(own.first, own.values - reference.values, counts)
    gaps = difference.channels(SHARED).placed(np.arange(SHARED.stop), counts.shape[1])
    known = [each.month for each in alone.found]
    scanner = replace(searched, series=gaps, unshared=0 * searched.unshared).scanner(known)
    if scanner is None:
        return None
    factors = scanner.credulous(wholly=False).weigh(known).total
    months = own.first // PER_MONTH + np.arange(len(factors))
    steps = pd.Series(np.where(scanner.is_open(known, PEAK_MONTHS), factors, np.nan), months)
    return Comparison(steps, _echo(difference, reference, alone.breaks.dekads))


def _echo(difference: Dekads, reference: Dekads, breaks: NDArray[np.int64]) -> tuple[float, float]:
    """Regress the reference's steps in temperature, and in its daily range, on the difference's."""
    columns = np.concatenate([COLUMNS["temperature"], COLUMNS["temperature contrast"]])
    parts = (deseasonalized(s.channels(columns), breaks) for s in (difference, reference))
    apart, model = (coarsen(part.values, part.counts, PER_YEAR)[0] for part in parts)
    year = (breaks - difference.first) // PER_YEAR
    variance = np.maximum(spread(np.diff(model, axis=0)), 1e-3) ** 2
    score = information = 0.0
    for each, first, last in zip(year, [-1, *year], [*year[1:], len(model)], strict=False):
        before = slice(max(first + 1, each - _ECHO_YEARS), each)
        after = slice(each + 1, min(last, each + 1 + _ECHO_YEARS))
        cause, effect = (column_means(a[after]) - column_means(a[before]) for a in (apart, model))
        score += np.nansum(cause * effect / variance) / _LEVELS_ALIKE
        information += np.nansum((cause + 0 * effect) ** 2 / variance) / _LEVELS_ALIKE
    return float(score), float(information)


def reference_flaws(
    own: Comparison | None, neighbours: Sequence[Neighbour], settings: ReferenceSettings
) -> Flaws:
    """The reference's jumps, and how much of a station's bias it takes on."""
    if own is None:
        return Flaws(np.zeros(0, "datetime64[s]"))
    every = [own, *(other for n in neighbours if (other := n.load()) is not None)]
    score, information = np.sum([each.echo for each in every], axis=0)
    ratio = np.clip(score / (information + _ECHO_SPREAD**-2), 0, 1)
    return Flaws(_jumps([each.steps for each in every], settings), float(ratio / (1 + ratio)))


def _jumps(scans: Sequence[pd.Series], settings: ReferenceSettings) -> NDArray[np.datetime64]:
    """The months in which enough stations step against the reference."""
    table = pd.concat(scans, axis=1).reindex(scans[0].index)
    near = (
        table.rolling(2 * _NEAR_MONTHS + 1, center=True, min_periods=1).max().where(table.notna())
    )
    showing = (near > _CLEAR).sum(axis=1)
    enough = showing >= np.maximum(settings.share * near.count(axis=1), settings.fewest_stations)
    total = table / table.rolling(4 * PEAK_MONTHS, center=True, min_periods=1).max().clip(_LOUDEST)
    total = total.clip(lower=0).sum(axis=1)
    highest = total == total.rolling(8 * PEAK_MONTHS + 1, center=True, min_periods=1).max()
    return table.index[enough & highest].to_numpy().astype("datetime64[M]").astype("datetime64[s]")


def as_member(series: Dekads | None, flaws: Flaws) -> Member | None:
    """The reference's anomalies, with its jumps as steps that are no sonde's."""
    if series is None:
        return None
    return Member(series, Breaks(), dekad_of(flaws.jumps), True, flaws.assimilated).deseasonalized()


def reference_series(
    twin: xr.Dataset | None, temperatures: tuple[Dekads, Dekads] | None, flaws: Flaws
) -> Member | None:
    """The reference in the channels in which steps are measured."""
    series = None if twin is None else step_series(twin, twin, temperatures, break_table())
    return as_member(series.member.series if series else None, flaws)
