"""Applying RHARM's Stage II to a record, with its flags, uncertainties and notes."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.flags import FLAG_DTYPE, Flag, has_flag
from sondebook.core.log import logged
from sondebook.methods.rharm.fields import Field, fields_of, with_fields
from sondebook.methods.rharm.stage_one.gruan_like import StageOneSettings
from sondebook.methods.rharm.stage_two.level_series import LevelSeries, StageTwoSettings
from sondebook.methods.rharm.stage_two.notes import stage_two_notes
from sondebook.methods.rharm.stage_two.series import day_and_night, levels_of
from sondebook.methods.rharm.stage_two.uncertainty import residual_uncertainty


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
    for name, field in fields.items():
        field.mark(Flag.UNADJUSTED, ~has_flag(field.flags, Flag.CORRECTED | Flag.ADJUSTED))
        for rows in day_and_night(record).values():
            for column, _ in levels_of(record, name, one.humidity_top_hpa):
                _fill_uncertainty(field, rows, column, month, one.by_variable(name)[0], settings)
    adjusted = with_fields(record, fields, one.humidity_top_hpa)
    return logged(adjusted, counts, stage_two_notes(record, all_series, settings))
