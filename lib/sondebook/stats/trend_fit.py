"""Least-squares trends of monthly series with gaps, and their uncertainty under red noise."""

from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

COVERAGE_FACTOR = 1.96  # standard uncertainties to each side of a 95 % interval
MONTHS_PER_DECADE = 120

# The noise is judged on the means of this many blocks of months: quick weather is then white, and
# what is left is the slow variability that can pass for a trend.
_BLOCKS = 32
_FEWEST_BLOCKS = 6  # below this the posterior variance is not finite, or barely
# Candidate noises, equally likely beforehand: the share of the variance that is red, and its
# e-folding time in months. A design choice, checked by the benchmark trend_coverage.py.
_SHARE, _MONTHS = (
    np.ravel(axis).copy() for axis in np.meshgrid([0.0, 0.15, 0.5, 0.95], [3.0, 9, 24, 48])
)


class Trend(NamedTuple):
    """Per series: the slope per decade, its standard uncertainty and the months with a value."""

    slope: Floats
    uncertainty: Floats
    months: NDArray[np.int64]


def fit_trend(series: NDArray[np.floating]) -> Trend:
    """Fit a line to each series of consecutive months along the last axis; NaN marks a gap.

    The slope is that of ordinary least squares. The noise is white plus first-order
    autoregressive. Its three parameters are not estimated and then taken as known: the slope's
    variance is averaged over them, each candidate weighted by its restricted likelihood.

    >>> months = np.arange(240.0)
    >>> fit = fit_trend(0.2 * months / 120 + np.random.default_rng(0).normal(0, 0.1, 240))
    >>> print(f"{fit.slope:.1f} per decade from {fit.months} months")
    0.2 per decade from 240 months
    """
    shape = series.shape[:-1]
    rows = np.ascontiguousarray(series, np.float32).reshape(int(np.prod(shape)), series.shape[-1])
    slope, variance, months = _fit_rows(rows, _SHARE, _MONTHS).reshape(3, *shape)
    scale = MONTHS_PER_DECADE
    return Trend(scale * slope, scale * np.sqrt(variance), months.astype(np.int64))


def slope_weights(series: NDArray[np.floating]) -> Floats:
    """The weights w for which Σ w·y is the least-squares slope per decade; 0 in the gaps.

    >>> slope_weights(np.array([1.0, np.nan, 5.0])).tolist()
    [-60.0, 0.0, 60.0]
    """
    valid = np.isfinite(series)
    month = np.arange(series.shape[-1]) * valid
    centre = month.sum(-1, keepdims=True) / np.maximum(valid.sum(-1, keepdims=True), 1)
    offset = np.where(valid, month - centre, 0)
    return MONTHS_PER_DECADE * offset / np.maximum((offset**2).sum(-1, keepdims=True), 1e-300)


