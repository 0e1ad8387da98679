"""Applying RHARM's Stage II to a record, with its flags, uncertainties and notes."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.adjust.rharm_fields import Field, fields_of, with_fields
from sondebook.adjust.rharm_series import day_and_night, levels_of
from sondebook.adjust.rharm_uncertainty import residual_uncertainty
from sondebook.core.flags import FLAG_DTYPE, Flag, has_flag
from sondebook.core.layout import RELATIVE_HUMIDITY, UNKNOWN_SONDE
from sondebook.core.log import logged
from sondebook.physics.gruan_like import StageOneSettings
from sondebook.stats.level_series import LevelSeries, StageTwoSettings


def _shift_periods(
    record: xr.Dataset, fields: dict[str, Field], periods: xr.Dataset
) -> dict[str, int]:
    """Reject each period's outliers and add its adjustment (Eq. 16)."""
    time, soundings = record["time"].to_numpy(), day_and_night(record)
    times = {launches: time[rows] for launches, rows in soundings.items()}
    columns = record["pressure"].to_numpy().tolist()
    counts = {"rharm_outliers": 0, "rharm_stage_two_values": 0}
    for period in periods.to_dataframe().itertuples():
        field, column = fields[period.variable], columns.index(period.level)
        ends = np.array([period.start, period.end], "datetime64[s]")
        rows = soundings[period.launches][slice(*times[period.launches].searchsorted(ends))]
        values = field.values[rows, column]
        outlying = (values < period.lowest) | (values > period.highest)
        field.values[rows[outlying], column] = np.nan
        field.flags[rows[outlying], column] |= FLAG_DTYPE(Flag.REJECTED)
        counts["rharm_outliers"] += outlying.sum()
        if np.isfinite(period.adjustment):
            cells = (rows[np.isfinite(values) & ~outlying], column)
            field.values[cells] += period.adjustment
            field.flags[cells] |= FLAG_DTYPE(Flag.ADJUSTED)
            field.systematic[cells] = np.hypot(field.systematic[cells], period.uncertainty)
            counts["rharm_stage_two_values"] += len(cells[0])
    return counts


def _fill_uncertainty(
    field: Field,
    rows: NDArray[np.intp],
    column: int,
    month: NDArray[np.intp],
    random: float,
    settings: StageTwoSettings,
) -> None:
    """Eq. 17 for one series. Without a Stage I, the last years and the RS92's noise stand in."""
    rows = rows[np.isfinite(field.values[rows, column])]
    if len(rows) < settings.launches_per_month:
        return
    values, own = field.values[rows, column].astype(float), field.total[rows, column]
    in_stage_one = np.isfinite(own)
    if in_stage_one.sum() >= settings.launches_per_month:
        recent, target = values[in_stage_one], float(own[in_stage_one].mean())
    else:
        recent, target = (
            values[month[rows] > month[rows[-1]] - 12 * settings.reference_years],
            random,
        )
    found = residual_uncertainty(values, month[rows], recent, target, settings.launches_per_month)
    found = np.hypot(found, field.systematic[rows, column])
    untouched = in_stage_one & ~has_flag(field.flags[rows, column], Flag.ADJUSTED)
    field.total[rows, column] = np.where(untouched, own, found)


def _leaves_no_room(series: LevelSeries, settings: StageTwoSettings) -> bool:
    """Whether the years that stand in for Stage I leave less than one period before them."""
    if series.reference_from is None or series.stage_one_start is not None:
        return False
    before = series.time[max(series.reference_from - 1, 0)] - series.time[0]
    return bool(before / np.timedelta64(1, "D") <= settings.shortest_period_days)


def _notes(
    record: xr.Dataset, all_series: Sequence[LevelSeries], settings: StageTwoSettings
) -> list[str]:
    need = f"{settings.reference_years} years with {settings.values_per_year} values each"
    known = (record["sonde_code"].to_numpy() != UNKNOWN_SONDE).any()
    cause = (
        f"RHARM's Stage I (the RS92, or a sonde with a table) does not have {need}"
        if known
        else "Without a sonde history RHARM has no Stage I"
    )
    total = len(all_series)
    skipped = sum(series.reference_from is None for series in all_series)
    stood_in = total - skipped - sum(series.stage_one_start is not None for series in all_series)
    notes = (
        [] if total else ["RHARM found no temperature, humidity or wind on its levels and hours."]
    )
    if stood_in:
        notes.append(
            f"{cause}: the last {settings.reference_years} years serve as the reference in "
            f"{stood_in} of {total} series, where the paper would adjust nothing."
        )
    if cramped := sum(_leaves_no_room(series, settings) for series in all_series):
        notes.append(
            f"No break can be found in {cramped} of {total} series: it must precede the reference, "
            f"and have over {settings.shortest_period_days:g} days of the record before it."
        )
    if skipped and (settings.without_stage_one == "always" or stood_in or not known):
        too_short = f"Too short for RHARM, which needs a reference of {need}"
        reason = cause if settings.without_stage_one == "never" else too_short
        notes.append(f"{reason}: no breaks were sought in {skipped} of {total} series.")
    elif skipped:
        notes.append(
            f"{cause}: no breaks were sought in {skipped} of {total} series. "
            '[rharm_stage_two] without_stage_one = "always" seeks them regardless.'
        )
    return notes


def apply_stage_two(
    record: xr.Dataset,
    all_series: Sequence[LevelSeries],
    periods: xr.Dataset,
    one: StageOneSettings,
    settings: StageTwoSettings,
) -> xr.Dataset:
    """The homogenized record. What neither stage could treat gets `Flag.UNADJUSTED`."""
    fields = fields_of(record)
    counts = _shift_periods(record, fields, periods)
    month = record["time"].to_numpy().astype("datetime64[M]").astype(np.intp)
    month -= month.min(initial=0)
    in_reach = record["pressure"].to_numpy() >= one.humidity_top_hpa
    for name, field in fields.items():
        untreated = ~has_flag(field.flags, Flag.CORRECTED | Flag.ADJUSTED)
        field.mark(Flag.UNADJUSTED, untreated & (in_reach | (name != RELATIVE_HUMIDITY)))
        for rows in day_and_night(record).values():
            for column, _ in levels_of(record, name, one.humidity_top_hpa):
                _fill_uncertainty(field, rows, column, month, one.by_variable(name)[0], settings)
    adjusted = with_fields(record, fields, one.humidity_top_hpa)
    return logged(adjusted, counts, _notes(record, all_series, settings))
