"""The odds of one more break in each month, against the natural variability that is fitted."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.linalg import block_diag

from sondebook.core.speed.kernels import kernel
from sondebook.core.speed.threads import in_threads
from sondebook.methods.joint.dekads import PER_MONTH, Dekads
from sondebook.methods.joint.mixture import SizeMixture, log_sum
from sondebook.methods.joint.prior import erupting
from sondebook.methods.joint.search.components import Components, components_of
from sondebook.methods.joint.search.evidence import Family
from sondebook.methods.joint.step_filter import WanderingSeries

Floats = NDArray[np.floating]

_FREE_JUMP = 100.0  # the variance of a known break's step, in usual steps squared
PEAK_MONTHS = 6  # to either side: the dates that count as the same break
_LEAST_SLOW_RATIO, _LESSER_SLOW_SHARE = 0.03, 0.25
# Usual steps a decade. In a single real series, a loose drift hides more steps than it explains.
_DRIFT, _SINGLE_DRIFT = 0.65, 0.25
_STEEP_DRIFT, _STEEP_CHANCE = 4.0, 0.05  # as the prior's large and huge drifts
# The climate can step too, as the Pacific did in 1977. Such a shift is shaped like the broadest
# patterns of weather, with this share of their monthly variance. The chance is that of a month.
_SHIFT_VARIANCE, _SHIFT_CHANCE = 1.0, 1 / 600
_CLIMATIC = ("temperature", "humidity", "wind")
# A change may touch the thermometer alone, and is then judged by its series alone, as far as the
# neighbours have taken the climate out of them. The share of such changes, and the factor on their
# caution, were checked on the development seeds.
_THERMAL = ("temperature", "temperature contrast")
_THERMAL_ONLY, _THERMAL_CAUTION = 0.2, 1.3


@dataclass(frozen=True)
class Searched:
    """What a search looks at."""

    series: Dekads
    """Less the weather that the neighbours explain."""
    families: Sequence[Family]
    mixtures: Mapping[str, SizeMixture]
    slowness: Mapping[str, Floats]
    """By family, the log chances of the candidate ratios of slow to quick variance."""
    memory_months: float
    caution: float
    other_steps: Sequence[int]
    """Months with a step that is no sonde's."""
    false_steps: Floats
    """On (month, channel): the variance of the steps that others' breaks leave in the series."""
    unshared: Floats
    """By channel: the share of the station's climate that no neighbour has."""
    final: bool = True
    """If not, temperature is judged without caution. A break too many costs the neighbours little,
    but one that most of them lack is blamed, in the next round, on the station without it."""

    def scanner(self, breaks: Sequence[int]) -> "Scanner | None":
        """Fit seasons, weather and slow variability under these breaks; None without data."""
        dekads = self.series.first + PER_MONTH * np.array(sorted({*breaks, *self.other_steps}), int)
        each = in_threads(lambda family: components_of(family, self.series, dekads), self.families)
        parts = [part for part in each if part]
        return Scanner(self, parts, breaks) if parts else None


