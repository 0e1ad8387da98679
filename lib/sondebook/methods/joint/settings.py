"""The joint method's settings."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from sondebook.core.settings import Section
from sondebook.methods.joint.model.mixture import SizeMixture
from sondebook.methods.joint.series.channels import EVIDENCE

_DRIFT_CHANCES = np.array([0.8, 0.18, 0.02])  # of the usual drift, a large one and a huge one
_UNCHANGED = {"wind": 0.6, "practices": 0.8, "coupling": 0.3}
_KINDS_OF_EVIDENCE = tuple(dict.fromkeys(EVIDENCE.tolist()))


@dataclass(frozen=True)
class StepSettings(Section):
    """Where the joint method's prior starts. Design choices, checked on planted steps.

    Sizes are prior standard deviations; a share is of that of a step. Only their order of magnitude
    matters, as the sizes are learnt from the network in hand.
    """

    section: ClassVar[str] = "joint_prior"

    temperature: float = 0.4
    """K. The size of a step at 200 hPa; half of it at the ground, and more aloft."""
    solar_temperature: float = 0.5
    """K. The same for the part that comes with full daylight."""
    humidity: float = 0.15
    """The size of a step, as a share of the dewpoint depression."""
    hygrometer: tuple[float, ...] = (0.05, 0.01, 0.1, 0.1, 0.03)
    """The sizes of steps in a hygrometer's calibration: its gain, its zero, its exponent, and the
    change of gain and of exponent over the first 50 K below freezing."""
    lag: float = 0.1
    """The size of a change in the share of the level below that a hygrometer still reports, at 50 K
    below freezing; half of it at freezing."""
    rotation: float = 5.0
    """Degrees. The size of a change of north alignment."""
    wind: float = 0.3
    """m/s. Other steps in wind, which are allowed for and not removed."""
    roughness: float = 0.15
    """The part of a step that differs from each level to the next, as a share of a step."""
    vertical_scale: float = 1.5
    """Scale heights over which the rest of a step keeps its shape."""
    multiples: tuple[float, ...] = (0.01, 0.35, 1.0, 2.5, 6.0, 20.0)
    """The scales of the normal mixture from which a step comes, as multiples of those sizes."""
    chances: tuple[float, ...] = (0.25, 0.2, 0.4, 0.12, 0.025, 0.005)
    """The mixture weight of each scale."""
    mean_step: float = 0.2
    """How far the mean of a region's steps may lie from zero, as a share of a step."""
    trend_per_step: float = 0.5
    """The size of the real trend of wind per decade, as a share of a step."""
    temperature_trend: tuple[float, ...] = (0.2, 0.4)
    """K per decade. The size of the real trend in the troposphere, and in the stratosphere."""
    humidity_trend: float = 0.1
    """That of humidity and of 12 minus 00 UTC, as a share of a step: relative humidity and
    the daily cycle barely follow warming."""
    trend_km: float = 8000.0
    """The distance over which real trends are alike."""
    trend_gradient: float = 1.0
    """How far an even gradient may take a station's real trend from its neighbours' mean, as a
    share of a trend. More keeps more of the true gradient, and of the biases."""
    drift: float = 0.7
    """The size of the drift of a sonde that drifts, over ten years, as a share of a step."""
    drifting_share: float = 0.3
    """The share of sondes that drift."""
    memory_months: float = 12.0
    """The e-folding time of low-frequency variability, whose size is fitted."""

    def __post_init__(self) -> None:
        self.require(len(self.multiples) == len(self.chances) > 0, "give chances for all multiples")
        self.require(len(self.hygrometer) == 5, "hygrometer takes five numbers")
        self.require(len(self.temperature_trend) == 2, "temperature_trend takes two numbers")
        self.require(self.drifting_share <= 1, "drifting_share cannot exceed 1")
        for name, value in vars(self).items():
            self.require(bool(np.all(np.asarray(value) > 0)), f"{name} must be positive")

    @property
    def mixture(self) -> SizeMixture:
        total = sum(self.chances)
        return SizeMixture(self.multiples, tuple(chance / total for chance in self.chances))

    def mixture_of(self, sensor: str) -> SizeMixture:
        """The sizes of a sensor's steps; a new sonde often leaves some sensors alone."""
        return self.mixture.or_none(_UNCHANGED.get(sensor, 0))

    @property
    def drift_mixture(self) -> SizeMixture:
        share = self.drifting_share
        return SizeMixture((0.01, 1.0, 2.5, 8.0), (1 - share + 1e-9, *share * _DRIFT_CHANCES))


@dataclass(frozen=True)
class NeighbourSettings(Section):
    """The stations that the joint method fits together. Design choices."""

    section: ClassVar[str] = "joint_neighbours"

    radius_km: float = 5000.0
    """Stations this far apart share little weather, but still El Niño, the QBO and eruptions."""
    max_neighbours: int = 24
    """The nearest are considered."""
    used: int = 11
    """Of those, the ones that best cover the station's years; more would add little but time."""

    def __post_init__(self) -> None:
        self.require(self.radius_km >= 0, "radius_km cannot be negative")
        self.require(self.max_neighbours >= 0, "max_neighbours cannot be negative")
        self.require(0 <= self.used <= 60, "used must be from 0 to 60")


