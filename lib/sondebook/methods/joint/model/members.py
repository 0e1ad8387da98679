"""The stations that are fitted together, each as anomalies with the dates at which it may step."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sondebook.methods.joint.series.channels import (
    CHANNELS,
    CONTRAST_OF,
    DEPRESSIONS,
    HUMIDITY_CONTRASTS,
    MEAN_DEPRESSIONS,
)
from sondebook.methods.joint.series.monthly import MonthlySeries, row_means

Floats = NDArray[np.floating]

NO_SONDES = -1
SEASONS_KNOWN = 24  # months, from which a station can tell its seasons from a step
_LIKELY = 0.3  # a less probable break does not divide the series while their seasons are fitted
_LARGE_STEP = 0.3  # its square over the variance: more than weather makes of two periods' means
_HARMONICS = 4  # enough for a monsoon's onset
_CLEAR_CYCLE = 9.2  # the 99 % point of chi-square with two degrees of freedom
_REACH_KM = 1500.0  # over which a month's weather is shared


@dataclass(frozen=True)
class Breaks:
    """A station's breaks, in order."""

    times: Floats = field(default_factory=lambda: np.zeros(0))
    """In months since 1970."""
    probability: Floats = field(default_factory=lambda: np.zeros(0))
    sondes: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, np.int64))
    """One number for each documented pair of old and new sonde, else `NO_SONDES`."""
    found: float = 0.0
    """The expected number among them that come from the search, and not from a user's list."""
    are_reviewed: bool = False

    def __len__(self) -> int:
        return len(self.times)

    def where(self, chosen: NDArray[np.bool_]) -> "Breaks":
        return Breaks(self.times[chosen], self.probability[chosen], self.sondes[chosen])


