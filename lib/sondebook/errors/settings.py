"""The constants of the error estimation of Wartenburger et al. (2013)."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from sondebook.core.layout import DIRECTION, HEIGHT, SPEED, TEMPERATURE
from sondebook.core.settings import Section

VARIABLES = (TEMPERATURE, HEIGHT, SPEED, DIRECTION)


@dataclass(frozen=True)
class ErrorSettings(Section):
    """Which neighbours and which observations are compared, and how."""

    section: ClassVar[str] = "errors"

    min_neighbours: int = 6
    """Neighbours that an estimate needs. Wartenburger et al. (2013), Table A1."""
    radii_km: tuple[float, ...] = (1500.0, 1500.0, 1200.0, 1300.0)
    """The search radius for temperature, height, wind speed and direction. Table A1."""
    windows_hours: tuple[float, ...] = (3.0, 4.0, 5.0, 2.0)
    """For the same four, the width of the centred window that counts as simultaneous. Table A1."""
    min_overlap: int = 30
    """Simultaneous values that a pair of stations needs. Section 3.3."""
    min_wind_speed: float = 3.0
    """m/s. Directions count only in winds above this. Section 3.3."""
    remove_outliers: bool = False
    """Whether to drop differences beyond the quartile fences: the paper's version OC."""
    fence_factor: float = 1.5
    """Interquartile ranges from a quartile to its fence. Section 3.3."""
    ring_km: float = 100.0
    """The width of the distance intervals that share their fences. Section 3.3."""
    normality_level: float = 0.1
    """The significance level of the normality tests. Section 3.2."""
    normality_sample: int = 200
    """The most differences a test sees, spread over the record. A design choice."""
    representativity_km: float = 100.0
    """The distance for which the representativity error is stated. Section 3.2."""
    length_range_km: tuple[float, ...] = (300.0, 6000.0)
    """The correlation lengths that the saturating estimator tries. A design choice."""
    heights_m: tuple[float, ...] = (900, 1500, 3000, 5000, 6000, 9000, 12000, 16000, 22000)
    """Levels for pilot balloons: the five of Table A2, and four between and below them."""
    height_tolerance_m: float = 200.0
    """How far a reported wind may lie from such a level; none is interpolated. A design choice."""
    max_neighbours: int = 60
    """The nearest stations that are looked at, which bounds the time. The paper takes all."""

    def __post_init__(self) -> None:
        self.require(self.min_neighbours >= 4, "min_neighbours must be at least 4")
        self.require(self.max_neighbours >= self.min_neighbours, "max_neighbours is too small")
        for name, values in (("radii_km", self.radii_km), ("windows_hours", self.windows_hours)):
            usable = len(values) == len(VARIABLES) and min(values) >= 0
            self.require(usable, f"{name} needs four values, none of them negative")
        self.require(self.min_overlap >= 3, "min_overlap must be at least 3")
        self.require(self.normality_sample >= 8, "normality_sample must be at least 8")
        self.require(0 < self.normality_level < 1, "normality_level must lie between 0 and 1")
        sizes = (self.fence_factor, self.ring_km, self.representativity_km)
        self.require(min(sizes) > 0, "fence_factor, ring_km, representativity_km must be positive")
        lengths = self.length_range_km
        rising = len(lengths) == 2 and 0 < lengths[0] <= lengths[1]
        self.require(rising, "length_range_km needs two positive values, the smaller first")

    @property
    def radius_km(self) -> float:
        """The widest of the radii."""
        return max(self.radii_km)

    def radius_of(self, variable: str) -> float:
        """A variable's search radius in km."""
        return self.radii_km[VARIABLES.index(variable)]

    def window_of(self, variable: str) -> float:
        """A variable's time window in hours."""
        return self.windows_hours[VARIABLES.index(variable)]

    def with_threshold(self, name: str, value: Any) -> Self:
        """These settings with one threshold changed, for all four variables alike."""
        alike = isinstance(getattr(self, name), tuple)
        changed: dict[str, Any] = {name: (value,) * len(VARIABLES) if alike else value}
        return replace(self, **changed)


DEFAULTS = ErrorSettings()
