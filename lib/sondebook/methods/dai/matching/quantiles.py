"""Quantile matching of the segments of one series (Wang et al. 2010; Dai et al. 2011, appendix B).

Values have no gaps and are in time order. A changepoint is the index of a segment's first value.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import CubicSpline
from scipy.optimize import isotonic_regression

from sondebook.methods.dai.multiphase import departures, fit_phases, segment_numbers
from sondebook.stats.seasons import days_since_1970, harmonics

Floats = NDArray[np.float64]


def category_count(lengths: ArrayLike, most: int = 10, values_per_category: int = 20) -> int:
    """Mq: as many quantile categories as the shortest segment can fill, and at least one.

    >>> category_count([3000, 107])
    5
    """
    return int(np.clip(np.min(lengths) // values_per_category, 1, most))


def category_means(sample: Floats, categories: int) -> Floats:
    """The mean of each of equally large shares of the sorted sample.

    >>> category_means(np.array([4.0, 1.0, 3.0, 2.0]), 2).tolist()
    [1.5, 3.5]
    """
    edges = len(sample) * np.arange(categories + 1) // categories
    return np.add.reduceat(np.sort(sample), edges[:-1]) / np.diff(edges)


def cumulative_frequency(sample: Floats) -> Floats:
    """Each value's rank over the sample size; equal values share their mean rank.

    >>> cumulative_frequency(np.array([5.0, 1.0, 5.0, 9.0])).tolist()
    [0.625, 0.25, 0.625, 1.0]
    """
    _, which, counts = np.unique(sample, return_inverse=True, return_counts=True)
    return _mean_ranks(counts)[which]


def calendar_steps(time: NDArray[np.datetime64]) -> tuple[Floats, NDArray[np.intp]]:
    """Days as steps of a 366-day year, as RHtests counts them, and the calendar day (0 to 365).

    >>> calendar_steps(np.array(["2001-02-28", "2001-03-01"], "datetime64[D]"))[1].tolist()
    [58, 60]
    """
    leap_year_starts = np.cumsum([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30])
    months = time.astype("datetime64[M]")
    years, month = np.divmod(months.astype(np.int64), 12)
    day = leap_year_starts[month] + (time.astype("datetime64[D]") - months).astype(np.int64)
    return 366.0 * (years - years[:1]) + day + 1, day


def common_trend(
    values: Floats, time: NDArray[np.datetime64], changepoints: Sequence[int], reference: int = -1
) -> float:
    """RHtests' one trend for all categories, per step of `calendar_steps`."""
    return fit_phases(values, *calendar_steps(time), changepoints, reference).trend


def category_trends(
    values: Floats, time: NDArray[np.datetime64], changepoints: Sequence[int], categories: int
) -> Floats:
    """For each value, the trend per day of its quantile category (Dai et al., appendix B).

    Categories are formed within segments. Each is fitted with one level per segment, one slope,
    and an annual harmonic, without which a segment of broken years would lend it a trend.
    """
    segments = segment_numbers(len(values), changepoints)
    frequency = np.concatenate([cumulative_frequency(v) for v in np.split(values, changepoints)])
    category = np.ceil(frequency * categories).astype(np.intp) - 1
    cells = segments * categories + category
    terms = [days_since_1970(time), *harmonics(time, 1).T[1:], values]
    centred = np.column_stack([departures(term, cells) for term in terms])
    slopes = np.zeros(categories)
    for number in np.unique(category):
        rows = centred[category == number]
        slopes[number] = np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0][0]
    return slopes[category]


def compared_samples(
    size: int, changepoints: Sequence[int], most_values: int | None
) -> list[tuple[slice, slice]]:
    """The values just before and just after each changepoint, never reaching past another.

    >>> compared_samples(100, [10], 30)
    [(slice(0, 10, None), slice(10, 40, None))]
    """
    reach = most_values or size
    edges = [0, *changepoints, size]
    return [
        (slice(max(start, k - reach), k), slice(k, min(stop, k + reach)))
        for (start, k), (_, stop) in pairwise(pairwise(edges))
    ]


def category_adjustments(
    values: Floats,
    steps: Floats,
    trends: Floats | float,
    changepoints: Sequence[int],
    categories: int,
    reference: int = -1,
    most_values: int | None = None,
) -> Floats:
    """What to add to each (segment, category) to bring it to the reference segment.

    At each changepoint the detrended category means after and before are subtracted; these
    differences are then summed from the segment to the reference. ``trends`` are per unit of
    ``steps``, and pivot on the changepoint.

    >>> values = np.array([1.0, 2.0, 2.0, 5.0])
    >>> category_adjustments(values, np.arange(4.0), 0.0, [2], categories=2).tolist()
    [[1.0, 3.0], [0.0, 0.0]]
    """
    slopes = np.broadcast_to(trends, values.shape)
    differences = [np.zeros(categories)]
    for sides in compared_samples(len(values), changepoints, most_values):
        pivot = steps[sides[1].start]
        before, after = (
            category_means(values[side] - slopes[side] * (steps[side] - pivot), categories)
            for side in sides
        )
        differences.append(after - before)
    from_first = np.cumsum(differences, axis=0)
    return from_first[reference] - from_first


def adjustment_curve(adjustments: Floats) -> CubicSpline:
    """The natural spline through a segment's category adjustments, by cumulative frequency.

    One more knot beyond each end repeats its neighbour, so that nothing is extrapolated.
    """
    count = len(adjustments)
    knots = (np.arange(count + 2) - 0.5) / count
    return CubicSpline(knots, np.pad(adjustments, 1, mode="edge"), bc_type="natural")


def match_segment(values: Floats, adjustments: Floats) -> Floats:
    """Adjust one segment, so that equal values stay equal and none overtakes another.

    Where the spline would reverse the order, the closest mapping that does not takes its place.

    >>> match_segment(np.array([1.0, 1.0, 2.0, 3.0]), np.array([1.0, 1.0])).tolist()
    [2.0, 2.0, 3.0, 4.0]
    """
    distinct, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    moved = distinct + adjustment_curve(adjustments)(_mean_ranks(counts))
    return isotonic_regression(moved, weights=counts).x[which]


def match_by_detrended_rank(values: Floats, detrended: Floats, adjustments: Floats) -> Floats:
    """Adjust one segment as RHtests does: the trend breaks ties, and order is not enforced."""
    ranks = np.empty(len(values))
    ranks[np.argsort(detrended, kind="stable")] = np.arange(1, len(values) + 1)
    return values + adjustment_curve(adjustments)(ranks / len(values))


def _mean_ranks(counts: NDArray[np.intp]) -> Floats:
    return (np.cumsum(counts) - (counts - 1) / 2) / counts.sum()
