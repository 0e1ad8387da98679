"""How large this network's steps and drifts are, learnt from those that were measured."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sondebook.core.levels import HUMID_LEVELS
from sondebook.core.neighbour import Neighbour
from sondebook.methods.joint.adjust import series as channel
from sondebook.methods.joint.adjust.measure import Measured
from sondebook.methods.joint.adjust.patterns import Scales
from sondebook.methods.joint.adjust.series import CHANNELS
from sondebook.methods.joint.covariance import smooth_kernel
from sondebook.methods.joint.mixture import log_sum, shares
from sondebook.methods.joint.prior import ALTITUDE, StepSettings

Floats = NDArray[np.floating]

_LOG_SCALES = np.linspace(-2, 2.4, 12)
_NEIGHBOUR_VOICE = 0.5  # their breaks are often the same changes


def drift_scale(years: Floats, prior: StepSettings) -> Floats:
    """The usual drift over segments of these lengths, as a share of the usual step."""
    return prior.drift * np.sqrt(years / 10)


def size_likelihood(measured: Measured | None, prior: StepSettings) -> Floats:
    """On (steps or drifts, scale, channel): the log likelihood of each scale of the usual sizes."""
    table = np.zeros((2, len(_LOG_SCALES), CHANNELS), np.float32)
    if measured is None or not len(measured.probability):
        return table
    used = np.flatnonzero(measured.information.any(axis=(1, 2)))
    breaks = len(measured.probability)
    reach = np.append(np.ones(breaks), np.maximum(drift_scale(measured.years, prior), 1e-3))
    usual = measured.usual[used, None] * reach
    # Each is judged with the other steps all but free, and with drifts as rare as they are.
    loose = usual**2 * np.where(np.arange(len(reach)) < breaks, 25, prior.drifting_share)
    covariance = np.linalg.inv(measured.information[used] + np.eye(len(reach)) / loose[:, None])
    variance = np.diagonal(covariance, axis1=1, axis2=2)
    score = (covariance @ measured.score[used, :, None])[..., 0] / variance * usual
    information = np.maximum(1 / variance - 1 / loose, 0) * usual**2
    scales = np.exp(_LOG_SCALES)[:, None, None]
    parts = (
        (slice(breaks), prior.mixture, measured.probability),
        (slice(breaks, None), prior.drift_mixture, np.ones(breaks + 1)),
    )
    for index, (span, mixture, weights) in enumerate(parts):
        scaled = (scales * score[:, span], scales**2 * information[:, span])
        table[index][:, used] = (
            log_sum(mixture.log_bayes_factors(*(a[..., None] for a in scaled))) @ weights
        )
    return table


def learnt_scales(own: Floats, neighbours: Sequence[Neighbour]) -> tuple[Scales, Scales]:
    """The factors on the usual steps, and on the usual drifts."""
    table = own + _NEIGHBOUR_VOICE * sum(neighbour.load() for neighbour in neighbours)
    seen = (table != 0).sum(axis=(0, 1)) > 0
    levels = smooth_kernel(ALTITUDE, 1.0)
    levels[0, 1:] = levels[1:, 0] = 0  # the surface has its own instruments

    def scales(columns: NDArray[np.intp], kernel: Floats) -> Floats:
        """Channels that are alike count as one. Where steps are large, so are drifts."""
        weights = kernel * seen[columns]
        weights = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1)
        logs = [np.zeros(len(kernel))]
        for likelihood in table:
            posterior = weights @ likelihood[:, columns].T + _log_prior(logs[-1])
            logs.append(shares(posterior, 1) @ _LOG_SCALES)
        return np.exp(logs[1:])

    aloft = channel.HUMIDITY_BANDS[len(channel.HUMIDITY_BANDS) // HUMID_LEVELS :]
    steps, drifts = map(
        Scales,
        scales(channel.TEMPERATURES, levels),
        scales(channel.TEMPERATURE_CONTRASTS, levels),
        scales(aloft, np.ones((1, len(aloft))))[:, 0],
    )
    return steps, drifts


def _log_prior(centres: Floats) -> Floats:
    """On (centre, scale). Student's t: a guess is seldom off by twofold."""
    return -2.5 * np.log1p((_LOG_SCALES - centres[:, None]) ** 2)
