"""The 00 and 12 UTC launches as two ten-day series: their mean, and their contrast."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import solveh_banded

from sondebook.core.speed.kernels import kernel
from sondebook.methods.joint.dekads import LEAST_SHARE, PER_YEAR, Dekads, dekad_of, seasonal_part
from sondebook.stats.launch_hours import hour_of_day, launch_hour_changes

Floats = NDArray[np.floating]

_NEAR_HOURS = 4  # of 00 or 12 UTC
_SELDOM = 0.1  # a station with a smaller share of launches so near has usual hours of its own
_FULL_PAIRS = 20  # in a dekad of two launches a day
_SMOOTHING_DEKADS = 15  # at that rate: as wide as a mean over two years


def launch_sign(
    time: NDArray[np.datetime64], series: NDArray[np.integer]
) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
    """+1 for the 12 UTC launch, -1 for 00 UTC and 0 without an hour; and whether it is near either.

    The series of 03 or 15 UTC may follow the season's daylight; here the clock decides.
    """
    from_noon = np.abs(hour_of_day(time) - 12)
    near = np.abs(from_noon - 6) >= 6 - _NEAR_HOURS
    sign = np.where(np.where(near, from_noon < 6, series == 12), 1, -1) * (series >= 0)
    return sign.astype(np.float32), near


@dataclass(frozen=True)
class Launches:
    """The soundings that make up the 00 and 12 UTC series."""

    rows: NDArray[np.intp]
    """Their places in the record."""
    time: NDArray[np.datetime64]
    dekad: NDArray[np.int64]
    sign: NDArray[np.float32]
    """+1 for the 12 UTC series, -1 for 00 UTC."""
    paired: NDArray[np.bool_]
    """Whether the sounding before is of the other series, and about 12 hours earlier."""
    lean: NDArray[np.float32]
    """The sign, or 0 around 06 and 18 UTC, where the series goes with the season's daylight."""

    @classmethod
    def of(cls, time: ArrayLike, series: ArrayLike, on_schedule: ArrayLike) -> "Launches":
        """Launches at other hours count only in dekads that have none on schedule."""
        times, hours = np.asarray(time, "datetime64[s]"), np.asarray(series)
        regular, dekad = np.asarray(on_schedule), dekad_of(times)
        rows = np.flatnonzero((hours >= 0) & (regular | ~np.isin(dekad, dekad[regular])))
        sign, near = launch_sign(times[rows], hours[rows])
        paired = np.zeros(len(rows), bool)
        lean = sign * (near | (near.sum() < _SELDOM * len(rows)))
        paired[1:] = np.diff(times[rows]) <= np.timedelta64(15, "h")
        paired[1:] &= lean[1:] * lean[:-1] < 0
        return cls(rows, times[rows], dekad[rows], sign, paired, lean)

    @classmethod
    def of_record(cls, record: xr.Dataset) -> "Launches":
        return cls.of(record["time"], record["series"], ~np.isnat(record["slot"].to_numpy()))

    @property
    def first_dekad(self) -> int:
        """That with which the first year begins."""
        return int(self.dekad[0]) // PER_YEAR * PER_YEAR

    @property
    def dekads(self) -> int:
        """How many the whole years have."""
        return (int(self.dekad[-1]) - self.first_dekad) // PER_YEAR * PER_YEAR + PER_YEAR

    def hour_changes(self) -> NDArray[np.int64]:
        """The dekads in which the launch hours changed for good."""
        dates = [change.date for change in launch_hour_changes(self.time)]
        return dekad_of(np.array(dates, "datetime64[s]"))

    def daylight(
        self, light: Floats, chosen: NDArray[np.bool_] | slice = slice(None)
    ) -> tuple[float, float]:
        """From each sounding's daylight: the two series' average, and 12 minus 00 UTC."""
        known, signs = np.nan_to_num(light[self.rows][chosen], nan=0.5), self.sign[chosen]
        means = [known[signs == sign].mean() for sign in np.unique(signs)]
        return float(np.mean(means)), float(means[-1] - means[0])

    def daylight_at(self, light: Floats, dekads: NDArray[np.int64]) -> Floats:
        """On (dekad, 2): how `daylight` at the launch hours of the time differs from the usual."""
        changes = self.hour_changes()
        schedule = np.searchsorted(changes, self.dekad, "right")
        row = np.searchsorted(self.dekad, dekads).clip(0, len(schedule) - 1)
        then = [self.daylight(light, schedule == each) for each in schedule[row]]
        return np.subtract(then, self.daylight(light))

    def means(self, values: Floats, *more: Floats) -> tuple[Dekads, Dekads]:
        """Dekad means of (launch, channel) values: both series together, and 12 minus 00 UTC.

        The difference is taken between successive launches, so that the weather all but cancels.
        It also makes up for a missing series, so that a change of schedule is no step in the mean.
        The channels of ``more`` follow those of ``values``.
        """
        first, length = self.first_dekad, self.dekads
        sums = np.concatenate([self._sums(part) for part in (values, *more)], axis=2)
        used = np.flatnonzero(sums[1].any(axis=0))
        total, count, lean, gap, pairs = sums.take(used, axis=2)
        # A level that few ascents reach, or that is mostly underground, samples only some weather.
        enough = count >= LEAST_SHARE * np.bincount(self.dekad - first, minlength=length)[:, None]
        count, pairs = count * enough, pairs * (enough & (pairs >= LEAST_SHARE * count))
        contrast = Dekads(first, gap / np.where(pairs > 0, pairs, np.nan), pairs)
        seasons, slow = _usual(contrast)
        mean = (total - lean * (seasons + slow) / 2) / np.where(count > 0, count, np.nan)
        width = sums.shape[2]
        return Dekads(first, mean, count).placed(used, width), contrast.placed(used, width)

    def _sums(self, values: Floats) -> Floats:
        sums = np.zeros((5, self.dekads, values.shape[1]))
        if not np.isnan(values).all():
            plain = np.ascontiguousarray(values, np.float32)
            _add_up(plain, self.dekad - self.first_dekad, self.lean, self.paired, sums)
        return sums

    def leans(self, steps: NDArray[np.int64]) -> tuple[Floats, Floats]:
        """The mean `lean` of each period between these dekads, and that of each step.

        A step is seen in the launches that both of its sides have.
        """
        period, count = np.searchsorted(steps, self.dekad, "right"), len(steps) + 1
        flown = np.maximum(np.bincount(period, None, count), 1)
        by_period = np.bincount(period, self.lean, count) / flown
        sides = np.stack([by_period[:-1], by_period[1:]])
        return by_period, sides.max(axis=0, initial=0) + sides.min(axis=0, initial=0)

    def stepwise(self, mean: Dekads, contrast: Dekads, steps: NDArray[np.int64]) -> Dekads:
        """The mean of `means`, once the dekads are known in which the contrast may step.

        It is then level within each period, however the schedule changes. Its step is that of both
        launches' mean, plus the step's lean times half that of the contrast.
        """
        used, length = contrast.used, len(mean.values)
        row, known = self.dekad - mean.first, contrast.channels(used)
        lean = np.bincount(row, self.lean, length) / np.maximum(np.bincount(row, None, length), 1)
        seasons, slow = _usual(known)
        period = np.searchsorted(steps, mean.numbers, "right")
        member = (period == np.arange(len(steps) + 1)[:, None]).astype(float)
        # A period without pairs may take any level, as it cancels between its two steps.
        known = without_stray_pairs(known, steps)
        weights = known.counts + 1e-6
        paired = np.where(known.counts > 0, known.values - seasons, slow)
        levels = member @ (weights * paired) / np.maximum(member @ weights, 1e-9)
        seen = self.leans(steps)[1][:, None] * np.diff(levels, axis=0)
        carried = np.cumsum(np.pad(seen, ((1, 0), (0, 0))), axis=0)
        values = mean.values.copy()
        values[:, used] += (lean[:, None] * (slow - levels[period]) + carried[period]) / 2
        return replace(mean, values=values)


