"""Estimates for the cold and dry reports that old practice lost (Dai et al. 2011, section 4)."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.depression_reports import is_code
from sondebook.core.flags import Flag, has_flag, with_flag
from sondebook.core.layout import DEPRESSION, TEMPERATURE, is_monthly
from sondebook.core.levels import with_surface
from sondebook.core.log import logged
from sondebook.core.neighbour import Neighbour
from sondebook.methods.fill.dry_practice import practice_periods
from sondebook.methods.fill.humidity_columns import (
    FLAGS,
    UNCERTAINTY,
    columns_up_to,
    uncertainty_so_far,
    with_columns,
)
from sondebook.methods.fill.vapour_regression import FillSettings, Floats, VapourRegression
from sondebook.physics.humidity import ZERO_CELSIUS, depression_from_relative_humidity
from sondebook.stats.seasons import day_of_year


def fill_sampling(
    record: xr.Dataset,
    practice: NDArray[np.bool_],
    regressions: Mapping[str, VapourRegression],
    neighbours: Sequence[Neighbour],
    settings: FillSettings,
) -> xr.Dataset:
    """Replace the artificial 30 K reports, and estimate the depressions missing in cold air.

    Estimates are flagged, and have the regression's scatter as their uncertainty. ``practice``
    marks the soundings made under the 30 K practice, and is kept as ``dry_practice``.
    """
    temperature, depression = with_surface(record, TEMPERATURE), with_surface(record, DEPRESSION)
    flags = with_surface(record, FLAGS)
    uncertainty = uncertainty_so_far(record, UNCERTAINTY)
    day = day_of_year(record["time"].values)
    coded = is_code(depression) & practice[:, None]
    gaps = _cold_gaps(record, temperature, depression, settings) & ~has_flag(flags, Flag.REJECTED)

    notes = []
    for condition, wanted in (("dry", coded), ("cold", gaps)):
        if not wanted.any():
            continue
        regression, remarks = _choose(condition, regressions[condition], neighbours, settings)
        row, column = np.nonzero(wanted)
        air = temperature[wanted].astype(float)
        estimate, scatter = regression.estimate(day[row], column, air), regression.scatter[column]
        if condition == "dry":
            fixed = np.isnan(estimate) & np.isfinite(air)
            estimate[fixed], scatter[fixed] = _fixed_humidity(air[fixed], settings)
            moistest = depression_from_relative_humidity(air, settings.dry_humidity)
            estimate = np.maximum(estimate, moistest)
            record = logged(record, {"dry_reports_given_fixed_humidity": fixed.sum()})
        depression[wanted] = np.maximum(estimate, 0)
        uncertainty[wanted] = np.where(np.isfinite(estimate), scatter, np.nan)
        notes += remarks

    has_value = np.isfinite(depression)
    flags = with_flag(flags, Flag.ESTIMATED, (coded | gaps) & has_value)
    flags = with_flag(flags, Flag.REJECTED, coded & ~has_value)
    filled = with_columns(
        record.assign(dry_practice=("time", practice)),
        {
            DEPRESSION: depression,
            FLAGS: flags,
            UNCERTAINTY: uncertainty,
        },
    )
    counts = {
        "dry_reports_replaced": (coded & has_value).sum(),
        "dry_reports_dropped_without_temperature": (coded & ~has_value).sum(),
        "cold_gaps_filled": (gaps & has_value).sum(),
        "cold_gaps_left_without_regression": (gaps & ~has_value).sum(),
    }
    periods = [
        f"Dry air was reported as a depression of 30 K from {first:%Y-%m-%d} to {last:%Y-%m-%d}."
        for first, last in practice_periods(filled).itertuples(index=False)
    ]
    return logged(filled, counts, [*periods, *notes])


def _cold_gaps(
    record: xr.Dataset, temperature: Floats, depression: Floats, settings: FillSettings
) -> NDArray[np.bool_]:
    """Cold levels without humidity, in the months in which the station measured humidity at all."""
    months = record["time"].values.astype("datetime64[M]")
    measuring = np.isin(months, np.unique(months[np.isfinite(depression).any(axis=1)]))
    measuring &= not is_monthly(record)  # the regression is one of single launches
    cold = temperature < ZERO_CELSIUS + settings.cold_celsius
    return (
        cold & np.isnan(depression) & measuring[:, None] & columns_up_to(record, settings.top_hpa)
    )


def _choose(
    condition: str, own: VapourRegression, neighbours: Sequence[Neighbour], settings: FillSettings
) -> tuple[VapourRegression, list[str]]:
    """The station's own regression if it is sound, else the nearest sound one, else its own."""
    if own.correlation >= settings.weak_correlation:
        return own, []
    fault = "has no data" if np.isnan(own.correlation) else f"is weak (r = {own.correlation:.2f})"
    trouble = f"The {condition} regression {fault}"
    for neighbour in neighbours:
        theirs = neighbour.load()[condition]
        if theirs.correlation >= settings.weak_correlation:
            source = f"{neighbour.station}, {neighbour.distance_km:.0f} km away"
            return own.borrowing(theirs), [f"{trouble}; that of {source}, is used."]
    if np.isfinite(own.correlation):
        outcome = "it is used all the same"
    elif condition == "dry":
        outcome = f"30 K reports become {settings.fallback_humidity:g} % relative humidity"
    else:
        outcome = "cold gaps stay empty"
    return own, [f"{trouble} and no neighbour has a better one; {outcome}."]


def _fixed_humidity(temperature: Floats, settings: FillSettings) -> tuple[Floats, Floats]:
    """The depression at the fallback humidity, and its error if any dry humidity is as likely."""
    estimate = depression_from_relative_humidity(temperature, settings.fallback_humidity)
    possible = settings.dry_humidity * (np.arange(20) + 0.5) / 20
    errors = depression_from_relative_humidity(temperature[:, None], possible) - estimate[:, None]
    return estimate, np.sqrt((errors**2).mean(axis=1))
