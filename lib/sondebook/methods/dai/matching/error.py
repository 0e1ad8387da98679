"""How far weather alone could have moved the adjustments of quantile matching."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sondebook.methods.dai.matching.quantiles import Floats, compared_samples
from sondebook.methods.dai.multiphase import departures, segment_numbers
from sondebook.stats.seasons import DAYS_PER_YEAR, days_since_1970, harmonics


def adjustment_uncertainty(
    matched: Floats,
    time: NDArray[np.datetime64],
    changepoints: Sequence[int],
    categories: int,
    reference: int = -1,
    most_values: int | None = None,
    common_trend: bool = False,
) -> Floats:
    """Standard uncertainty of each (segment, category) adjustment, from the matched series.

    An adjustment is a weighted sum Σ wᵢ zᵢ, where z is the value's influence on the category mean.
    Its variance is the long-run variance of z times Σ wᵢ², plus the square of the seasonal cycle
    that unequal seasons leave in the sum. It is never allowed to fall away from the reference.
    """
    segments = segment_numbers(len(matched), changepoints)
    days = days_since_1970(time)
    weights = _weights(len(matched), changepoints, reference, most_values)
    if common_trend:
        along = departures(days, segments)
        weights -= np.outer(weights @ days, along / (along @ along))

    edges = np.quantile(matched, np.linspace(0, 1, categories + 1))
    influence = categories * np.clip(matched[:, None], edges[:-1], edges[1:])
    design = harmonics(time, 2)
    cycle = design @ np.linalg.lstsq(design.T @ design, design.T @ influence)[0]
    variance = np.outer(
        (weights**2).sum(axis=1), _long_run_variance(influence - cycle, days, segments)
    )
    uncertainty = np.sqrt(variance + (weights @ cycle) ** 2)

    base = reference % len(uncertainty)
    uncertainty[base:] = np.maximum.accumulate(uncertainty[base:])
    uncertainty[base::-1] = np.maximum.accumulate(uncertainty[base::-1])
    return uncertainty


def _weights(size: int, changepoints: Sequence[int], reference: int, most: int | None) -> Floats:
    """The weight of each value in each segment's adjustment; a segment passed whole cancels."""
    weights = np.zeros((len(changepoints) + 1, size))
    for row, (before, after) in enumerate(compared_samples(size, changepoints, most), start=1):
        weights[row] = weights[row - 1]
        weights[row, before] -= 1 / (before.stop - before.start)
        weights[row, after] += 1 / (after.stop - after.start)
    return weights[reference] - weights


def _long_run_variance(anomalies: Floats, days: Floats, segments: NDArray[np.intp]) -> Floats:
    """n × the variance of a mean of n values, from the means of blocks within segments.

    A block is about a year, so that wet and dry years count; a short segment is cut in two.
    """
    first = np.flatnonzero(np.diff(segments, prepend=-1))
    last = np.append(first[1:], len(days)) - 1
    span = days[last] - days[first]
    blocks = np.maximum(2, np.round(span / DAYS_PER_YEAR))
    share = (days - days[first][segments]) / (span[segments] + 1e-6)
    block = np.floor(share * blocks[segments])
    starts = np.flatnonzero(
        (np.diff(block, prepend=-1) != 0) | (np.diff(segments, prepend=-1) != 0)
    )

    means = np.add.reduceat(anomalies, first) / (last - first + 1)[:, None]
    counts = np.diff(starts, append=len(days))[:, None]
    offsets = np.add.reduceat(anomalies, starts) / counts - means[segments[starts]]
    return (counts * offsets**2).sum(axis=0) / max(len(starts) - len(first), 1)
