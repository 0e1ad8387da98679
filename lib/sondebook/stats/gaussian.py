"""Normal vectors with gaps: their covariance, and regressions among their parts."""

import numba
import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dtrtri

Floats = NDArray[np.floating]


def smooth_kernel(position: Floats, length: float) -> Floats:
    """The Matérn 3/2 correlation of points on a line: smooth, but not too smooth to bend.

    >>> smooth_kernel(np.array([0.0, 1.0]), length=1.0).round(2).tolist()
    [[1.0, 0.48], [0.48, 1.0]]
    """
    return matern(np.abs(position[:, None] - position) / length)


def matern(distance: Floats) -> Floats:
    """The Matérn 3/2 correlation at distances in units of its length."""
    return (1 + np.sqrt(3) * distance) * np.exp(-np.sqrt(3) * distance)


def leading_factor(covariance: Floats, share: float = 0.998) -> Floats:
    """The fewest columns L for which L Lᵀ holds ``share`` of the correlation's variance."""
    size = np.sqrt(np.diag(covariance))
    unit = np.where(size > 0, size, 1)
    eigenvalues, vectors = np.linalg.eigh(covariance / unit / unit[:, None])
    eigenvalues, vectors = np.maximum(eigenvalues[::-1], 0), vectors[:, ::-1]
    kept = np.searchsorted(np.cumsum(eigenvalues), share * eigenvalues.sum()) + 1
    vectors = vectors[:, :kept]
    # An eigenvector's sign is arbitrary; fixing it makes seeded draws the same everywhere.
    vectors = vectors * np.where(np.exp(np.linspace(0, 1, len(size))) @ vectors < 0, -1, 1)
    return size[:, None] * vectors * np.sqrt(eigenvalues[:kept])


def matrix_power(symmetric: Floats, power: float, floor: float) -> Floats:
    """A power of each symmetric matrix, whose eigenvalues are first raised to ``floor``."""
    eigenvalues, vectors = np.linalg.eigh(symmetric)
    return (vectors * np.maximum(eigenvalues, floor)[..., None, :] ** power) @ vectors.mT


def inverse_root(matrices: Floats) -> Floats:
    """For each positive definite A on the last two axes, the triangular R with Rᵀ R = A⁻¹."""
    roots = np.linalg.cholesky(matrices)
    for root in roots.reshape(-1, *roots.shape[-2:]) if roots.size else ():
        root[:] = dtrtri(root.T, overwrite_c=True)[0].T
    return roots


def as_correlation(covariance: Floats) -> Floats:
    """Scaled to a unit diagonal; a part without variance is independent of the rest."""
    size = np.sqrt(np.maximum(np.diagonal(covariance, axis1=-2, axis2=-1), 1e-300))
    correlation = covariance / size[..., None] / size[..., None, :]
    diagonal = np.arange(size.shape[-1])
    correlation[..., diagonal, diagonal] = 1
    return correlation


def regression_weights(covariance: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Regress each part of a vector on the parts before it that are present.

    ``covariance`` is on (case, part, part). ``noise``, on (case, time, part), is further variance,
    and infinite for a gap. The result is the unit lower triangular matrix that turns each vector
    into independent residuals, and their variances; a gap has zeros and an infinite variance.

    >>> weights, left = regression_weights(np.array([[[1, 0.8], [0.8, 1]]]), np.zeros((1, 1, 2)))
    >>> weights[0, 0, 1].tolist(), left[0, 0].round(2).tolist()
    ([-0.8, 1.0], [1.0, 0.36])
    """
    weights, variance = np.zeros((*noise.shape, noise.shape[2])), np.full(noise.shape, np.inf)
    _regress(np.ascontiguousarray(covariance), np.ascontiguousarray(noise), weights, variance)
    return weights, variance


@numba.njit(cache=True, nogil=True)
def _regress(covariance: Floats, noise: Floats, weights: Floats, variance: Floats) -> None:
    cases, times, parts = noise.shape
    for c in range(cases):
        for t in range(times):
            for j in range(parts):
                if noise[c, t, j] == np.inf:
                    continue
                left = covariance[c, j, j] + noise[c, t, j]
                for i in range(j):
                    if noise[c, t, i] < np.inf:
                        shared = 0.0
                        for k in range(i + 1):
                            shared += weights[c, t, i, k] * covariance[c, j, k]
                        slope = shared / variance[c, t, i]
                        left -= slope * shared
                        for k in range(i + 1):
                            weights[c, t, j, k] -= slope * weights[c, t, i, k]
                weights[c, t, j, j] = 1.0
                variance[c, t, j] = max(left, 1e-9 * covariance[c, j, j])


def covariance_with_gaps(values: Floats, guess: Floats, weight: float, rounds: int = 4) -> Floats:
    """The covariance of (case, time, part) values about zero, by expectation-maximization.

    The ``guess`` on (case, part, part) counts as ``weight`` further times. Correlating each pair
    on its own times would give matrices that contradict themselves.
    """
    covariance = np.array(guess, float, order="C")
    for case, own in enumerate(values):
        known = np.isfinite(own)
        rows = np.flatnonzero(known.any(axis=1))
        pattern = known[rows] @ (1 << np.arange(known.shape[1]))
        order = np.argsort(pattern, kind="stable")
        ordered = np.ascontiguousarray(own[rows[order]], float)
        _maximize(ordered, pattern[order], covariance[case], float(weight), rounds)
    return covariance


@numba.njit(cache=True, nogil=True)
def _maximize(
    values: Floats, pattern: NDArray[np.int64], covariance: Floats, weight: float, rounds: int
) -> None:
    """Rows with one pattern of gaps are adjacent, and share one sweep of the precision matrix."""
    times, parts = values.shape
    guess, filled = covariance.copy(), values.copy()
    for _ in range(rounds):
        precision, unknown = np.linalg.inv(covariance), np.zeros((parts, parts))
        swept = precision.copy()
        for t in range(times):
            if t == 0 or pattern[t] != pattern[t - 1]:
                for i in range(parts):
                    for j in range(parts):
                        swept[i, j] = precision[i, j]
                for k in range(parts):
                    if np.isnan(values[t, k]):
                        _sweep(swept, k)
            for i in range(parts):
                if np.isnan(values[t, i]):
                    filled[t, i] = 0.0
                    for j in range(parts):
                        if np.isnan(values[t, j]):
                            unknown[i, j] -= swept[i, j]
                        else:
                            filled[t, i] -= swept[i, j] * values[t, j]
        squares = filled.T @ filled
        for i in range(parts):
            for j in range(parts):
                total = squares[i, j] + unknown[i, j] + weight * guess[i, j]
                covariance[i, j] = total / (times + weight)


@numba.njit(cache=True, nogil=True)
def _sweep(matrix: Floats, k: int) -> None:
    """Beaton's sweep operator on one pivot (Goodnight 1979, Am. Stat. 33, 149)."""
    pivot = matrix[k, k]
    for i in range(len(matrix)):
        if i != k:
            slope = matrix[i, k] / pivot
            for j in range(len(matrix)):
                if j != k:
                    matrix[i, j] -= slope * matrix[k, j]
    for i in range(len(matrix)):
        matrix[i, k] /= pivot
        matrix[k, i] = matrix[i, k]
    matrix[k, k] = -1 / pivot
