"""A distribution as the means of a few quantile bands, and monotone maps built on them."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]

BAND_EDGES = np.array([0, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 1])
BAND_CENTRES = (BAND_EDGES[1:] + BAND_EDGES[:-1]) / 2
BANDS = len(BAND_CENTRES)


def band_means(ordered: Floats) -> Floats:
    """The mean of sorted values within each band; a value on an edge is shared.

    >>> band_means(np.arange(100.0))[[0, 3, -1]].tolist()
    [2.0, 49.5, 97.0]
    """
    total = np.concatenate([[0], np.cumsum(ordered, dtype=float)])
    ranks = BAND_EDGES * len(ordered)
    at_edges = np.interp(ranks, np.arange(len(total)), total)
    return (at_edges[1:] - at_edges[:-1]) / (ranks[1:] - ranks[:-1])


def shift_at(values: Floats, nodes: Floats, shifts: Floats) -> Floats:
    """Interpolate the nodes' shifts, after making sure that no value can overtake another.

    Equal values get equal shifts, and values beyond the outer nodes get those nodes' shifts.

    >>> shift_at(np.array([0.0, 1.5]), np.array([1.0, 2.0]), np.array([0.0, 2.0])).tolist()
    [0.0, 1.0]
    """
    targets = nodes + shifts
    targets = (np.maximum.accumulate(targets) + np.minimum.accumulate(targets[::-1])[::-1]) / 2
    distinct, tie = np.unique(nodes.round(4), return_inverse=True)
    return np.interp(values, distinct, np.bincount(tie, targets - nodes) / np.bincount(tie))
