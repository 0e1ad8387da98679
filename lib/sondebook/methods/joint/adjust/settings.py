"""The settings of the joint method's adjustments."""

from dataclasses import dataclass
from typing import ClassVar

from sondebook.core.settings import Section


@dataclass(frozen=True)
class AdjustmentSettings(Section):
    """How the joint method estimates its adjustments. Design choices."""

    section: ClassVar[str] = "joint_adjustment"

    shrink: bool = True
    """Shrink each step by how far natural variability could explain it."""
    use_other_channels: bool = True
    """Take weather out by the same soundings' other levels and variables."""
    slow_weight: float = 0.1
    """In telling how channels err together, the weight of half-year against ten-day means."""
    generic_weight: float = 0.05
    """And of any smooth pattern, for slow variability that the record is too short to show."""
    drifts: bool = True
    """Remove drifts within a period, as far as the neighbours or the sun show them."""
    by_season: bool = True
    """Match humidity by season as well, where the seasons clearly differ."""
    memory_months: float = 16.0
    """The e-folding time of slow variability here: longer than in the search, since it is the
    slowest variability that a step's size can least be told from."""
    spread_factor: float = 1.5
    """Widens the posterior, which takes its fitted noise and priors as known. It is the ratio of
    real to stated errors on the simulated networks used in development."""
    members: int = 100
    """The size of the ensemble, from which the uncertainties also come."""
    seed: int = 0
    """With the station's id, the ensemble's seed."""

    def __post_init__(self) -> None:
        self.require(self.members >= 10, "members must be at least 10")
        for name in ("memory_months", "spread_factor"):
            self.require(getattr(self, name) > 0, f"{name} must be positive")
        self.require(self.seed >= 0, "seed cannot be negative")
        weights = (self.slow_weight, self.generic_weight)
        self.require(
            min(weights) >= 0 and sum(weights) < 1,
            "slow_weight and generic_weight must be 0 or more, and add up to less than 1",
        )
