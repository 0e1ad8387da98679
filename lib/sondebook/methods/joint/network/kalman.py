"""A Kalman filter over several stations at once, for all channels side by side.

Each station's series is a level, which jumps and wanders with its instruments, plus slow
variability and weather, both correlated between the stations.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]

_UNKNOWN_LEVEL = 1e4  # in units of the weather's variance


@dataclass(frozen=True)
class Model:
    """Covariances on (channel, station, station), or by period with that axis first."""

    weather: Floats
    """By period: that of the means, with a huge variance for a missing one."""
    slow: Floats
    persistence: Floats
    """By channel: the correlation of the slow variability from one period to the next."""
    jumps: Floats
    """By period: that of the levels' changes into it."""
    shocks: Floats
    """On (period, channel): further variance that enters the slow part of all stations alike."""


@dataclass(frozen=True)
class Filtered:
    """A forward pass over data and regressors alike; the data are the last column."""

    model: Model
    whitened: Floats
    roots: Floats
    gains: Floats

    def moments(self) -> Floats:
        """On (channel, column, column): XᵀΣ⁻¹X."""
        periods, channels, stations, columns = self.whitened.shape
        stacked = self.whitened.swapaxes(0, 1).reshape(channels, periods * stations, columns)
        return stacked.mT @ stacked

    def smooth(self, coefficients: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """Levels and slow parts on (period, channel, station), once the regressors are taken out.

        Last, on (period, channel), the variance of the error in the ``weights``-sum of the jumps.
        """
        model, width = self.model, self.roots.shape[-1]
        residuals = self.whitened[..., -1:] - self.whitened[..., :-1] @ coefficients[..., None]
        decay = _decay(model)
        score = np.zeros((len(residuals) + 1, len(decay), 2 * width, 1))
        information = np.zeros((len(decay), 2 * width, 2 * width))
        pushed = model.jumps @ weights[..., None]
        doubt = (weights * pushed[..., 0]).sum(axis=-1)
        for t in reversed(range(len(residuals))):
            seen = np.concatenate([self.roots[t]] * 2, axis=-1)
            kept = np.eye(2 * width) - self.gains[t].mT @ seen
            score[t] = seen.mT @ residuals[t] + kept.mT @ (decay * score[t + 1])
            information = seen.mT @ seen + kept.mT @ (decay * information * decay.mT) @ kept
            doubt[t] -= (pushed[t].mT @ information[:, :width, :width] @ pushed[t])[:, 0, 0]
        start = _start(model)
        changes = model.jumps @ score[:-1, :, :width]
        changes[0] += start[:, :width, :width] @ score[0, :, :width]
        later = score[:-1, :, width:]
        kept = model.persistence[:, None, None]
        slow = (1 - kept**2) * (model.slow @ later)
        slow[0] = model.slow @ later[0]
        slow += model.shocks[..., None, None] * later.sum(axis=2, keepdims=True)
        for t in range(1, len(slow)):
            slow[t] += kept * slow[t - 1]
        return changes.cumsum(axis=0)[..., 0], slow[..., 0], np.maximum(doubt, 0)


def _decay(model: Model) -> Floats:
    ones = np.ones(model.slow.shape[:2])
    return np.hstack([ones, ones * model.persistence[:, None]])[..., None]


def _start(model: Model) -> Floats:
    channels, width, _ = model.slow.shape
    start = np.zeros((channels, 2 * width, 2 * width))
    usual = np.diagonal(model.weather, axis1=2, axis2=3).min(axis=(0, 2))
    start[:, :width, :width] = _UNKNOWN_LEVEL * usual[:, None, None] * np.eye(width)
    start[:, width:, width:] = model.slow
    return start


def run_filter(model: Model, values: Floats, design: Floats) -> Filtered:
    """Filter (period, channel, station) values and a (period, station, regressor) design."""
    periods, channels, width = values.shape
    levels, slow = slice(0, width), slice(width, None)
    decay, covariance = _decay(model), _start(model)
    fading, renewal = decay * decay.mT, (1 - model.persistence[:, None, None] ** 2) * model.slow
    state = np.zeros((channels, 2 * width, design.shape[-1] + 1))
    whitened = np.empty((periods, channels, width, state.shape[-1]))
    roots, gains = np.empty(model.weather.shape), np.empty((periods, channels, width, 2 * width))
    observed = np.empty(whitened.shape[1:])
    for t in range(periods):
        covariance[:, levels, levels] += model.jumps[t]
        covariance[:, slow, slow] += model.shocks[t, :, None, None]
        shared = covariance[:, levels] + covariance[:, slow]
        total = shared[..., levels] + shared[..., slow] + model.weather[t]
        roots[t] = total**-0.5 if width == 1 else np.linalg.inv(np.linalg.cholesky(total))
        observed[..., :-1], observed[..., -1] = design[t], values[t]
        whitened[t] = roots[t] @ (observed - state[:, levels] - state[:, slow])
        gains[t] = roots[t] @ shared
        state = decay * (state + gains[t].mT @ whitened[t])
        covariance = fading * (covariance - gains[t].mT @ gains[t])
        covariance[:, slow, slow] += renewal
    return Filtered(model, whitened, roots, gains)
