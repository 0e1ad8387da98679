"""The Bayes factor of a step in any month, given the station's other breaks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sondebook.methods.joint.model.likelihood import Likelihood
from sondebook.methods.joint.model.mixture import SizeMixture, log_sum
from sondebook.methods.joint.series.channels import COUPLINGS, EVIDENCE, SENSOR
from sondebook.stats.gaussian import inverse_root

Floats = NDArray[np.floating]

_OTHER_STEPS = 2.0  # usual steps: the prior standard deviation of the other breaks, in each channel
# By channel: those whose steps share one size. A hygrometer's lag changes apart from its scale.
GROUP = np.where(np.isin(np.arange(len(SENSOR)), COUPLINGS), "coupling", SENSOR)
_CLEAR = 4.0  # squared standard errors, from which a step is more seen than not
_OVERDISPERSION = 0.15  # the variance that fitting the noise of many channels adds to their scores
_INVISIBLE = 1e-5  # a component with less information could not show the largest step


@dataclass(frozen=True)
class Drift:
    """An even drift of the usual size over a period."""

    score: Floats
    """On (channel, 1)."""
    information: Floats
    overlap: Floats
    """On (channel, candidate): the correlation of its score with that of each step."""
    mixture: SizeMixture


@dataclass(frozen=True)
class Components:
    """A sensor's channels, turned so that both a step's parts and their errors are independent."""

    rows: NDArray[np.intp]
    weights: Floats
    """On (channel, component): from the channels' standardized steps to the components' scores."""
    information: Floats
    """By component, for a step of the usual size."""
    by_channel: Floats
    """The channels' information where the components were formed."""
    shapes: Floats
    """On (channel, component): the standardized steps that a unit of each makes."""

    def likely_step(self, score: Floats, information: Floats, mixture: SizeMixture) -> Floats:
        """By row: the posterior mean of one candidate's step."""
        root = np.sqrt(information[self.rows])
        scores = (score[self.rows] / np.maximum(root, 1e-6)) @ self.weights
        variance = mixture.likely_variance(scores, self.information)
        return (
            self.shapes
            @ (scores / (1 / variance + self.information))
            / np.where(root > 0, root, np.inf)
        )

    def _turned(self, score: Floats, information: Floats) -> tuple[Floats, Floats]:
        """From (channel, course) to (course, component)."""
        score, information = score[self.rows], information[self.rows]
        ratio = (information / self.by_channel[:, None]).mean(axis=0)[:, None]
        scores = (score / np.sqrt(np.maximum(information, 1e-12))).T @ self.weights
        return np.sqrt(ratio) * scores, ratio * self.information

    def log_bayes_factors(
        self, score: Floats, information: Floats, mixture: SizeMixture, drift: Drift | None = None
    ) -> Floats:
        """From the channels' scores and information on (channel, candidate).

        The result is on (2, candidate): that of any step, and the part of it that comes from steps
        too small to be seen here. A ``drift`` may be there with the step or without it.
        """
        score, information = self._turned(score, information)
        wald = np.outer(np.square(mixture.multiples), np.linalg.norm(information, axis=1))
        if drift is None:
            factors = mixture.log_bayes_factors(score, information)
        else:
            pull, known = self._turned(drift.score, drift.information)
            sizes = drift.mixture.log_bayes_factors(pull, known)
            shared = drift.overlap[self.rows].mean(axis=0)[:, None] * np.sqrt(known * information)
            slope = shared / (np.square(drift.mixture.multiples)[:, None, None] ** -1 + known)
            factors = mixture.log_bayes_factors(score - slope * pull, information - slope * shared)
            factors = log_sum(factors + sizes - log_sum(sizes), axis=1)
        return log_sum(np.array([factors, factors - np.log1p((wald / _CLEAR) ** 2)]), axis=1)


