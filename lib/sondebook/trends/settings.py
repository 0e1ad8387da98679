"""The constants of monthly anomalies, trends and their grid."""

import math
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
    min_share: float = 0.8
    """The share of a chosen period's months that is enough, where that is under `min_months`.
    A design choice, so that a period of 20 years does not ask for every month."""
    base_period: tuple[int, int] = (1991, 2020)
    """The first and last year from whose seasonal cycle anomalies are taken: WMO's normal period.
    A record with under ten of these years takes the ten nearest."""

    def __post_init__(self) -> None:
        self.require(1 <= self.min_days <= 31, "min_days must be from 1 to 31")
        fewest = min(self.min_months, self.shortest_months)
        self.require(fewest >= 24, "a trend of anomalies needs at least 24 months")
        if self.first_year is not None and self.last_year is not None:
            self.require(self.first_year <= self.last_year, "first_year is after last_year")
        self.require(0 < self.min_share <= 1, "min_share must be above 0 and at most 1")
        self.require(
            self.base_period[0] <= self.base_period[1], "base_period ends before it starts"
        )

    def months_needed(self, usual: int, period_months: int | None = None) -> int:
        """The ``usual`` number, or fewer if the period is short; by default it is the years set.

        >>> TrendSettings(first_year=2000, last_year=2019).months_needed(240)
        192
        """
        if period_months is None:
            if self.first_year is None or self.last_year is None:
                return usual
            period_months = 12 * (self.last_year - self.first_year + 1)
        return min(usual, max(math.ceil(self.min_share * period_months), self.shortest_months))


DEFAULTS = TrendSettings()
