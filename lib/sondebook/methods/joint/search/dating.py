"""From the month of a break to the sounding, with an interval."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from sondebook.methods.joint.covariance import fill_from_others
from sondebook.methods.joint.search.components import Components
from sondebook.stats.seasons import harmonics

Floats = NDArray[np.floating]

_WEATHER_LAUNCHES = 20  # ten days of launches, after which weather has forgotten itself
_OUTLIER = 4.0
_MOST_OF_A_YEAR = 10  # months


def discriminant(
    anomalies: Floats,
    series: NDArray[np.intp],
    side: NDArray[np.intp],
    parts: Sequence[Components],
    contrast: Floats,
) -> Floats:
    """One number for each launch: negative if it looks like before, positive if like after.

    ``side`` is -1 for launches surely before, 1 for those surely after and 0 for the doubtful.
    """
    centred = np.full(anomalies.shape, np.nan)
    for rows in (series == each for each in np.unique(series)):
        before, after = (_column_means(anomalies[rows & (side == s)]) for s in (-1, 1))
        centred[rows] = anomalies[rows] - (before + after) / 2
    edges = np.cumsum([part.weights.shape[1] for part in parts])[:-1]
    projection = np.zeros(len(anomalies))
    for part, weights in zip(parts, np.split(contrast, edges), strict=True):
        filled = fill_from_others(centred[:, part.columns], part.covariance)
        projection += filled @ (part.weights @ weights)
    return projection


def date_posterior(
    time: NDArray[np.datetime64], projection: Floats, side: NDArray[np.intp], chance: Floats
) -> Floats:
    """The probability that each launch is the first after the break, given its prior ``chance``."""
    if not ((side < 0).any() and (side > 0).any()):
        return chance / chance.sum()
    before, after = (_expected(time, projection, side == each) for each in (-1, 1))
    noise = (projection - np.where(side < 0, before, after))[side != 0]
    width = min(_WEATHER_LAUNCHES, max(len(noise) // 10, 1))
    sums = np.convolve(noise, np.ones(width), "valid")
    variance = max(np.mean(sums**2) / width, noise.var(), 1e-12)
    limit = np.abs(after - before) / 2 + _OUTLIER * noise.std()
    support = (
        np.clip(projection - (before + after) / 2, -limit, limit) * (after - before) / variance
    )
    return softmax(np.cumsum(support[::-1])[::-1] + np.log(chance))


def _expected(time: NDArray[np.datetime64], projection: Floats, known: NDArray[np.bool_]) -> Floats:
    """One instrument's mean, with its annual cycle if it was in use for most of a year."""
    seasons = len(np.unique(time[known].astype("datetime64[M]").astype(int) % 12))
    design = harmonics(time, int(seasons >= _MOST_OF_A_YEAR))
    return design @ np.linalg.lstsq(design[known], projection[known])[0]


def _column_means(values: Floats) -> Floats:
    count = np.isfinite(values).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(count > 0, count, np.nan)
