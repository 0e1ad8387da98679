"""The steps of a station and of its neighbours, estimated together by generalized least squares.

In each channel every station's series is its own steps plus weather, slow variability and a trend,
all three correlated between the stations. Since the neighbours' steps are unknowns too, a change
that a whole country made on one day is neither mistaken for weather nor cancelled by it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sondebook.methods.joint.covariance import correlation, fill_from_others, spread
from sondebook.methods.joint.dekads import PER_MONTH, PER_YEAR, Dekads, coarsen, segment_means
from sondebook.methods.joint.step_filter import Noise, WanderingSeries

Floats = NDArray[np.floating]

_MONTHS_PER_DECADE = 120
_SAME_CHANGE_DEKADS = 4  # neighbours' breaks this close are taken for one national change
_SAME_CHANGE_CORRELATION = 0.8
_REGIONAL_TREND_SHARE = 0.9  # of the variance of a real trend, the part that all stations share
_FEWEST_MONTHS = 18  # with fewer, a series' noise is unknown and is taken to be large
_ENOUGH_OVERLAP = 60  # months
_ABSENT = 1e12  # the variance of a missing mean, in units of the usual one


@dataclass(frozen=True)
class Member:
    """A station's anomalies, and the dekads that hold its breaks."""

    series: Dekads
    breaks: NDArray[np.int64]


@dataclass(frozen=True)
class Expectations:
    """What is known of each channel before its data are seen."""

    step: Floats
    """The usual size of a step."""
    trend: Floats
    """The usual size of a real trend, per decade."""
    group: NDArray[np.intp]
    """Channels of a group have similar slow variability."""
    memory_months: float


@dataclass(frozen=True)
class StepEvidence:
    """What the data say about the first station's steps, with no prior on those."""

    information: Floats
    """On (channel, break, break): the inverse covariance of the estimate."""
    score: Floats
    """On (channel, break): the information times the estimate."""
    weather: Floats
    """On (dekad, channel): the anomaly that the neighbours lead one to expect."""


def network_steps(own: Member, others: Sequence[Member], expected: Expectations) -> StepEvidence:
    """Weigh the evidence for a station's steps; ``others`` may be empty."""
    members = [
        Member(m.series.over(own.series).without(m.breaks), m.breaks) for m in (own, *others)
    ]
    values = np.stack([member.series.values for member in members], axis=-1)
    counts = np.stack([member.series.counts for member in members], axis=-1)
    numbers = own.series.numbers
    segments = [np.searchsorted(member.breaks, numbers, side="right") for member in members]
    levels = np.stack([segment_means(values[..., i], s) for i, s in enumerate(segments)], axis=-1)

    monthly = coarsen(values - levels, counts, PER_MONTH)[0].swapaxes(0, 1)
    # A neighbour that overlaps only briefly would seem to explain weather that it does not.
    own_months = np.isfinite(monthly[..., :1])
    overlap = (np.isfinite(monthly) & own_months).sum(axis=1)
    brief = overlap < np.minimum(_ENOUGH_OVERLAP, 0.8 * overlap[:, :1])
    brief[:, 1:] |= overlap[:, 1:] < 3 * len(members)
    values, counts = np.where(brief, np.nan, values), counts * ~brief
    monthly = np.where(brief[:, None], np.nan, monthly)
    changes = (monthly[:, 2:] - monthly[:, :-2]) / np.sqrt(2)  # two months forget the weather
    usual = expected.step[:, None]
    measurable = np.isfinite(changes).sum(axis=1) >= _FEWEST_MONTHS
    size = np.where(measurable, np.maximum(spread(changes), 0.01 * usual), 10 * usual)
    alike = correlation(changes, floor=0.003)
    fast = alike * size[:, :, None] * size[:, None, :]
    weights = np.linalg.solve(fast[:, 1:, 1:], fast[:, 1:, :1])

    def expected_weather(anomalies: Floats) -> Floats:
        known = fill_from_others(anomalies[..., 1:].swapaxes(0, 1), fast[:, 1:, 1:])
        return (known @ weights)[..., 0].T

    steps = _Steps(members, segments, levels, expected.step)
    white, slow = _noise(values, counts, fast, weights[..., 0], steps, expected, expected_weather)
    # Weights fitted to a sample explain it better than they explain the truth.
    fitted = (~brief[:, 1:]).sum(axis=1) / np.maximum(overlap[:, 0], 1)
    white, slow = (c * ((1 + fitted) / (1 - fitted))[:, None, None] for c in (white, slow))
    months = 6 if len(members) > 2 else 2  # longer means lose little, and save much time
    information, score = _normal_equations(values, counts, steps, white, slow, expected, months)
    information += steps.prior_precision(alike, size, expected)

    mine, rest = slice(0, len(own.breaks)), slice(len(own.breaks), None)
    coupling = np.linalg.solve(information[:, rest, rest], information[:, rest, mine]).mT
    own_information = information[:, mine, mine] - coupling @ information[:, rest, mine]
    own_score = score[:, mine] - (coupling @ score[:, rest, None])[..., 0]
    if not others:
        return StepEvidence(own_information, own_score, np.zeros(values.shape[:2]))
    diagonal = np.arange(len(own.breaks))
    information[:, diagonal, diagonal] += 1 / steps.variance[:, mine]
    estimate = np.linalg.solve(information, score[..., None])[..., 0]
    cleaned = values - steps.offsets(estimate)
    return StepEvidence(own_information, own_score, expected_weather(cleaned))


