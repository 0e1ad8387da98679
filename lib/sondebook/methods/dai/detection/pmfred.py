"""PMFred: steps in a monthly series with a trend and red noise (Wang 2008; RHtests' ``FindU``)."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sondebook.methods.dai.detection.critical_values import pmfred_critical_value
from sondebook.methods.dai.detection.penalized_f import (
    SHORTEST_SEGMENT,
    penalized_curve,
    penalty,
    rounding_floor,
)
from sondebook.methods.dai.multiphase import (
    PhaseFit,
    common_slope,
    departures,
    fit_phases,
    lag_one,
    segment_numbers,
)

FEWEST_ADJACENT_PAIRS = 10  # RHtests' least for an autocorrelation

CriticalValue = Callable[[int, float], float]
"""Gives the critical value for a number of values and their lag-1 autocorrelation."""


@dataclass(frozen=True)
class Shift:
    """One changepoint."""

    index: int
    """Position in the input, missing months counted, of the first value after the step."""
    size: float
    statistic: float
    threshold: float
    """The critical value at the estimated autocorrelation."""
    threshold_low: float
    threshold_high: float
    """The critical values at the ends of the autocorrelation's 95 % interval."""


@dataclass(frozen=True)
class PmfredResult:
    """The changepoints, and the model fitted to the valid months."""

    shifts: tuple[Shift, ...]
    fit: PhaseFit


def can_test(monthly: ArrayLike) -> bool:
    """Tell whether a series has enough values, and enough of them in consecutive months."""
    valid = np.isfinite(np.asarray(monthly, float))
    pairs = (valid[1:] & valid[:-1]).sum()
    return bool(valid.sum() >= 2 * SHORTEST_SEGMENT and pairs >= FEWEST_ADJACENT_PAIRS)


def pmfred(
    monthly: ArrayLike, critical_value: CriticalValue = pmfred_critical_value
) -> PmfredResult:
    """Find the steps in a series of consecutive months, NaN where missing.

    Like RHtests, the search keeps whatever passes ``threshold_low``, which is more than chance
    allows; compare ``statistic`` with ``threshold`` for a test near the nominal level.

    >>> series = np.random.default_rng(1).normal(size=240) + 3 * (np.arange(240) >= 100)
    >>> [shift.index for shift in pmfred(series).shifts]
    [100]
    """
    if not can_test(monthly):
        raise ValueError("PMFred needs 20 months, and 10 pairs of consecutive ones")
    series = np.asarray(monthly, float)
    rows = np.flatnonzero(np.isfinite(series))
    values, time, month = series[rows], rows.astype(np.float64) + 1, rows % 12
    floor = rounding_floor(values)
    changepoints = _Search(departures(values, month), time, critical_value, floor).run()

    fit = fit_phases(values, time, month, changepoints)
    final = _Search(fit.anomalies, time, critical_value, floor)
    phi = fit.autocorrelation
    shifts = []
    for k, size in zip(changepoints, np.diff(fit.levels), strict=True):
        statistic, length = final.statistic(k, frozenset(changepoints))
        thresholds = (critical_value(length, r) for r in (phi.value, phi.low, phi.high))
        shifts.append(Shift(int(rows[k]), float(size), statistic, *thresholds))
    return PmfredResult(tuple(shifts), fit)


class _Search:
    """The stepwise search on one anomaly series. Positions count valid values."""

    def __init__(
        self,
        anomalies: NDArray[np.float64],
        time: NDArray[np.float64],
        critical_value: CriticalValue,
        floor: float,
    ) -> None:
        self._anomalies, self._time, self._critical_value = anomalies, time, critical_value
        self._floor = floor
        self._size = len(time)
        self._adjacent = np.diff(time) == 1
        self._fits: dict[frozenset[int], NDArray[np.float64]] = {}
        self._scans: dict[tuple[int, int], int] = {}

    def run(self) -> list[int]:
        found = self._first()
        while found and (more := self._grown(found)) != found:
            found = more
        while found:
            weakest = min(sorted(found), key=lambda k: self.statistic(k, found)[0])
            if self._passes(weakest, found):
                break
            found -= {weakest}
        return sorted(found)

    def statistic(self, k: int, others: frozenset[int]) -> tuple[float, int]:
        """The penalized F of a step at k, summed between its neighbours; and their distance."""
        start = max((other for other in others if other < k), default=0)
        stop = min((other for other in others if other > k), default=self._size)
        with_step = self._residuals(others | {k})[start:stop]
        without = self._residuals(others - {k})[start:stop]
        left_over, length = float(with_step @ with_step), stop - start
        ratio = (without @ without - left_over) / max(left_over, self._floor)
        return float(penalty(length)[k - start - 1] * (length - 3) * ratio), length

    def _first(self) -> frozenset[int]:
        """Search either side of the best split, and between the two results."""
        middle = self._scan(0, self._size)
        early, late = self._scan(0, middle), self._scan(middle, self._size)
        best = self._strongest(
            [k for k in (early, self._scan(early, late), late) if k], frozenset()
        )
        return frozenset([best] if self._passes(best, frozenset()) else [])

    def _grown(self, found: frozenset[int]) -> frozenset[int]:
        """Take one candidate from each segment, and add those that pass, strongest first."""
        edges = [0, *sorted(found), self._size]
        candidates = [k for a, b in pairwise(edges) if (k := self._scan(a, b)) != a]
        while candidates := [k for k in candidates if k not in found and self._passes(k, found)]:
            found |= {self._strongest(candidates, found)}
        return found

    def _strongest(self, candidates: list[int], found: frozenset[int]) -> int:
        return max(candidates, key=lambda k: self.statistic(k, found)[0])

    def _scan(self, start: int, stop: int) -> int:
        """The best split of a stretch on its own; ``start`` if it is too short."""
        if stop - start < 2 * SHORTEST_SEGMENT:
            return start
        if (start, stop) not in self._scans:
            curve = penalized_curve(self._anomalies[start:stop], self._time[start:stop])
            self._scans[start, stop] = start + SHORTEST_SEGMENT + int(curve.argmax())
        return self._scans[start, stop]

    def _passes(self, k: int, others: frozenset[int]) -> bool:
        statistic, length = self.statistic(k, others)
        phi = lag_one(self._residuals(others | {k}), self._adjacent)
        return statistic >= self._critical_value(length, phi.low)

    def _residuals(self, changepoints: frozenset[int]) -> NDArray[np.float64]:
        if changepoints not in self._fits:
            segments = segment_numbers(self._size, sorted(changepoints))
            self._fits[changepoints] = common_slope(self._anomalies, self._time, segments)[1]
        return self._fits[changepoints]
