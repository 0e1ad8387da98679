"""The likelihood of any course of a station's bias, with all else integrated out.

A course is given by its *increments* from month to month. Each channel has a score and an
information for it. The channels' errors are tied together by the correlation of their residuals.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sondebook.methods.joint.model import atmosphere
from sondebook.methods.joint.model.design import Design
from sondebook.methods.joint.model.members import Member
from sondebook.methods.joint.model.network import BlockFit, fit_block, scaled
from sondebook.methods.joint.model.noise import Noise
from sondebook.methods.joint.model.patterns import (
    response,
    step_patterns,
    under_sun,
    usual_steps,
)
from sondebook.methods.joint.series import channels as channel
from sondebook.methods.joint.series.monthly import MonthlySeries, row_means
from sondebook.methods.joint.settings import SearchSettings, StepSettings
from sondebook.stats.gaussian import as_correlation, inverse_root

Floats = NDArray[np.floating]

_NEAR_MONTHS = 24  # to either side: the months that tell most of a step
_TELLING_MONTHS = 18  # a step is about as well known as the mean of so many months
# Before the data say more, weather is alike over so many scale heights, and correlates so well
# between adjacent order statistics.
_DEPTH, _NEXT_STATISTIC = 0.5, 0.7
_SLOW_SHARE = 0.3  # the weight of half-year against monthly means in the channels' correlation
_NUGGET = 0.1  # no combination of channels is taken as free of error
# The channels of which neighbours explain enough to help the search.
_SHARED = np.concatenate(
    [channel.TEMPERATURES, channel.TEMPERATURE_CONTRASTS, channel.MEAN_DEPRESSIONS, channel.WINDS]
)


class Likelihood:
    """Arrays have the station's channels on their first axis."""

    def __init__(
        self,
        series: MonthlySeries,
        members: Sequence[Member],
        prior: StepSettings,
        search: SearchSettings,
        regional: Floats | None = None,
    ) -> None:
        """The station is the last of the ``members``."""
        self.series, self.prior, self.months = series, prior, series.months
        patterns = step_patterns(series, prior)
        usual, blocks = usual_steps(series, patterns), channel.BLOCK[series.channels]
        trend, nothing = atmosphere.usual_trends(usual, prior), np.zeros((len(self.months), 0))
        self.design = Design(members, regional, prior, search)
        alone = Design(members[-1:], nothing, prior, search) if len(members) > 1 else self.design
        self.fits: list[tuple[Design, BlockFit]] = []
        for block in np.unique(blocks):
            own = series.channels[blocks == block]
            # Neighbours say little of the finer statistics but how large their own steps are.
            helped = regional is not None or block in channel.BLOCK[_SHARED]
            design = self.design if helped and channel.SENSOR[own[0]] != "practices" else alone
            self.fits.append((design, fit_block(design, own, usual[own], trend[own])))
        scales: dict[int | None, float] = {
            int(each): fit.scale
            for _, fit in self.fits
            for each in np.flatnonzero(channel.BLOCK[fit.channels[0]] == channel.BLOCK)
        }
        self.patterns = [replace(p, terms=p.terms * scales.get(p.scaled_by, 1)) for p in patterns]
        self._flown = np.flatnonzero(series.flown)
        self._response = response(series)[:, series.channels]
        self.usual = usual_steps(series, self.patterns)[series.channels]
        self.noise = Noise(
            self.joined(lambda f: f.noise.white),
            self.joined(lambda f: f.noise.slow, ()),
            float(np.exp(-1 / prior.memory_months)),
        )
        sensors = channel.SENSOR[series.channels]
        self.sensors = {
            name: np.flatnonzero(sensors == name) for name in dict.fromkeys(sensors.tolist())
        }
        """The places of each sensor's channels. The sensors' errors are taken as independent."""

    @cached_property
    def unshared(self) -> Floats:
        """By channel: the share of the variance that the others leave unexplained."""
        return self.joined(lambda fit: fit.unshared, ())

    def terms(self, sensor: str) -> Floats:
        """On (term, coefficient): all of a sensor's patterns, at the network's sizes."""
        return np.hstack([pattern.terms for pattern in self.patterns if pattern.sensor == sensor])

    def joined(
        self, part: Callable[[BlockFit], Floats], shape: tuple[int, ...] | None = None
    ) -> Floats:
        """One part of all the blocks' fits; it is by month, unless it has another ``shape``."""
        empty = np.zeros((0, len(self.months)) if shape is None else (0, *shape))
        return np.concatenate([empty, *(part(fit) for _, fit in self.fits)])

    @cached_property
    def _explained(self) -> list[tuple[Floats, Floats]]:
        """By block: the steps and the data in the directions that the nuisance terms explain."""
        parts: list[tuple[Floats, Floats]] = []
        precisions = {}
        for design in {design for design, _ in self.fits}:
            correlation = design.correlation[: design.size, : design.size].copy()
            steps = design.columns["steps"][design.columns["steps"] < design.size]
            correlation[steps[:, None], steps] += self.prior.mean_step**2
            precisions[design] = np.linalg.inv(correlation)
        for design, fit in self.fits:
            is_wind = channel.SENSOR[fit.channels[0]] == "wind"
            precision = (
                design.independent[: design.size, : design.size] if is_wind else precisions[design]
            )
            root = inverse_root(fit.information + scaled(precision, fit.spread))
            parts.append((fit.cross @ root.mT, root @ fit.moments[..., None]))
        return parts

    @cached_property
    def score(self) -> Floats:
        """For a step at the start of each month."""
        taken = [(steps @ data)[..., 0] for steps, data in self._explained]
        return self.joined(lambda fit: fit.score) - np.concatenate(taken)

    @cached_property
    def information(self) -> Floats:
        """Likewise."""
        taken = [np.einsum("ctr,ctr->ct", steps, steps) for steps, _ in self._explained]
        return self.noise.step_information() - np.concatenate(taken)

    def shared_information(self, increments: Floats) -> Floats:
        """On (channel, month, course): between each month's step and the (month, course)s."""
        courses = np.broadcast_to(increments.cumsum(axis=0), (len(self.usual), *increments.shape))
        taken = [steps @ (increments.T @ steps).mT for steps, _ in self._explained]
        return self.noise.step_scores(courses) - np.concatenate(taken)

    def moments(
        self, increments: Floats, loadings: Floats, correlation: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The scores and the information of some courses, parts of which the neighbours share.

        The nuisance terms are ``loadings`` times the courses' sizes, plus a rest that has this
        ``correlation``. Last comes the information if the neighbours' biases were known.
        """
        courses = np.broadcast_to(increments.cumsum(axis=0), (len(self.usual), *increments.shape))
        own = increments.T @ self.noise.step_scores(courses)
        score, information, known, start = (
            self.joined(lambda fit: fit.score) @ increments,
            own.copy(),
            own.copy(),
            0,
        )
        for design, fit in self.fits:
            rows, cross = slice(start, start := start + len(fit.channels)), increments.T @ fit.cross
            # Each site aligns its own antenna, whatever sonde it flies.
            shares = design is self.design and channel.SENSOR[fit.channels[0]] != "wind"
            loads = loadings if shares else np.zeros((design.size, increments.shape[1]))
            rest = (
                np.linalg.inv(correlation)
                if shares
                else design.independent[: design.size, : design.size]
            )
            pulled = cross @ loads
            information[rows] += pulled + pulled.mT + loads.T @ fit.information @ loads
            score[rows] += fit.moments @ loads
            level = design.columns["levels"][-1]
            by_level = cross[..., level] / np.sqrt(fit.information[:, level, level, None] + 1e-12)
            known[rows] -= by_level[..., None] * by_level[:, None]
            cross = cross + loads.T @ fit.information
            root = inverse_root(fit.information + scaled(rest, fit.spread))
            solved = root.mT @ (root @ cross.mT)
            information[rows] -= cross @ solved
            score[rows] -= (fit.moments[:, None] @ solved)[:, 0]
        return score, information, known

    def _sides(self, time: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        flown = self._flown
        place = max(
            min(int(np.searchsorted(flown, time - 0.5 - self.months[0])), len(flown) - 1), 1
        )
        return flown[max(place - _NEAR_MONTHS, 0) : place], flown[place : place + _NEAR_MONTHS]

    def response(self, time: float, imbalance: float) -> Floats:
        """`patterns.response` under the sun of that time, in the months that have most weight."""
        near = np.concatenate(self._sides(time))
        weights = 1 / self.noise.white[:, near] + 1e-9
        heating = self.series.heating[:, near] @ weights.T / weights.sum(axis=1)
        return under_sun(self._response, heating, imbalance)

    @cached_property
    def step_variance(self) -> Floats:
        """By channel: that of a step in mid-period, if the neighbours' biases are known."""
        white = self.noise.white
        mean = np.isfinite(white).sum(axis=1) / (1 / white + 1e-12).sum(axis=1)
        return mean / _TELLING_MONTHS + 0.7 * self.noise.slow

    def error_correlation(self, sensor: str, time: float, information: Floats) -> Floats:
        """Of a sensor's channels, in a step at this time on which they have this ``information``.

        Where the neighbours step too, the error is the region's weather, which is deeper than the
        station's own. And channels that miss different months err apart.
        """
        rows = self.sensors[sensor]
        regional = np.clip(
            1 - 2 * self.step_variance[rows] * information[rows], 0, 1 - self.unshared[rows]
        )
        local, whole = self._correlations[sensor]
        mixed = local * np.sqrt(np.outer(1 - regional, 1 - regional)) + whole * np.sqrt(
            np.outer(regional, regional)
        )
        for months in self._sides(time):
            present = np.isfinite(self.noise.white[rows[:, None], months]).astype(float)
            mixed *= as_correlation(present @ present.T)
        return mixed

    @cached_property
    def _correlations(self) -> dict[str, list[Floats]]:
        """Of the residuals and of the station's whole anomalies, by month and by half year."""
        own, segment = self.design.members[-1].anomalies, self.design.segments[:, -1]
        pieces = np.split(own, np.flatnonzero(np.diff(segment)) + 1, axis=1)
        anomalies = np.hstack([piece - row_means(piece)[:, None] for piece in pieces])
        both = np.nan_to_num(np.stack([self.joined(lambda fit: fit.residuals), anomalies], axis=2))
        white = np.where(np.isinf(self.noise.white), 0, self.noise.white)
        monthly = -np.diff(self.noise.step_scores(both).transpose(2, 0, 1), append=0) * np.sqrt(
            white
        )
        slow = np.cumsum(np.pad(monthly, ((0, 0), (0, 0), (6, 0))), axis=2)
        slow, result = slow[..., 6:] - slow[..., :-6], {}
        for sensor, rows in self.sensors.items():
            months = white[rows].any(axis=0).sum()
            by_month, by_half_year = (
                as_correlation(part[:, rows] @ part[:, rows].mT) for part in (monthly, slow)
            )
            trust = months / (months + 6 + len(rows))
            seen = (1 - _SLOW_SHARE) * by_month + _SLOW_SHARE * by_half_year
            mixed = trust * seen + (1 - trust) * _generic_correlation(self.series.channels[rows])
            result[sensor] = list((1 - _NUGGET) * mixed + _NUGGET * np.eye(len(rows)))
        return result


def _generic_correlation(channels: NDArray[np.intp]) -> Floats:
    """Alike in nearby levels of one block, and in nearby order statistics of humidity."""
    altitude, block = channel.ALTITUDE[channel.LEVEL[channels]], channel.BLOCK[channels]
    moist = np.isin(channels, channel.DEPRESSIONS)
    blocks = np.where(
        moist[:, None] & moist,
        _NEXT_STATISTIC ** np.abs(block[:, None] - block),
        block[:, None] == block,
    )
    levels = np.exp(-np.abs(altitude[:, None] - altitude) / _DEPTH)
    return blocks * levels * (1 - _NUGGET) + _NUGGET * np.eye(len(channels))
