"""Regression with one level per segment and one common trend (Wang 2008).

Time counts whole steps, such as months. A changepoint is the index of the first value of a segment.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_MOST_PASSES = 20  # RHtests V4, as is the tolerance
_CYCLE_TOLERANCE = 1e-3
_NORMAL_95 = 1.96
_NEARLY_ONE = 0.999


@dataclass(frozen=True)
class Autocorrelation:
    """A lag-1 autocorrelation and its 95 % interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class PhaseFit:
    """values = seasonal cycle + trend × time + the segment's level + AR(1) noise."""

    anomalies: NDArray[np.float64]
    levels: NDArray[np.float64]
    trend: float
    autocorrelation: Autocorrelation


def segment_numbers(size: int, changepoints: Sequence[int]) -> NDArray[np.intp]:
    """The segment that each position belongs to.

    >>> segment_numbers(5, [2, 3]).tolist()
    [0, 0, 1, 2, 2]
    """
    return np.repeat(np.arange(len(changepoints) + 1), np.diff([0, *changepoints, size]))


def group_means(values: NDArray[np.float64], groups: NDArray[np.integer]) -> NDArray[np.float64]:
    """The mean of each group 0, 1, ...; zero for an empty one."""
    return np.bincount(groups, values) / np.maximum(np.bincount(groups), 1)


def departures(values: NDArray[np.float64], groups: NDArray[np.integer]) -> NDArray[np.float64]:
    """Each value minus the mean of its group.

    >>> departures(np.array([1.0, 3.0, 7.0]), np.array([0, 0, 1])).tolist()
    [-1.0, 1.0, 0.0]
    """
    return values - group_means(values, groups)[groups]


def common_slope(
    values: NDArray[np.float64], time: NDArray[np.float64], segments: NDArray[np.integer]
) -> tuple[float, NDArray[np.float64]]:
    """The least-squares slope that all segments share, and the residuals."""
    along, offsets = departures(time, segments), departures(values, segments)
    spread = along @ along
    slope = float(along @ offsets / spread) if spread else 0.0
    return slope, offsets - slope * along


def lag_one(residuals: NDArray[np.float64], adjacent: NDArray[np.bool_]) -> Autocorrelation:
    """Σ eᵢ eᵢ₊₁ / Σ eᵢ² over the pairs marked adjacent, with Fisher's interval."""
    first, second = residuals[:-1][adjacent], residuals[1:][adjacent]
    power = first @ first
    value = min(max(float(first @ second / power), -_NEARLY_ONE), _NEARLY_ONE) if power else 0.0
    centre, reach = np.arctanh(value), _NORMAL_95 / np.sqrt(max(len(first) - 3, 1))
    return Autocorrelation(value, float(np.tanh(centre - reach)), float(np.tanh(centre + reach)))


def fit_phases(
    values: NDArray[np.float64],
    time: NDArray[np.float64],
    season: NDArray[np.integer],
    changepoints: Sequence[int],
    base: int = -1,
) -> PhaseFit:
    """Estimate seasonal cycle, trend, levels and autocorrelation in turn, as RHtests does.

    ``season`` numbers the calendar month or day of each value. The cycle takes the level of the
    segment ``base``, and the trend comes from prewhitened values.
    """
    segments = segment_numbers(len(values), changepoints)
    adjacent = np.diff(time) == 1
    centred = time - time.mean()
    present = np.bincount(season) > 0
    cycle = group_means(values, season)
    for _ in range(_MOST_PASSES):
        anomalies = values - cycle[season]
        slope, residuals = common_slope(anomalies, time, segments)
        autocorrelation = lag_one(residuals, adjacent)
        stepless = residuals + slope * time
        whitened = stepless - autocorrelation.value * np.append(0, stepless[:-1] * adjacent)
        trend = float(centred @ whitened / (centred @ centred)) / (1 - autocorrelation.value)
        levels = group_means(anomalies - trend * time, segments)
        previous, cycle = cycle, group_means(values - (levels - levels[base])[segments], season)
        spread = cycle[present].std(ddof=1) if present.sum() > 1 else 0.0
        if np.abs(cycle - previous).max() <= _CYCLE_TOLERANCE * spread:
            break
    return PhaseFit(values - cycle[season], levels, trend, autocorrelation)