def textbook_uncertainties(series: NDArray[np.floating]) -> tuple[Floats, Floats]:
    """For comparison, the slope's standard error under white noise and under AR(1) noise alone.

    The second replaces the n months by n (1 - r) / (1 + r), with r the residuals' correlation
    from one month to the next.
    """
    weights, valid = slope_weights(series), np.isfinite(series)
    centred = np.where(valid, series - np.nanmean(series, -1, keepdims=True), 0)
    leverage = (weights**2).sum(-1)
    residual = centred - weights * ((weights * centred).sum(-1) / leverage)[..., None]
    count, squares = valid.sum(-1), (residual**2).sum(-1)
    lagged = (residual[..., 1:] * residual[..., :-1]).sum(-1)
    r = np.clip(lagged / (valid[..., 1:] & valid[..., :-1]).sum(-1) / (squares / count), 0, 1)
    effective = np.maximum(count * (1 - r) / (1 + r), 3)
    return np.sqrt(leverage * squares / (count - 2)), np.sqrt(leverage * squares / (effective - 2))


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _fit_rows(rows: NDArray[np.float32], share: Floats, months: Floats) -> Floats:
    result = np.full((3, len(rows)), np.nan)
    blocks, work = np.empty((3, _BLOCKS)), np.empty((14, len(share)))
    for index in range(len(rows)):
        row = rows[index]
        first, last = 0, len(row) - 1
        while first <= last and np.isnan(row[first]):
            first += 1
        while last > first and np.isnan(row[last]):
            last -= 1
        width = (last - first) // _BLOCKS + 1
        n = sum_t = sum_y = sum_tt = sum_ty = 0.0
        used = 0
        for block in range(_BLOCKS):
            count = times = values = 0.0
            for t in range(first + block * width, min(first + (block + 1) * width, last + 1)):
                if not np.isnan(row[t]):
                    count, times, values = count + 1, times + t, values + row[t]
                    sum_tt, sum_ty = sum_tt + t * t, sum_ty + float(t) * row[t]
            blocks[0, block], blocks[1, block], blocks[2, block] = count, times, values
            n, sum_t, sum_y, used = n + count, sum_t + times, sum_y + values, used + (count > 0)
        result[2, index] = n
        if n < 2:
            continue
        spread = sum_tt - sum_t * sum_t / n
        slope = result[0, index] = (sum_ty - sum_t * sum_y / n) / spread
        if used < _FEWEST_BLOCKS:
            continue
        for block in range(_BLOCKS):
            count = max(blocks[0, block], 1)
            blocks[1, block] = blocks[1, block] / count - sum_t / n
            blocks[2, block] = blocks[2, block] / count - sum_y / n - slope * blocks[1, block]
        result[1, index] = _moment_variance(blocks, width, used, share, months, work) / spread**2
    return result


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _moment_variance(
    blocks: Floats, width: int, used: int, share: Floats, months: Floats, work: Floats
) -> float:
    """The posterior variance of Σ (t - t̄)·noise, from blocks of (count, time, residual).

    A Kalman filter for each candidate whitens the constant, the time and the residual together.
    """
    for m in range(len(share)):
        for item in range(len(work)):
            work[item, m] = 0
        work[0, m], work[1, m], work[13, m] = share[m], 1, np.exp(-width / months[m])
    state, determinant, carried, moment = work[0], work[1], work[2], work[3]
    guess_1, guess_t, guess_y, memory = work[4], work[5], work[6], work[13]
    s11, s1t, stt, s1y, sty, syy = work[7], work[8], work[9], work[10], work[11], work[12]
    for block in range(blocks.shape[1]):
        count, t, y = blocks[0, block], blocks[1, block], blocks[2, block]
        for m in range(len(share) if count else 0):
            white = (1 - share[m]) * width / count
            total = state[m] + white
            precision = 1 / total
            e1, et, ey = 1 - guess_1[m], t - guess_t[m], y - guess_y[m]
            s11[m] += e1 * e1 * precision
            s1t[m] += e1 * et * precision
            stt[m] += et * et * precision
            s1y[m] += e1 * ey * precision
            sty[m] += et * ey * precision
            syy[m] += ey * ey * precision
            gain = state[m] * precision
            guess_1[m] += gain * e1
            guess_t[m] += gain * et
            guess_y[m] += gain * ey
            state[m] *= 1 - gain
            determinant[m] *= total
            weight = count * t
            moment[m] += weight * (weight * (white + share[m]) + 2 * share[m] * carried[m])
            carried[m] += weight
        for m in range(len(share)):
            guess_1[m] *= memory[m]
            guess_t[m] *= memory[m]
            guess_y[m] *= memory[m]
            carried[m] *= memory[m]
            state[m] = share[m] + memory[m] ** 2 * (state[m] - share[m])
    mass = mean = unit = 0.0
    for m in range(len(share)):
        design = s11[m] * stt[m] - s1t[m] ** 2
        fitted = stt[m] * s1y[m] ** 2 - 2 * s1t[m] * s1y[m] * sty[m] + s11[m] * sty[m] ** 2
        squares = syy[m] - fitted / design
        if squares <= 0:
            return 0.0
        unit = unit or squares
        likelihood = (squares / unit) ** (1 - used / 2) / np.sqrt(determinant[m] * design)
        mass, mean = mass + likelihood, mean + likelihood * moment[m] * squares / (used - 4)
    return mean / mass
