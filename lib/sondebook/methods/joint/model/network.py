"""One block of channels at a station and its neighbours, fitted by generalized least squares.

Each member is regressed on those before it, and the station comes last. What is left of each is
independent noise, plus the *nuisance* terms: levels, the climate's changes and the others' steps.
"""

from dataclasses import dataclass

import numba
import numpy as np
from numpy.typing import NDArray

from sondebook.methods.joint.model import atmosphere
from sondebook.methods.joint.model.design import Design
from sondebook.methods.joint.model.members import SEASONS_KNOWN
from sondebook.methods.joint.model.mixture import LARGEST_USUAL, log_sum, shares
from sondebook.methods.joint.model.noise import Noise, fit_noise
from sondebook.methods.joint.series.channels import IS_CONTRAST, SENSOR
from sondebook.stats.gaussian import inverse_root, regression_weights

Floats = NDArray[np.floating]

FAINT = 0.05  # a less probable break fades from the fit of the noise
_FREE = 1e3  # usual steps: the prior standard deviation of a level
_WIDE = 3.0  # usual steps: that of a step, until the network has shown how large they are
_LOG_SCALES = np.linspace(-1.6, 2.4, 11)
_LEAST_NOISE, _LEAST_PRACTICE_NOISE = 0.03, 0.1  # usual steps; a floor for series that stand still
_FIRST_SLOW_RATIO = 0.2  # low-frequency over white variance, until it is fitted
_CHANNELS_ALIKE = 4  # so many levels of a block count as one


@dataclass(frozen=True)
class BlockFit:
    """What the station's own series says of steps in it, and all series of the nuisance terms.

    The first axis is the channel. *Steps* are one at the start of each month.
    """

    channels: NDArray[np.intp]
    noise: Noise
    score: Floats
    """By step."""
    cross: Floats
    """On (step, term): the information that they share."""
    information: Floats
    """On (term, term)."""
    moments: Floats
    """By term."""
    spread: Floats
    """By term: the prior standard deviation."""
    scale: float
    """How large this network's steps are, in usual steps."""
    unshared: Floats
    """The share of the station's variance that the others leave unexplained."""
    series: Floats
    """By month: the station less what the others explain, and less the nuisance terms."""
    residuals: Floats
    """The same, less the station's own steps."""


def fit_block(design: Design, channels: NDArray[np.intp], usual: Floats, trend: Floats) -> BlockFit:
    """Fit once with wide priors, learn the noise and the steps' sizes from that, and fit again."""
    prior, members, months, size = design.prior, design.members, design.months, design.size
    least = usual * (_LEAST_PRACTICE_NOISE if SENSOR[channels[0]] == "practices" else _LEAST_NOISE)
    values = np.stack([m.at(m.anomalies, channels, months) for m in members], axis=2).astype(float)
    if len(months) < SEASONS_KNOWN:  # the seasons are then one more kind of shared weather
        for index, m in enumerate(members):
            values[..., index] += m.at(m.seasons[:, m.months % 12], channels, months)
    covariance = atmosphere.spatial_covariance(values, design.segments, design.apart, least)
    variance = np.diagonal(covariance, axis1=1, axis2=2)
    sampling = np.stack([m.at(m.sampling, channels, months) for m in members], axis=2)
    weights, expected = regression_weights(
        covariance, np.where(np.isnan(values), np.inf, sampling * variance[:, None])
    )
    left = (weights @ np.nan_to_num(values)[..., None])[..., 0].mT
    sums = weights.sum(axis=3, keepdims=True)
    loads = np.concatenate([weights, sums, sums - weights[..., -1:]], axis=3)
    expected = np.ascontiguousarray(expected.mT)

    steps, spread = design.columns["steps"], np.outer(usual, np.ones(len(design.owner)))
    spread[:, design.columns["levels"]] *= _FREE
    spread[:, design.columns["other steps"]] *= _FREE**0.5
    spread[:, design.columns["regional"]] /= _FREE
    spread[:, design.columns["trends"]] = trend[:, None]
    spread[:, design.columns["eruptions"]] = atmosphere.ERUPTION_KELVIN[channels, None]
    spread[:, design.columns["lone launch"]] = (members[-1].unmixing[channels] + least / _FREE)[
        :, None
    ]
    spread[:, steps] *= _WIDE
    # The climate may shift by as much as a month's weather; the daily cycle stays as it is.
    shift = np.where(IS_CONTRAST[channels], least, np.sqrt(variance[:, -1]))
    spread[:, design.columns["shifts"]] = shift[:, None]
    typical = np.where(np.isfinite(expected), expected, np.inf).min(axis=2).clip(max=1e6)
    noise = Noise(expected, _FIRST_SLOW_RATIO * typical, float(np.exp(-1 / prior.memory_months)))
    information, moments = _normal_equations(design, loads, left, noise, len(members))
    wide = spread.copy()
    wide[:, size:] *= _WIDE**2  # so that a large step of the station's own does not pass for noise
    wide[:, steps] *= np.minimum(design.probability / FAINT, 1) ** 4 + 1e-3
    root = inverse_root(information + scaled(design.independent, wide))
    fitted = (root.mT @ (root @ moments[..., None]))[..., 0]
    error = (root[..., steps] ** 2).sum(axis=1) / usual[:, None] ** 2
    scale, multiples = _step_sizes(
        fitted[:, steps] / usual[:, None], error, wide[:, steps] / usual[:, None], design
    )
    spread[:, steps] = usual[:, None] * multiples

    residuals = left - _fitted(design, loads, fitted)
    jumps = np.zeros(residuals.shape)
    own = np.append(design.columns["other steps"], steps)
    own = own[design.owner[own] == len(members) - 1]
    jumps[:, -1] = (
        np.maximum(fitted[:, own] ** 2, (wide[:, own] / _WIDE**3).clip(max=usual[:, None]) ** 2)
        @ np.diff(design.shapes[:, own], axis=0, prepend=design.shapes[:1, own]).T
    )
    own_steps = fitted[:, size:] @ design.shapes[:, size:].T
    residuals[:, -1] += own_steps
    noise = fit_noise(residuals, expected, jumps, design.segments.T, least, prior.memory_months)
    information, moments = _normal_equations(design, loads, left, noise, len(members) - 1)
    noise = noise.of((slice(None), -1))
    terms = np.concatenate(
        [
            loads[:, :, -1].take(design.owner[:size], 2) * design.shapes[:, :size],
            left[:, -1, :, None],
        ],
        axis=2,
    )
    scores = noise.step_scores(terms)
    products = np.diff(terms[..., :-1], axis=1, prepend=0).mT @ scores
    gap = np.where(np.isinf(noise.white), np.nan, 0)
    return BlockFit(
        channels,
        noise,
        scores[..., -1],
        scores[..., :-1],
        information[:, :size, :size] + products[..., :-1],
        moments[:, :size] + products[..., -1],
        spread[:, :size],
        scale,
        np.minimum(typical[:, -1] / variance[:, -1], 1),
        residuals[:, -1] + gap,
        residuals[:, -1] - own_steps + gap,
    )


