"""The likelihood of a break's date, from two independent kinds of evidence.

The monthly means have the neighbours' help, and tell how much of a month lies after the change.
The launches' departures from their month's mean tell which launches do.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sondebook.methods.joint.series.monthly import row_means
from sondebook.stats.gaussian import as_correlation
from sondebook.stats.seasons import fit_columns, harmonics

Floats = NDArray[np.floating]
Times = NDArray[np.datetime64]

# Design choices. On planted steps, a third or three times as much changes few dates.
_WEATHER_LAUNCHES = 10  # five days of launches, after which weather has forgotten itself
_OUTLIER = 4.0  # standard deviations
_RIDGE, _FREE_LEVEL = 0.1, 100.0  # variances, as multiples of the noise
_MEMORY = 6.0  # months, of low-frequency variability that is as large as the white noise
_SHRINKAGE = 0.4  # of the correlation between channels, toward none
_FREEDOM = 3  # the degrees of freedom that other months lend to one month's variance
_UNEVEN = 0.15  # the share of a step by which its size is uncertain, and varies with the seasons


def new_shares(middles: Floats, length: float, months: int) -> Floats:
    """On (middle, month): the share of launches with the new sonde, if it takes ``length`` months.

    >>> new_shares(np.array([1.25]), 0, 3).tolist(), new_shares(np.array([2.0]), 2, 4).tolist()
    ([[0.0, 0.75, 1.0]], [[0.0, 0.25, 0.75, 1.0]])
    """
    since = np.arange(months + 1) - middles[:, None]
    during = np.clip(since + length / 2, 0, length) ** 2 / (2 * length) if length else 0
    return np.diff(during + np.maximum(since - length / 2, 0))


def along_step(
    series: Floats, step: Floats, months: NDArray[np.int64], first_after: int
) -> tuple[Floats, Floats]:
    """How much of a step in several channels each of some months shows, and its relative variance.

    ``series`` is on (channel, month). A step's size is blurred by the low frequencies, but its date
    by the white noise. So the channels are weighed by their changes from month to month.
    """
    sides = np.split(series[:, months], [np.searchsorted(months, first_after)], axis=1)
    rows = np.isfinite(sides[0]).any(axis=1) & np.isfinite(sides[1]).any(axis=1) & (step != 0)
    changes = np.diff(series[rows].astype(float))
    size = np.sqrt(row_means(changes**2) + 1e-9)[:, None]
    changes = np.nan_to_num(changes / size).clip(-_OUTLIER, _OUTLIER)
    correlation = (1 - _SHRINKAGE) * as_correlation(changes @ changes.T)
    np.fill_diagonal(correlation, 1)
    halfway = (row_means(sides[0]) + row_means(sides[1]))[rows, None] / 2
    values = (series[rows][:, months] - halfway) / size
    signal = step[rows, None] / size * np.isfinite(values)
    weights = np.linalg.solve(correlation, signal)
    information = (weights * signal).sum(axis=0)
    information = np.maximum(information, 1e-3 * information.max() + 1e-12)
    shown = (weights * np.nan_to_num(values)).sum(axis=0) / information
    return shown, information.max() / information


def monthly_evidence(
    series: Floats,
    months: NDArray[np.int64],
    distance: Floats,
    shapes: Floats,
    scale: Floats | float = 1.0,
) -> Floats:
    """The log likelihood of each of the `new_shares`, whose last axis is the month.

    ``distance`` is each month's from the break as the search placed it. The step has a size of its
    own in each season, since the sun and the cold set a sonde's error. ``scale`` is each
    month's relative variance.
    """
    after, scale = distance > 0, np.broadcast_to(scale, len(months))
    later, earlier = (np.average(series[side], weights=1 / scale[side]) for side in (after, ~after))
    step, changes = later - earlier, np.diff(series) / np.sqrt((scale[1:] + scale[:-1]) / 2)
    changes = changes[np.abs(distance[1:] - 0.5) > 1.5]
    white = np.sum(changes**2) / 2 / max(len(changes), 1) + (_UNEVEN / 2 * step) ** 2 + 1e-12
    lag = np.abs(months[:, None] - months)
    noise = white * (np.diag(scale) + np.exp(-lag / _MEMORY) + _FREE_LEVEL)
    side = np.clip(distance / 2, -1, 1)
    seasons = (_UNEVEN * step) ** 2 * np.cos(2 * np.pi * lag / 12) * (0.25 + np.outer(side, side))
    weighted = shapes @ np.linalg.inv(noise + seasons)
    precision = 1 / ((_UNEVEN * step) ** 2 + 1e-18)
    score = weighted @ series + precision * step
    information = (weighted * shapes).sum(axis=-1) + precision
    return (score**2 / information - np.log(information)) / 2


def launch_evidence(
    features: Sequence[Floats],
    time: Times,
    sign: Floats,
    month: NDArray[np.intp],
    side: NDArray[np.intp],
) -> Floats:
    """By launch: the log likelihood of its month's departures, if it is the new sonde's first.

    Each sensor's ``features`` are on (launch, feature). ``side`` is -1 for launches surely before,
    1 for those surely after and 0 for the doubtful.
    """
    projection = np.sum([_discriminant(each, time, sign, side) for each in features], axis=0)
    if not (projection.any() and (side < 0).any() and (side > 0).any()):
        return np.zeros(len(time))
    before, after = (_expected(time, projection, side == each) for each in (-1, 1))
    step, count = after - before, np.bincount(month)[month]
    departures = _departures(projection - (before + after) / 2, month)
    noise = departures[side != 0]
    limit = np.abs(step) + _OUTLIER * noise.std()
    departures = _departures(np.clip(departures, -limit, limit), month)
    width = int(np.clip(np.median(count) // 4, 1, _WEATHER_LAUNCHES))
    sums = np.convolve(noise, np.ones(width), "valid")
    # Taking out the month's mean has taken a share of the sums' variance with it.
    lasting = np.mean(sums**2) / width / (1 - width / (np.median(count) + 1))
    earlier = np.arange(len(time)) - np.searchsorted(month, month)
    score = departures - np.cumsum(departures)  # whole months add up to nothing
    information = earlier * (1 - earlier / count)
    lasting = max(lasting, noise.var(), 1e-12)
    # Some months are stormier than others, so each has a variance of its own, as in Student's t.
    squares = _FREEDOM + np.bincount(month, departures**2)[month] / lasting
    left = np.maximum(squares - (2 * step * score - step**2 * information) / lasting, _FREEDOM)
    return (_FREEDOM + count * noise.var() / lasting) / 2 * np.log(squares / left)


def _departures(values: Floats, month: NDArray[np.intp]) -> Floats:
    """Each launch's value less its month's mean."""
    return values - (np.bincount(month, values) / np.bincount(month))[month]


def _discriminant(features: Floats, time: Times, sign: Floats, side: NDArray[np.intp]) -> Floats:
    """Fisher's: negative for a launch that looks like before, and positive if like after."""
    known = np.isfinite(features)
    features = features[
        :,
        np.minimum(known[side < 0].sum(axis=0), known[side > 0].sum(axis=0))
        >= 2 * _WEATHER_LAUNCHES,
    ]
    if not features.size:
        return np.zeros(len(time))
    seasons = harmonics(time, 2 if time[-1] - time[0] > np.timedelta64(730, "D") else 0)
    design = np.column_stack([side, seasons, sign])
    fitted = fit_columns(design[side != 0], features[side != 0])
    centred = features - design[:, 1:] @ fitted[1:]
    residuals = (centred - side[:, None] * fitted[0])[side != 0]
    size = np.sqrt(row_means(residuals.T**2) + 0.01 * fitted[0] ** 2) + 1e-9
    scaled = np.nan_to_num(residuals / size)
    covariance = scaled.T @ scaled / len(scaled)
    np.fill_diagonal(covariance, 1 + _RIDGE)
    sums = np.cumsum(scaled, axis=0)
    sums = sums[_WEATHER_LAUNCHES::2] - sums[:-_WEATHER_LAUNCHES:2]
    # Weather lasts for days, and so hides a step more than the single launches' scatter says.
    covariance = (covariance + sums.T @ sums / len(sums) / _WEATHER_LAUNCHES) / 2
    return np.nan_to_num(centred / size) @ np.linalg.solve(covariance, fitted[0] / size)


def _expected(time: Times, projection: Floats, known: NDArray[np.bool_]) -> Floats:
    """One instrument's mean, with its annual cycle if it was in use for most of a year."""
    seasons = len(np.unique(time[known].astype("datetime64[M]").astype(int) % 12))
    design = harmonics(time, int(seasons >= 10))
    return design @ np.linalg.lstsq(design[known], projection[known])[0]
