"""A reference as one more station, with periods of its own.

A step that most stations show against the reference, and none in its own soundings, is the
reference's (Haimberger 2007, J. Climate 20, 1377). It is listed and kept out of the data.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.layout import PRIMARY
from sondebook.core.neighbour import Neighbour
from sondebook.methods.joint.model.likelihood import Likelihood
from sondebook.methods.joint.model.members import Breaks, Member, as_member
from sondebook.methods.joint.search.rounds import Findings, odds_by_month
from sondebook.methods.joint.search.scan import Scan
from sondebook.methods.joint.search.segmentation import Segmentation
from sondebook.methods.joint.series.channels import SENSOR
from sondebook.methods.joint.series.composite import DailyAnomalies
from sondebook.methods.joint.series.monthly import MonthlySeries, monthly_series, row_means
from sondebook.methods.joint.settings import ReferenceSettings, SearchSettings, StepSettings

Floats = NDArray[np.floating]

_SHOWN = -2.0  # the log odds in one month from which a station shows a step
_NEAR_MONTHS = 3  # dates so close are one jump
_FEEDBACK_MONTHS, _FEEDBACK_SPREAD = 36, 0.2  # to either side of a break; the ratio's prior
_LEVELS_ALIKE = 3  # so many levels count as one


def reference_series(
    record: xr.Dataset,
    reference: xr.Dataset | None,
    daily: DailyAnomalies | None,
    neighbours: Sequence[Neighbour],
) -> MonthlySeries | None:
    """The user's reference, as if it were a station that reported at the same times and levels."""
    if reference is None:
        return None
    launches = {name: record[name] for name in ("series", "slot", "solar_elevation")}
    met = {n: reference[n].where(record[n].notnull()) for n in PRIMARY if n in reference}
    as_station = reference.assign(launches | met).assign_attrs(record.attrs)
    series = monthly_series(as_station, as_station, daily, neighbours)
    kept = SENSOR[series.channels] != "practices"
    series = replace(
        series,
        channels=series.channels[kept],
        values=series.values[kept],
        sampling=series.sampling[kept],
    )
    return series if kept.any() else None


@dataclass(frozen=True)
class Comparison:
    """What one station says of the reference."""

    odds: pd.Series
    """By month since 1970, the log odds of a step in the reference against the station. They are
    NaN where the station has no data, or a break that its own soundings show."""
    feedback: tuple[float, float]
    """At those breaks, the score and information of the reference's step over the difference's."""


@dataclass(frozen=True)
class Inhomogeneities:
    """What the stations together say of it."""

    jumps: Floats
    """In months since 1970."""
    feedback: float = 0.0
    """The share of a station's bias that it has assimilated."""


def compare(
    reference: MonthlySeries | None, alone: Findings, settings: SearchSettings, prior: StepSettings
) -> Comparison | None:
    """Search the reference, with the station as its only neighbour."""
    if reference is None or not settings.can_search(reference.flown):
        return None
    sure = alone.member.breaks.where(alone.member.breaks.probability > 0.5)
    own, member = replace(alone.member, breaks=sure), as_member(reference, Breaks())
    scan = Scan(Likelihood(reference, [own, member], prior, settings))
    hazard = np.full(len(reference.months), 1 / (12 * settings.years_between_breaks))
    odds = odds_by_month(
        *Segmentation(scan, hazard, settings).search([], settings.log_odds), len(hazard)
    )
    odds[(np.abs(reference.months[:, None] - sure.times) <= 2 * _NEAR_MONTHS).any(axis=1)] = np.nan
    return Comparison(pd.Series(odds, reference.months), _feedback(own, member))


def _feedback(own: Member, reference: Member) -> tuple[float, float]:
    """Regress the reference's steps in temperature on those of the station less the reference."""
    channels = reference.channels[SENSOR[reference.channels] == "temperature"]
    model, station = (m.at(m.anomalies, channels, own.months) for m in (reference, own))
    pair = np.stack([station - model, model + 0 * station])
    years = row_means(pair[1, :, : len(own.months) // 12 * 12].reshape(len(channels), -1, 12))
    variance = np.maximum(row_means(np.diff(years) ** 2), 1e-6) * _LEVELS_ALIKE
    edges, score, information = (
        [0, *(own.breaks.times - own.first).astype(int), len(own.months)],
        0.0,
        0.0,
    )
    for first, at, end in zip(edges, edges[1:], edges[2:], strict=False):
        sides = (
            pair[..., max(first, at - _FEEDBACK_MONTHS) : at],
            pair[..., at : min(end, at + _FEEDBACK_MONTHS)],
        )
        seen = np.minimum(*(np.isfinite(side[0]).sum(axis=1) for side in sides)) >= 12
        cause, effect = (row_means(sides[1]) - row_means(sides[0])) * seen
        score, information = (
            score + cause @ (effect / variance),
            information + cause @ (cause / variance),
        )
    return float(score), float(information)


def inhomogeneities(
    own: Comparison | None, neighbours: Sequence[Neighbour], settings: ReferenceSettings
) -> Inhomogeneities:
    """The months in which enough stations step against the reference, and its feedback."""
    if own is None:
        return Inhomogeneities(np.zeros(0))
    every = [own, *(other for n in neighbours if (other := n.load()) is not None)]
    score, information = np.sum([each.feedback for each in every], axis=0)
    ratio = np.clip(score / (information + _FEEDBACK_SPREAD**-2), 0, 1)
    odds = pd.concat([each.odds for each in every], axis=1).reindex(own.odds.index)
    near = odds.rolling(2 * _NEAR_MONTHS + 1, center=True, min_periods=1).max().where(odds.notna())
    enough = (near > _SHOWN).sum(axis=1) >= np.maximum(
        settings.share * near.count(axis=1), settings.fewest_stations
    )
    total = (np.exp(odds - near.clip(lower=0))).sum(axis=1)
    highest = total == total.rolling(4 * _NEAR_MONTHS + 1, center=True, min_periods=1).max()
    return Inhomogeneities(odds.index[enough & highest].to_numpy(float), float(ratio / (1 + ratio)))


def reference_member(
    reference: MonthlySeries | None, station: MonthlySeries, known: Inhomogeneities
) -> Member | None:
    """The reference without what it took from the station, and with its jumps as steps."""
    if reference is None or not len(station.channels):
        return None
    own = as_member(station, Breaks())
    taken = known.feedback * own.at(station.values, reference.channels, reference.months)
    values = (reference.values - taken) / (1 - known.feedback)
    return as_member(replace(reference, values=values), Breaks(), known.jumps)
