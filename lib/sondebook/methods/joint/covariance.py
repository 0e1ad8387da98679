"""Covariances of series with gaps, and what they say about a missing value."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag, cho_factor, cho_solve

Floats = NDArray[np.floating]

_FEWEST_PAIRS = 30
_SWEEPS = 6
_FAINT = 0.01  # of the weight of one observation


def spread(anomalies: Floats) -> Floats:
    """The root mean square along the second last axis, skipping gaps; 0 for an empty column."""
    count = np.isfinite(anomalies).sum(axis=-2)
    return np.sqrt(np.nansum(anomalies**2, axis=-2) / np.maximum(count, 1))


def column_means(values: Floats) -> Floats:
    """Skipping gaps; NaN for an empty column."""
    count = np.isfinite(values).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(count > 0, count, np.nan)


def correlation(anomalies: Floats, floor: float) -> Floats:
    """Correlate the columns of (..., time, column), each pair on the times that it shares.

    Such a matrix need not be positive definite. Its eigenvalues are raised to ``floor``, and by
    more the more the pairs contradict each other.

    >>> x = np.random.default_rng(0).normal(size=(500, 1))
    >>> correlation(np.hstack([x, -x]), floor=1e-6).round(3).tolist()
    [[1.0, -1.0], [-1.0, 1.0]]
    """
    valid = np.isfinite(anomalies).astype(float)
    filled = np.where(valid > 0, anomalies, 0.0)
    squares = (filled**2).mT @ valid
    scale = np.sqrt(squares * squares.mT)
    usable = (valid.mT @ valid >= _FEWEST_PAIRS) & (scale > 0)
    matrix = np.where(usable, filled.mT @ filled / np.where(usable, scale, 1), 0)
    diagonal = np.arange(matrix.shape[-1])
    matrix[..., diagonal, diagonal] = 1
    eigenvalues, vectors = np.linalg.eigh(matrix)
    eigenvalues = np.maximum(eigenvalues, floor + np.maximum(-eigenvalues[..., :1], 0))
    matrix = (vectors * eigenvalues[..., None, :]) @ vectors.mT
    size = np.sqrt(matrix[..., diagonal, diagonal])
    return matrix / size[..., None] / size[..., None, :]


def fill_from_others(anomalies: Floats, covariance: Floats) -> Floats:
    """Fill gaps in (time, column) with what the other columns lead one to expect.

    A few Gauss-Seidel sweeps approach the conditional mean from zero, whatever the pattern of gaps.
    """
    missing = np.ascontiguousarray(~np.isfinite(anomalies.T))
    filled = np.where(missing, 0, anomalies.T).astype("f4", order="C")
    precision = np.linalg.inv(covariance)
    weights = (precision / np.diag(precision)[:, None]).astype("f4")
    for column in np.tile(np.flatnonzero(missing.any(axis=1)), _SWEEPS):
        filled[column] -= weights[column] @ filled * missing[column]
    return filled.T


def fill_by_segment(values: Floats, segment: NDArray[np.intp], covariance: Floats) -> Floats:
    """Fill gaps in (time, column) values whose means change from segment to segment.

    The means are generalized least-squares estimates, each tied faintly to the next. So a column
    that a segment lacks hides no step; it makes it at the end where the other columns do.
    """
    valid = np.isfinite(values)
    if valid.all():
        return values
    width, segments = values.shape[1], int(segment.max()) + 1
    bits = np.ascontiguousarray(np.packbits(valid, axis=1))
    _, first, kind = np.unique(bits.view(f"S{bits.shape[1]}"), True, True)
    both = valid[first, :, None] & valid[first, None, :]
    precisions = np.linalg.inv(np.where(both, covariance, np.eye(width))) * both
    groups = [np.flatnonzero(kind.ravel() == index) for index in range(len(first))]
    plain = np.where(valid, values, 0.0)

    def weighted(anomalies: Floats) -> Floats:
        result = np.empty(anomalies.shape)
        for rows, precision in zip(groups, precisions, strict=True):
            result[rows] = anomalies[rows] @ precision
        return result

    member = (segment == np.arange(segments)[:, None]).astype(float)
    counts = np.column_stack([member[:, rows].sum(axis=1) for rows in groups])
    present = member @ valid
    means = member @ plain / np.where(present > 0, present, np.nan)
    seen = np.nansum(np.diff(means, axis=0) ** 2 / np.diag(covariance), axis=1)
    steps = np.diff(np.eye(segments), axis=0)
    chain = steps.T * np.maximum(1 / (1 + seen), _FAINT) @ steps + _FAINT**2 * np.eye(segments)
    ties = np.kron(_FAINT * chain, np.linalg.inv(covariance))
    normal = block_diag(*np.tensordot(counts, precisions, 1)) + ties
    moments = (member @ weighted(plain)).ravel()
    levels = cho_solve(cho_factor(normal), moments).reshape(-1, width)[segment]
    return levels + weighted(plain - levels) @ covariance


def smooth_kernel(position: Floats, length: float) -> Floats:
    """The Matérn 3/2 correlation of points on a line: smooth, but not too smooth to bend.

    >>> smooth_kernel(np.array([0.0, 1.0]), length=1.0).round(2).tolist()
    [[1.0, 0.48], [0.48, 1.0]]
    """
    distance = np.sqrt(3) * np.abs(position[:, None] - position) / length
    return (1 + distance) * np.exp(-distance)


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