@dataclass(frozen=True)
class Member:
    """A station or a reference. Arrays are on (channel that it has, month)."""

    place: tuple[float, float]
    first: int
    channels: NDArray[np.intp]
    anomalies: Floats
    seasons: Floats
    """On (channel, calendar month)."""
    sampling: Floats
    checksum: Floats
    breaks: Breaks
    other_steps: Floats
    """Steps that are no sonde's, in months since 1970: new launch hours, or a reference's jumps."""
    is_reference: bool
    lone_launch: Floats
    """On (month, 00 or 12 UTC): how far that launch was the only one."""
    unmixing: Floats
    """For all channels: the size of what that does beyond shifting the mean."""

    @property
    def months(self) -> NDArray[np.int64]:
        return self.first + np.arange(self.anomalies.shape[1])

    @cached_property
    def flown(self) -> NDArray[np.int64]:
        """The months that have any value."""
        return self.months[np.isfinite(self.anomalies).any(axis=0)]

    def flies_in(self, months: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Whether it has any value in each of these months."""
        return np.isin(months, self.flown, kind="table")

    @property
    def likely_steps(self) -> Floats:
        return _likely_steps(self.breaks, self.other_steps)

    def at(self, values: Floats, channels: NDArray[np.intp], months: NDArray[np.int64]) -> Floats:
        """One of the arrays at other channels and months, with NaN for what the member lacks."""
        rows, columns = np.searchsorted(self.channels, channels), months - self.first
        part = values.take(rows, 0, mode="clip").take(columns, 1, mode="clip")
        has = self.channels.take(rows, mode="clip") == channels
        return np.where(has[:, None] & (columns >= 0) & (columns < values.shape[1]), part, np.nan)


def _likely_steps(breaks: Breaks, other_steps: Floats) -> Floats:
    return np.sort(np.append(breaks.times[breaks.probability > _LIKELY], other_steps))


def as_member(series: MonthlySeries, breaks: Breaks, jumps: Floats | None = None) -> Member:
    """Take the seasons out, and make up for a missing launch series. A reference has ``jumps``."""
    other_steps = series.hour_changes if jumps is None else np.append(series.hour_changes, jumps)
    steps = _likely_steps(breaks, other_steps)
    segment = np.searchsorted(steps, series.months + 0.5)
    values = series.values.astype(float)
    seasons, levels = _seasons_and_levels(values, series.months, segment)
    contrast = CONTRAST_OF[series.channels]
    if (paired := np.isin(contrast, series.channels)).any():
        rows = np.searchsorted(series.channels, contrast[paired])
        cycle, level = seasons[rows][:, series.months % 12], levels[rows]
        # A step is seen in the launches that both of its sides have, and stays as those show it.
        seen = (
            step_imbalances(series, steps) * np.diff(level, append=level[:, -1:])[:, : len(steps)]
        )
        carried = np.cumsum(np.pad(seen, ((0, 0), (1, 0))), axis=1)
        values[paired] += (carried[:, segment] - series.imbalance * (cycle + level[:, segment])) / 2
        seasons, levels = _seasons_and_levels(values, series.months, segment)
    anomalies = values - seasons[:, series.months % 12]
    # Around a large step, months may hold a mixture of old and new stock: half a step off.
    variance = np.maximum(row_means((anomalies - levels[:, segment]) ** 2), 1e-9)[:, None]
    if len(series.months) >= SEASONS_KNOWN:  # in less, a wave would take up part of a step
        anomalies -= _own_seasons(anomalies - levels[:, segment], variance, series.months, steps)
    excess = np.maximum(np.diff(levels)[:, : len(steps)] ** 2 / variance - _LARGE_STEP, 0)
    mixed = excess @ np.exp(-np.abs(series.months + 0.5 - steps[:, None])) / 4
    anomalies -= row_means(anomalies)[:, None]
    return Member(
        series.place,
        series.first,
        series.channels,
        anomalies.astype("f4"),
        seasons,
        (series.sampling + mixed).astype("f4"),
        series.checksum,
        breaks,
        other_steps,
        jumps is not None,
        np.maximum(np.outer(series.imbalance, [-1, 1]), 0),
        _unmixing(series),
    )


def _unmixing(series: MonthlySeries) -> Floats:
    """Day and night together have a wider distribution of humidity than either has alone.

    Its quantiles then move by about the square of the day-night difference over its range.
    """
    means, size = np.zeros((2, CHANNELS))
    means[series.channels] = row_means(series.values)
    contrast = np.abs(means[HUMIDITY_CONTRASTS])
    size[DEPRESSIONS] = contrast**2 / np.maximum(
        np.ptp(means[DEPRESSIONS], axis=0), contrast + 1e-9
    )
    size[MEAN_DEPRESSIONS] = 0
    return size


def _seasons_and_levels(
    values: Floats, months: NDArray[np.int64], segment: NDArray[np.intp]
) -> tuple[Floats, Floats]:
    """The cycle on (channel, calendar month), fitted beside the levels on (channel, segment).

    A segment without values takes the level of those next to it.
    """
    phase = 2 * np.pi * np.outer(np.arange(12), np.arange(1, _HARMONICS + 1)) / 12
    waves, count = np.hstack([np.cos(phase), np.sin(phase)]), segment[-1] + 1
    waves = waves * (len(months) >= SEASONS_KNOWN)
    design = np.hstack([waves[months % 12], segment[:, None] == np.arange(count)])
    normal = design.T * np.isfinite(values)[:, None, :] @ design + 1e-9 * np.eye(design.shape[1])
    ties, width = np.diff(np.eye(count), axis=0), waves.shape[1]
    normal[:, width:, width:] += 1e-3 * ties.T @ ties
    normal[:, :width, :width] += 1e-3 * np.eye(width)  # for seasons that are never seen
    fitted = np.linalg.solve(normal, (np.nan_to_num(values) @ design)[..., None])[..., 0]
    return fitted[:, :width] @ waves.T, fitted[:, width:]


def _own_seasons(
    residuals: Floats, variance: Floats, months: NDArray[np.int64], steps: Floats
) -> Floats:
    """On (channel, month): where a period's annual cycle clearly departs from the record's.

    A sonde's error goes with the sun and the cold. Left in, that would pass for a step each season.
    """
    lasting = steps[np.diff(steps, prepend=months[0]) >= SEASONS_KNOWN]
    period = np.searchsorted(lasting[lasting <= months[-1] - SEASONS_KNOWN], months + 0.5)
    inside, wave = period[:, None] == np.arange(period[-1] + 1), np.exp(2j * np.pi * months / 12)
    count = np.maximum(np.isfinite(residuals) @ inside.astype(float), 1)
    amplitude = 2 * (np.nan_to_num(residuals) * wave.conj()) @ inside / count
    chi_square = np.abs(amplitude) ** 2 * count / (2 * variance) + 1e-9
    kept = np.maximum(1 - _CLEAR_CYCLE / chi_square, 0)
    return ((amplitude * kept)[:, period] * wave).real


def step_imbalances(series: MonthlySeries, steps: Floats) -> Floats:
    """By step: the imbalance of the launches that both of its sides have."""
    segment, count = np.searchsorted(steps, series.months + 0.5), len(steps) + 1
    months = np.maximum(np.bincount(segment, series.flown, count), 1)
    by_segment = np.bincount(segment, series.imbalance, count) / months
    sides = np.stack([by_segment[:-1], by_segment[1:]])
    return sides.max(axis=0, initial=0) + sides.min(axis=0, initial=0)


def most_useful(own: Member, others: Sequence[tuple[Member, float]], count: int) -> list[Member]:
    """Of members and their distances, those whose months best cover a station's; the nearest last.

    A copy of the station or of a chosen member would vouch for its errors, and is left out.
    """
    if not (others and len(flown := own.flown)):
        return []
    present = np.array([member.flies_in(flown) for member, _ in others])
    worth = present / (1 + np.array([km for _, km in others])[:, None] / _REACH_KM) ** 2
    open_ = present.sum(axis=1) >= min(SEASONS_KNOWN, len(flown) / 2)
    chosen: list[int] = []
    while open_.any() and len(chosen) < count:
        gain = np.log(0.1 + worth[chosen].sum(axis=0) + worth).sum(axis=1)
        open_[best := int(np.argmax(np.where(open_, gain, -np.inf)))] = False
        if not any(_is_copy(others[best][0], m) for m in (own, *(others[i][0] for i in chosen))):
            chosen.append(best)
    return [others[index][0] for index in sorted(chosen, reverse=True)]


def _is_copy(one: Member, other: Member) -> bool:
    """Two stations' monthly means may agree now and then, but not their changes in most months."""
    first = max(one.first, other.first)
    ours, theirs = one.checksum[first - one.first :], other.checksum[first - other.first :]
    ours, theirs = ours[: len(theirs)], theirs[: len(ours)]
    changes = np.diff((ours - theirs)[ours * theirs != 0])
    return len(changes) > 3 and bool(np.mean(np.abs(changes) < 0.01) > 0.5)
