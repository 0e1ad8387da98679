"""One segmentation of all the evidence, by the odds of a step against natural variability."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sondebook.methods.joint.mixture import log_sum
from sondebook.methods.joint.search.scanner import PEAK_MONTHS, Scanner, Searched
from sondebook.methods.joint.search.settings import SearchSettings

Floats = NDArray[np.floating]

_CROWDED_MONTHS = 10
_REFITS = 2
_PARALLEL = 0.7  # the cosine between two close steps that are one change, phased in
_SOME_EVIDENCE = 1.0  # a log Bayes factor; a peak with less is only the prior
_NEVER = -1e9


@dataclass(frozen=True)
class Found:
    """A break into a month, counted from the start of the series."""

    month: int
    log_odds: float
    by_family: dict[str, float]
    """Each family's log Bayes factor."""
    by_multiple: dict[str, Floats]
    """And its log likelihood for each multiple of the usual step."""
    contrast: Floats
    """For each component, the weight that best tells after from before."""

    @property
    def probability(self) -> float:
        return float((1 + np.tanh(self.log_odds / 2)) / 2)


class Search:
    """Adds, moves and drops breaks, fitting the noise anew."""

    def __init__(self, scanner: Scanner, monthly_chance: Floats, settings: SearchSettings) -> None:
        self.scanner, self.settings = scanner, settings
        # What may have happened during a gap shows in the first month after it.
        following = np.searchsorted(np.flatnonzero(scanner.present), np.arange(len(monthly_chance)))
        self._log_prior = np.full(len(monthly_chance), _NEVER)
        gathered = np.bincount(following, monthly_chance)[: scanner.present.sum()]
        self._log_prior[scanner.present] = np.log(gathered + 1e-9)
        # Caution guards against the many ordinary months; a date with a reason needs less of it.
        ordinary = -np.log(12 * settings.years_between_breaks)
        self._wariness = np.clip(self._log_prior / ordinary, 0, 1)

    def settle(self, searched: Searched, start: Sequence[int], turns: int) -> list[int]:
        """The breaks that stand, from those under which the scanner was fitted.

        Breaks not yet found look like slow variability, and so hide each other. Each turn therefore
        adds too many, fits the noise under them, and keeps those that stand. The turns are by turns
        a little and wholly credulous, as real slow variability can swamp the second kind.
        """
        breaks = fitted = sorted(start)
        lenient = min(self.settings.log_odds, 0)
        for turn in range(turns):
            earlier, breaks = breaks, self._added(self.scanner.credulous(turn % 2 == 1), breaks)
            for refit in range(_REFITS):
                if not _same(fitted, breaks):
                    # The components change less with the breaks than their slow noise does.
                    again = searched.scanner(breaks) if not refit else None
                    fitted, self.scanner = (
                        breaks,
                        again or Scanner(searched, self.scanner.parts, breaks),
                    )
                breaks = self._pruned(breaks, lenient)
                if _same(fitted, breaks):
                    break
            if turn and _same(earlier, breaks):
                break
        return self._without_stairs(self._pruned(self._joined(breaks), self.settings.log_odds))

    def describe(self, month: int, breaks: Sequence[int]) -> Found:
        """The evidence for a break, given the others."""
        others = [other for other in breaks if other != month]
        weighed = self.scanner.weigh(others, slice(month, month + 1))
        names = [part.family for part in self.scanner.parts]
        step, noise = self.scanner.step(month, others)
        return Found(
            month,
            self._best(self.scanner, others, month)[0],
            dict(zip(names, weighed.by_family[:, 0].tolist(), strict=True)),
            dict(zip(names, weighed.by_multiple[..., 0], strict=True)),
            step / noise,
        )

    def odds(self, breaks: Sequence[int]) -> Floats:
        """The log odds of a break in each month, given the breaks over half a year away."""
        odds = self._log_odds(self.scanner, [], breaks, slice(None))
        for month in breaks:
            near = slice(max(month - PEAK_MONTHS, 0), month + PEAK_MONTHS + 1)
            odds[near] = self._log_odds(self.scanner, [], [b for b in breaks if b != month], near)
        return odds

    def noticed_share(self, breaks: Sequence[int]) -> float:
        """The share of all breaks that would have been found, had they been there."""
        ordinary = self.scanner.is_open(breaks, PEAK_MONTHS)
        factors = self.scanner.weigh(breaks).total[ordinary]
        return max(1 - float(np.exp(np.minimum(factors, 1)).mean()), 0.05) if len(factors) else 1.0

    def near_misses(self, breaks: Sequence[int]) -> list[int]:
        """The months of the further peaks that reach the doubtful log odds by some evidence."""
        factors = self.scanner.weigh(breaks, wariness=0).total
        odds, months = self._log_odds(self.scanner, breaks, breaks, slice(None)), []
        while _peak(odds)[0] >= self.settings.doubtful_log_odds:
            months.append(_peak(odds)[1])
            odds[max(months[-1] - 4 * PEAK_MONTHS, 0) : months[-1] + 4 * PEAK_MONTHS] = _NEVER
        return sorted(month for month in months if factors[month] > _SOME_EVIDENCE)

    def _log_odds(
        self, scanner: Scanner, avoided: Sequence[int], given: Sequence[int], months: slice
    ) -> Floats:
        factors = scanner.weigh(given, months, self._wariness[months]).total
        odds = factors + self._log_prior[months]
        place = np.arange(len(self._log_prior))[months, None]
        crowded = (np.abs(place - np.array(avoided, int)) <= _CROWDED_MONTHS).sum(axis=1)
        crowded += ~scanner.is_open([], _CROWDED_MONTHS)[months]  # or near an end
        odds -= self.settings.crowded_log_odds * crowded
        is_open = scanner.is_open(avoided, self.settings.shortest_segment_months)
        return np.where(is_open[months], odds, _NEVER)

    def _best(
        self, scanner: Scanner, others: Sequence[int], near: int | None = None
    ) -> tuple[float, int]:
        """The log odds and month of the likeliest further break, anywhere or near a month."""
        first = 0 if near is None else max(near - 3 * PEAK_MONTHS, 0)
        months = slice(first, None if near is None else near + 3 * PEAK_MONTHS + 1)
        log_odds, month = _peak(self._log_odds(scanner, others, others, months))
        return log_odds, first + month

    def _added(self, scanner: Scanner, start: Sequence[int]) -> list[int]:
        """With every break that might stand, up to twice as many as the prior expects."""
        breaks, years = list(start), scanner.present.sum() / 12
        for _ in range(int(2 * years / self.settings.years_between_breaks) + 2):
            log_odds, month = self._best(scanner, breaks)
            if log_odds < min(0, self.settings.log_odds):
                break
            breaks.append(month)
        return sorted(breaks)

    def _pruned(self, start: Sequence[int], least: float) -> list[int]:
        """Each break moved to its best month, and the weakest dropped until all pass."""
        breaks, odds = list(start), [0.0] * len(start)
        unsettled = range(len(breaks))
        while breaks:
            for index in unsettled:
                others = breaks[:index] + breaks[index + 1 :]
                odds[index], breaks[index] = self._best(self.scanner, others, breaks[index])
            weakest = int(np.argmin(odds))
            if odds[weakest] > least:
                break
            del breaks[weakest], odds[weakest]
            unsettled = range(max(weakest - 1, 0), min(weakest + 1, len(breaks)))
        return sorted(breaks)

    def _without_stairs(self, breaks: list[int]) -> list[int]:
        """Without the breaks that one steep drift explains better than they all do together."""
        steep, kept, lost = self.scanner.drifting(), list(breaks), 0.0
        best, most = breaks, self.scanner.steepness(breaks)
        while kept:
            others = [[other for other in kept if other != month] for month in kept]
            odds = [self._best(steep, *each)[0] for each in zip(others, kept, strict=True)]
            if odds[weakest := int(np.argmin(odds))] > self.settings.log_odds:
                break
            lost += self._best(self.scanner, others[weakest], kept[weakest])[0]
            lost -= self.settings.log_odds
            kept = others[weakest]
            if (gain := self.scanner.steepness(kept) - lost) > most:
                best, most = kept, gain
        return best

    def _joined(self, breaks: list[int]) -> list[int]:
        """Two close steps in one direction are the ends of one change that was phased in."""
        for index in np.flatnonzero(np.diff(breaks) <= PEAK_MONTHS + 1):
            pair = breaks[index : index + 2]
            steps = [self.scanner.step(m, [b for b in breaks if b != m]) for m in pair]
            one, other = (step / np.sqrt(noise) for step, noise in steps)
            if one @ other > _PARALLEL * np.linalg.norm(one) * np.linalg.norm(other):
                return self._joined([*breaks[:index], sum(pair) // 2, *breaks[index + 2 :]])
        return breaks


def _peak(log_odds: Floats) -> tuple[float, int]:
    """The likeliest month, and the log odds of a break in it or in those around it."""
    month = int(np.argmax(log_odds))
    near = log_odds[max(month - 2 * PEAK_MONTHS, 0) : month + 2 * PEAK_MONTHS + 1]
    return float(log_sum(near)), month


def _same(one: Sequence[int], other: Sequence[int]) -> bool:
    return len(one) == len(other) and np.allclose(one, other, atol=1)