def without_stray_pairs(contrast: Dekads, steps: NDArray[np.int64]) -> Dekads:
    """Empty the periods between these dekads that have too few pairs to average out a front."""
    period = np.searchsorted(steps, contrast.numbers, "right")
    pairs = np.zeros((len(steps) + 1, contrast.counts.shape[1]))
    np.add.at(pairs, period, contrast.counts)
    kept = (pairs >= _FULL_PAIRS)[period]
    return Dekads(contrast.first, np.where(kept, contrast.values, np.nan), contrast.counts * kept)


def _usual(contrast: Dekads) -> tuple[Floats, Floats]:
    """The contrast in every dekad, with pairs or without: its seasons, and its slow changes.

    Whittaker's smoother weighs each dekad by its pairs, so a stray one cannot bend years of a gap.
    """
    seasons = seasonal_part(contrast)
    if not seasons.size:
        return seasons, seasons
    weights, ties = contrast.counts.T, np.zeros(seasons.T.shape)
    ties[:, 1:] = _FULL_PAIRS * _SMOOTHING_DEKADS**2
    diagonal = weights + ties + np.roll(ties, -1, axis=1) + 1e-7
    sums = weights * np.nan_to_num(contrast.values - seasons).T
    slow = solveh_banded([-ties.ravel(), diagonal.ravel()], sums.ravel(), check_finite=False)
    return seasons, slow.reshape(ties.shape).T


@kernel()
def _add_up(
    values: Floats, row: NDArray[np.int64], sign: Floats, paired: NDArray[np.bool_], sums: Floats
) -> None:
    """By dekad and channel: total, count, sum of signs, and the pairs' total and count."""
    for launch in range(len(values)):
        here, own, is_paired = row[launch], sign[launch], paired[launch]
        for channel in range(values.shape[1]):  # without branches, for the vector registers
            value = values[launch, channel]
            change = own * (value - values[launch - 1, channel])
            is_known, has_pair = value == value, is_paired & (change == change)
            sums[0, here, channel] += value if is_known else 0.0
            sums[1, here, channel] += is_known
            sums[2, here, channel] += own if is_known else 0.0
            sums[3, here, channel] += change if has_pair else 0.0
            sums[4, here, channel] += has_pair