def scaled(precision: Floats, spread: Floats) -> Floats:
    """On (channel, term, term): the prior precision, from that of terms with unit variance."""
    return precision / spread[:, None] / spread[..., None]


def _step_sizes(
    estimate: Floats, error: Floats, wide: Floats, design: Design
) -> tuple[float, Floats]:
    """From (channel, step) posteriors under the wide prior: the network's scale, and each step's.

    All are in usual steps. A block's channels learn from each other.
    """
    mixture, chance = design.prior.mixture, design.probability
    score, information = estimate / error, np.maximum(1 / error - wide**-2, 1e-9)
    weight = min(1.0, max(len(score) / _CHANNELS_ALIKE, 1) / len(score))
    squares = np.outer(np.exp(2 * _LOG_SCALES), np.square(mixture.multiples))[..., None, None]
    gain = 1 + squares * information
    factors = weight * (squares * score**2 / gain - np.log(gain)).sum(axis=2) / 2
    factors += np.log(mixture.chances)[:, None]
    # Student's t: a first guess of the scale is seldom off by more than twofold.
    by_scale = log_sum(factors, 1) @ chance - 2.5 * np.log1p(_LOG_SCALES**2)
    belief = shares(by_scale)
    scale = float(np.exp(belief @ _LOG_SCALES))
    variance = belief @ (
        shares(factors, 1) * np.minimum(squares[..., 0], LARGEST_USUAL * scale**2)
    ).sum(axis=1)
    # A step that is large in one channel alone is as large as it is seen, beyond two errors.
    beyond = np.maximum(score**2 / information - 2**2, 0) / information
    return scale, np.sqrt(np.maximum(chance * np.maximum(variance, beyond), 1e-6))


def _fitted(design: Design, loads: Floats, coefficients: Floats) -> Floats:
    """On (channel, member, month): what the terms add to each regression's residual."""
    owners = design.owner[:, None] == np.arange(loads.shape[3])
    courses = design.shapes @ (coefficients[..., None] * owners)
    return (loads @ courses[..., None])[..., 0].mT


def _normal_equations(
    design: Design, loads: Floats, left: Floats, noise: Noise, members: int
) -> tuple[Floats, Floats]:
    """The information and the moments of all terms, from the first ``members`` series."""
    terms, months = len(design.owner), len(design.months)
    # Quarters tell steps as well as months do, at a third of the cost.
    together = 3 if months >= SEASONS_KNOWN else 1
    products = np.zeros((len(loads), terms + 1, terms + 1))
    for c in range(len(loads) if members else 0):
        rows = np.zeros((members, -(-months // together), terms + 1))
        _whiten(
            loads[c],
            left[c],
            design.shapes,
            design.owner,
            noise.white[c],
            noise.slow[c],
            noise.persistence,
            together,
            rows,
        )
        stacked = rows.reshape(-1, terms + 1)
        products[c] = stacked.T @ stacked
    return products[:, :-1, :-1], products[:, :-1, -1]


@numba.njit(cache=True, nogil=True, fastmath={"contract"})
def _whiten(
    loads: Floats,
    left: Floats,
    shapes: Floats,
    owner: NDArray[np.intp],
    white: Floats,
    slow: Floats,
    persistence: float,
    together: int,
    rows: Floats,
) -> None:
    """Pass the terms and the data through each series' Kalman filter, and add months together."""
    terms = len(owner)
    row = np.empty(terms + 1)
    for j in range(len(rows)):
        red, variance = np.zeros(terms + 1), slow[j]
        for t in range(len(shapes)):
            first, count = t // together * together, 0
            for other in range(first, min(first + together, len(shapes))):
                count += white[j, other] < np.inf
            total = variance + white[j, t]
            gain, weight = variance / total, 1 / np.sqrt(total * max(count, 1))
            for k in range(terms):
                row[k] = loads[t, j, owner[k]] * shapes[t, k]
            row[terms], out = left[j, t], rows[j, t // together]
            for k in range(terms + 1):
                error = row[k] - red[k]
                out[k] += weight * error
                red[k] = persistence * (red[k] + gain * error)
            variance = persistence**2 * (variance * (1 - gain) - slow[j]) + slow[j]
