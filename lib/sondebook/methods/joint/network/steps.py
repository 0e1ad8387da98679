"""The steps of a station and of its neighbours, estimated together by generalized least squares.

In each channel every station's series is its own steps plus weather, slow variability and a trend,
all three correlated between the stations. Since the neighbours' steps are unknowns too, a change
that a whole country made on one day is neither mistaken for weather nor cancelled by it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sondebook.methods.joint.dekads import PER_MONTH, PER_YEAR, coarsen, month_of, segment_means
from sondebook.methods.joint.network import variability
from sondebook.methods.joint.network.gaussian import conditional
from sondebook.methods.joint.network.kalman import Model, run_filter
from sondebook.methods.joint.network.members import Member, same_change, same_service
from sondebook.methods.joint.prior import erupting
from sondebook.methods.joint.step_filter import WanderingSeries

Floats = NDArray[np.floating]

_MONTHS_PER_DECADE = 120
_ABSENT = 1e12  # the variance of a missing mean, in units of the usual one
# Design choices, checked on the development regions and seeds.
_SAME_SONDE = 0.9  # the correlation of the steps that one change of sonde makes at two stations
_SAME_PERIOD = 0.6  # and of any two neighbours' steps in one period
_UNSEEN = 0.15  # usual steps by which a neighbour's level wanders in a decade, between its breaks
_LOOSE_DRIFT = 2.0  # usual steps a decade
_LOCAL_TREND = 0.4  # of a usual trend, at a station that shares no variability with the others
_ASSIMILATED_SPREAD = 0.05  # of the share of a station's bias that a reanalysis takes on
_DECADAL = 0.25  # of a month's weather: the usual change over a decade, in a record that long
_MEMORY_FACTORS = np.array([0.25, 0.6, 1.6])


@dataclass(frozen=True)
class Expectations:
    """What is known of each channel before its data are seen."""

    step: Floats
    """The usual size of a step."""
    trend: Floats
    """The usual size of a real trend, per decade."""
    eruption: Floats
    """The usual effect of a great eruption."""
    seasonal: NDArray[np.bool_]
    """Whether calm seasons may count for more, which needs a step that is alike in all."""
    group: NDArray[np.intp]
    """Channels of a group have similar slow variability."""
    memory_months: float

    def channels(self, chosen: slice | NDArray[np.intp]) -> "Expectations":
        parts = (self.step, self.trend, self.eruption, self.seasonal, self.group)
        return Expectations(*(part[chosen] for part in parts), self.memory_months)  # type: ignore


@dataclass(frozen=True)
class Weather:
    """What the neighbours lead one to expect at a station."""

    values: Floats
    """On (dekad, channel)."""
    variance: Floats
    """On (dekad, channel): that of the station's departure from it, scaled to a month."""
    plain_variance: Floats
    """The same without the seasons."""
    false_steps: Floats
    """On (month, channel): the variance of the steps that the neighbours' breaks leave in it."""


