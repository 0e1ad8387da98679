"""The standard normal homogeneity test in moving windows (Browning and Hering 2014, 3.1)."""

import math
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sondebook.core.settings import Section
from sondebook.core.speed.kernels import kernel
from sondebook.stats.changepoints.moving_windows import (
    Indices,
    Windows,
    count_earlier,
    robust_windows,
    window_moments,
)
from sondebook.stats.changepoints.shifts import Shifts, Times, as_series, observed
from sondebook.stats.robust import BIWEIGHT_C, HUBER_K, Floats

_SMALLEST_VARIANCE = 1e-12  # keeps the score of a noiseless series finite


@dataclass(frozen=True)
class SnhtSettings(Section):
    """The moving-window test of Browning and Hering (2014)."""

    section: ClassVar[str] = "snht"

    window_days: float = 365.0
    """Length N of the window on each side; the best of the paper's section 3.2."""
    threshold: float = 100.0
    """Score above which a shift is accepted (section 3.1)."""
    divisor: Literal["deviation", "variance"] = "deviation"
    """Eq. 4 divides by the standard deviation; the authors' R package by the variance."""
    estimator: Literal["mean", "biweight", "huber"] = "mean"
    """Centre and scale of a window: plain, the paper's biweight, or the R package's Huber."""
    biweight_c: float = BIWEIGHT_C
    """Distance from the median, in MADs, at which the biweight gives no weight (section 3.1)."""
    huber_k: float = HUBER_K
    """Distance from the centre, in MADs, at which Huber's estimator clips (the R package)."""
    min_window_values: int = 60
    """Fewest values in a window that is tested; a design choice, a month of two launches a day."""
    max_adjustments: int = 200
    """Most rounds of detecting and adjusting in one series; a design choice that ends the loop."""
    seasonal_harmonics: int = 3
    """Annual harmonics removed from a station's series first; the paper removes none (0)."""
    reading: Literal["tested", "literal"] = "tested"
    """Whether the method keeps only shifts that stand out from the weather, or all, as printed."""
    weather_limit: float = 3.5
    """Standard errors by which a tested shift's periods must differ; a design choice."""
    usual_trend: float = 0.3
    """A climate trend that is no shift, in K a decade (Madonna et al. 2022, section 4.1)."""

    def __post_init__(self) -> None:
        scan = ("window_days", "threshold", "biweight_c", "huber_k", "max_adjustments")
        for name in (*scan, "weather_limit", "usual_trend"):
            self.require(0 < getattr(self, name) < 1e9, f"{name} must be positive and below 1e9")
        self.require(self.min_window_values >= 2, "min_window_values must be at least 2")
        self.require(self.seasonal_harmonics >= 0, "seasonal_harmonics must not be negative")


PAPER = SnhtSettings()


class Scan(NamedTuple):
    """The score at each time and the centres of the windows before and after it."""

    score: Floats
    before: Floats
    after: Floats


def snht_scan(time: ArrayLike, values: ArrayLike, settings: SnhtSettings = PAPER) -> Scan:
    """Eq. 4 at every time, as n₁n₂(x̄₁ - x̄₂)² / ((n₁ + n₂) s), or over s².

    The windows hold the N days before and the N days after a time, without that time itself, and
    s² pools their variances. The score is NaN within N days of either end.
    """
    times, numbers = as_series(time, values)
    points, starts, stops = _testable(times, settings)
    whole = np.full((3, len(times)), np.nan)
    whole[:, points] = _compare(numbers, points, starts, stops, settings)
    return Scan(*whole)


def snht_shifts(time: ArrayLike, values: ArrayLike, settings: SnhtSettings = PAPER) -> Shifts:
    """Detect the strongest shift, adjust for it, and repeat until no score passes the threshold.

    >>> time = np.arange("2000", "2006", dtype="datetime64[D]")
    >>> noise = np.random.default_rng(1).normal(size=len(time))
    >>> found = snht_shifts(time, noise + 3 * (time >= np.datetime64("2003-05-01")))
    >>> found.dates.astype("datetime64[M]").astype(str).tolist(), found.sizes.round().tolist()
    (['2003-05'], [3.0])
    >>> len(snht_shifts(time, noise))
    0
    """
    times, numbers = observed(time, values)
    return _adjust_in_turn(times, numbers, *_testable(times, settings), settings, False)


