"""The constants of monthly anomalies, trends and their grid."""

from dataclasses import dataclass
from typing import ClassVar

from sondebook.core.settings import Section


@dataclass(frozen=True)
class TrendSettings(Section):
    """Which months, and which series, give a trend."""

    section: ClassVar[str] = "trends"

    min_days: int = 10
    """Days with a value that a month needs. Dai et al. (2011), section 6."""
    min_months: int = 240
    """Months that make a series complete. Dai et al. (2011), section 6."""
    shortest_months: int = 36
    """Months below which not even an incomplete series gets a trend. A design choice."""
    first_year: int | None = None
    """The first year used; by default the record's. Dai et al. (2011) use 1973."""
    last_year: int | None = None
    """The last year used; by default the record's. Dai et al. (2011) use 2008."""

    def __post_init__(self) -> None:
        self.require(1 <= self.min_days <= 31, "min_days must be from 1 to 31")
        fewest = min(self.min_months, self.shortest_months)
        self.require(fewest >= 24, "a trend of anomalies needs at least 24 months")
        if self.first_year is not None and self.last_year is not None:
            self.require(self.first_year <= self.last_year, "first_year is after last_year")


DEFAULTS = TrendSettings()
