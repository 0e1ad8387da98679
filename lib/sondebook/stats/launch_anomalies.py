"""Departures from the seasonal cycle of each launch series."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sondebook.stats.seasons import seasonal_cycle


def launch_anomalies(
    time: ArrayLike, series: ArrayLike, values: NDArray[np.floating], harmonics: int
) -> NDArray[np.float64]:
    """Values (time, ...) less a mean and annual harmonics fitted to each ``series`` label.

    With gaps, or a change of launch hours, a window's mean would otherwise follow the seasons and
    hours that it happens to hold. With no harmonics the values come back as they are.
    """
    anomalies = np.array(values, float)
    times, labels = np.asarray(time), np.asarray(series)
    for label in np.unique(labels) if harmonics else ():
        own = labels == label
        anomalies[own] -= seasonal_cycle(times[own], anomalies[own], harmonics)
    return anomalies
