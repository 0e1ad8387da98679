"""Steps in series that also wander by themselves, by a Kalman filter and smoother.

Each column of monthly values is ``level + trend * t + slow + white``. The level jumps at known
breaks, and ``slow`` is an AR(1) process: the natural variability that can pass for a step.
"""

from copy import copy
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sondebook.core.speed.kernels import kernel

Floats = NDArray[np.floating]

# Candidate ratios of slow to white variance, from negligible to overwhelming.
SLOW_RATIOS = np.array([0.004, 0.012, 0.04, 0.12, 0.4, 1.2, 4.0, 12.0, 40.0])
_GROUP_VOICES = 2  # a group's columns are correlated, and count as this many independent ones
_UNKNOWN_LEVEL = 1e4  # in units of the white variance


@dataclass(frozen=True)
class Noise:
    """Each column's white variance, its slow variance as a multiple of that, and its memory."""

    white: Floats
    slow_ratio: Floats
    memory_months: Floats
    support: Floats | None = None
    """On (candidate ratio, column): the log likelihood that the column itself gives to each."""


class WanderingSeries:
    """Monthly values on (month, column), NaN where missing, and what is known of their noise.

    ``variance`` is the white variance of each value, up to a factor for each column that is near
    one, and ``era`` the one that is usual at the time, which the slow variance follows.
    ``trend_variance`` is per month squared. ``shocks`` is further variance that enters the slow
    part in a month. ``drift_variance`` is that of each instrument's own slope.
    """

    def __init__(
        self,
        values: Floats,
        variance: Floats,
        trend_variance: Floats,
        era: Floats,
        shocks: Floats,
        drift_variance: Floats | float = 0.0,
    ) -> None:
        self.values, self.variance = values, variance
        self.typical = np.median(variance, axis=0)
        self._columns = [
            np.ascontiguousarray(np.broadcast_to(array, values.shape).T, np.float64)
            for array in (values, variance, era, shocks)
        ]
        drift = drift_variance * np.ones(len(self.typical))
        self._start = np.column_stack([_UNKNOWN_LEVEL * self.typical, trend_variance, drift])

    def fit_noise(
        self,
        jumps: Floats,
        groups: NDArray[np.intp],
        memories: Floats,
        log_prior: Floats | float = 0.0,
    ) -> Noise:
        """The posterior mean noise, given the variance of the level's jump into each month.

        A few decades say little about slow variability, so each column also hears the average
        likelihood of the columns in its group. ``log_prior`` is on (candidate ratio, column).
        """
        ones = np.ones(self.values.shape[1])
        ratios, months = (grid.ravel() for grid in np.meshgrid(SLOW_RATIOS, memories))
        fits = [
            self._filter(jumps, Noise(ones, ratio * ones, memory * ones), False)[2]
            for ratio, memory in zip(ratios, months, strict=True)
        ]
        squares, log_determinant, used = np.array(fits).swapaxes(0, 1)
        used = np.maximum(used - 1, 1)
        white = np.maximum(squares / used, 1e-6)
        likelihood = -(used * np.log(white) + log_determinant) / 2
        likelihood = np.maximum(likelihood - likelihood.max(axis=0), -30)
        same = groups[:, None] == groups
        shared = np.maximum(likelihood, -4) @ (same / same.sum(axis=0))
        weight = np.exp(likelihood + _GROUP_VOICES * shared + log_prior)
        weight /= weight.sum(axis=0)
        memory = np.exp(np.log(months) @ weight)
        return Noise((weight * white).sum(axis=0), ratios @ weight, memory, likelihood)

    def drifting(self, variance: float) -> "WanderingSeries":
        """The same with another ``drift_variance``."""
        other = copy(self)
        other._start = np.column_stack([self._start[:, :2], np.full(len(self._start), variance)])
        return other

    def log_likelihood(self, jumps: Floats, noise: Noise) -> Floats:
        """By column, but for a constant."""
        return -self._filter(jumps, noise, False)[2][:2].sum(axis=0) / 2

    def scan(self, jumps: Floats, noise: Noise) -> tuple[Floats, Floats]:
        """Score and information of a further step into each month: its estimate is their ratio."""
        score, information, _ = self._filter(jumps, noise, True)
        return score.T, information.T

    def _filter(self, jumps: Floats, noise: Noise, smooth: bool) -> tuple[Floats, Floats, Floats]:
        """A negative jump is a new instrument, with a drift of its own.

        It empties its month and the one before, which mix two levels.
        """
        scales = (noise.white, noise.white * noise.slow_ratio, np.exp(-1 / noise.memory_months))
        jumps = np.ascontiguousarray(jumps.T, np.float64)
        values, variance, era, shocks = self._columns
        by_column = np.column_stack(scales)
        columns, months = values.shape
        score, information = np.zeros((2, columns, months * smooth))
        fit, kept = np.zeros((3, columns)), np.empty((months, 5))
        model = values, variance, era, shocks, jumps, self._start, by_column
        _kalman(*model, kept, score, information, fit)
        return score, information, fit