class Scan:
    """Months are counted from the station's first."""

    def __init__(self, likelihood: Likelihood, ignored: Sequence[str] = ()) -> None:
        self.likelihood, self._columns = likelihood, dict[int, Floats]()
        self._components: dict[int, dict[str, Components]] = {}
        self._used = ~np.isin(EVIDENCE[likelihood.series.channels], ignored)
        groups = GROUP[likelihood.series.channels]
        self._groups = {
            str(name): (sensor, groups[rows] == name)
            for sensor, rows in likelihood.sensors.items()
            for name in np.unique(groups[rows])
        }
        self._terms = {sensor: likelihood.terms(sensor) for sensor in likelihood.sensors}

    def _shared(self, months: Sequence[int]) -> list[Floats]:
        if new := [month for month in months if month not in self._columns]:
            steps = np.arange(len(self.likelihood.months))[:, None] == new
            self._columns |= zip(
                new,
                self.likelihood.shared_information(steps * 1.0).transpose(2, 0, 1).copy(),
                strict=True,
            )
        return [self._columns[month] for month in months]

    def _given(self, others: Sequence[int]) -> tuple[Floats, Floats]:
        """The other steps' posterior covariance and mean, channel by channel."""
        own, places = self.likelihood, list(others)
        between = np.stack([column[:, places] for column in self._shared(others)], axis=2)
        seen = own.score[:, places] / np.maximum(np.diagonal(between, axis1=1, axis2=2), 1e-9)
        variance = (_OTHER_STEPS * own.usual[:, None]) ** 2 + np.minimum(
            seen**2, (20 * own.usual[:, None]) ** 2
        )
        covariance = np.linalg.inv(between + np.eye(len(places)) / variance[:, None])
        return covariance, covariance @ own.score[:, places, None]

    def moments(self, months: NDArray[np.intp], others: Sequence[int]) -> tuple[Floats, Floats]:
        """On (channel, month): the score and the information of a further step."""
        score, information = (
            self.likelihood.score[:, months],
            self.likelihood.information[:, months],
        )
        if len(others):
            covariance, mean = self._given(others)
            shared = np.stack([column[:, months] for column in self._shared(others)], axis=2)
            score = score - (shared @ mean)[..., 0]
            information = information - np.einsum("ctb,ctb->ct", shared @ covariance, shared)
        seen = self._used[:, None] & (
            information * self.likelihood.usual[:, None] ** 2 > _INVISIBLE
        )
        return score * seen, information * seen

    def drift(
        self, first: int, end: int, others: Sequence[int], months: NDArray[np.intp], steps: Floats
    ) -> Drift:
        """Over the flown months between two. ``steps`` is the information at some ``months``."""
        own = self.likelihood
        increments = np.zeros(len(own.months))
        increments[first + 1 : end] = own.series.flown[first + 1 : end]
        increments *= own.prior.drift / np.sqrt(120 * increments.sum())
        column, score = own.shared_information(increments[:, None]), own.score @ increments
        if len(others):
            (covariance, mean), shared = self._given(others), column[:, list(others)]
            score = score - (shared * mean).sum(axis=(1, 2))
            column = column - np.stack(self._shared(others), axis=2) @ (covariance @ shared)
        information = np.maximum(column[..., 0] @ increments, 1e-12)[:, None]
        overlap = column[:, months, 0] / np.sqrt(information * np.where(steps > 0, steps, np.inf))
        return Drift(score[:, None], information, overlap.clip(-1, 1), own.prior.drift_mixture)

    def components(self, month: int, information: Floats) -> dict[str, Components]:
        """By sensor. Each month's are formed once."""
        if month not in self._components:
            own, parts = self.likelihood, {}
            time = float(own.months[month])
            near = own.series.imbalance[max(month - 12, 0) : month + 12]
            response = own.response(time, float(near[np.abs(near).argsort()[-len(near) // 4]]))
            for name, (sensor, among) in self._groups.items():
                rows = own.sensors[sensor]
                if not (seen := among & (information[rows] > 0)).any():
                    continue
                steps = np.sqrt(information[rows[seen], None]) * (
                    response[rows[seen]] @ self._terms[sensor]
                )
                correlation = own.error_correlation(sensor, time, information)[seen][:, seen]
                whiten = inverse_root(correlation)
                strength, axes = np.linalg.eigh((whitened := whiten @ steps) @ whitened.T)
                kept = strength > _INVISIBLE
                spread = 1 + _OVERDISPERSION * seen.sum() / (seen.sum() + 10)
                strength /= spread
                weights = whiten.T @ axes[:, kept] * np.sqrt(strength[kept] / spread)
                parts[name] = Components(
                    rows[seen],
                    weights,
                    strength[kept],
                    information[rows[seen]],
                    correlation @ weights,
                )
            self._components[month] = parts
        return self._components[month]