@dataclass(frozen=True)
class ReferenceSettings(Section):
    """How the joint method tells a reference's own jumps. Design choices."""

    section: ClassVar[str] = "joint_reference"

    radius_km: float = 20100.0
    """A reanalysis jumps everywhere at once, so stations at any distance are asked."""
    max_neighbours: int = 40
    """The nearest are asked."""
    share: float = 0.5
    """Of the stations without a break of their own then, this share must show the jump."""
    fewest_stations: int = 3
    """And at least so many."""

    def __post_init__(self) -> None:
        self.require(min(self.radius_km, self.max_neighbours) >= 0, "the reach cannot be negative")
        self.require(0 < self.share <= 1, "share must be in (0, 1]")


@dataclass(frozen=True)
class SearchSettings(Section):
    """How the joint method finds breaks. Design choices, checked on planted steps."""

    section: ClassVar[str] = "joint_breaks"
    retired: ClassVar[tuple[str, ...]] = ("caution", "crowded_log_odds")

    years_between_breaks: float = 5.0
    """The rate of breaks before a network has shown its own: as Dai et al. (2011) found."""
    log_odds: float = 0.0
    """A break with this log of posterior odds, an even chance, is listed, and adjusted by its
    probability."""
    doubtful_log_odds: float = -3.0
    """Weaker ones, down to this, are shown in the report as near misses."""
    documented_chance: float = 0.5
    """The prior probability of a break at a documented change."""
    national_chance: float = 0.5
    """The share of its changes that a service makes at all of its stations together."""
    shortest_segment_months: int = 3
    """Breaks lie at least this far from each other and from the record's ends."""
    shortest_record_months: int = 36
    """A record with fewer months of data cannot show its own natural variability."""
    ignored: tuple[str, ...] = ()
    """Kinds of evidence to leave out: temperature, humidity, wind, practices, temperature
    contrast, humidity contrast."""
    caution: float = 1.0
    """Accepted from earlier releases, with no role left."""
    crowded_log_odds: float = 8.0
    """Likewise."""

    def __post_init__(self) -> None:
        self.require(self.years_between_breaks > 0, "years_between_breaks must be positive")
        kinds = ", ".join(_KINDS_OF_EVIDENCE)
        self.require(set(self.ignored) <= set(_KINDS_OF_EVIDENCE), f"ignored takes {kinds}")
        self.require(0 <= self.documented_chance < 1, "documented_chance must be in [0, 1)")
        self.require(0 <= self.national_chance < 1, "national_chance must be in [0, 1)")
        self.require(self.shortest_segment_months >= 3, "shortest_segment_months must be 3 or more")

    def can_search(self, flown: NDArray[np.bool_]) -> bool:
        """Whether a record that has data in these months can show its own natural variability."""
        return bool(flown.sum() >= self.shortest_record_months)


@dataclass(frozen=True)
class AdjustmentSettings(Section):
    """How the joint method estimates its adjustments. Design choices."""

    section: ClassVar[str] = "joint_adjustment"
    retired: ClassVar[tuple[str, ...]] = ("slow_weight", "generic_weight", "memory_months")

    consistent_with: float | None = None
    """A year, such as 1995.5. The record is made to read as the sonde of that time would have; by
    default, as the latest."""
    shrink: bool = True
    """Shrink each step by how far natural variability could explain it."""
    use_other_channels: bool = True
    """Take weather out by the same soundings' other levels."""
    drifts: bool = True
    """Remove drifts and undetected breaks, as far as the neighbours or the sun show them. They stay
    where a station was reviewed, and where the search found no break in the whole neighbourhood."""
    by_season: bool = True
    """Match humidity by season as well, where the seasons clearly differ."""
    spread_factor: float = 1.5
    """Widens the posterior, which takes the search to be as good as the model predicts. It is the
    ratio of real to stated errors on the steps that were planted in development. A record too short
    to search is not widened, as all of its changes already count as undetected."""
    members: int = 100
    """The size of the ensemble, from which the uncertainties also come."""
    seed: int = 0
    """The ensemble's seed."""
    slow_weight: float = 0.1
    """Accepted from earlier releases, with no role left."""
    generic_weight: float = 0.05
    """Likewise."""
    memory_months: float = 16.0
    """Likewise; that of `[joint_prior]` serves throughout."""

    def __post_init__(self) -> None:
        self.require(self.members >= 10, "members must be at least 10")
        self.require(self.spread_factor > 0, "spread_factor must be positive")
        self.require(self.seed >= 0, "seed cannot be negative")
        year = self.consistent_with
        self.require(year is None or 1900 <= year <= 2200, "consistent_with must be a year")