@kernel()
def _kalman(
    values: Floats,
    variance: Floats,
    era: Floats,
    shocks: Floats,
    jumps: Floats,
    start: Floats,
    scales: Floats,
    kept: Floats,
    score: Floats,
    information: Floats,
    fit: Floats,
) -> None:
    """Filter, and smooth the level's disturbances (de Jong and Penzer's shock statistics).

    The states a, b and s are level, trend and slow part; p holds their covariances.
    """
    columns, months = values.shape
    for c in range(columns):
        a = b = s = pab = pas = pbs = 0.0
        white, slow, phi = scales[c, 0], scales[c, 1], scales[c, 2]
        paa, pbb, pss = start[c, 0], start[c, 1] + start[c, 2], slow * era[c, 0]
        product = 1.0
        for t in range(months):
            paa, pss = paa + abs(jumps[c, t]), pss + shocks[c, t]
            pbb += start[c, 2] * (jumps[c, t] < 0)
            mixed = jumps[c, t] < 0 or jumps[c, min(t + 1, months - 1)] < 0
            weight = error = ka = kb = ks = 0.0
            if not (mixed or np.isnan(values[c, t])):
                ma, mb, ms = paa + pas, pab + pbs, pas + pss
                weight = 1 / (ma + ms + white * variance[c, t])
                error = values[c, t] - a - s
                ka, kb, ks = ma * weight, mb * weight, ms * weight
                a, b, s = a + ka * error, b + kb * error, s + ks * error
                paa, pab, pas = paa - ka * ma, pab - ka * mb, pas - ka * ms
                pbb, pbs, pss = pbb - kb * mb, pbs - kb * ms, pss - ks * ms
                fit[0, c] += error * error * weight
                fit[2, c] += 1
                product *= weight
                if not 1e-100 < product < 1e100:  # a logarithm costs more than all the rest
                    fit[1, c], product = fit[1, c] - np.log(product), 1.0
            kept[t, 0], kept[t, 1], kept[t, 2], kept[t, 3], kept[t, 4] = weight, error, ka, kb, ks
            a, s = a + b, phi * s
            paa, pab, pas, pbs = paa + 2 * pab + pbb, pab + pbb, phi * (pas + pbs), phi * pbs
            pss = phi * phi * pss + (1 - phi * phi) * slow * era[c, t]
        fit[1, c] -= np.log(product)
        if not score.shape[1]:
            continue
        ra = rb = rs = naa = nab = nas = nbb = nbs = nss = 0.0
        for t in range(months - 1, -1, -1):
            rb, rs = ra + rb, phi * rs
            nbb, nab, nbs = naa + 2 * nab + nbb, naa + nab, phi * (nas + nbs)
            nas, nss = phi * nas, phi * phi * nss
            weight, error, ka, kb, ks = kept[t, 0], kept[t, 1], kept[t, 2], kept[t, 3], kept[t, 4]
            u = weight * error - (ka * ra + kb * rb + ks * rs)
            ga, gb = naa * ka + nab * kb + nas * ks, nab * ka + nbb * kb + nbs * ks
            gs = nas * ka + nbs * kb + nss * ks
            d = weight + ka * ga + kb * gb + ks * gs
            ra, rs = ra + u, rs + u
            naa, nab, nas = naa - 2 * ga + d, nab - gb, nas - ga - gs + d
            nbs, nss = nbs - gb, nss - 2 * gs + d
            score[c, t], information[c, t] = ra, max(naa, 0.0)
