"""Turning a family of channels into independent series, ordered by how well they show a step."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh
from scipy.ndimage import median_filter

from sondebook.methods.joint.covariance import correlation, fill_by_segment, spread
from sondebook.methods.joint.dekads import (
    FEWEST_SOUNDINGS_A_MONTH,
    PER_MONTH,
    PER_YEAR,
    Dekads,
    annual_waves,
    coarsen,
    deseasonalized,
    running_mean,
    segment_means,
)
from sondebook.methods.joint.search.evidence import Family

Floats = NDArray[np.floating]

_MOSTLY = 0.7
_LEAST_COVERAGE = 0.3  # of the family's fullest channel
_FAINTEST = 0.002  # a usual step this small, squared and against the ten-day noise, never shows
_GROSS = 20.0  # usual steps, the prior's largest; a family's best component is kept for such a one
_OUTLIER = 4.0  # standard deviations
_SEASONAL_MONTHS = 18  # the fewest that can tell a seasonal cycle from a step
_WEATHER_WORTH = 150  # half years, beside those that show the slow variability
_PATTERNS = 4
_FEWEST_HALF_YEARS = 16
_NOISIER = 1.5  # times the usual variance; more is seldom chance in an era
_ERA_MONTHS = 48  # over which an instrument's noise is taken to be steady


@dataclass(frozen=True)
class Components:
    """Monthly series, scaled so that a usual step is one."""

    family: str
    columns: NDArray[np.intp]
    covariance: Floats
    """Of those channels' ten-day weather."""
    weights: Floats
    """On (channel, component)."""
    values: Floats
    variance: Floats
    era: Floats
    """The variance without the effects of season and gaps."""
    least_variance: Floats
    trend: Floats
    eruption: Floats
    patterns: Floats
    """On (component, pattern): the broadest patterns of a month's weather."""

    def variance_of(self, errors: Floats) -> Floats:
        """On (month, component), for errors like weather, given by variance on (month, channel)."""
        result = np.zeros(self.values.shape)
        size = np.sqrt(np.diag(self.covariance))
        for month in np.flatnonzero(errors[:, self.columns].any(axis=1)):
            scaled = self.weights * (np.sqrt(errors[month, self.columns]) / size)[:, None]
            result[month] = (scaled * (self.covariance @ scaled)).sum(axis=0)
        return result


