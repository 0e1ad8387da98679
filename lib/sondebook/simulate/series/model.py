"""The model of one temperature series of Browning and Hering 2014, section 2."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from sondebook.core.errors import InputError
from sondebook.stats.changepoints.shifts import Times, observed
from sondebook.stats.robust import Floats
from sondebook.stats.seasons import days_since_1970, decimal_year
from sondebook.stats.skew_t import SkewT

HOUR_KNOTS, DAY_KNOTS = 6, 10  # design choices: the paper does not give its splines' size
FEWEST_VALUES = 200  # a design choice, about ten for each parameter

_STEP_HOURS, _LAG_WINDOW_HOURS, _BURN_IN = 12, 0.6, 1000  # section 2.1, and step 2.d
_FEWEST_PAIRS = 50
_START = np.datetime64("2000-01-01", "s")


def cyclic_splines(phase: Floats, knots: int) -> Floats:
    """Cubic B-splines on equally spaced knots round a cycle of length 1, one to a column.

    >>> (6 * cyclic_splines(np.array([0.0]), 5)).round(6).tolist()
    [[4.0, 1.0, 0.0, 0.0, 1.0]]
    """
    position = phase % 1 * knots
    knot, t = position.astype(int), position % 1
    pieces = ((1 - t) ** 3, 4 - 6 * t**2 + 3 * t**3, 1 + 3 * t + 3 * t**2 - 3 * t**3, t**3)
    basis = np.zeros((len(phase), knots))
    for offset, piece in enumerate(pieces, start=-1):
        basis[np.arange(len(phase)), (knot + offset) % knots] = piece / 6
    return basis


def design_matrix(time: ArrayLike) -> Floats:
    """The columns of Eq. 1: splines of the hour, splines of the day, and years since 2000."""
    year = decimal_year(time)
    hours, days = cyclic_splines(days_since_1970(time), HOUR_KNOTS), cyclic_splines(year, DAY_KNOTS)
    return np.column_stack([hours, days, year - 2000])


def fit_coefficients(time: ArrayLike, values: Floats) -> Floats:
    """Least squares for Eq. 1, for a series or each column of several; the trend comes last."""
    return np.linalg.lstsq(design_matrix(time), values, rcond=1e-8)[0].astype(float)


def lagged_pairs(time: Times, values: Floats, hours: float) -> tuple[Floats, Floats]:
    """The earlier and later value of each pair that is ``hours`` apart, within 0.6 h (Eq. 2)."""
    clock = days_since_1970(time) * 24
    later = np.minimum(np.searchsorted(clock, clock + hours - _LAG_WINDOW_HOURS), len(clock) - 1)
    paired = np.abs(clock[later] - clock - hours) <= _LAG_WINDOW_HOURS
    return values[paired], values[later[paired]]


@dataclass(frozen=True, eq=False)
class SeriesModel:
    """t = s₁(hour) + s₂(day) + β year + ε, where ε is AR(1) with skew-t innovations."""

    coefficients: Floats
    """Of `design_matrix`."""
    persistence: float
    """φ, the correlation of ε over 12 hours."""
    innovations: SkewT
    launch_hours: tuple[Floats, ...]
    """For each launch of a day, the hours from which its time is drawn."""

    @property
    def trend(self) -> float:
        """β, in K per decade."""
        return 10 * float(self.coefficients[-1])

    def expected(self, time: ArrayLike) -> Floats:
        """Eq. 1 without its noise."""
        return design_matrix(time) @ self.coefficients

    def simulate(self, years: float, rng: np.random.Generator) -> tuple[Times, Floats]:
        """Times from 2000 on and temperatures, by steps 2.a to 2.d."""
        spin_up = _BURN_IN // len(self.launch_hours)
        days = np.arange(-spin_up, round(years * 365.25))
        launches = [24 * days + rng.choice(hours, len(days)) for hours in self.launch_hours]
        clock = np.sort(np.concatenate(launches))
        memory = self.persistence ** (np.diff(clock, prepend=clock[0]) / _STEP_HOURS)
        shocks = self.innovations.sample(len(clock), rng) - self.innovations.mean
        noise = [0.0]
        for kept, shock in zip(memory.tolist(), shocks.tolist(), strict=True):
            noise.append(kept * noise[-1] + shock)
        time = _START + np.rint(clock[_BURN_IN:] * 3600).astype("timedelta64[s]")
        return time, self.expected(time) + noise[1 + _BURN_IN :]

    @classmethod
    def fit(cls, time: ArrayLike, temperature: ArrayLike) -> Self:
        """Fit a screened series with any gaps, of one or two launches a day (step 1)."""
        times, values = observed(time, temperature)
        months = len(np.unique(times.astype("datetime64[M]").astype(int) % 12))
        if len(values) < FEWEST_VALUES or months < 12 or np.ptp(values) == 0:
            raise InputError(
                f"the model needs {FEWEST_VALUES} varying values, in all twelve months"
            )
        coefficients = fit_coefficients(times, values)
        residuals = values - design_matrix(times) @ coefficients
        for steps in (1, 2):
            earlier, later = lagged_pairs(times, residuals, steps * _STEP_HOURS)
            if len(earlier) >= _FEWEST_PAIRS:
                break
        else:
            raise InputError(
                f"the model needs {_FEWEST_PAIRS} pairs of values 12 or 24 hours apart"
            )
        correlation = float(np.clip(np.corrcoef(earlier, later)[0, 1], 0, 0.999))
        persistence = correlation ** (1 / steps)
        hour = (days_since_1970(times) * 24 + 6) % 24 - 6
        launches = tuple(part for part in (hour[hour < 6], hour[hour >= 6]) if len(part))
        # Innovations are scaled to the simulation's step, which may not be that of the pairs.
        per_launch = persistence ** (2 / len(launches))
        scaling = np.sqrt((1 - per_launch**2) / (1 - correlation**2))
        shocks = (later - correlation * earlier) * scaling
        return cls(coefficients, persistence, SkewT.fit(shocks), launches)
