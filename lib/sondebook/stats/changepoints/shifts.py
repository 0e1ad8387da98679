"""Shifts in the mean of one series, as every test for them returns them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Times = NDArray[np.datetime64]


@dataclass(frozen=True)
class Shifts:
    """Shifts in order of date; there may be none."""

    dates: Times
    """The first observation after each shift."""
    sizes: NDArray[np.float64]
    """Later minus earlier."""
    statistics: NDArray[np.float64]

    @classmethod
    def none(cls) -> Self:
        """The answer "no break"."""
        return cls(np.empty(0, "datetime64[s]"), np.empty(0), np.empty(0))

    def __len__(self) -> int:
        return len(self.dates)

    def adjustment(self, time: ArrayLike) -> NDArray[np.float64]:
        """What to add at each time to bring it to the level of the most recent data.

        >>> shifts = Shifts(np.array(["2001"], "datetime64[s]"), np.array([2.0]), np.array([150.0]))
        >>> shifts.adjustment(np.array(["2000", "2001"], "datetime64[s]"))
        array([2., 0.])
        """
        return sum_of_later(self.dates, self.sizes, time)


def sum_of_later(dates: Times, amounts: ArrayLike, time: ArrayLike) -> NDArray[np.float64]:
    """For each time, the sum of the amounts whose dates are later; both must be in order."""
    remaining = np.append(np.cumsum(np.asarray(amounts, float)[::-1])[::-1], 0.0)
    times = np.asarray(time, "datetime64[s]")
    return np.repeat(remaining, np.diff([0, *np.searchsorted(times, dates), len(times)]))


def as_series(time: ArrayLike, values: ArrayLike) -> tuple[Times, NDArray[np.float64]]:
    """Check a series and copy its values, with NaN for all that is not finite."""
    times, numbers = np.asarray(time, "datetime64[s]"), np.array(values, float)
    if times.ndim != 1 or times.shape != numbers.shape:
        raise ValueError(f"need one value for each time, not {numbers.shape} for {times.shape}")
    if np.isnat(times).any() or (np.diff(times.view(np.int64)) < 0).any():
        raise ValueError("times must be known and in order")
    numbers[np.isinf(numbers)] = np.nan
    return times, numbers


def observed(time: ArrayLike, values: ArrayLike) -> tuple[Times, NDArray[np.float64]]:
    """The part of a series that is not missing."""
    times, numbers = as_series(time, values)
    present = ~np.isnan(numbers)
    return times[present], numbers[present]