class _Steps:
    """The unknowns: every station's steps (the first station's first), then levels and trends."""

    def __init__(
        self,
        members: Sequence[Member],
        segments: Sequence[NDArray[np.intp]],
        levels: Floats,
        usual: Floats,
    ) -> None:
        self.stations = len(members)
        self.numbers = members[0].series.numbers
        self.station = np.repeat(np.arange(self.stations), [len(m.breaks) for m in members])
        self.dekad = np.concatenate([member.breaks for member in members]).astype(np.int64)
        self.after = self.numbers[:, None] >= self.dekad
        self.row = np.clip(self.dekad - self.numbers[0], 1, len(self.numbers) - 1)
        apparent = levels[self.row, :, self.station] - levels[self.row - 1, :, self.station]
        # A step may be as large as it looks, however unusual that is.
        self.variance = usual[:, None] ** 2 + apparent.T**2
        self.decades = (self.numbers - self.numbers.mean()) / (10 * PER_YEAR)

    def offsets(self, estimate: Floats) -> Floats:
        """On (dekad, channel, station): the steps so far, plus the station's level."""
        count = len(self.station)
        each = [
            self.after[:, self.station == i] @ estimate[:, :count][:, self.station == i].T
            for i in range(self.stations)
        ]
        return np.stack(each, axis=-1) + estimate[:, count : count + self.stations]

    def prior_precision(self, alike: Floats, size: Floats, expected: Expectations) -> Floats:
        """Flat for the first station's steps; the neighbours' are alike where they coincide."""
        count, stations = len(self.station), self.stations
        precision = np.zeros((len(size), count + 2 * stations, count + 2 * stations))
        theirs = slice(int((self.station == 0).sum()), count)
        apart = np.abs(self.dekad[theirs, None] - self.dekad[theirs]) / _SAME_CHANGE_DEKADS
        together = _SAME_CHANGE_CORRELATION * np.exp(-(apart**2) / 2)
        np.fill_diagonal(together, 1)
        scale = np.sqrt(self.variance[:, theirs])
        precision[:, theirs, theirs] = np.linalg.inv(together) / scale[..., None] / scale[:, None]
        levels = np.arange(count, count + stations)
        precision[:, levels, levels] = 1e-4 / (size**2 + expected.step[:, None] ** 2)
        trends = _REGIONAL_TREND_SHARE + (1 - _REGIONAL_TREND_SHARE) * alike
        precision[:, -stations:, -stations:] = (
            np.linalg.inv(trends) / expected.trend[:, None, None] ** 2
        )
        return precision


def _coverage(counts: Floats) -> Floats:
    """The share of a full period's soundings behind each mean."""
    return np.minimum(counts / np.maximum(np.quantile(counts, 0.9, axis=0), 1), 1)


