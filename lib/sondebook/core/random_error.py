"""The tabulated random error of one report."""

from dataclasses import dataclass
from typing import ClassVar

from sondebook.core.settings import Section


@dataclass(frozen=True)
class RandomErrorSettings(Section):
    """The random error of one report, for values to which the method gives none of its own."""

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
