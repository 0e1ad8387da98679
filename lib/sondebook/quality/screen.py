"""Quality control of a whole record: range checks, then the statistical tests, level by level."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core import layout
from sondebook.core.depression_reports import is_code
from sondebook.core.flags import Flag, with_flag
from sondebook.core.layout import DEPRESSION, EASTWARD, HEIGHT, NORTHWARD, PRIMARY, TEMPERATURE
from sondebook.core.levels import held_levels, level_pressures, split_surface, with_surface
from sondebook.core.log import logged
from sondebook.core.settings import Section
from sondebook.core.speed.threads import in_threads
from sondebook.quality.corroboration import corroborated
from sondebook.quality.outliers import Calendar, OutlierSettings, outlier_scores
from sondebook.quality.ranges import RangeSettings, impossible, outside, too_fast
from sondebook.quality.saturation import held_at_saturation
from sondebook.quality.sequence import ORDERS, RANDOM, Order, stages_before_last, treat
from sondebook.stats.changepoints.snht import SnhtSettings, snht_shifts
from sondebook.stats.launch_anomalies import launch_anomalies
from sondebook.stats.robust import Floats

Mask = NDArray[np.bool_]

_GOES_WITH = {DEPRESSION: TEMPERATURE, EASTWARD: NORTHWARD, NORTHWARD: EASTWARD}


@dataclass(frozen=True)
class ScreeningSettings(Section):
    """How the tests of Browning and Hering (2014), made for temperature, screen a record."""

    section: ClassVar[str] = "screening"

    order: Order = "sys-ran"
    """Order of homogenizing (sys) and seeking gross errors (ran); the paper's recommendation."""
    smallest_temperature_scale: float = 1.0
    """In K, a design choice: in the steady tropics, air cooled by a shower is no error."""
    smallest_depression_scale: float = 3.0
    """In K, a design choice: where the air is nearly always moist, a dry day is no error."""
    smallest_wind_scale: float = 2.5
    """In m/s, a design choice: 5 knots, so that a breeze among calms is no error."""
    smallest_height_scale: float = 10.0
    """In m: the step in which heights are reported from 500 hPa up."""
    depression_leniency: float = 1.3
    """Factor on both z-score limits, a design choice: thin dry layers give a heavy tail."""
    wind_leniency: float = 1.2
    """Factor on both z-score limits, a design choice: jets and gales give heavy tails."""
    corroboration_share: float = 0.5
    """A neighbour with this share of an outlier's z-score saves it; a design choice, 0 is off."""
    corroboration_hours: float = 24.0
    """Longest time to a sounding that may corroborate; a design choice, for daily launches."""

    def __post_init__(self) -> None:
        self.require(self.order in ORDERS, f"order must be one of {', '.join(ORDERS)}")
        for name, value in vars(self).items():
            self.require(name == "order" or value >= 0, f"{name} must not be negative")
        self.require(min(self.depression_leniency, self.wind_leniency) > 0, "a leniency is 0")

    def scale_and_leniency(self, name: str) -> tuple[float, float]:
        """A variable's smallest scale, and the factor on its limits."""
        return {
            TEMPERATURE: (self.smallest_temperature_scale, 1.0),
            DEPRESSION: (self.smallest_depression_scale, self.depression_leniency),
            HEIGHT: (self.smallest_height_scale, 1.0),
        }.get(name, (self.smallest_wind_scale, self.wind_leniency))