def components_of(family: Family, series: Dekads, breaks: NDArray[np.int64]) -> Components | None:
    """Rotate a family so that its weather is white and its prior diagonal; None if it is empty."""
    used = np.flatnonzero(np.isin(family.columns, series.used))
    if not len(used):
        return None
    series = deseasonalized(series.channels(family.columns[used]), breaks)
    segment = np.searchsorted(breaks, series.numbers, side="right")
    series = _without_stragglers(series, segment)
    present = np.isfinite(series.values).sum(axis=0)
    enough = np.flatnonzero(present >= max(PER_YEAR, _LEAST_COVERAGE * present.max()))
    if not len(enough):
        return None
    series, kept = series.channels(enough), used[enough]
    levels = segment_means(series.values, segment)
    covariance = _weather_covariance(series.values - levels, family.least_noise[kept])
    precision = np.linalg.inv(_with_slow(covariance, series, segment))
    strength, axes = eigh(precision @ family.prior[np.ix_(kept, kept)] @ precision, precision)
    visible = strength > _FAINTEST
    visible[-1] = strength[-1] * _GROSS**2 > _FAINTEST
    if not visible.any():
        return None
    weights = precision @ axes[:, visible] / np.sqrt(strength[visible])

    filled = fill_by_segment(series.values, segment, covariance)
    counts = np.broadcast_to(series.counts.mean(axis=1)[:, None], (len(filled), visible.sum()))
    values, total = coarsen(filled @ weights, counts, PER_MONTH)
    values[total < FEWEST_SOUNDINGS_A_MONTH] = np.nan
    values = values - _own_seasons(values, segment[1::PER_MONTH])
    nominal = (weights * (covariance @ weights)).sum(axis=0) / PER_MONTH
    variance, era = _local_variance(values, total, nominal)
    middle = median_filter(np.where(np.isnan(values), running_mean(values, 3), values), (7, 1))
    limit = _OUTLIER * np.sqrt(variance)
    values = np.clip(values, middle - limit, middle + limit)
    least = family.least_noise[kept] ** 2 @ weights**2 / PER_MONTH
    variance, era = np.maximum(variance, least), np.maximum(era, least)
    # A trend may be shaped like the weather, or like a step, as that of the stratosphere is.
    trend = np.zeros(weights.shape[1])
    for shape in (covariance, family.prior[np.ix_(kept, kept)]):
        scaled = weights * (family.trend[kept] / np.sqrt(np.diag(shape) + 1e-12))[:, None]
        trend += (scaled * (shape @ scaled)).sum(axis=0) / 2
    size = np.sqrt(np.diag(covariance))
    shares, axes = np.linalg.eigh(covariance / size / size[:, None])
    broad = (size[:, None] * axes * np.sqrt(shares / PER_MONTH))[
        :, -min(_PATTERNS, len(size) // 4 + 1) :
    ]
    patterns = weights.T @ broad
    noise = (values, variance, era, least, np.sqrt(trend), family.eruption[kept] @ weights)
    return Components(family.name, family.columns[kept], covariance, weights, *noise, patterns)


def _without_stragglers(series: Dekads, segment: NDArray[np.intp]) -> Dekads:
    """Empty a channel where it is mostly missing, lest a few values set a whole segment's mean."""
    valid = np.isfinite(series.values)
    valid &= running_mean(np.where(valid.any(1, keepdims=True), valid, np.nan), PER_YEAR) > _MOSTLY
    valid &= segment_means(np.where(valid.any(1, keepdims=True), valid, np.nan), segment) > _MOSTLY
    return Dekads(series.first, np.where(valid, series.values, np.nan), series.counts * valid)


def _weather_covariance(residuals: Floats, least: Floats) -> Floats:
    changes = (residuals[2:] - residuals[:-2]) / np.sqrt(2)  # blind to steps and slow change
    size = np.maximum(spread(changes), least)
    changes = np.clip(changes, -_OUTLIER * size, _OUTLIER * size)
    size = np.maximum(spread(changes), least)
    return correlation(changes, floor=0.01) * np.outer(size, size)


def _with_slow(weather: Floats, series: Dekads, segment: NDArray[np.intp]) -> Floats:
    """Mix in how half-year means come and go, so that El Niño gets components of its own."""
    half = PER_YEAR // 2
    means = coarsen(series.values, series.counts, half)[0]
    same = segment[::half][:-4] == segment[half - 1 :: half][4:]
    # A step is in only one of two successive changes, so it adds nothing to their product.
    up, down = (means[2:-2] - means[:-4])[same], (means[2:-2] - means[4:])[same]
    known = np.isfinite(up + down).any(axis=1)
    if known.sum() < _FEWEST_HALF_YEARS:
        return weather
    root = np.linalg.cholesky(weather)
    up, down = (np.linalg.solve(root, np.nan_to_num(part[known]).T) for part in (up, down))
    ratios, axes = np.linalg.eigh((up @ down.T + down @ up.T) * half / 2)
    ratios = (_WEATHER_WORTH + np.maximum(ratios, known.sum())) / (_WEATHER_WORTH + known.sum())
    return (root @ axes * ratios) @ (root @ axes).T


def _own_seasons(values: Floats, segment: NDArray[np.intp]) -> Floats:
    """Each instrument's own seasonal cycle, as far as it stands out from the noise."""
    cycles, segment = np.zeros_like(values), _long_segments(values, segment)
    for rows in (np.flatnonzero(segment == each) for each in np.unique(segment)):
        part = values[rows]
        months = np.isfinite(part).sum(axis=0)
        if months.max() >= _SEASONAL_MONTHS:
            waves = annual_waves(rows * PER_MONTH + 1, 2)
            # The components of a family have their gaps in common.
            known = np.isfinite(part).all(axis=1)
            design = np.column_stack([np.ones(len(rows)), waves])
            normal = design[known].T @ design[known] + 1e-6 * np.eye(design.shape[1])
            fitted = np.linalg.solve(normal, design[known].T @ part[known])
            chance = 8 * spread(part - design @ fitted) ** 2 / np.maximum(months, 1)
            power = (fitted[1:] ** 2).sum(axis=0) + 1e-12
            cycles[rows] = waves @ fitted[1:] * np.clip(1 - 2 * chance / power, 0, 1)
    return cycles


def _long_segments(values: Floats, segment: NDArray[np.intp]) -> NDArray[np.intp]:
    """Join short segments across their weakest breaks, or a seasonal cycle would pass for steps."""
    levels = segment_means(values, segment)
    noise = np.maximum(spread(values - levels), 1e-9)
    edges = [0, *(np.flatnonzero(np.diff(segment)) + 1), len(values)]
    while len(edges) > 2 and (short := np.diff(edges) < _SEASONAL_MONTHS).any():
        inner = np.array(edges[1:-1])
        size = (((levels[inner] - levels[inner - 1]) / noise) ** 2).sum(axis=1)
        del edges[1 + int(np.argmin(np.where(short[:-1] | short[1:], size, np.inf)))]
    return np.searchsorted(edges, np.arange(len(values)), side="right")


def _local_variance(values: Floats, counts: Floats, nominal: Floats) -> tuple[Floats, Floats]:
    """Each month's noise, by its era, season and number of soundings; and that of the era alone."""
    sparse = np.maximum(np.quantile(counts, 0.75, axis=0) / np.maximum(counts, 1), 1)
    squares = np.diff(values, axis=0, prepend=np.nan) ** 2 / (sparse + np.roll(sparse, 1, axis=0))
    # The smaller of two successive changes is blind to a step, and tells how far to trust either.
    calm = running_mean(np.minimum(squares, np.roll(squares, 1, axis=0)), _ERA_MONTHS // 2)
    squares = np.minimum(squares, 2 * _OUTLIER**2 * np.maximum(2 * calm, nominal / 4))
    era = np.maximum(running_mean(squares, _ERA_MONTHS), nominal / 4)
    usual = np.median(era, axis=0)
    # The components are independent in the usual noise, but share what a noisier era adds.
    added = (1 - 1 / len(usual)) * np.maximum(era - _NOISIER * usual, 0)
    era = (2 * era + usual) / 3 + added
    by_month = spread(np.sqrt(squares / era).reshape(-1, 12, len(nominal)).swapaxes(0, 1)) ** 2
    season = (by_month + np.roll(by_month, -1, 0) + np.roll(by_month, 1, 0) + 0.5) / 3.5
    return era * sparse * np.tile(season, (len(values) // 12, 1)), era
