"""The daily series that RHARM's Stage II treats one by one, and its settings."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from sondebook.core.layout import RELATIVE_HUMIDITY, TEMPERATURE
from sondebook.core.settings import Section
from sondebook.stats.changepoints.lasting import Rules


@dataclass(frozen=True)
class StageTwoSettings(Section):
    """RHARM's Stage II: breaks before the known sondes (Madonna et al. 2022, sections 3.3-3.4)."""

    section: ClassVar[str] = "rharm_stage_two"

    reference_years: int = 5
    """The least length of Stage I (section 3.3.1)."""
    values_per_year: int = 60
    """The least number of values in each of those years (section 3.3.1)."""
    without_stage_one: Literal["never", "without history", "always"] = "without history"
    """When the last years may stand in for a Stage I that falls short. The paper's is never."""
    span: float = 0.3
    """The LOESS window, as a share of the series (section 3.3.2)."""
    humidity_span: float = 0.2
    """The same for relative humidity, as RHARM's authors set it."""
    loess_step: float = 0.01
    """The LOESS is interpolated over this share of the record; a design choice, for speed."""
    allowance: float = 0.1
    """k, in standard deviations of the smoothed series (section 3.3.3)."""
    threshold: float = 0.4
    """h, in the same unit (section 3.3.3)."""
    restart_gap_days: float = 10.0
    """A longer gap restarts the CUSUM (section 3.3.1)."""
    shortest_period_days: float = 365.0
    """A shorter period is merged with its neighbour (section 3.3.3)."""
    temperature_outlier: float = 6.0
    """Standard deviations from a period's mean beyond which a value is rejected (section 3.3.4)."""
    humidity_outlier: float = 3.0
    """Interquartile ranges from a period's median, likewise (section 3.3.4)."""
    later_values: Literal["adjusted", "as read"] = "adjusted"
    """What f₀ is fitted to: the authors' choice, or section 3.3.5's, which implies "literal"."""
    log_offset: float = 1000.0
    """Added before the trend fit's logarithm, as the authors do; another implies "literal"."""
    seasonal_harmonics: int = 0
    """Annual harmonics taken out before smoothing and fitting; 0 means three, unless "literal"."""
    launches_per_month: int = 15
    """A month with fewer gets the whole series' uncertainty, not its own (section 3.4)."""
    reading: Literal["tested", "literal"] = "tested"
    """Whether a break must stand out from the weather, or the printed text is followed."""
    weather_limit: float = 3.5
    """Standard errors by which a tested break's periods must differ; a design choice."""
    usual_trends: tuple[float, float, float] = (0.3, 0.8, 0.34)
    """Climate trends a decade that are no break: K, %RH and m/s (the sizes in section 4.1)."""

    def __post_init__(self) -> None:
        self.require(0 < self.span <= 1 and 0 < self.humidity_span <= 1, "a span lies in (0, 1]")
        self.require(self.allowance >= 0 and self.threshold > 0, "needs k >= 0 and h > 0")
        counts = (self.reference_years, self.values_per_year, self.launches_per_month)
        self.require(min(counts) >= 1, "counts of years and values must be at least 1")
        limits = (self.shortest_period_days, self.temperature_outlier, self.humidity_outlier)
        self.require(
            min(limits) > 0, "shortest_period_days and the outlier limits must be positive"
        )
        self.require(self.log_offset > 250, "log_offset must exceed the fastest wind, 250")
        self.require(self.seasonal_harmonics >= 0, "seasonal_harmonics cannot be negative")
        tests = (self.weather_limit, *self.usual_trends)
        self.require(min(tests) > 0, "limits and trends must be positive")
        self.require(len(self.usual_trends) == 3, "usual_trends needs three numbers")

    @property
    def is_literal(self) -> bool:
        """Whether the text is followed: by choice, or for a setting that only its trends have."""
        return self.reading == "literal" or self.later_values == "as read" or self.log_offset != 1e3

    @property
    def harmonics(self) -> int:
        """The number of annual harmonics that are taken out."""
        return self.seasonal_harmonics or (0 if self.is_literal else 3)

    def rules(self, variable: str) -> Rules:
        """What a variable's break must do to stay."""
        kelvin, percent, wind = self.usual_trends
        trend = {TEMPERATURE: kelvin, RELATIVE_HUMIDITY: percent}.get(variable, wind)
        return Rules(self.weather_limit, trend, self.shortest_period_days)


@dataclass(frozen=True, eq=False)
class LevelSeries:
    """One variable at one pressure, by day or by night, without its missing values."""

    variable: str
    pressure: float
    launches: str
    time: NDArray[np.datetime64]
    values: NDArray[np.float64]
    cycle: NDArray[np.float64] | float
    """The seasonal cycle about the mean, where the settings take it out."""
    reference_from: int | None
    """The first value of Stage I, or of the years that stand in; None if they fall short."""
    stage_one_start: np.datetime64 | None
    """The station's first Stage I sounding, unless other years stand in."""
