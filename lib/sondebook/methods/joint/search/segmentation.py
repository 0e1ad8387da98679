"""The most probable set of breaks, and the probability of each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from sondebook.methods.joint.model.mixture import log_sum, shares
from sondebook.methods.joint.search.scan import GROUP, Scan
from sondebook.methods.joint.settings import SearchSettings

Floats = NDArray[np.floating]

_WINDOW = 12  # months to either side, within which two dates are one break
_SWEEPS = 3
_SHORT_PERIOD = 18  # months; a shorter one may be no more than an odd year, or an odd season
_ALIGNED = 0.2  # the cosine between two steps, which chance seldom passes among many channels
LONGEST_PHASE = 6  # months in which old and new stock may be flown side by side


@dataclass(frozen=True)
class Candidate:
    """The likeliest break between two others."""

    month: int
    log_odds: float
    """Of a break within a year of that month, against none."""
    by_sensor: dict[str, float]
    """The log Bayes factors."""
    months: NDArray[np.intp]
    curve: Floats
    """The log odds of a break in each of those months."""
    step: Floats
    """By channel: the step as seen, later less earlier."""
    error: Floats
    """Its standard error."""
    likely_step: Floats
    """Its posterior mean, which follows the patterns of the prior."""
    power: float
    """The share of breaks in those months that would have shown."""
    steepest: int
    """The month in which a single channel steps most, whatever the prior's patterns."""

    @property
    def probability(self) -> float:
        return float(expit(self.log_odds))

    def brief(self) -> "Candidate":
        """Without the arrays, which the neighbours do not need."""
        return replace(
            self,
            months=self.months[:0],
            curve=self.curve[:0],
            step=self.step[:0],
            error=self.error[:0],
            likely_step=self.likely_step[:0],
        )


