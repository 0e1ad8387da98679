"""The soundings that make up the 00 and 12 UTC series, and their monthly means."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from sondebook.physics.solar import daylight
from sondebook.stats.launch_hours import hour_of_day

Floats = NDArray[np.floating]

FEWEST_SOUNDINGS_A_MONTH = 4
_NEAR_HOURS = 4  # of 00 or 12 UTC
_SELDOM = 0.1  # a station with a smaller share of launches so near has usual hours of its own
_REFLECTED_SHARE = 0.4  # about the Earth's albedo, with the clouds that a sonde rises above


def month_of(time: ArrayLike) -> NDArray[np.int64]:
    """Months since January 1970."""
    return np.asarray(time, "datetime64[s]").astype("datetime64[M]").astype(np.int64)


def month_start(month: ArrayLike) -> NDArray[np.datetime64]:
    """The time at which a month begins."""
    return np.asarray(month, np.int64).astype("datetime64[M]").astype("datetime64[s]")


def in_months(time: ArrayLike) -> Floats:
    """Months since January 1970, with their fraction.

    >>> float(in_months(np.datetime64("1970-02-15")))
    1.5
    """
    month = month_of(time)
    start = month_start(month)
    return month + (np.asarray(time, "datetime64[s]") - start) / (month_start(month + 1) - start)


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


def solar_heating(record: xr.Dataset) -> NDArray[np.float32]:
    """How much of its greatest solar error a sonde has, from 0 at night to 1; ½ if unknown.

    A bare wire, like the RS92's, is heated almost fully by a low sun. Light from the ground and
    the clouds grows with the sine of the elevation. An unknown sonde is taken to lie between.
    """
    elevation = np.where(record["series"].to_numpy() >= 0, record["solar_elevation"], np.nan)
    reflected = np.maximum(np.sin(np.deg2rad(elevation)), 0)
    heating = (1 - _REFLECTED_SHARE) * daylight(elevation) + _REFLECTED_SHARE * reflected
    return np.nan_to_num(heating, nan=0.5).astype(np.float32)


@dataclass(frozen=True)
class Launches:
    """The soundings that stand for their months. Arrays are by launch."""

    rows: NDArray[np.intp]
    """Their places in the record."""
    time: NDArray[np.datetime64]
    first: int
    """The first month, since 1970."""
    month: NDArray[np.int64]
    """Counted from the first."""
    sign: NDArray[np.float32]
    """+1 for the 12 UTC series, -1 for 00 UTC and 0 around 06 and 18 UTC."""
    paired: NDArray[np.bool_]
    """Whether the launch before is of the other series, and about 12 hours earlier."""
    are_means: bool
    """Whether each row is already a monthly mean."""

    @classmethod
    def of(cls, record: xr.Dataset) -> "Launches":
        """Launches at other hours count only in months that have none on schedule."""
        time, series = record["time"].to_numpy().astype("M8[s]"), record["series"].to_numpy()
        regular, month = ~np.isnat(record["slot"].to_numpy()), month_of(time)
        are_means = bool(record.attrs.get("monthly_means"))
        usable = ((series >= 0) | are_means) & (regular | ~np.isin(month, month[regular]))
        months, counts = np.unique(month[usable], return_counts=True)
        months = months[counts >= (1 if are_means else FEWEST_SOUNDINGS_A_MONTH)]
        rows = np.flatnonzero(usable & np.isin(month, without_strays(months)))
        sign, near = launch_sign(time[rows], series[rows])
        sign *= near | (near.sum() < _SELDOM * len(rows))
        paired = np.zeros(len(rows), bool)
        paired[1:] = (np.diff(time[rows]) <= np.timedelta64(15, "h")) & (sign[1:] * sign[:-1] < 0)
        first = int(month[rows[0]]) if len(rows) else int(month[0])
        return cls(rows, time[rows], first, month[rows] - first, sign, paired, are_means)

    @property
    def months(self) -> int:
        """How many the series spans."""
        return int(self.month.max(initial=0)) + 1

    def means(self, values: Floats) -> tuple[Floats, Floats]:
        """The means and the counts on (column, month), from values on (launch, column)."""
        total, count = np.zeros((2, self.months, values.shape[1]))
        some = np.flatnonzero(~np.isnan(values).all(axis=0))
        if len(some):
            starts, known = np.flatnonzero(np.diff(self.month, prepend=-1)), values[:, some]
            valid, cells = np.isfinite(known), np.ix_(self.month[starts], some)
            total[cells] = np.add.reduceat(np.where(valid, known, 0), starts, dtype=float)
            count[cells] = np.add.reduceat(valid, starts, dtype=float)
        return (total / np.where(count > 0, count, np.nan)).T, count.T

    def contrasts(self, values: Floats) -> Floats:
        """12 minus 00 UTC from successive launches, between which the weather all but cancels."""
        factor = np.where(self.paired, self.sign, np.nan).astype(np.float32)
        return (values - np.roll(values, 1, axis=0)) * factor[:, None]


def without_strays(months: NDArray[np.int64]) -> NDArray[np.int64]:
    """Of rising months, drop those at the ends that lie years from the rest, as by a typo.

    >>> without_strays(np.array([0, 1, 2, 3, 4, 500])).tolist()
    [0, 1, 2, 3, 4]
    """
    near = np.searchsorted(months, months + 12, "right") - np.searchsorted(months, months - 12)
    settled = months[near >= min(3, near.max(initial=0))]
    return months[(months >= settled[0]) & (months <= settled[-1])] if len(months) else months
