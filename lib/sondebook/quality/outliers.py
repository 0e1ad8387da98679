"""Gross errors by the two-sided Huber estimator (Browning and Hering 2014, 4.1)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sondebook.core.settings import Section
from sondebook.core.speed.kernels import kernel
from sondebook.stats.robust import (
    FIRST_GUESS_VALUES,
    HUBER_K,
    Floats,
    first_guess,
    refine_two_sided,
    two_sided_huber,
)
from sondebook.stats.seasons import CALENDAR_DAYS, day_of_year, days_since_1970

_UNKNOWN_HOUR = -1
_TOLERANCE = 5e-3  # in scales; well below the sampling error of any window


@dataclass(frozen=True)
class OutlierSettings(Section):
    """The two tests for gross errors."""

    section: ClassVar[str] = "outliers"

    global_limit: float = 6.0
    """Largest z-score against the whole series (Browning and Hering 2014, 4.1)."""
    window_limit: float = 5.0
    """Largest z-score against the window of days and hours (section 4.1)."""
    window_days: int = 45
    """Width of the window in days of the year, centred on the value (section 4.1)."""
    window_hours: float = 12.0
    """Width of the window in hours of the day, centred on the value (section 4.1)."""
    pool_years: bool = True
    """Whether the window takes those days from every year, or only from the value's own."""
    huber_k: float = HUBER_K
    """Where values are Winsorized, in scales; the paper gives none, and this is the usual one."""
    min_values: int = 60
    """Fewest values against which another is judged; a design choice, about 30 for each scale."""

    def __post_init__(self) -> None:
        for name in ("global_limit", "window_limit", "window_hours", "huber_k"):
            self.require(getattr(self, name) > 0, f"{name} must be positive")
        self.require(
            1 <= self.window_days <= CALENDAR_DAYS, f"window_days must be from 1 to {CALENDAR_DAYS}"
        )
        self.require(self.min_values >= 3, "min_values must be at least 3")


PAPER = OutlierSettings()


class Calendar:
    """Which observations share a window; made once for all the series with these times."""

    def __init__(
        self, time: ArrayLike, settings: OutlierSettings = PAPER, hour_known: ArrayLike = True
    ) -> None:
        self.settings = settings
        days = days_since_1970(time)
        hour = np.where(hour_known, np.rint(days % 1 * 24).astype(int) % 24, _UNKNOWN_HOUR)
        day = np.floor(days).astype(int)
        if settings.pool_years:
            day = day_of_year(day.astype("datetime64[D]"))
        order = np.argsort(day, kind="stable")
        hours, which = np.unique(hour[order], return_inverse=True)
        near = np.abs((hours - hours[:, None] + 12) % 24 - 12) <= settings.window_hours / 2
        near[:, hours == _UNKNOWN_HOUR] = False
        near[hours == _UNKNOWN_HOUR] = True
        # Hours with the same hours in reach, such as 23, 00 and 01 UTC, share their fits.
        reaches, group = np.unique(near, axis=0, return_inverse=True)
        self._groups = []
        for number, in_reach in enumerate(reaches):
            members, pool = order[group[which] == number], order[in_reach[which]]
            self._groups.append((members, day[members], *self._round_new_year(pool, day[pool])))

    def _round_new_year(
        self, pool: NDArray[np.intp], day: NDArray[np.intp]
    ) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        if not self.settings.pool_years:
            return pool, day
        reach = self.settings.window_days // 2
        late, early = day >= CALENDAR_DAYS - reach, day < reach
        return (
            np.concatenate([pool[late], pool, pool[early]]),
            np.concatenate([day[late] - CALENDAR_DAYS, day, day[early] + CALENDAR_DAYS]),
        )

    def estimates(self, values: Floats) -> Floats:
        """The centre, left scale and right scale of each value's window, as three rows."""
        settings = self.settings
        result = np.full((3, len(values)), np.nan)
        rules = (settings.window_days // 2, settings.min_values, float(settings.huber_k))
        room = np.empty(FIRST_GUESS_VALUES)
        for members, member_day, pool, day in self._groups:
            sample = values.take(pool)
            known = np.flatnonzero(np.isfinite(sample))
            _fit_windows(members, member_day, sample[known], day[known], *rules, room, result)
        return result


def outlier_scores(
    calendar: Calendar, values: Floats, smallest_scale: float = 0.0, leniency: float = 1.0
) -> tuple[Floats, NDArray[np.bool_]]:
    """Each value's z-score in its window, and whether it fails the global or the window test.

    Values that fail the global test take no part in any window. Where a window holds too few
    values the score is the global one, and where the whole series does it is NaN. Both limits
    are multiplied by ``leniency``.

    >>> time = np.arange("2000", "2005", dtype="datetime64[D]")
    >>> values = 20 * np.cos(2 * np.pi * day_of_year(time) / 365) + np.sin(np.arange(len(time)))
    >>> values[0] = -20  # a summer's value in winter, which only the window can tell
    >>> np.flatnonzero(outlier_scores(Calendar(time), values)[1])
    array([0])
    """
    settings = calendar.settings
    if np.count_nonzero(np.isfinite(values)) < settings.min_values:
        return np.full(len(values), np.nan), np.zeros(len(values), bool)
    whole_series = np.array(two_sided_huber(values, settings.huber_k, _TOLERANCE))[:, None]
    overall = _z_scores(values, whole_series, smallest_scale)
    far = np.abs(overall) > leniency * settings.global_limit
    windows = calendar.estimates(np.where(far, np.nan, values))
    local = _z_scores(values, windows, smallest_scale)
    failed = far | (np.abs(local) > leniency * settings.window_limit)
    return np.where(np.isnan(local), overall, local), failed


def _z_scores(values: Floats, fits: Floats, smallest_scale: float) -> Floats:
    """Distances from the centre in the scale of their side, for one fit or for one each."""
    scores = np.empty(len(values))
    _standardize(values, fits, float(smallest_scale), scores)
    return scores


@kernel(error_model="numpy")
def _standardize(values: Floats, fits: Floats, smallest_scale: float, scores: Floats) -> None:
    for index in range(len(values)):
        fit = index if fits.shape[1] > 1 else 0
        deviation = values[index] - fits[0, fit]
        scale = max(fits[1 + (deviation > 0), fit], smallest_scale)
        scores[index] = deviation / scale if scale > 0 else np.nan


@kernel()
def _fit_windows(
    members: NDArray[np.intp],
    member_day: NDArray[np.intp],
    sample: Floats,
    day: NDArray[np.intp],
    reach: int,
    fewest: int,
    k: float,
    room: Floats,
    result: Floats,
) -> None:
    """Fit once for each day that has members, starting from the last fit if that is near."""
    size = len(sample)
    start = stop = 0
    centre = left = right = np.nan
    for index in range(len(members)):
        today = member_day[index]
        if index == 0 or today != member_day[index - 1]:
            while start < size and day[start] < today - reach:
                start += 1
            while stop < size and day[stop] <= today + reach:
                stop += 1
            window = sample[start:stop]
            if len(window) < fewest:
                centre = left = right = np.nan
            else:
                if not (left > 0 and right > 0 and today - member_day[index - 1] <= reach):
                    centre, left = first_guess(window, room)
                    right = left
                centre, left, right = refine_two_sided(window, centre, left, right, k, _TOLERANCE)
        member = members[index]
        result[0, member], result[1, member], result[2, member] = centre, left, right