class Segmentation:
    """``hazard`` is the prior probability of a break at the start of each month.

    With ``drifts``, each break has to stand out from an even drift over its two periods.
    """

    def __init__(
        self, scan: Scan, hazard: Floats, settings: SearchSettings, drifts: bool = False
    ) -> None:
        self.scan, self._settings, self._drifts = scan, settings, drifts
        self._flown = np.flatnonzero(scan.likelihood.series.flown)
        # A break in a gap is dated to the first month after it.
        expected = np.diff(np.cumsum(hazard)[self._flown], prepend=0)
        self.prior = np.log(np.expm1(np.maximum(expected, 1e-9)))
        self._mixtures = {name: scan.likelihood.prior.mixture_of(name) for name in set(GROUP)}
        self._known: dict[tuple[int, int], Candidate | None] = {}

    def best(self, first: int, end: int, others: Sequence[int]) -> Candidate | None:
        """Between two months, given the ``others``. Breaks beyond the next change little."""
        if (first, end) not in self._known:
            self._known[first, end] = self._best(first, end, others)
        return self._known[first, end]

    def _best(self, first: int, end: int, others: Sequence[int]) -> Candidate | None:
        low, high = np.searchsorted(self._flown, [first, end])
        clear = self._settings.shortest_segment_months
        if not len(places := np.arange(low + clear, high - clear + 1)):
            return None
        months = self._flown[places]
        score, information = self.scan.moments(months, others)
        drift = self.scan.drift(first, end, others, months, information) if self._drifts else None
        room = np.minimum(months - first, end - months)
        prior = self.prior[places] + 3 * np.log(np.minimum(room / _SHORT_PERIOD, 1))
        # The components of a date in mid-period find the peak, and those of the peak judge it.
        peak = int(
            np.argmin(
                months % (2 * _WINDOW)
                + np.abs(np.arange(len(months)) - len(months) / 2) / (2 * _WINDOW)
            )
        )
        for _ in range(2):
            parts = self.scan.components(months[peak], information[:, peak])
            factors = {
                s: c.log_bayes_factors(score, information, self._mixtures[s], drift)
                for s, c in parts.items()
            }
            whole, undetectable = sum(factors.values(), np.zeros((2, len(months))))
            # A step too small to be seen is no break: it is part of the undetected walk.
            curve = prior + whole + np.log(1e-9 - np.expm1(undetectable - whole))
            before, peak = peak, int(np.argmax(curve))
            if before == peak or curve[peak] < 2 * self._settings.doubtful_log_odds - 1:
                break
        window = np.abs(places - places[peak]) <= _WINDOW
        peak = int(np.searchsorted(np.cumsum(shares(np.where(window, curve, -np.inf))), 0.5))
        known = np.where(information[:, peak] > 0, information[:, peak], np.nan)
        likely = np.zeros(len(known))
        for sensor, part in parts.items():
            likely[part.rows] = part.likely_step(
                score[:, peak], information[:, peak], self._mixtures[sensor]
            )
        return Candidate(
            int(months[peak]),
            float(log_sum(curve[window])),
            {sensor: float(factor[0, peak]) for sensor, factor in factors.items()},
            months,
            curve,
            score[:, peak] / known,
            known**-0.5,
            likely,
            1 - float(np.exp(np.minimum(whole, 0)).mean()),
            int(months[np.argmax((score**2 / np.maximum(information, 1e-12)).max(axis=0))]),
        )

    def log_odds(self, month: int, breaks: Sequence[int]) -> float:
        """Of a break within a year of one of the ``breaks``, given the others."""
        best = self.best(*self._around(breaks, breaks.index(month)))
        assert best is not None
        return float(log_sum(best.curve[np.abs(best.months - month) <= _WINDOW]))

    def _around(self, breaks: Sequence[int], index: int) -> tuple[int, int, list[int]]:
        edges = [0, *breaks, len(self.scan.likelihood.months)]
        return edges[index], edges[index + 2], [*breaks[:index], *breaks[index + 1 :]]

    def search(
        self, start: Sequence[int], threshold: float
    ) -> tuple[list[Candidate], list[Candidate]]:
        """Move, drop and add breaks until each has these log odds; then come the runners-up."""
        breaks, length = sorted(start), len(self.scan.likelihood.months)
        for _ in range(_SWEEPS):
            before = list(breaks)
            breaks = self._pruned(
                self._grown(self._pruned(breaks, threshold), threshold), threshold
            )
            if breaks == before:
                break
        while found := self._judged(breaks):
            odds = [each.log_odds for each in found]
            halves = [
                i + (odds[i] > odds[i + 1])
                for i, pair in enumerate(pairwise(found))
                if _is_one_change(*pair)
            ]
            if min(odds) >= threshold and not halves:
                break
            del breaks[halves[0] if halves else int(np.argmin(odds))]
        rest = (self.best(first, end, breaks) for first, end in pairwise([0, *breaks, length]))
        # Half of a phased change is no runner-up.
        return found, [each for each in rest if each and each.log_odds <= threshold]

    def _judged(self, breaks: list[int]) -> list[Candidate]:
        found = []
        for index in range(len(breaks)):
            around = self._around(breaks, index)
            each = self.best(*around)
            assert each is not None
            breaks[index] = each.month
            found.append(each)
        return found

    def _grown(self, breaks: list[int], threshold: float) -> list[int]:
        breaks, length = list(breaks), len(self.scan.likelihood.months)
        while True:
            tried = (self.best(first, end, breaks) for first, end in pairwise([0, *breaks, length]))
            if not (new := [each.month for each in tried if each and each.log_odds > threshold]):
                return breaks
            breaks = sorted(breaks + new)

    def _pruned(self, breaks: list[int], threshold: float) -> list[int]:
        """Move each break to its best month, and drop the weakest while it is too weak."""
        breaks = list(breaks)
        while breaks:
            odds = []
            for index in range(len(breaks)):
                each = self.best(*self._around(breaks, index))
                breaks[index] = each.month if each else breaks[index]
                odds.append(each.log_odds if each else -np.inf)
            if min(odds) > threshold:
                break
            del breaks[int(np.argmin(odds))]
        return breaks


def _is_one_change(one: Candidate, other: Candidate) -> bool:
    """Whether two close steps point the same way, as the halves of a phased change do."""
    first, second = (np.nan_to_num(each.step / each.error) for each in (one, other))
    return other.month - one.month <= LONGEST_PHASE and first @ second > _ALIGNED * np.linalg.norm(
        first
    ) * np.linalg.norm(second)
