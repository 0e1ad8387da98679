"""The settings of the joint method's search."""

from dataclasses import dataclass
from typing import ClassVar

from sondebook.core.settings import Section
from sondebook.methods.joint.search.evidence import FAMILIES


@dataclass(frozen=True)
class SearchSettings(Section):
    """How the joint method finds breaks. Design choices, checked on planted steps."""

    section: ClassVar[str] = "joint_breaks"

    years_between_breaks: float = 5.0
    """The rate of breaks before a network has shown its own: as Dai et al. (2011) found."""
    log_odds: float = -0.7
    """A break with this log of posterior odds, one chance in three, is listed, and
    adjusted by its probability."""
    doubtful_log_odds: float = -3.0
    """Weaker ones, down to this, are shown in the report as near misses."""
    caution: float = 1.0
    """Taken off the log odds, times the root of the number of series less one. The noise of each
    is only fitted, and the errors of those fits add up."""
    crowded_log_odds: float = 8.0
    """Further log odds needed for each other break within ten months. So short a segment may be
    one odd season, or an instrument's own seasonal cycle."""
    documented_chance: float = 0.5
    """The prior probability of a break at a documented change."""
    national_chance: float = 0.3
    """And at a break of a neighbour whose other dates show it to be of the same service."""
    shortest_segment_months: int = 3
    """Breaks lie at least this far from each other and from the record's ends."""
    shortest_record_months: int = 36
    """A record with fewer months of data cannot show its own natural variability."""
    ignored: tuple[str, ...] = ()
    """Families of evidence to leave out: temperature, humidity, wind, practices, temperature
    contrast, humidity contrast."""

    def __post_init__(self) -> None:
        self.require(self.years_between_breaks > 0, "years_between_breaks must be positive")
        self.require(self.caution >= 0, "caution cannot be negative")
        self.require(set(self.ignored) <= set(FAMILIES), f"ignored takes {', '.join(FAMILIES)}")
        self.require(0 <= self.documented_chance < 1, "documented_chance must be in [0, 1)")
        self.require(0 <= self.national_chance < 1, "national_chance must be in [0, 1)")
        self.require(self.shortest_segment_months >= 3, "shortest_segment_months must be 3 or more")