class Network:
    """A station with its neighbours, which may be none. Every channel must have some data."""

    def __init__(self, own: Member, others: Sequence[Member], expected: Expectations) -> None:
        self.members, self.expected = [own, *others], expected
        self.numbers = own.series.numbers
        series = [member.series.over(own.series).without(member.steps) for member in self.members]
        self.values = np.stack([each.values for each in series], axis=-1).astype(float)
        counts = np.stack([each.counts for each in series], axis=-1)
        self.coverage = np.isfinite(self.values) * counts / np.maximum(counts.max(axis=0), 1e-9)
        self.coverage = np.minimum(self.coverage * 1.1, 1)  # dekads differ in length
        self.segment = np.column_stack(
            [np.searchsorted(member.steps, self.numbers, side="right") for member in self.members]
        )
        self.months = 3 if others else 2  # longer means lose little, and save much time
        self.levels = np.stack(
            [segment_means(s.values, self.segment[:, i]) for i, s in enumerate(series)], axis=-1
        )
        monthly, share = coarsen(self.values - self.levels, self.coverage, PER_MONTH)
        enough = share >= 0.5 * np.quantile(share, 0.75, axis=0)
        monthly = np.where(enough, monthly, np.nan).swapaxes(0, 1)
        segment = self.segment[1::PER_MONTH]
        self.season = variability.seasonal_variance(monthly, segment) ** expected.seasonal[:, None]
        self.quick = variability.weather_covariance(
            monthly / np.sqrt(self.season[..., None]), segment, expected.step
        )
        years = max(np.ptp(own.series.flown) / PER_YEAR, 5)
        decadal = _DECADAL**2 * self.quick[:, 0, 0] * 10 / years
        self.expected = replace(expected, trend=np.sqrt(expected.trend**2 + decadal))
        self.memory = np.full(len(monthly), expected.memory_months * _MEMORY_FACTORS[1])
        self.yearly: Floats = self.quick / 12
        self.slow: Floats = np.zeros(self.quick.shape)
        if others:
            self.yearly = variability.year_to_year(monthly, segment, self.quick)
            self.slow = variability.slow_covariance(self.yearly, self.quick, self.memory)
        self.unexplained = 1 / np.linalg.inv(self.yearly)[:, 0, 0] / self.yearly[:, 0, 0]

    def weather(self) -> Weather:
        """From the neighbours alone, so that none of the station's own steps is in it."""
        unshared = self._unshared(self.coverage[..., 0]) * self.quick[:, 0, 0]
        seasons = np.repeat(self.season.T, PER_MONTH, axis=0)
        if len(self.members) == 1:
            plain = self.quick[:, 0, 0] + unshared
            return Weather(np.zeros(plain.shape), seasons * plain, plain, 0 * self.season.T)
        model, means = self._model(self._jumps(np.zeros(0)), with_own=False)
        filtered = run_filter(model, means, self._trends()[..., :1])
        moments = filtered.moments()
        trend = moments[:, 0, 1] / (moments[:, 0, 0] + self.expected.trend**-2)
        precision = np.linalg.inv(self.yearly)
        weights = -precision[:, 0] / precision[:, :1, 0] * (np.arange(len(self.members)) > 0)
        levels, slow, doubt = filtered.smooth(trend[:, None], weights)
        false_steps = self._at_their_months(doubt, (weights**2).mean(axis=0))

        period = np.arange(len(self.numbers)) // (self.months * PER_MONTH)
        # A dekad across a break from the middle of its period has the next period's level.
        side = np.sign(self.segment - self._period_segments()[period])
        nearest = (period[:, None] + side).clip(0, len(levels) - 1)
        climate = slow[period] + (self._decades()[:, None] * trend)[..., None]
        quick = self.values - np.take_along_axis(levels, nearest[:, None], axis=0) - climate
        quick[..., 0] = np.nan
        filled, left = conditional(quick.swapaxes(0, 1), self.quick)
        plain = left.T + unshared
        return Weather(climate[..., 0] + filled[..., 0].T, seasons * plain, plain, false_steps)

    def fit_own_noise(self, weather: Weather) -> None:
        """Set the variability that no neighbour shares by the likelihood of what they leave."""
        residuals = self.values[..., 0] - weather.values
        monthly, weight = coarsen(residuals, 1 / weather.variance, PER_MONTH)
        variance = PER_MONTH / np.where(weight > 0, weight, PER_MONTH / weather.variance[::3])
        jumps = weather.false_steps.copy()
        rows, sizes = self._steps_of(0, self.members[0].steps)
        months = np.minimum(rows // PER_MONTH + 1, len(jumps) - 1)
        np.add.at(jumps, months, 2 * sizes)
        jumps[months] *= -1  # a new instrument, whose drift must not pass for variability
        drift = (_LOOSE_DRIFT * self.expected.step / _MONTHS_PER_DECADE) ** 2
        trend = self.expected.trend**2 * self.unexplained / _MONTHS_PER_DECADE**2
        shocks = np.outer(erupting(self.numbers[::PER_MONTH]), self.expected.eruption**2)
        own_quick = 1 / np.linalg.inv(self.quick)[:, 0, 0]
        shocks *= self.unexplained
        series = WanderingSeries(monthly, variance, trend, own_quick, shocks, drift)
        noise = series.fit_noise(
            jumps, self.expected.group, self.expected.memory_months * _MEMORY_FACTORS
        )
        white = noise.white.clip(0.3, 4)
        self.memory = noise.memory_months
        if len(self.members) > 1:
            self.slow = variability.slow_covariance(self.yearly, self.quick, self.memory)
            self.slow[:, 0, 0] -= 1 / np.linalg.inv(self.slow)[:, 0, 0]
        self.slow[:, 0, 0] += own_quick * white * noise.slow_ratio
        self.quick[:, 0, 0] += own_quick * (white - 1)

    def moments(
        self, shapes: Floats, national: NDArray[np.bool_] | bool = False, tied: bool = True
    ) -> Floats:
        """On (channel, column, column): XᵀΣ⁻¹X for the station's steps, ``shapes`` and the data.

        ``shapes`` are further regressors on (dekad, shape). There is no prior on any of these.
        A neighbour has those that are ``national`` too, as far as it is of the same service.
        Unless the channels are ``tied``, one change of sonde does not move two stations alike.
        """
        own = self.members[0]
        middle = self._middles()
        steps = np.zeros((len(middle), len(self.members), len(own.breaks)))
        alike = []
        for index, member in enumerate(self.members):
            ties = np.eye(len(own.breaks)) if not index else self._ties(member)
            ties = ties * (tied or not index or member.is_reference)
            dekads = own.breaks.dekads if member.is_reference else member.breaks.dekads
            steps[:, index] = (self.numbers[middle, None] >= dekads) @ ties.T
            alike.append(ties.sum(axis=0))
        more = np.zeros((*steps.shape[:2], shapes.shape[1]))
        more[:, 0] = shapes[middle]
        for index, member in enumerate(self.members[1:], 1):
            if not member.is_reference:
                more[:, index] = more[:, 0] * national * same_service(own.breaks, member.breaks)
        model, means = self._model(self._jumps(alike), with_own=True)
        design = np.concatenate([self._trends(), steps, more], axis=-1)
        moments = run_filter(model, means, design).moments()
        local = (_LOCAL_TREND * self.expected.trend) ** 2 * self.unexplained
        spreads = np.column_stack([self.expected.trend**2, local])
        trends = moments[:, :2, :2] + np.eye(2) / spreads[..., None]
        return moments[:, 2:, 2:] - moments[:, 2:, :2] @ np.linalg.solve(trends, moments[:, :2, 2:])

    def _at_their_months(self, doubt: Floats, importance: Floats) -> Floats:
        """Share the variance of each period's jump among the months of the members' steps."""
        months = np.arange(len(self.numbers) // PER_MONTH)
        share = 1e-9 * (months % self.months == 0)
        for member, weight in zip(self.members, importance, strict=True):
            share = share + weight * np.isin(months, month_of(member.steps, self.numbers[0]))
        period = np.minimum((months + self.months // 2) // self.months, len(doubt) - 1)
        return doubt[period] * (share / np.bincount(period, share)[period])[:, None]

    def _ties(self, member: Member) -> Floats:
        """On (own break, the member's): the share of the station's step that the member has."""
        own = self.members[0].breaks
        if member.is_reference:
            return member.assimilated * np.eye(len(own))
        return _SAME_SONDE * same_change(own, member.breaks)

    def _middles(self) -> NDArray[np.intp]:
        length = self.months * PER_MONTH
        return np.arange(length // 2, len(self.numbers), length)

    def _period_segments(self) -> NDArray[np.intp]:
        return self.segment[self._middles()]

    def _decades(self) -> Floats:
        return (self.numbers - self.numbers.mean()) / (10 * PER_YEAR)

    def _trends(self) -> Floats:
        """On (period, station, 2): the trend that all share, and the station's own."""
        who = np.column_stack([np.ones(len(self.members)), np.arange(len(self.members)) == 0])
        who[[member.is_reference for member in self.members]] = 1
        return self._decades()[self._middles(), None, None] * who

    @staticmethod
    def _unshared(coverage: Floats) -> Floats:
        """Days that only some of the stations have are weather that the others cannot explain."""
        return (1 / np.maximum(coverage, 0.01) - 1) / 2

    def _steps_of(self, index: int, dekads: NDArray[np.int64]) -> tuple[NDArray[np.intp], Floats]:
        """The rows of a member's steps, and their variance: each may be as large as it looks."""
        rows = np.clip(dekads - self.numbers[0], 1, len(self.numbers) - 1)
        apparent = self.levels[rows, :, index] - self.levels[rows - 1, :, index]
        return rows, self.expected.step**2 + apparent**2

    def _jumps(self, alike: Sequence[Floats] | Floats) -> Floats:
        """The covariance of the levels' changes into each period, but for the station's breaks.

        ``alike`` is the part of each member's steps that the station's own account for.
        """
        middles, own = self._middles(), self.members[0]
        sizes, alone = np.zeros((2, len(middles) + 1, *self.quick.shape[:2]))
        for index, member in enumerate(self.members):
            rows, variance = self._steps_of(index, member.other_steps)
            np.add.at(alone[..., index], np.searchsorted(middles, rows), 4 * variance)
            if member.is_reference:
                rows, variance = self._steps_of(0, own.breaks.dekads)
                variance = variance * _ASSIMILATED_SPREAD**2 * bool(len(alike))
                np.add.at(alone[..., index], np.searchsorted(middles, rows), variance)
            elif index:
                rows, variance = self._steps_of(index, member.breaks.dekads)
                left = 1 - alike[index] ** 2 if len(alike) else 1
                variance = variance * (member.breaks.probability * left)[:, None]
                np.add.at(sizes[..., index], np.searchsorted(middles, rows), variance)
        spread = np.sqrt(np.diagonal(self.yearly, axis1=1, axis2=2))
        apart = 1 - (self.yearly[:, 0] / spread / spread[:, :1]) ** 2
        wander = (_UNSEEN * self.expected.step[:, None]) ** 2 * (np.arange(spread.shape[1]) > 0)
        wander += (_LOCAL_TREND * self.expected.trend[:, None]) ** 2 * apart
        alone += (1 - _SAME_PERIOD) * sizes + wander * self.months / _MONTHS_PER_DECADE
        together = np.sqrt(_SAME_PERIOD * sizes[:-1])
        jumps = together[..., None] * together[..., None, :]
        each = np.arange(len(self.members))
        jumps[..., each, each] += alone[:-1]
        return jumps

    def _model(self, jumps: Floats, with_own: bool) -> tuple[Model, Floats]:
        """The model of the periods' means, and those means; calm months count for more."""
        length, each = self.months * PER_MONTH, np.arange(len(self.members))
        calm = np.repeat(1 / self.season.T, PER_MONTH, axis=0)[..., None]
        on_its_side = self.segment == np.repeat(self._period_segments(), length, axis=0)
        means, weight = coarsen(self.values, self.coverage * calm * on_its_side[:, None], length)
        full = calm.reshape(-1, length, *calm.shape[1:]).sum(axis=1)
        unshared = np.where(weight > 0, self._unshared(weight / full), _ABSENT)
        if not with_own:
            unshared[..., 0] = _ABSENT
        weather = self.quick * (PER_MONTH / full)[..., None]
        weather[..., each, each] *= 1 + unshared
        erupted = erupting(self.numbers[::PER_MONTH]).reshape(-1, self.months).sum(axis=1)
        shocks = np.outer(erupted, self.expected.eruption**2)
        model = Model(weather, self.slow, np.exp(-self.months / self.memory), jumps, shocks)
        return model, np.nan_to_num(means)
