"""Steps in many channels at once, shrunk by how far natural variability could explain them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky
from scipy.linalg.lapack import dtrtri

from sondebook.methods.joint.mixture import SizeMixture

Floats = NDArray[np.floating]

_POOLING_ROUNDS = 2
_NO_INFORMATION = 1e-4  # a thousandth of what it takes to notice a usual step
_UNSEEN = 3e-3  # a pattern with less information than this stays as the prior has it


@dataclass(frozen=True)
class Unknown:
    """One step or drift: the sum over kinds of ``pattern @ coefficients``.

    A pattern's first rows are the channels. A kind's coefficients are normal with one variance,
    which is drawn from the mixture.
    """

    patterns: Sequence[Floats]
    mixture: SizeMixture
    probability: float = 1.0


@dataclass(frozen=True)
class Pooled:
    """The posterior of the unknowns, in the patterns' rows."""

    mean: Floats
    """On (unknown, row)."""
    departures: Floats
    """On (draw, unknown, row)."""
    clearness: Floats
    """By unknown: the squared length of its mean, in standard errors."""


def pool_steps(
    information: Floats,
    score: Floats,
    error_correlation: Floats,
    unknowns: Sequence[Unknown],
    draws: int,
    random: np.random.Generator,
) -> Pooled:
    """Combine the channels' evidence under a prior on what each unknown looks like.

    ``information`` is on (channel, unknown, unknown) and ``score`` on (channel, unknown).
    ``error_correlation`` says how weather errs alike in the channels, and so takes it out.
    """
    bases, blocks, noise, hidden = _split(information, unknowns, draws, random)
    edges = np.cumsum([0, *(basis.shape[1] for basis in bases)])
    spans = [slice(start, stop) for start, stop in pairwise(edges)]
    precision, moments = _normal_equations(information, score, error_correlation, bases)
    variance = np.concatenate(
        [np.zeros(0), *(np.full(b.stop - b.start, m.usual_variance) for b, m in blocks)]
    )
    for _ in range(_POOLING_ROUNDS):
        root = _covariance_root(precision, variance)
        mean = root @ (root.T @ moments)
        for block, mixture in blocks:
            # What the data and all other steps say of this one, without its own prior.
            spreads, axes = np.linalg.eigh(root[block] @ root[block].T)
            strength = np.maximum(1 / spreads - 1 / variance[block], 0)
            variance[block] = mixture.likely_variance(axes.T @ mean[block] / spreads, strength)
    root = _covariance_root(precision, variance)
    mean = root @ (root.T @ moments)
    departures = root @ noise
    clearness = np.zeros(len(unknowns))
    for index, (unknown, span) in enumerate(zip(unknowns, spans, strict=True)):
        if span.stop > span.start:
            own = np.linalg.solve(root[span] @ root[span].T, mean[span])
            clearness[index] = own @ mean[span]
            # Without this one the others would be different, and the truth is one or the other.
            chance, with_it = unknown.probability, root @ (root[span].T @ own)
            mean = mean - (1 - chance) * with_it
            departures += np.outer(with_it, np.sqrt(chance - chance**2) * random.normal(size=draws))
    rows = [
        (basis @ mean[span], basis @ departures[span] + rest)
        for basis, rest, span in zip(bases, hidden, spans, strict=True)
    ]
    means, spreads = (np.array(part) for part in zip(*rows, strict=True))
    return Pooled(means, spreads.transpose(2, 0, 1), clearness)


def _split(
    information: Floats, unknowns: Sequence[Unknown], draws: int, random: np.random.Generator
) -> tuple[list[Floats], list[tuple[slice, SizeMixture]], Floats, list[Floats]]:
    """Each unknown's patterns that the data see, their blocks by kind, and normal numbers for them.

    Last, on (row, draw) for each unknown, what the patterns that the data miss may add.
    """
    bases, blocks, noise, hidden, start = [], [], [], [], 0
    for index, unknown in enumerate(unknowns):
        seen, unseen = [], []
        for pattern in unknown.patterns:
            rows = pattern[: len(information)]
            strength, axes = np.linalg.eigh(rows.T @ (information[:, index, index, None] * rows))
            visible = strength > _UNSEEN
            # Processors turn the axes differently. Numbers that turn with them give one ensemble.
            turned, numbers = pattern @ axes, axes.T @ random.normal(size=(len(axes), draws))
            seen.append(turned[:, visible])
            noise.append(numbers[visible])
            unseen.append(turned[:, ~visible] @ numbers[~visible])
            if visible.any():
                blocks.append((slice(start, start := start + visible.sum()), unknown.mixture))
        bases.append(np.hstack(seen))
        hidden.append(np.sum(unseen, axis=0) * np.sqrt(unknown.mixture.usual_variance))
    return bases, blocks, np.vstack(noise), hidden


def _covariance_root(precision: Floats, prior_variance: Floats) -> Floats:
    """R for which R Rᵀ is the posterior covariance."""
    if not len(precision):
        return precision
    whole = precision.copy().T  # symmetric, and so in the order in which LAPACK works in place
    whole[np.diag_indices_from(whole)] += 1 / prior_variance
    return dtrtri(cholesky(whole, overwrite_a=True, check_finite=False), overwrite_c=True)[0]


def _normal_equations(
    information: Floats, score: Floats, error_correlation: Floats, bases: Sequence[Floats]
) -> tuple[Floats, Floats]:
    basis = np.hstack(bases)[: len(information)]
    usual = (basis**2).sum(axis=1, keepdims=True) / len(bases)
    usual = np.where(usual > 0, usual, usual.max())
    eigenvalues, axes = np.linalg.eigh(information)
    informed = eigenvalues * usual > _NO_INFORMATION
    roots = np.sqrt(np.where(informed, eigenvalues, 1))
    # With symmetric roots, row k of every channel speaks of the same stretch of time.
    response = (axes * (roots * informed)[:, None, :]) @ axes.mT
    observed = ((axes * (informed / roots)[:, None, :]) @ axes.mT @ score[..., None])[..., 0]
    seen = (axes**2 * informed[:, None, :]).sum(axis=2) > 0.25

    weights = np.zeros((seen.shape[1], len(seen), len(seen)))
    for k in np.flatnonzero(seen.any(axis=0)):
        both = np.ix_(seen[:, k], seen[:, k])
        weights[k][both] = np.linalg.inv(error_correlation[both])
    patterns = [each[: len(information)] for each in bases]
    pull = np.einsum("cku,kc->uc", response, (weights @ observed.T[..., None])[..., 0])
    moments = np.concatenate([own @ pattern for own, pattern in zip(pull, patterns, strict=True)])
    return _precision(response, weights, patterns), moments


def _precision(response: Floats, weights: Floats, patterns: Sequence[Floats]) -> Floats:
    """Σ Dᵀ W D over the rows k, where D holds each unknown's patterns times its response in row k.

    ``response`` is on (channel, k, unknown), and ``weights`` on (k, channel, channel). The sum over
    k is taken before the many patterns come in.
    """
    edges = np.cumsum([0, *(pattern.shape[1] for pattern in patterns)])
    spans = [slice(start, stop) for start, stop in pairwise(edges)]
    precision = np.empty((edges[-1], edges[-1]))
    for one, own in enumerate(patterns):
        weighted = (weights * response[:, :, one].T[:, None]).swapaxes(0, 1)
        between = (response[:, :, : one + 1].mT @ weighted).swapaxes(0, 1)
        for other, by_channel in enumerate(between):
            block = patterns[other].T @ (by_channel @ own)
            precision[spans[other], spans[one]] = block
            precision[spans[one], spans[other]] = block.T
    return precision
