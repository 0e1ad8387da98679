"""What a change of launch hour does to monthly means: a step that the daily cycle bounds."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_WINDOW_MONTHS = 60  # to each side: long enough to average weather, too short for much of a trend
# The half-daily wave's amplitude against the daily one's: 0.3 to 0.4 in the steps that IGRA's
# 1000 hPa temperatures made in 1957, at the stations with the largest daily cycles.
_HALF_DAILY_SHARE = 0.35


def _mean(values: Floats, axis: int = 0) -> Floats:
    count = np.isfinite(values).sum(axis)
    return np.where(count > 0, np.nansum(values, axis) / np.maximum(count, 1), np.nan)


def expected_variance(before: tuple[int, ...], after: tuple[int, ...], amplitude: Floats) -> Floats:
    """The variance of the step in the mean of the usual hours, over daily waves of any phase.

    Launches twelve hours apart cancel the daily wave and leave the half-daily one.

    >>> one = np.array(1.0)
    >>> [float(expected_variance(old, (12,), one).round(2)) for old in ((0,), (12,))]
    [2.0, 0.0]
    """
    waves = 2j * np.pi / 24 * np.array([[1], [2]])
    old, new = (np.exp(waves * np.array(hours)).mean(1) for hours in (before, after))
    return amplitude**2 * (np.abs(new - old) ** 2 @ [1, _HALF_DAILY_SHARE**2]) / 2


def _nearest(means: Floats, backward: bool) -> Floats:
    """Blank all but the last, or first, months with a value."""
    order = slice(None, None, -1 if backward else 1)
    rank = np.isfinite(means).reshape(-1, means.shape[2])[order].cumsum(0)[order]
    return np.where(rank.reshape(means.shape) <= _WINDOW_MONTHS, means, np.nan)


def step_between(before: Floats, after: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """Later minus earlier by (calendar month, column), and the variance of its annual mean.

    ``before`` and ``after`` are monthly means on (year, calendar month, column). The step is what
    the nearest years show, shrunk toward zero as far as their weather could have made it.
    ``expected`` is its variance beforehand, and NaN where nothing bounds it.
    """
    sides = _nearest(before, True), _nearest(after, False)
    cycles = [_mean(side) for side in sides]
    seen, noise = cycles[1] - cycles[0], np.zeros(before.shape[2])
    for side, cycle in zip(sides, cycles, strict=True):
        yearly = np.nansum(side - cycle, axis=1)
        months, years = np.isfinite(side).sum((0, 1)), np.isfinite(side).any(1).sum(0)
        noise += (yearly**2).sum(0) / np.maximum(months, 1) ** 2 * years / np.maximum(years - 1, 1)

    def believed(variance: Floats, noise: Floats) -> Floats:
        return np.where(variance + noise > 0, variance / np.maximum(variance + noise, 1e-300), 1)

    annual = _mean(seen)
    phase = 2 * np.pi * np.arange(12) / 12
    rest = np.nan_to_num(seen - annual)
    seasonal = np.cos(phase[:, None] - phase) @ rest / 6
    seasonal_noise = ((rest - seasonal) ** 2).sum(0) / 9 / 6
    # The daily cycle is about half again as large in summer.
    shown = np.where(np.isnan(expected), (seasonal**2).mean(0), expected / 8)
    share = believed(expected, noise)
    step = share * np.nan_to_num(annual) + believed(shown, seasonal_noise) * seasonal
    return step, np.where(np.isnan(annual), np.nan_to_num(expected), share * noise)