@dataclass(frozen=True)
class Screen:
    """The checks, with their settings."""

    screening: ScreeningSettings = ScreeningSettings()
    ranges: RangeSettings = RangeSettings()  # noqa: RUF009
    outliers: OutlierSettings = OutlierSettings()  # noqa: RUF009
    snht: SnhtSettings = SnhtSettings()  # noqa: RUF009

    def apply(self, record: xr.Dataset) -> xr.Dataset:
        """Keep the primary variables, with NaN and `Flag.REJECTED` where a value fails."""
        stages = [*stages_before_last(RANDOM, self.screening.order), RANDOM]
        if layout.is_monthly(record):  # the tests' scales and windows are those of single launches
            stages = []
        record, calendar = held_at_saturation(record, self.ranges), self._calendar(record)
        masks = in_threads(lambda name: self._failures(record, name, stages, calendar), PRIMARY)
        failed = dict(zip(PRIMARY, masks, strict=True))
        counts: dict[str, Any] = {}
        variables: dict[str, Any] = {}
        for name, (out_of_range, outlying) in failed.items():
            concerned = (name, _GOES_WITH.get(name, name))
            stored = (
                name,
                layout.at_surface(name),
                f"{name}_flag",
                f"{layout.at_surface(name)}_flag",
            )
            if all(key in record for key in stored) and not any(
                mask.any() for each in concerned for mask in failed[each]
            ):
                continue
            values = with_surface(record, name)
            rejected = out_of_range | outlying
            counts[f"{name}_out_of_range"] = np.count_nonzero(out_of_range)
            counts[f"{name}_outliers"] = np.count_nonzero(outlying)
            if partner := _GOES_WITH.get(name):
                taken = np.logical_or(*failed[partner]) & ~rejected & ~np.isnan(values)
                counts[f"{name}_rejected_with_{partner}"] = np.count_nonzero(taken)
                rejected |= taken
            flags = with_flag(with_surface(record, f"{name}_flag"), Flag.REJECTED, rejected)
            variables |= split_surface(name, np.where(rejected, np.nan, values))
            variables |= split_surface(f"{name}_flag", flags)
        notes = []
        if not stages:
            notes.append("Quality control checked ranges only, as the values are monthly means.")
        elif record.sizes["time"] < self.outliers.min_values:
            notes.append(
                "Quality control checked ranges only: its statistical tests need "
                f"{self.outliers.min_values} soundings."
            )
        screened = record.drop_vars(_secondary_names(), errors="ignore").assign(variables)
        return logged(screened, counts, notes)

    def values_after(self, record: xr.Dataset, name: str, stages: Sequence[str]) -> Floats:
        """A variable on (time, level), unadjusted, without what ranges and ``stages`` reject."""
        rejected = np.logical_or(*self._failures(record, name, stages, self._calendar(record)))
        return np.where(rejected, np.nan, with_surface(record, name).astype(float))

    def _calendar(self, record: xr.Dataset) -> Calendar:
        return Calendar(record["time"].to_numpy(), self.outliers, record["hour_known"].to_numpy())

    def _failures(
        self, record: xr.Dataset, name: str, stages: Sequence[str], calendar: Calendar
    ) -> tuple[Mask, Mask]:
        """Where a variable is out of range, and where it is an outlier."""
        values = with_surface(record, name)
        out_of_range, outlying = np.zeros((2, *values.shape), bool)
        levels = np.flatnonzero(held_levels(values))
        if not len(levels):
            return out_of_range, outlying
        # Wind is corroborated by the next level, so an empty one between others must stay.
        own: Any = levels
        if name in layout.WIND_COMPONENTS or len(levels) == levels[-1] + 1 - levels[0]:
            own = slice(levels[0], levels[-1] + 1)
        values, pressure = values[:, own], level_pressures(record)[own]
        bad = impossible(name, values, pressure, self.ranges)
        if name in layout.WIND_COMPONENTS:
            speed, direction = (with_surface(record, n) for n in (layout.SPEED, layout.DIRECTION))
            polar = outside(speed, self.ranges.wind_speed)
            polar |= too_fast(speed, np.nan_to_num(level_pressures(record), nan=1000), self.ranges)
            polar |= outside(direction, self.ranges.wind_direction) & (speed != 0)
            bad |= polar[:, own] & ~np.isnan(values)
        tested = np.array(values.T, float, order="C")
        tested[bad.T] = np.nan
        if name == DEPRESSION:
            tested[is_code(tested)] = np.nan  # the sampling fill needs to see it
        if name == HEIGHT:
            tested[np.isnan(pressure)] = np.nan  # the station's own height is no weather
        treated = treat(
            tested,
            stages,
            lambda kept: self._adjustment(record, name, kept),
            lambda kept: self._errors(record, name, kept, calendar),
        )
        out_of_range[:, own], outlying[:, own] = bad, treated.rejected.T
        return out_of_range, outlying

    def _adjustment(self, record: xr.Dataset, name: str, levels: Floats) -> Floats:
        # Divided by a deviation the score has a unit, and its threshold is one for kelvins.
        snht = self.snht if name == TEMPERATURE else replace(self.snht, divisor="variance")
        time, series = record["time"].to_numpy(), record["series"].to_numpy()
        result = launch_anomalies(time, series, levels.T, snht.seasonal_harmonics).T
        for level in result:
            level[:] = snht_shifts(time, level, snht).adjustment(time)
        return result

    def _errors(self, record: xr.Dataset, name: str, levels: Floats, calendar: Calendar) -> Mask:
        own = self.screening
        scores, suspect = np.empty(levels.shape, np.float32), np.empty(levels.shape, bool)
        for index, level in enumerate(levels):
            tests = outlier_scores(calendar, level, *own.scale_and_leniency(name))
            scores[index], suspect[index] = tests
        if not own.corroboration_share:
            return suspect
        # A faulty sensor spoils every temperature of its ascent, and every height above.
        vertical = name in layout.WIND_COMPONENTS
        time = record["time"].to_numpy()
        share, hours = own.corroboration_share, own.corroboration_hours
        return suspect & ~corroborated(time, scores.T, suspect.T, share, hours, vertical).T


def _secondary_names() -> list[str]:
    names = [name for name in layout.REPORTED if name not in PRIMARY]
    names += [layout.at_surface(name) for name in names]
    return names + [f"{name}_flag" for name in names]
