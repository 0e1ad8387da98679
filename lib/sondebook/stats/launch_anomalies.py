"""Departures from the seasonal cycle of each launch series."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sondebook.stats.seasons import DAYS_PER_YEAR, decimal_year, harmonics

_PHASES = 730  # the cycle is fitted to sums by half day of the year, which is far quicker
_PHASE_TIMES = np.datetime64("1970", "s") + np.rint(
    (np.arange(_PHASES) + 0.5) / _PHASES * DAYS_PER_YEAR * 86400
).astype(int)


def launch_anomalies(
    time: ArrayLike, series: ArrayLike, values: NDArray[np.floating], count: int
) -> NDArray[np.float64]:
    """Values (time, ...) less a mean and ``count`` harmonics fitted to each ``series`` label.

    With gaps, or a change of launch hours, a window's mean would otherwise follow the seasons and
    hours that it happens to hold. With no harmonics the values come back as they are.
    """
    anomalies = np.array(values, float, order="F")
    if not count or not len(anomalies):
        return anomalies
    labels, label = np.unique(np.asarray(series), return_inverse=True)
    cell = label * _PHASES + (decimal_year(time) % 1 * _PHASES).astype(int)
    design = harmonics(_PHASE_TIMES, count)
    for column in anomalies.T.reshape(-1, len(anomalies)):
        present = np.isfinite(column)
        weights, sums = (
            np.bincount(cell, part, len(labels) * _PHASES).reshape(-1, _PHASES)
            for part in (present, np.where(present, column, 0))
        )
        inverse = np.linalg.pinv(design.T * weights[:, None] @ design, 1e-10, hermitian=True)
        column -= (design @ inverse @ (sums @ design)[..., None]).take(cell)
    return anomalies
