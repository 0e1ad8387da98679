"""What RHARM does before either stage: Madonna et al. 2022, sections 3.1 and 3.3.1."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.depression_reports import is_code
from sondebook.core.flags import Flag
from sondebook.core.layout import DEPRESSION, EASTWARD, NORTHWARD, RELATIVE_HUMIDITY, TEMPERATURE
from sondebook.core.log import logged
from sondebook.core.settings import Section
from sondebook.methods.rharm.fields import fields_of, with_fields


@dataclass(frozen=True)
class CheckSettings(Section):
    """RHARM's own checks, on top of the common quality control. The limits themselves pass."""

    section: ClassVar[str] = "rharm_checks"

    temperature: tuple[float, float] = (170.0, 350.0)
    """K (section 3.3.1)."""
    relative_humidity: tuple[float, float] = (0.01, 100.0)
    """% (section 3.3.1)."""
    fastest_wind: float = 250.0
    """m/s (section 3.3.1)."""
    dry_code_percent: float = 16.0
    """The RH that replaces an artificial depression of 30 K, after McCarthy et al. (2009)."""

    def __post_init__(self) -> None:
        for low, high in (self.temperature, self.relative_humidity, (0, self.fastest_wind)):
            self.require(low < high, "a range must rise")
        self.require(0 < self.dry_code_percent <= 100, "dry_code_percent must be a humidity")


def check_record(
    record: xr.Dataset, dry_practice: NDArray[np.bool_], settings: CheckSettings
) -> xr.Dataset:
    """Replace the artificial 30 K reports, and reject what lies outside the physical ranges."""
    fields = fields_of(record)
    percent = fields[RELATIVE_HUMIDITY]
    coded = is_code(record[DEPRESSION].to_numpy()) & dry_practice[:, None]
    coded &= np.isfinite(percent.values)
    percent.values[coded] = settings.dry_code_percent
    percent.mark(Flag.ESTIMATED, coded)
    # All that such a report says is that RH was under 20 %: a uniform spread over that range.
    percent.systematic[coded] = 20 / 12**0.5

    too_fast = np.hypot(fields[EASTWARD].values, fields[NORTHWARD].values) > settings.fastest_wind
    rejected = fields[EASTWARD].reject(too_fast) + fields[NORTHWARD].reject(too_fast)
    ranges = {TEMPERATURE: settings.temperature, RELATIVE_HUMIDITY: settings.relative_humidity}
    for name, (low, high) in ranges.items():
        rejected += fields[name].reject((fields[name].values < low) | (fields[name].values > high))
    counts = {"rharm_out_of_range": rejected, "rharm_dry_codes_replaced": int(coded.sum())}
    return logged(with_fields(record, fields, top_hpa=0), counts)
