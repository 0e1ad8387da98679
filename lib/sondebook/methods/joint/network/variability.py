"""How the stations' monthly means vary together: quickly, slowly and with the seasons."""

import numpy as np
from numpy.typing import NDArray

from sondebook.methods.joint.covariance import spread
from sondebook.methods.joint.network.gaussian import covariance_with_gaps

Floats = NDArray[np.floating]

_FEWEST_MONTHS = 18  # with fewer, a series' noise is unknown and is taken to be large
_OUTLIER = 4.0
_YEAR, _STRIDE = 12, 4  # months in a slow mean, and between two such means
_OVERLAP = 3.5  # so many changes of those means are worth one independent one
_SLOW_GUESS_WORTH = 1.0  # independent samples for each station
_LEAST_SLOW_RATIO = 0.01


def _within_segments(monthly: Floats, segment: NDArray[np.intp], lag: int) -> Floats:
    same = segment[lag:] == segment[:-lag]
    return np.where(same, monthly[:, lag:] - monthly[:, :-lag], np.nan) / np.sqrt(2)


def seasonal_variance(monthly: Floats, segment: NDArray[np.intp]) -> Floats:
    """On (channel, month): the variance of each calendar month's weather, one on average."""
    changes = _within_segments(monthly, segment, 1)
    squares = (changes / np.maximum(spread(changes), 1e-9)[:, None]) ** 2
    squares = np.pad(squares, ((0, 0), (1, 0), (0, 0)), constant_values=np.nan)
    years = squares.reshape(len(squares), -1, 12, squares.shape[-1])
    total, count = np.nansum(years, axis=1), np.isfinite(years).sum(axis=1)
    # The neighbours' seasons count for a little, and so does a year without seasons.
    voice = np.append(1, np.full(years.shape[-1] - 1, 0.1))
    total, count = (part @ voice for part in (total, count))
    total, count = (part + np.roll(part, -1, axis=1) for part in (total, count))
    season = (total + 4) / (count + 4)
    return np.tile(season / season.mean(axis=1, keepdims=True), years.shape[1])


def weather_covariance(monthly: Floats, segment: NDArray[np.intp], usual: Floats) -> Floats:
    """Of (channel, month, station) values; ``usual`` steps only bound it."""
    changes = _within_segments(monthly, segment, 2)  # two months forget the weather
    measurable = np.isfinite(changes).sum(axis=1) >= _FEWEST_MONTHS
    usual = usual[:, None]
    size = np.where(measurable, np.maximum(spread(changes), 0.01 * usual), 10 * usual)
    changes = np.where(measurable[:, None], changes, np.nan)
    changes = changes.clip(-_OUTLIER * size[:, None], _OUTLIER * size[:, None])
    guess = np.eye(size.shape[1]) * size[..., None] ** 2
    return guess if size.shape[1] == 1 else covariance_with_gaps(changes, guess, 1.0)


def year_to_year(monthly: Floats, segment: NDArray[np.intp], weather: Floats) -> Floats:
    """Half the covariance of the changes from one year's mean to the next.

    A few decades cannot fill in such a matrix, so it is drawn toward a multiple of the weather's.
    """
    valid = np.isfinite(monthly)
    sums, counts = (
        np.pad(np.cumsum(part, axis=1), ((0, 0), (1, 0), (0, 0)))
        for part in (np.where(valid, monthly, 0), valid)
    )
    sums, counts = (part[:, _YEAR:] - part[:, :-_YEAR] for part in (sums, counts))
    means = np.where(counts >= 0.75 * _YEAR, sums / np.maximum(counts, 1), np.nan)
    whole = segment[2 * _YEAR - 1 :] == segment[: 1 - 2 * _YEAR]
    changes = np.where(whole, means[:, _YEAR:] - means[:, :-_YEAR], np.nan)[:, ::_STRIDE]
    changes, guess = changes / np.sqrt(2), weather / _YEAR
    weight = _SLOW_GUESS_WORTH * _OVERLAP * monthly.shape[-1]
    rough = covariance_with_gaps(changes, guess, weight / 4, 2 * guess)
    ratio = np.maximum(np.median(_relative(rough, guess)[0], axis=1), 1)
    return covariance_with_gaps(changes, guess * ratio[:, None, None], weight, rough)


def slow_covariance(yearly: Floats, weather: Floats, memory_months: Floats) -> Floats:
    """That of the AR(1) process which, beside the weather, gives these changes between years."""
    span = _YEAR / memory_months
    lost = 1 - np.exp(-span)
    shown = (2 * (span - lost) - lost**2) / span**2
    ratios, axes = _relative(yearly, weather)
    ratios = np.maximum((ratios - 1 / _YEAR) / shown[:, None], _LEAST_SLOW_RATIO)
    return (axes * ratios[:, None]) @ axes.mT


def _relative(covariance: Floats, base: Floats) -> tuple[Floats, Floats]:
    """The ratios λ and axes A for which base = A Aᵀ and covariance = A λ Aᵀ."""
    root = np.linalg.cholesky(base)
    inverse = np.linalg.inv(root)
    ratios, axes = np.linalg.eigh(inverse @ covariance @ inverse.mT)
    return ratios, root @ axes