class Scanner:
    """The noise of every component, fitted under one set of breaks, and the odds that follow."""

    def __init__(
        self, searched: Searched, parts: Sequence[Components], breaks: Sequence[int]
    ) -> None:
        self.parts, self._other_steps = parts, list(searched.other_steps)
        self._mixtures = [searched.mixtures[part.family] for part in parts]
        self._family = np.repeat(np.arange(len(parts)), [p.values.shape[1] for p in parts])
        values, variance, era, least, trend, eruption = (
            np.hstack([getattr(part, name) for part in parts])
            for name in ("values", "variance", "era", "least_variance", "trend", "eruption")
        )
        unshared = np.array([searched.unshared[p.columns].mean() for p in parts])[self._family]
        shocks = np.outer(erupting(searched.series.numbers[::PER_MONTH]), eruption**2 * unshared)
        single = np.array([len(part.columns) == 1 for part in parts])[self._family]
        drift_variance = (np.where(single, _SINGLE_DRIFT, _DRIFT) / 120) ** 2
        trend_variance = unshared * (trend / 120) ** 2
        self._series = WanderingSeries(
            values, variance, trend_variance, era, shocks, drift_variance
        )
        self._false_steps = np.hstack([part.variance_of(searched.false_steps) for part in parts])
        self._thermal = np.array([part.family in _THERMAL for part in parts])
        thermal = self._thermal[self._family]
        self._thermal_only = _THERMAL_ONLY * (1 - unshared[thermal].min(initial=1))
        cautions = searched.caution * (np.sqrt([len(thermal), max(thermal.sum(), 1)]) - 1)
        self._caution, self._thermal_caution = cautions * [1, _THERMAL_CAUTION * searched.final]
        self.present = np.isfinite(values).any(axis=1)
        slowness = np.column_stack([searched.slowness[p.family] for p in parts])[:, self._family]
        memory = np.array([searched.memory_months])
        noise = self._series.fit_noise(self._jumps(breaks), self._family, memory, slowness)
        self._noise = replace(noise, white=np.maximum(noise.white, least / self._series.typical))
        # In a single series a shift looks like any step, and is far rarer.
        shapes = [part.patterns * (part.family in _CLIMATIC) for part in parts]
        shift = block_diag(*shapes) * np.sqrt(_SHIFT_VARIANCE * unshared * ~single)[:, None]
        self._shift = shift[:, shift.any(axis=0)]

    def slowness(self) -> dict[str, Floats]:
        """By family, on (component, candidate ratio): the log likelihood of slow variability."""
        assert self._noise.support is not None
        support = self._noise.support.T.astype("f4")
        return {part.family: support[self._family == i] for i, part in enumerate(self.parts)}

    def credulous(self, wholly: bool) -> "Scanner":
        """The same with less slow variability, or next to none: it finds too many breaks."""
        other, fitted = copy(self), self._noise.slow_ratio
        slow = np.minimum(fitted, _LEAST_SLOW_RATIO) if wholly else fitted * _LESSER_SLOW_SHARE
        other._noise = replace(self._noise, slow_ratio=slow)
        return other

    def drifting(self) -> "Scanner":
        """The same for sondes that drift steeply: it finds too few breaks."""
        other = copy(self)
        other._series = self._series.drifting((_STEEP_DRIFT / 120) ** 2)
        return other

    def steepness(self, breaks: Sequence[int]) -> float:
        """The log of how much likelier the series are, under these breaks, if some may so drift."""
        steep, usual = (
            each._series.log_likelihood(self._jumps(breaks), self._noise)
            for each in (self.drifting(), self)
        )
        return float(
            np.logaddexp(np.log1p(-_STEEP_CHANCE), np.log(_STEEP_CHANCE) + steep - usual).sum()
        )

    def is_open(self, breaks: Sequence[int], margin: int) -> NDArray[np.bool_]:
        """The months with data, and with ``margin`` such months to the next break or end."""
        before: NDArray[np.intp] = np.cumsum(self.present) - self.present
        limits = np.array([0, *before[[*breaks, *self._other_steps]], self.present.sum()])
        return self.present & (np.abs(before[:, None] - limits).min(axis=1) >= margin)

    def weigh(
        self, breaks: Sequence[int], months: slice = slice(None), wariness: Floats | float = 1.0
    ) -> "Weighed":
        """The evidence for one more break in each of these months, less that share of caution."""
        score, information = (np.ascontiguousarray(a[months]) for a in self._scan(breaks))
        multiples = np.square(self._mixtures[0].multiples)[:, None] * np.ones(len(self._family))
        ratios = np.zeros((len(self.parts), len(multiples), len(score)))
        _add_log_ratios(score, information, multiples, self._family, ratios)
        chances = np.log([mixture.chances for mixture in self._mixtures])
        by_family = log_sum(ratios + chances[..., None], axis=1)
        total = by_family.sum(axis=0) - wariness * self._caution
        if (chance := self._thermal_only) > 0:
            thermal = by_family[self._thermal].sum(axis=0) - wariness * self._thermal_caution
            total = np.logaddexp(total + np.log1p(-chance), thermal + np.log(chance))
        shifted, likely = np.zeros(len(total)), total > -wariness * self._caution
        shifted[likely] = self._shifted(score[likely], information[likely])
        near = sliding_window_view(np.pad(shifted, 2 * PEAK_MONTHS), 4 * PEAK_MONTHS + 1)
        total -= np.logaddexp(0, np.log(_SHIFT_CHANCE) + log_sum(near, axis=1))
        return Weighed(ratios, by_family, total)

    def _shifted(self, score: Floats, information: Floats) -> Floats:
        """The log Bayes factor of a shift of the climate in each month."""
        gain = (self._shift.T * information[:, None]) @ self._shift + np.eye(self._shift.shape[1])
        pull = (score @ self._shift)[..., None]
        shifted = (pull.mT @ np.linalg.solve(gain, pull))[:, 0, 0] - np.linalg.slogdet(gain)[1]
        return shifted / 2

    def step(self, month: int, others: Sequence[int]) -> tuple[Floats, Floats]:
        """The estimated step at a month, and each component's noise in the months around it."""
        score, information = (array[month] for array in self._scan(others))
        step = np.zeros(len(score))
        for index, mixture in enumerate(self._mixtures):
            family = self._family == index
            variance = mixture.likely_variance(score[family], information[family])
            step[family] = score[family] / (information[family] + 1 / variance)
        white = self._series.variance[max(month - 3, 0) : month + 3].mean(axis=0)
        return step, white * self._noise.white * (1 + self._noise.slow_ratio / 4)

    def _scan(self, breaks: Sequence[int]) -> tuple[Floats, Floats]:
        return self._series.scan(self._jumps(breaks), self._noise)

    def _jumps(self, breaks: Sequence[int]) -> Floats:
        jumps, months = self._false_steps.copy(), [*breaks, *self._other_steps]
        jumps[months] = -(_FREE_JUMP + self._series.variance[months])
        return jumps


@dataclass(frozen=True)
class Weighed:
    """Log Bayes factors for a break, with the month as the last axis."""

    by_multiple: Floats
    """On (family, multiple of the usual step, month)."""
    by_family: Floats
    total: Floats
    """Against no step, and against a shift of the climate."""


@kernel()
def _add_log_ratios(
    score: Floats, information: Floats, variances: Floats, family: NDArray[np.intp], ratios: Floats
) -> None:
    """On (family, row of variances, month): log likelihood ratios, summed over the components."""
    months, columns = score.shape
    for t in range(months):
        for row in range(len(variances)):
            total, product = 0.0, 1.0
            for c in range(columns):
                gain = 1 + variances[row, c] * information[t, c]
                total += variances[row, c] * score[t, c] ** 2 / gain
                product *= gain
                if c + 1 == columns or family[c + 1] != family[c] or product > 1e200:
                    ratios[family[c], row, t] += (total - np.log(product)) / 2
                    total, product = 0.0, 1.0
