"""Systematic and random errors for a simulated series (Browning and Hering 2014, step 2.e)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from sondebook.core.settings import Section
from sondebook.stats.changepoints.shifts import Shifts, Times
from sondebook.stats.robust import Floats
from sondebook.stats.seasons import decimal_year


@dataclass(frozen=True)
class StudySettings(Section):
    """The series of both studies. σ is the deviation of the whole series, seasons included."""

    section: ClassVar[str] = "study"

    seed: int = 2014
    """The same seed gives the same series, however many repetitions are run."""
    years: float = 10.0
    """Length of a series (section 3.2)."""
    error_percents: tuple[float, ...] = (1, 2, 5, 10)
    """Shares of the values that get a random error (step 2.e)."""
    error_sigmas: tuple[float, float] = (10.0, 1.0)
    """Mean and deviation of a random error's size, in σ (step 2.e)."""
    break_counts: tuple[int, ...] = (1, 2, 3)
    """Numbers of breaks in the study of orders (step 2.e)."""
    break_sigmas: float = 0.2
    """Deviation of a break's size, in σ (step 2.e)."""


PAPER = StudySettings()


@dataclass(frozen=True, eq=False)
class Contaminated:
    """A simulated series with its errors, each kind apart."""

    time: Times
    clean: Floats
    breaks: Shifts
    errors: Floats

    @property
    def bias(self) -> Floats:
        """The systematic error, which is 0 until the first break."""
        return -from_first(self.breaks.adjustment(self.time))

    @property
    def values(self) -> Floats:
        """What an archive would hold."""
        return self.clean + self.bias + self.errors

    @property
    def is_error(self) -> NDArray[np.bool_]:
        """Where the random errors are."""
        return self.errors != 0

    def efficiency(self, adjustment: Floats) -> float:
        """1 - RMSE after / RMSE before, without the values that have random errors (section 3.2).

        The paper's series is right at its start, so the adjustment is anchored there.
        """
        before = self.bias[~self.is_error]
        after = before + from_first(adjustment)[~self.is_error]
        return float(1 - np.sqrt(after @ after / (before @ before)))


def from_first(adjustment: Floats) -> Floats:
    """The same adjustment, towards the earliest data."""
    return adjustment - adjustment[0]


def contaminate(
    time: Times,
    clean: Floats,
    break_years: Sequence[float],
    error_percent: float,
    rng: np.random.Generator,
    settings: StudySettings = PAPER,
) -> Contaminated:
    """Plant breaks so many years after the start, and random errors in a share of the values."""
    sigma, year = clean.std(), decimal_year(time)
    firsts = np.clip(np.searchsorted(year - year[0], np.sort(break_years)), 1, len(time) - 2)
    sizes = rng.normal(0, settings.break_sigmas * sigma, len(firsts))
    errors = np.zeros(len(time))
    spoiled = rng.choice(len(time), round(len(time) * error_percent / 100), replace=False)
    signs = rng.choice([-1, 1], len(spoiled))
    errors[spoiled] = signs * sigma * rng.normal(*settings.error_sigmas, len(spoiled))
    return Contaminated(time, clean, Shifts(time[firsts], sizes, np.abs(sizes) / sigma), errors)
