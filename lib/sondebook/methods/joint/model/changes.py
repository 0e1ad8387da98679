"""The changes of which a station's bias is made."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]

# Drifts and undetected breaks make a random walk at the station, and another in its whole region.
STEP, MEAN_STEP, LOCAL, REGIONAL = "step", "mean step", "local", "regional"


@dataclass(frozen=True)
class Change:
    """The bias changes evenly between two times, in months since 1970; a step's are equal."""

    kind: str
    start: float
    end: float
    size: float = 1.0
    """The root of the number of changes of sonde that it may hold."""
    probability: float = 1.0
    reach: NDArray[np.bool_] | bool = True
    """By term: whether it may change."""
    imbalance: float | None = None

    def done(self, times: Floats) -> Floats:
        """The share of it that has happened by these times."""
        return np.clip(
            (times - self.start) / max(self.end - self.start, 1e-6) + (self.end == self.start), 0, 1
        )

    def by_month(self, months: NDArray[np.int64]) -> Floats:
        """The same as a mean over each month."""
        return (
            np.clip(months + 1 - self.start, 0, 1) if self.kind == STEP else self.done(months + 0.5)
        )


@dataclass(frozen=True)
class Bias:
    """Later less earlier, for each change."""

    changes: list[Change]
    removed: Floats
    """On (change, term)."""
    errors: Floats
    """On (change, term, member): how the truth may differ from that."""
    knots: Floats
    """The times between which the walks are straight."""


@dataclass(frozen=True)
class KnownStep:
    """Measurements of one sensor's step at one break, scaled to independent unit errors."""

    index: int
    """Of the break."""
    sensor: str
    design: Floats
    """On (measurement, term)."""
    values: Floats
    numbers: Floats
    """Drawn errors, on (measurement, member)."""