def snht_shifts_at(
    time: ArrayLike, values: ArrayLike, dates: ArrayLike, settings: SnhtSettings = PAPER
) -> Shifts:
    """Size the shifts at given dates, whatever their scores; at `snht_shifts`' dates, as it does.

    Dates with no observation between them are one shift. A window may be cut short by an end of
    the record, and skips a gap at the date. A date with too few values on a side is left out.
    """
    times, numbers = observed(time, values)
    points = np.unique(np.searchsorted(times, np.asarray(dates, "datetime64[s]"))) - 1
    points = points[(points >= 0) & (points < len(times) - 1)]
    window = _window(settings)
    starts = np.searchsorted(times, times[points] - window)
    stops = np.searchsorted(times, times[points] + window, side="right")
    beyond_gap = np.searchsorted(times, times[points + 1] + window)
    stops = np.where(stops - points - 1 < settings.min_window_values, beyond_gap, stops)
    stops = np.maximum.accumulate(stops)
    return _adjust_in_turn(times, numbers, points, starts, stops, settings, True)


def _window(settings: SnhtSettings) -> np.timedelta64:
    return np.timedelta64(round(settings.window_days * 86400), "s")


def _testable(times: Times, settings: SnhtSettings) -> tuple[Indices, Indices, Indices]:
    """The points with a whole window on each side, and where those windows start and stop."""
    seconds, window = times.view(np.int64), _window(settings).astype(np.int64)
    points = np.flatnonzero((seconds >= seconds[:1] + window) & (seconds <= seconds[-1:] - window))
    centres = seconds[points]
    starts = count_earlier(seconds, centres - window)
    return points, starts, count_earlier(seconds, centres + (window + 1))


def _estimate(values: Floats, starts: Indices, stops: Indices, settings: SnhtSettings) -> Windows:
    if settings.estimator == "mean":
        return window_moments(values, starts, stops)
    use_biweight = settings.estimator == "biweight"
    tuning = settings.biweight_c if use_biweight else settings.huber_k
    return robust_windows(values, starts, stops, use_biweight, float(tuning))


def _compare(
    values: Floats, points: Indices, starts: Indices, stops: Indices, settings: SnhtSettings
) -> Scan:
    first, last = (starts[0], stops[-1]) if len(points) else (0, 0)
    before = _estimate(values[first:last], starts - first, points - first, settings)
    after = _estimate(values[first:last], points + 1 - first, stops - first, settings)
    scores = np.empty(len(points))
    _score(before, after, settings.min_window_values, settings.divisor == "variance", scores)
    return Scan(scores, before.centre, after.centre)


@kernel(error_model="numpy")
def _score(before: Windows, after: Windows, fewest: int, by_variance: bool, scores: Floats) -> None:
    for at in range(len(scores)):
        n, m = before.size[at], after.size[at]
        pooled = (n * before.variance[at] + m * after.variance[at]) / (n + m)
        variance = _SMALLEST_VARIANCE if pooled < _SMALLEST_VARIANCE else pooled
        contrast = n * m / (n + m) * (after.centre[at] - before.centre[at]) ** 2
        divisor = variance if by_variance else math.sqrt(variance)
        scores[at] = contrast / divisor if n >= fewest and m >= fewest else np.nan


def _adjust_in_turn(
    times: Times,
    values: Floats,
    points: Indices,
    starts: Indices,
    stops: Indices,
    settings: SnhtSettings,
    every_point: bool,
) -> Shifts:
    """Adjust ``values`` in place at the strongest point, rescoring only the windows it touches."""
    if not len(points):
        return Shifts.none()
    scores, sizes = np.empty(len(points)), np.empty(len(points))
    found: dict[int, tuple[float, float]] = {}
    stale = slice(None)
    for _ in range(settings.max_adjustments + every_point * len(points)):
        scan = _compare(values, points[stale], starts[stale], stops[stale], settings)
        scores[stale], sizes[stale] = np.fmax(scan.score, -1), scan.after - scan.before
        best = int(scores.argmax())
        if scores[best] <= settings.threshold:
            if not every_point:
                break
            waiting = np.where(np.isin(points, list(found)), -1, scores)
            best = int(waiting.argmax())
            if waiting[best] < 0:
                break
        point = int(points[best])
        size, score = found.get(point, (0.0, scores[best]))
        found[point] = (size + sizes[best], score)
        values[: point + 1] += sizes[best]
        stale = slice(
            np.searchsorted(stops, point, "right"), np.searchsorted(starts, point, "right")
        )
    order = sorted(found)
    totals, first_scores = np.array([found[point] for point in order]).reshape(-1, 2).T
    return Shifts(times[np.array(order, int) + 1], totals, first_scores)