def _noise(
    values: Floats,
    counts: Floats,
    fast: Floats,
    weights: Floats,
    steps: _Steps,
    expected: Expectations,
    expected_weather: Callable[[Floats], Floats],
) -> tuple[Floats, Floats]:
    """The covariance between stations of a month's weather, and of the slow variability."""

    def fit(series: Floats, variance: Floats, reach: Floats, trend: Floats) -> Noise:
        monthly, total = coarsen(series, counts[..., 0], PER_MONTH)
        jumps = np.zeros(monthly.shape)
        sizes = (steps.variance * reach[:, steps.station] ** 2).T
        for later in (0, 1):  # the month that holds a break lies between two levels
            np.add.at(jumps, np.minimum(steps.row // PER_MONTH + later, len(jumps) - 1), sizes)
        relative = variance / np.maximum(_coverage(total), 0.02)
        trend_variance = (trend / _MONTHS_PER_DECADE) ** 2
        model = WanderingSeries(monthly, relative, trend_variance, expected.memory_months)
        return model.fit_noise(jumps, expected.group)

    own = np.column_stack([np.ones(len(fast)), np.zeros_like(weights)])
    whole = fit(values[..., 0], fast[:, 0, 0], own, expected.trend)
    if steps.stations == 1:
        white = fast * np.clip(whole.white, 0.05, 4)[:, None, None]
        return white, white * whole.slow_ratio[:, None, None]
    unexplained = fast[:, 0, 0] - (fast[:, 0, 1:] * weights).sum(axis=1)
    residual = values[..., 0] - expected_weather(values)
    reach = np.column_stack([np.ones(len(fast)), weights])
    local = fit(residual, unexplained, reach, expected.trend * np.sqrt(unexplained / fast[:, 0, 0]))
    white = fast * np.clip(local.white, 0.05, 4)[:, None, None]
    regional = whole.slow_ratio * whole.white - local.slow_ratio * local.white
    size = np.sqrt(np.diagonal(fast, axis1=1, axis2=2))
    shared = np.maximum(regional, 0)[:, None, None] * size[:, :, None] * size[:, None, :]
    return white, white * local.slow_ratio[:, None, None] + shared


def _normal_equations(
    values: Floats,
    counts: Floats,
    steps: _Steps,
    white: Floats,
    slow: Floats,
    expected: Expectations,
    months: int,
) -> tuple[Floats, Floats]:
    """XᵀΣ⁻¹X and XᵀΣ⁻¹y for each channel, by filtering data and regressors alike."""
    factor, stations, count = months * PER_MONTH, steps.stations, len(steps.station)
    means, totals = coarsen(values, counts, factor)
    after = np.broadcast_to(steps.after[:, None, :], (*values.shape[:2], count))
    shares = np.nan_to_num(coarsen(after.astype(np.float32), counts[..., steps.station], factor)[0])
    decades = steps.decades.reshape(-1, factor).mean(axis=1)
    coverage = _coverage(totals)
    # Days that only some of the stations have are weather that the others cannot explain.
    unshared = np.where(np.isfinite(means), (1 / np.maximum(coverage, 0.01) - 1) / 2, _ABSENT)
    weather = white / months
    each, persistence = np.arange(stations), np.exp(-months / expected.memory_months)

    observed = np.zeros((len(white), stations, count + 2 * stations + 1))
    observed[:, each, count + each] = 1
    state, covariance, whitened = np.zeros_like(observed), slow, []
    for period in range(len(means)):
        observed[:, steps.station, np.arange(count)] = shares[period]
        observed[:, each, count + stations + each] = decades[period]
        observed[..., -1] = np.nan_to_num(means[period])
        total = covariance + weather
        total[:, each, each] += unshared[period] * weather[:, each, each]
        root = np.linalg.inv(np.linalg.cholesky(total))
        whitened.append(root @ (observed - state))
        gain = covariance @ root.mT
        state = persistence * (state + gain @ whitened[-1])
        covariance = slow + persistence**2 * (covariance - gain @ gain.mT - slow)
    stacked = np.concatenate(whitened, axis=1)
    moments = stacked.mT @ stacked
    return moments[:, :-1, :-1].copy(), moments[:, :-1, -1]
