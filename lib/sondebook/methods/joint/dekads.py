"""Soundings as ten-day means, three to a calendar month, and their day-minus-night contrast."""

from dataclasses import dataclass, replace

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import uniform_filter1d

from sondebook.stats.seasons import fit_columns

PER_MONTH, PER_YEAR = 3, 36
_HARMONICS = 4  # enough for a monsoon's onset
_SMOOTHING_YEARS = 2
_LEAST_SHARE = 0.35
_FAINT_TIE = 0.3  # its square is the tie's weight, in dekads

Floats = NDArray[np.floating]


def dekad_of(time: ArrayLike) -> NDArray[np.int64]:
    """Count dekads from January 1970; they begin on the 1st, 11th and 21st of each month.

    >>> dekad_of(np.array(["1970-01-31", "1970-02-11"], "datetime64[s]")).tolist()
    [2, 4]
    """
    days = np.asarray(time, "datetime64[s]").astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    third = np.minimum((days - months).astype(np.int64) // 10, PER_MONTH - 1)
    return PER_MONTH * months.astype(np.int64) + third


def dekad_start(dekad: ArrayLike) -> NDArray[np.datetime64]:
    """The time at which a dekad begins."""
    months, third = np.divmod(np.asarray(dekad, np.int64), PER_MONTH)
    return (months.astype("datetime64[M]") + np.timedelta64(10, "D") * third).astype("M8[s]")


@dataclass(frozen=True)
class Dekads:
    """Means on (dekad, channel) over whole years, with the number of soundings behind each."""

    first: int
    values: Floats
    counts: Floats

    @property
    def numbers(self) -> NDArray[np.int64]:
        return self.first + np.arange(len(self.values))

    def channels(self, chosen: slice | NDArray[np.intp]) -> "Dekads":
        return Dekads(self.first, self.values[:, chosen], self.counts[:, chosen])

    def over(self, other: "Dekads") -> "Dekads":
        """The same series, cut or padded to another's years."""
        rows = other.numbers - self.first
        inside = ((rows >= 0) & (rows < len(self.values)))[:, None]
        rows = np.clip(rows, 0, len(self.values) - 1)
        values = np.where(inside, self.values[rows], np.nan)
        return Dekads(other.first, values, self.counts[rows] * inside)

    def without(self, dekads: ArrayLike) -> "Dekads":
        """The same series with some dekads emptied, such as those that hold a break."""
        kept = ~np.isin(self.numbers, dekads)[:, None]
        return Dekads(self.first, np.where(kept, self.values, np.nan), self.counts * kept)


def without_scraps(series: Dekads) -> Dekads:
    """Empty the channels that are seldom there, such as a level that is mostly underground.

    Unless it has two years' worth in nearly all seasons, such a channel cannot show its own cycle.
    """
    present = series.counts > 0
    total = present.sum(axis=0)
    seasons = present.reshape(-1, PER_YEAR, present.shape[1]).any(axis=0).mean(axis=0)
    kept = (total >= _LEAST_SHARE * total.max()) | ((total >= 2 * PER_YEAR) & (seasons > 0.9))
    return Dekads(series.first, np.where(kept, series.values, np.nan), series.counts * kept)


def side_by_side(*parts: Dekads) -> Dekads:
    """Join the channels of series over the same years."""
    values, counts = np.hstack([p.values for p in parts]), np.hstack([p.counts for p in parts])
    return Dekads(parts[0].first, values, counts)


def coarsen(values: Floats, counts: Floats, factor: int) -> tuple[Floats, Floats]:
    """Weighted means, and summed counts, of each ``factor`` rows."""
    weights = np.where(np.isfinite(values), counts, 0)
    shape = (len(values) // factor, factor, *values.shape[1:])
    total = weights.reshape(shape).sum(axis=1)
    sums = np.where(weights > 0, values * weights, 0).reshape(shape).sum(axis=1)
    return sums / np.where(total > 0, total, np.nan), total


def running_mean(values: Floats, width: int) -> Floats:
    """A centred mean of each column that skips gaps, and bridges long ones with a line."""
    valid = np.isfinite(values)
    share = uniform_filter1d(valid.astype(float), width, axis=0, mode="constant")
    total = uniform_filter1d(np.where(valid, values, 0.0), width, axis=0, mode="constant")
    smooth = np.where(valid, total / np.maximum(share, 1e-9), 0.0)
    rows = np.arange(len(values))
    for column in np.flatnonzero(valid.any(axis=0) & ~valid.all(axis=0)):
        known = valid[:, column]
        smooth[:, column] = np.interp(rows, rows[known], smooth[known, column])
    return smooth


def annual_waves(dekads: NDArray[np.int64], count: int = _HARMONICS) -> Floats:
    """Columns of the first annual cosines and sines."""
    phase = 2 * np.pi * np.outer((dekads + 0.5) / PER_YEAR, np.arange(1, count + 1))
    return np.hstack([np.cos(phase), np.sin(phase)])


def segment_means(values: Floats, segment: NDArray[np.intp]) -> Floats:
    """Each row replaced by the mean of the rows in its segment; 0 where there are none."""
    member = (segment == np.arange(segment.max() + 1)[:, None]).astype(float)
    valid = np.isfinite(values)
    return ((member @ np.where(valid, values, 0.0)) / np.maximum(member @ valid, 1))[segment]


def seasonal_part(series: Dekads, breaks: ArrayLike = ()) -> Floats:
    """The mean and seasonal cycle of each channel, fitted beside a level for each segment."""
    segment = np.searchsorted(np.asarray(breaks), series.numbers, side="right")
    waves = annual_waves(series.numbers)
    levels = segment[:, None] == np.unique(segment)
    # A brief series may not tell a step from the seasons; faint ties then give it to the seasons.
    ties = _FAINT_TIE * np.diff(np.eye(levels.shape[1]), axis=0)
    design = np.block([[waves, levels], [np.zeros((len(ties), waves.shape[1])), ties]])
    brief = np.isfinite(series.values).sum(axis=0) < 2 * PER_YEAR
    no_step = np.tile(np.where(brief, 0, np.nan), (len(ties), 1))
    cycle = waves @ fit_columns(design, np.vstack([series.values, no_step]))[: waves.shape[1]]
    return cycle + segment_means(series.values - cycle, np.zeros_like(segment))


def deseasonalized(series: Dekads, breaks: ArrayLike = ()) -> Dekads:
    """Anomalies about `seasonal_part`."""
    return replace(series, values=series.values - seasonal_part(series, breaks))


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

    @classmethod
    def of(cls, time: ArrayLike, series: ArrayLike, on_schedule: ArrayLike) -> "Launches":
        """Launches at other hours count only in dekads that have none on schedule."""
        times, hours = np.asarray(time, "datetime64[s]"), np.asarray(series)
        regular, dekad = np.asarray(on_schedule), dekad_of(times)
        rows = np.flatnonzero((hours >= 0) & (regular | ~np.isin(dekad, dekad[regular])))
        sign = np.where(hours[rows] == 12, 1, -1).astype(np.float32)
        paired = np.zeros(len(rows), bool)
        paired[1:] = (np.diff(times[rows]) <= np.timedelta64(15, "h")) & (np.diff(sign) != 0)
        return cls(rows, times[rows], dekad[rows], sign, paired)

    def daylight(self, light: Floats) -> tuple[float, float]:
        """From each sounding's daylight: the two series' average, and 12 minus 00 UTC."""
        known = np.nan_to_num(light[self.rows], nan=0.5)
        means = [known[self.sign == sign].mean() for sign in np.unique(self.sign)]
        return float(np.mean(means)), float(means[-1] - means[0])

    def means(self, values: Floats) -> tuple[Dekads, Dekads]:
        """Dekad means of (launch, channel) values: both series together, and 12 minus 00 UTC.

        The difference is taken between successive launches, so that the weather all but cancels.
        It also makes up for a missing series, so that a change of schedule is no step in the mean.
        """
        first = int(self.dekad[0]) // PER_YEAR * PER_YEAR
        length = (int(self.dekad[-1]) - first) // PER_YEAR * PER_YEAR + PER_YEAR
        plain = np.ascontiguousarray(values, np.float32)
        total, count, lean, gap, pairs = _sums(
            plain, self.dekad - first, self.sign, self.paired, length
        )
        # A level that few ascents reach, or that is mostly underground, samples only some weather.
        enough = count >= _LEAST_SHARE * np.bincount(self.dekad - first, minlength=length)[:, None]
        count, pairs = count * enough, pairs * (enough & (pairs >= _LEAST_SHARE * count))
        contrast = Dekads(first, gap / np.where(pairs > 0, pairs, np.nan), pairs)
        usual = seasonal_part(contrast)
        usual = usual + running_mean(contrast.values - usual, _SMOOTHING_YEARS * PER_YEAR)
        mean = (total - lean * usual / 2) / np.where(count > 0, count, np.nan)
        return Dekads(first, mean, count), contrast


@numba.njit(cache=True, nogil=True)
def _sums(
    values: Floats, row: NDArray[np.int64], sign: Floats, paired: NDArray[np.bool_], length: int
) -> NDArray[np.float64]:
    sums = np.zeros((5, length, values.shape[1]))
    for launch in range(len(values)):
        here = row[launch]
        for channel in range(values.shape[1]):
            value = values[launch, channel]
            if np.isnan(value):
                continue
            sums[0, here, channel] += value
            sums[1, here, channel] += 1
            sums[2, here, channel] += sign[launch]
            if paired[launch] and not np.isnan(values[launch - 1, channel]):
                sums[3, here, channel] += sign[launch] * (value - values[launch - 1, channel])
                sums[4, here, channel] += 1
    return sums
