"""Series of ten-day means, three to a calendar month."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import uniform_filter1d

PER_MONTH, PER_YEAR = 3, 36
FEWEST_SOUNDINGS_A_MONTH = 4
_HARMONICS = 4  # enough for a monsoon's onset
LEAST_SHARE = 0.35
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


def month_of(dekads: ArrayLike, first: int) -> NDArray[np.int64]:
    """The months, counted from dekad ``first``, whose starts lie nearest to these dekads."""
    return (np.asarray(dekads, np.int64) - first + 1) // PER_MONTH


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

    @cached_property
    def used(self) -> NDArray[np.intp]:
        """The channels that have any value."""
        return np.flatnonzero(self.counts.any(axis=0))

    @property
    def flown(self) -> NDArray[np.int64]:
        """The dekads that have any value."""
        return self.numbers[self.counts.any(axis=1)]

    @property
    def months(self) -> int:
        """How many have enough soundings in some channel."""
        totals = self.counts.reshape(-1, PER_MONTH, self.counts.shape[1]).sum(axis=1)
        return int((totals >= FEWEST_SOUNDINGS_A_MONTH).any(axis=1).sum())

    def placed(self, chosen: NDArray[np.intp], width: int) -> "Dekads":
        """Undo `channels`: these channels at their places among empty ones."""
        values = np.full((len(self.values), width), np.nan, self.values.dtype)
        counts = np.zeros(values.shape, self.counts.dtype)
        values[:, chosen], counts[:, chosen] = self.values, self.counts
        return Dekads(self.first, values, counts)

    def compact(self) -> "Dekads":
        return Dekads(self.first, self.values.astype("f4"), self.counts.astype("f4"))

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
    kept = (total >= LEAST_SHARE * total.max()) | ((total >= 2 * PER_YEAR) & (seasons > 0.9))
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
    """Each row replaced by the mean of its segment, a run of rows; 0 where it has no values."""
    valid, starts = np.isfinite(values), np.flatnonzero(np.diff(segment, prepend=-1))
    total = np.add.reduceat(np.where(valid, values, 0), starts, dtype=float)
    means = total / np.maximum(np.add.reduceat(valid, starts, dtype=np.intp), 1)
    return np.repeat(means, np.diff(starts, append=len(segment)), axis=0)


def seasonal_part(series: Dekads, breaks: ArrayLike = ()) -> Floats:
    """The mean and seasonal cycle of each channel, fitted beside a level for each segment."""
    segment = np.searchsorted(np.asarray(breaks), series.numbers, side="right")
    segment = np.cumsum(np.diff(segment, prepend=segment[0]) > 0)
    valid, waves = np.isfinite(series.values), annual_waves(series.numbers[:PER_YEAR])
    counts, sums = _by_cell(valid, np.where(valid, series.values, 0), segment)
    width, count = waves.shape[1], counts.shape[1]
    normal = np.zeros((len(counts), width + count, width + count))
    normal[:, :width, :width] = waves.T * counts.sum(axis=1)[:, None] @ waves
    normal[:, width:, :width] = counts @ waves
    normal[:, :width, width:] = normal[:, width:, :width].mT
    normal[:, width:, width:] = np.eye(count) * counts.sum(axis=2)[:, None]
    # A brief series may not tell a step from the seasons; faint ties then give it to the seasons.
    ties = _FAINT_TIE * np.diff(np.eye(count), axis=0)
    normal[valid.sum(axis=0) < 2 * PER_YEAR, width:, width:] += ties.T @ ties
    normal += np.diag(np.repeat([1e-3, 1e-9], [width, count]))  # for seasons that are never seen
    moments = np.hstack([sums.sum(axis=1) @ waves, sums.sum(axis=2)])
    fitted = np.linalg.solve(normal, moments[..., None])[:, :width, 0]
    cycle = np.tile(waves @ fitted.T, (len(segment) // PER_YEAR, 1))
    return cycle + segment_means(series.values - cycle, np.zeros_like(segment))


def _by_cell(valid: NDArray[np.bool_], values: Floats, segment: NDArray[np.intp]) -> Floats:
    """The counts and the sums, each on (channel, segment, dekad of the year)."""
    years = len(segment) // PER_YEAR
    member = segment.reshape(years, PER_YEAR).T[:, None] == np.arange(segment[-1] + 1)[:, None]
    by_year = np.stack([valid, values]).reshape(2, years, PER_YEAR, -1).swapaxes(1, 2)
    return (member.astype(float) @ by_year.astype(float)).transpose(0, 3, 2, 1)


def deseasonalized(series: Dekads, breaks: ArrayLike = ()) -> Dekads:
    """Anomalies about `seasonal_part`."""
    used = series.channels(series.used)
    anomalies = replace(used, values=used.values - seasonal_part(used, breaks))
    return anomalies.placed(series.used, series.values.shape[1])
