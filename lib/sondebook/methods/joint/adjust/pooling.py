"""Steps in many channels at once, shrunk by how far natural variability could explain them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve, cholesky, solve_triangular
from scipy.special import logsumexp, softmax

Floats = NDArray[np.floating]

_ROUNDS = 3
_NO_INFORMATION = 1e-4  # a thousandth of what it takes to notice a usual step


@dataclass(frozen=True)
class SizeMixture:
    """How large a kind of step may be, as multiples of its usual size, and how likely each is."""

    multiples: tuple[float, ...]
    chances: tuple[float, ...]

    def log_bayes_factors(self, score: Floats, information: Floats) -> Floats:
        """For each multiple (first axis), the weighted log odds against no step.

        The last axis holds independent components whose usual size is one.

        >>> certain = SizeMixture((1.0,), (1.0,))
        >>> float(certain.log_bayes_factors(np.array([2.0]), np.array([1.0]))[0].round(3))
        0.653
        """
        odds = []
        for multiple, chance in zip(self.multiples, self.chances, strict=True):
            gain = 1 + multiple**2 * information
            each = multiple**2 * score**2 / gain - np.log(gain)
            odds.append(np.log(chance) + each.sum(axis=-1) / 2)
        return np.array(odds)

    def log_bayes_factor(self, score: Floats, information: Floats) -> Floats:
        """The log odds of a step of any size against none."""
        return logsumexp(self.log_bayes_factors(score, information), axis=0)

    def likely_variance(self, score: Floats, information: Floats) -> float:
        """The single prior variance that shrinks as much as the mixture does."""
        weights = softmax(self.log_bayes_factors(score, information))
        variances, strongest = np.square(self.multiples), max(float(information.max()), 1e-9)
        kept = weights @ (variances * strongest / (1 + variances * strongest))
        return max(float(kept / (1 - kept) / strongest), 1e-6)

    def shrunk(self, estimate: float, error: float) -> float:
        """The posterior mean of one step, from its estimate and standard error in usual steps.

        >>> SizeMixture((1.0,), (1.0,)).shrunk(3.0, 1.0)
        1.5
        """
        variance = self.likely_variance(np.array([estimate / error**2]), np.array([error**-2.0]))
        return estimate * variance / (variance + error**2)


@dataclass(frozen=True)
class PooledSteps:
    """The posterior of each break's coefficients."""

    mean: Floats
    """On (break, coefficient)."""
    _precision_root: Floats

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        """Departures from the mean, on (draw, break, coefficient)."""
        noise = random.standard_normal((self.mean.size, count))
        return solve_triangular(self._precision_root, noise).T.reshape(count, *self.mean.shape)


def pool_steps(
    information: Floats,
    score: Floats,
    error_correlation: Floats,
    patterns: Sequence[Floats],
    mixtures: Sequence[SizeMixture],
) -> PooledSteps:
    """Combine the channels' evidence under a prior on what a step looks like.

    A break's step in all channels is the sum over kinds of ``pattern @ coefficients``. A kind's
    coefficients are normal with one variance, which is drawn from its mixture for each break.
    ``error_correlation`` says how weather errs alike in the channels, and so takes it out.
    """
    basis = np.hstack(patterns)
    breaks, rank = score.shape[1], basis.shape[1]
    precision, moments = _normal_equations(information, score, error_correlation, basis)
    edges = np.cumsum([0, *(pattern.shape[1] for pattern in patterns)])
    blocks = [
        (slice(k * rank + start, k * rank + stop), mixture)
        for k in range(breaks)
        for start, stop, mixture in zip(edges[:-1], edges[1:], mixtures, strict=True)
    ]
    variance = np.ones(breaks * rank)
    for _ in range(_ROUNDS):
        factor = cho_factor(precision + np.diag(1 / variance))
        covariance, mean = cho_solve(factor, np.eye(len(variance))), cho_solve(factor, moments)
        for block, mixture in blocks:
            # What the data and all other steps say of this one, without its own prior.
            spreads, axes = np.linalg.eigh(covariance[block, block])
            strength = np.maximum(1 / spreads - 1 / variance[block], 0)
            variance[block] = mixture.likely_variance(axes.T @ mean[block] / spreads, strength)
    root = cholesky(precision + np.diag(1 / variance))
    return PooledSteps(cho_solve((root, False), moments).reshape(breaks, rank), root)


def _normal_equations(
    information: Floats, score: Floats, error_correlation: Floats, basis: Floats
) -> tuple[Floats, Floats]:
    usual = (basis**2).sum(axis=1, keepdims=True)
    usual = np.where(usual > 0, usual, usual.max())
    eigenvalues, axes = np.linalg.eigh(information)
    informed = eigenvalues * usual > _NO_INFORMATION
    roots = np.sqrt(np.where(informed, eigenvalues, 1))
    # With symmetric roots, row k of every channel speaks of the same stretch of time.
    response = (axes * (roots * informed)[:, None, :]) @ axes.mT
    observed = ((axes * (informed / roots)[:, None, :]) @ axes.mT @ score[..., None])[..., 0]
    seen = (axes**2 * informed[:, None, :]).sum(axis=2) > 0.25

    size = score.shape[1] * basis.shape[1]
    precision, moments = np.zeros((size, size)), np.zeros(size)
    for k in range(score.shape[1]):
        rows = np.flatnonzero(seen[:, k])
        if len(rows):
            design = (response[rows, k, :, None] * basis[rows, None, :]).reshape(len(rows), size)
            root = cholesky(error_correlation[np.ix_(rows, rows)], lower=True)
            design = solve_triangular(root, design, lower=True)
            precision += design.T @ design
            moments += design.T @ solve_triangular(root, observed[rows, k], lower=True)
    return precision, moments
