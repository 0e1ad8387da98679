"""Telling extreme weather from error: weather lasts, and has depth."""

import numpy as np
from numpy.typing import NDArray

from sondebook.stats.seasons import days_since_1970


def corroborated(
    time: NDArray[np.datetime64],
    scores: NDArray[np.floating],
    suspect: NDArray[np.bool_],
    share: float,
    hours: float,
    vertical: bool,
) -> NDArray[np.bool_]:
    """Tell which suspects have a neighbour at least ``share`` as far out on the same side.

    ``scores`` are z-scores on (time, level). Neighbours are the same level of the soundings before
    and after, within ``hours``, and if ``vertical`` the levels above and below.

    >>> time = np.arange("2000-01-01", "2000-01-06", dtype="datetime64[D]")
    >>> scores = np.array([[0.0], [6.0], [4.0], [0.0], [6.0]])
    >>> corroborated(time, scores, scores > 5, 0.5, 24, False).ravel().tolist()
    [False, True, False, False, False]
    """
    rows, levels = np.nonzero(suspect)
    own, days = scores[rows, levels], days_since_1970(time)
    supported = np.zeros(suspect.shape, bool)
    for later, higher in [(-1, 0), (1, 0), *([(0, -1), (0, 1)] if vertical else [])]:
        row = np.clip(rows + later, 0, scores.shape[0] - 1)
        level = np.clip(levels + higher, 0, scores.shape[1] - 1)
        other = (row != rows) | (level != levels)
        near = np.abs(days[row] - days[rows]) * 24 <= hours + 1e-6
        agrees = scores[row, level] * np.sign(own) >= share * np.abs(own)
        supported[rows, levels] |= other & near & agrees
    return supported
