"""Vapour pressure from temperature, for cold and for dry air (Dai et al. 2011, section 4)."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.layout import DEPRESSION, TEMPERATURE
from sondebook.core.levels import with_surface
from sondebook.core.settings import Section
from sondebook.methods.fill.humidity_columns import columns_up_to
from sondebook.physics import humidity
from sondebook.stats.seasons import CALENDAR_DAYS, day_of_year, decimal_year

Floats = NDArray[np.floating]
Form = Literal["linear", "logarithmic"]

CONDITIONS = ("cold", "dry")
_PRIOR_VALUES = 3  # weight of a level's annual mean, which carries the seasons without reports


@dataclass(frozen=True)
class FillSettings(Section):
    """The cold and dry sampling fill of Dai et al. (2011, section 4)."""

    section = "sampling_fill"

    cold_celsius: float = -30.0
    """Missing humidity is estimated below this temperature (section 4)."""
    dry_humidity: float = 20.0
    """Dry air has at most this relative humidity in %, as has a 30 K report (section 2)."""
    dry_depression: float = 20.0
    """Air at or above this dewpoint depression in K also enters the dry regression (section 4)."""
    recent_years: int = 9
    """The regressions use this many last years of humidity reports (the paper's 2000-08)."""
    regression_years: tuple[int, ...] = ()
    """A first and a last year to use instead, like the paper's 1999-2005 for US stations."""
    regression_top_hpa: float = 300.0
    """Levels up to this one are pooled in the regressions (section 4)."""
    top_hpa: float = 100.0
    """Cold gaps are filled up to this level, the top of the paper's adjustments."""
    form: Form = "linear"
    """The paper's de on e₀ dT / T₀², or "logarithmic" for d ln e on dT / T₀²."""
    weak_correlation: float = 0.2
    """Below this correlation the nearest station's regression is used (section 4)."""
    fallback_humidity: float = 16.0
    """Replaces a 30 K report where no regression can, in % (Ross and Elliott 1996, cited there)."""
    fewest_values: int = 30
    """Reports that a level needs for its climatology, and a regression in all; a design choice."""
    smoothing_days: float = 15.0
    """Standard deviation of the window that smooths e₀ and T₀ over the year; a design choice."""
    bound_quantile: float = 0.05
    """Estimates keep between this quantile of the level's reported humidity and its mirror, since
    a straight line can give a negative vapour pressure; a design choice."""
    radius_km: float = 2000.0
    """How far to look for a station to borrow from; a design choice, as the paper sets no limit."""
    max_neighbours: int = 4
    """How many of the nearest stations to try; a design choice."""

    def __post_init__(self) -> None:
        years = self.regression_years
        self.require(
            not years or (len(years) == 2 and years[0] <= years[1]),
            "regression_years must be a first and a last year",
        )
        self.require(self.recent_years >= 1, "recent_years must be at least 1")
        self.require(
            0 < self.fallback_humidity <= self.dry_humidity <= 100,
            "needs 0 < fallback_humidity <= dry_humidity <= 100",
        )
        self.require(self.fewest_values >= 3, "fewest_values must be at least 3")
        self.require(self.smoothing_days > 0, "smoothing_days must be positive")
        self.require(0 <= self.bound_quantile <= 0.5, "bound_quantile must lie from 0 to 0.5")
        self.require(min(self.radius_km, self.max_neighbours) >= 0, "the reach cannot be negative")


@dataclass(frozen=True)
class VapourRegression:
    """One condition's fit. Arrays end in the column; a column with too few reports is NaN."""

    form: Form
    slope: float
    """In K; Clausius-Clapeyron at a fixed relative humidity gives about 5400."""
    correlation: float
    temperature: Floats
    """T₀ by day of the year."""
    vapour: Floats
    """e₀ by day of the year, in hPa."""
    humidity_bounds: Floats
    scatter: Floats
    """Root-mean-square error of the estimated dewpoint depression, in K."""

    def anomalies(
        self, day: NDArray[np.intp], column: NDArray[np.intp], temperature: Floats, vapour: Floats
    ) -> tuple[Floats, Floats]:
        """The two sides of the regression (Fig. 8): e₀ dT / T₀² and de, or their log forms."""
        normal = self.vapour[day, column]
        warmth = self._warmth(day, column, temperature)
        if self.form == "linear":
            return normal * warmth, vapour - normal
        return warmth, np.log(vapour / normal)

    def estimate(
        self, day: NDArray[np.intp], column: NDArray[np.intp], temperature: Floats
    ) -> Floats:
        """The dewpoint depression that goes with e = e₀ + slope × e₀ dT / T₀²."""
        change = self.slope * self._warmth(day, column, temperature)
        vapour = self.vapour[day, column] * (
            1 + change if self.form == "linear" else np.exp(change)
        )
        relative = 100 * vapour / humidity.saturation_vapour_pressure(temperature)
        bounded = np.clip(relative, *self.humidity_bounds[:, column])
        return humidity.depression_from_relative_humidity(temperature, bounded)

    def borrowing(self, other: "VapourRegression") -> "VapourRegression":
        """Take another station's slope, and its climatology for the levels that have none."""
        lacking = np.isnan(self.scatter)
        arrays = {
            name: np.where(lacking, getattr(other, name), getattr(self, name))
            for name in ("temperature", "vapour", "humidity_bounds", "scatter")
        }
        return replace(other, **arrays)

    def _warmth(
        self, day: NDArray[np.intp], column: NDArray[np.intp], temperature: Floats
    ) -> Floats:
        normal = self.temperature[day, column]
        return (temperature - normal) / normal**2


@dataclass(frozen=True)
class Reports:
    """Single reports, each with its day of the year and its column; ``depression`` may be NaN."""

    day: NDArray[np.intp]
    column: NDArray[np.intp]
    temperature: Floats
    depression: Floats

    @property
    def vapour(self) -> Floats:
        """Vapour pressure in hPa."""
        return humidity.saturation_vapour_pressure(self.temperature - self.depression)


def recent_reports(
    record: xr.Dataset, practice: NDArray[np.bool_], condition: str, settings: FillSettings
) -> Reports:
    """The "cold" or "dry" reports of the recent years, outside the 30 K practice."""
    time = record["time"].values
    temperature, depression = with_surface(record, TEMPERATURE), with_surface(record, DEPRESSION)
    recent = np.isfinite(depression).any(axis=1) & ~practice
    if settings.regression_years:
        first, last = settings.regression_years
        year = record["time"].dt.year.values
        recent &= (first <= year) & (year <= last)
    elif recent.any():
        years = decimal_year(time)
        recent &= years > years[recent][-1] - settings.recent_years

    temperature, depression = temperature[recent].astype(float), depression[recent].astype(float)
    if condition == "cold":
        chosen = temperature < humidity.ZERO_CELSIUS + settings.cold_celsius
    else:
        relative = humidity.relative_humidity_from_depression(temperature, depression)
        chosen = (relative <= settings.dry_humidity) | (depression >= settings.dry_depression)
        chosen &= np.isfinite(temperature)
    row, column = np.nonzero(chosen)
    return Reports(day_of_year(time[recent])[row], column, temperature[chosen], depression[chosen])


def pooled_columns(record: xr.Dataset, settings: FillSettings) -> NDArray[np.bool_]:
    """Mark the upper-air levels that share the regression."""
    return np.append(False, columns_up_to(record, settings.regression_top_hpa)[1:])


def fit_regression(
    reports: Reports, pooled: NDArray[np.bool_], settings: FillSettings
) -> VapourRegression:
    """Fit one condition's climatologies, slope, bounds and scatter."""
    day, column, temperature = reports.day, reports.column, reports.temperature
    vapour = reports.vapour
    relative = 100 * vapour / humidity.saturation_vapour_pressure(temperature)
    reported = np.isfinite(relative)
    counts = np.bincount(column[reported], minlength=len(pooled))
    known = counts >= settings.fewest_values
    bounds = np.full((2, len(pooled)), np.nan)
    for number in np.flatnonzero(known):
        quantiles = settings.bound_quantile, 1 - settings.bound_quantile
        bounds[:, number] = np.quantile(relative[reported & (column == number)], quantiles)
    normals = _climatologies(reports, known, settings)
    fit = VapourRegression(settings.form, np.nan, np.nan, *normals, bounds, bounds[0] * np.nan)

    usable = reported & known[column]
    if not usable.any():
        return fit
    # In the tropics the air is hardly ever cold at the pooled levels; then all levels serve.
    used = usable & pooled[column] if (known & pooled).any() else usable
    x, y = fit.anomalies(day[used], column[used], temperature[used], vapour[used])
    norm = np.sqrt((x @ x) * (y @ y))
    varies = np.ptp(temperature[used]) > 0 and norm > 0
    slope, correlation = (x @ y / (x @ x), x @ y / norm) if varies else (0.0, 0.0)
    fit = replace(fit, slope=float(slope), correlation=float(correlation))

    error = (fit.estimate(day, column, temperature) - reports.depression)[usable]
    squares = np.bincount(column[usable], error**2, len(pooled))
    return replace(fit, scatter=np.sqrt(squares / np.where(known, counts, np.nan)))


def _climatologies(
    reports: Reports, known: NDArray[np.bool_], settings: FillSettings
) -> tuple[Floats, Floats]:
    """T₀ and e₀ under the condition.

    e₀ is scaled from the reports with humidity to all of them by saturation vapour pressure, so
    that it belongs to T₀ even where the coldest air still goes unreported.
    """
    if not known.any():
        blank = np.full((CALENDAR_DAYS, len(known)), np.nan)
        return blank, blank
    days = np.arange(CALENDAR_DAYS)
    apart = np.minimum(days, CALENDAR_DAYS - days)
    window = np.exp(-0.5 * (apart / settings.smoothing_days) ** 2)[days - days[:, None]]
    cell = reports.day * len(known) + reports.column

    def mean(values: Floats) -> Floats:
        valid = np.isfinite(values)
        total, count = (
            np.bincount(cell[valid], weights, len(days) * len(known)).reshape(len(days), -1)
            for weights in (values[valid], None)
        )
        annual = total.sum(axis=0) / np.where(known, count.sum(axis=0), np.nan)
        return (window @ total + _PRIOR_VALUES * annual) / (window @ count + _PRIOR_VALUES)

    vapour, saturated = reports.vapour, humidity.saturation_vapour_pressure(reports.temperature)
    if settings.form == "linear":
        reported = np.where(np.isfinite(vapour), saturated, np.nan)
        normal = mean(saturated) * mean(vapour) / mean(reported)
    else:
        normal = np.exp(mean(np.log(saturated)) + mean(np.log(vapour / saturated)))
    return mean(reports.temperature), normal


def fit_regressions(
    record: xr.Dataset, practice: NDArray[np.bool_], settings: FillSettings
) -> dict[str, VapourRegression]:
    """A station's "cold" and "dry" regressions: all that its neighbours need to know of it."""
    pooled = pooled_columns(record, settings)
    return {
        name: fit_regression(recent_reports(record, practice, name, settings), pooled, settings)
        for name in CONDITIONS
    }
