"""A station's periods between breaks, as a table of breaks gives them."""

from collections.abc import Sized
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.break_table import ALL, PHASED, SURFACE, UPPER_AIR
from sondebook.core.layout import DEPRESSION, EASTWARD, NORTHWARD, TEMPERATURE, UNKNOWN_SONDE
from sondebook.core.levels import LEVEL_NAMES, LEVELS
from sondebook.core.variable_groups import measured_with
from sondebook.methods.joint.model.members import NO_SONDES, Breaks, Member, as_member
from sondebook.methods.joint.series.launches import in_months, month_of, without_strays
from sondebook.methods.joint.series.monthly import MonthlySeries
from sondebook.methods.joint.sondes.types import type_changes

Times = NDArray[np.datetime64]

_SENSORS = (TEMPERATURE, DEPRESSION, EASTWARD)


@dataclass(frozen=True)
class Periods:
    """Arrays are by period, unless they say otherwise."""

    starts: Times
    """The first sounding."""
    ends: Times
    """And the last; a stray one years from the rest does not count."""
    spans: Times
    """On (period, 2): the earliest and the latest that it may have begun."""
    phased: NDArray[np.bool_]
    """Whether its sonde was phased in over that span."""
    breaks: Breaks
    reach: NDArray[np.bool_]
    """On (break, sensor, level): where it applies, for temperature, humidity and wind."""
    types: NDArray[np.int64]
    """On (break, old or new): the codes of the sondes, where it is a change between known ones."""


def periods_of(record: xr.Dataset, table: pd.DataFrame, review: Sized = ()) -> Periods:
    """Dates outside the record divide nothing, and rows of one date are one break."""
    time = record["time"].to_numpy().astype("M8[s]")
    rows = np.unique([0, *np.searchsorted(time, table["date"].to_numpy("M8[s]"))])
    rows = rows[rows < len(time)]
    starts, ends = time[rows], time[np.append(rows[1:], len(time)) - 1]
    settled = time[np.isin(month_of(time), without_strays(np.unique(month_of(time))))]
    starts[0], ends[-1] = min(settled[0], ends[0]), max(settled[-1], starts[-1])
    probability, phased = np.zeros(len(starts)), np.zeros(len(starts), bool)
    spans, reach = np.column_stack([starts, starts]), np.zeros((len(starts), 3, LEVELS), bool)
    levels = np.array(LEVEL_NAMES)
    for row in table.itertuples():
        date = np.datetime64(row.date, "s")
        if not time[0] < date <= time[-1]:
            continue
        index = np.searchsorted(time[rows], date)
        probability[index] = max(probability[index], np.nan_to_num(row.probability, nan=1.0))
        # An interval that does not hold the date was left behind when the date was edited.
        if row.date_earliest <= row.date <= row.date_latest:
            spans[index], phased[index] = (row.date_earliest, row.date_latest), row.kind == PHASED
        named = (levels == row.level) | (row.level == ALL)
        named |= (levels != SURFACE) & (row.level == UPPER_AIR)
        sensors = _SENSORS if row.variable == ALL else measured_with(row.variable)
        sensors = tuple(EASTWARD if name == NORTHWARD else name for name in sensors)
        reach[index] |= np.isin(_SENSORS, sensors)[:, None] & named
    times = in_months(starts[1:])
    if record.attrs.get("monthly_means"):
        times = np.floor(times)
    types = type_changes(record, starts[1:])
    pairs = np.where(types[:, 0] == UNKNOWN_SONDE, NO_SONDES, types @ [1000, 1])
    breaks = Breaks(
        times, probability[1:].clip(0, 1), pairs, float(table["probability"].sum()), len(review) > 0
    )
    return Periods(starts, ends, spans, phased, breaks, reach[1:], types)


def member_under(series: MonthlySeries, periods: Periods) -> Member:
    """The station as its neighbours see it."""
    return as_member(series, periods.breaks)
