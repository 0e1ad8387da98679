"""The tabulated random error of one report."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import xarray as xr

from sondebook.core.layout import MEAN_OF_LAUNCHES, is_monthly
from sondebook.core.settings import Section


@dataclass(frozen=True)
class RandomErrorSettings(Section):
    """The least random error of one report: that of the measurement by the best sondes."""

    section: ClassVar[str] = "random_error"

    temperature: float = 0.15
    """K. Madonna et al. (2022), for the RS92; older sondes are noisier."""
    relative_humidity: float = 2.0
    """%RH. Madonna et al. (2022), for the RS92."""
    wind_component: float = 0.15
    """m/s. Madonna et al. (2022), for the RS92."""

    def __post_init__(self) -> None:
        smallest = min(self.temperature, self.relative_humidity, self.wind_component)
        self.require(smallest >= 0, "a random error cannot be negative")

    def for_rows_of(self, data: xr.Dataset) -> Self:
        """These errors, or what is left of them in monthly means."""
        share = MEAN_OF_LAUNCHES**-0.5 if is_monthly(data) else 1
        return replace(self, **{name: share * size for name, size in vars(self).items()})
