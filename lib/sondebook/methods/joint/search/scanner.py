"""The odds of one more break in each month, against the natural variability that is fitted."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sondebook.methods.joint.dekads import PER_MONTH, Dekads, deseasonalized
from sondebook.methods.joint.prior import StepSettings
from sondebook.methods.joint.search.components import Components, components_of
from sondebook.methods.joint.search.evidence import Family
from sondebook.methods.joint.step_filter import WanderingSeries

Floats = NDArray[np.floating]

_FREE_JUMP = 100.0  # the variance of a known break's step, in usual steps squared
PEAK_MONTHS = 6  # to either side: the dates that count as the same break
_LEAST_SLOW_RATIO, _LESSER_SLOW_SHARE = 0.03, 0.25
_MEDIAN_CHI_SQUARED = 0.455


class Scanner:
    """The noise of every component, fitted under one set of breaks, and the odds that follow."""

    def __init__(
        self, parts: Sequence[Components], breaks: Sequence[int], prior: StepSettings
    ) -> None:
        self.parts, self._mixture = parts, prior.mixture
        self._family = np.repeat(np.arange(len(parts)), [p.values.shape[1] for p in parts])
        self._series = WanderingSeries(
            np.hstack([part.values for part in parts]),
            np.hstack([part.variance for part in parts]),
            np.full(len(self._family), (prior.trend_per_step / 120) ** 2),
            prior.memory_months,
            np.hstack([part.era for part in parts]),
        )
        series, jumps = self._given(breaks)
        noise = series.fit_noise(jumps, self._family)
        least = np.concatenate([part.least_variance for part in parts])
        white = np.maximum(noise.white, least / np.median(series.variance, axis=0))
        self._noise = replace(noise, white=white)
        # Where steps are commoner at ordinary dates than the noise model allows, believe the dates.
        score, information = series.scan(jumps, self._noise)
        ordinary = self.is_open(breaks, PEAK_MONTHS)
        squares = (score**2 / np.maximum(information, 1e-12))[ordinary]
        excess = np.median(squares, axis=0) / _MEDIAN_CHI_SQUARED if len(squares) else 1.0
        self._inflation = np.maximum(excess, 1)

    def credulous(self, wholly: bool) -> "Scanner":
        """The same with less slow variability, or next to none: it finds too many breaks."""
        other, fitted = copy(self), self._noise.slow_ratio
        slow = np.minimum(fitted, _LEAST_SLOW_RATIO) if wholly else fitted * _LESSER_SLOW_SHARE
        other._noise, other._inflation = replace(self._noise, slow_ratio=slow), np.ones(len(slow))
        return other

    def is_open(self, breaks: Sequence[int], margin: int) -> NDArray[np.bool_]:
        """The months with data, and with ``margin`` such months to the next break or end."""
        present = np.isfinite(self._series.values).any(axis=1)
        before: NDArray[np.intp] = np.cumsum(present) - present
        limits = np.array([0, *before[list(breaks)], present.sum()])
        return present & (np.abs(before[:, None] - limits).min(axis=1) >= margin)

    def log_bayes_factors(self, breaks: Sequence[int]) -> Floats:
        """On (family, month): the evidence for one more break."""
        score, information = self._scan(breaks)
        families = (self._family == index for index in range(len(self.parts)))
        return np.array(
            [self._mixture.log_bayes_factor(score[:, f], information[:, f]) for f in families]
        )

    def contrast(self, month: int, others: Sequence[int]) -> Floats:
        """The estimated step at a month, over each component's noise in the months around it."""
        score, information = (array[month] for array in self._scan(others))
        step = np.zeros(len(score))
        for family in (self._family == index for index in range(len(self.parts))):
            variance = self._mixture.likely_variance(score[family], information[family])
            step[family] = score[family] / (information[family] + 1 / variance)
        white = (
            self._series.variance[max(month - 3, 0) : month + 3].mean(axis=0) * self._noise.white
        )
        return step / (white * (1 + self._noise.slow_ratio / 4))

    def _scan(self, breaks: Sequence[int]) -> tuple[Floats, Floats]:
        series, jumps = self._given(breaks)
        score, information = series.scan(jumps, self._noise)
        return score / self._inflation, information / self._inflation

    def _given(self, breaks: Sequence[int]) -> tuple[WanderingSeries, Floats]:
        values, jumps = self._series.values.copy(), np.zeros(self._series.values.shape)
        for month in breaks:
            values[month - 1 : month + 1] = np.nan  # one of these two holds both instruments
            jumps[month] = _FREE_JUMP + self._series.variance[month]
        return replace(self._series, values=values), jumps


def scanner_for(
    series: Dekads, families: Sequence[Family], breaks: Sequence[int], prior: StepSettings
) -> Scanner | None:
    """Fit seasons, weather and slow variability under these breaks; None without data."""
    dekads = series.first + PER_MONTH * np.array(sorted(breaks), int)
    anomalies = deseasonalized(series, dekads)
    segment = np.searchsorted(dekads, series.numbers, side="right")
    parts = [part for family in families if (part := components_of(family, anomalies, segment))]
    return Scanner(parts, breaks, prior) if parts else None
