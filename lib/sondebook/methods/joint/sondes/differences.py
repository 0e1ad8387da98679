"""A station's differences between types of sonde, fitted at the documented dates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sondebook.archive.history.changes import TOLERANCE_DAYS, documented_changes
from sondebook.core.break_table import break_table
from sondebook.core.layout import MANDATORY_HPA, SONDE_CODE, UNKNOWN_SONDE
from sondebook.core.neighbour import Neighbour
from sondebook.methods.joint.adjust.offsets import fit_bias
from sondebook.methods.joint.adjust.periods import Periods, member_under, periods_of
from sondebook.methods.joint.model.members import Member
from sondebook.methods.joint.series.monthly import MonthlySeries
from sondebook.methods.joint.settings import (
    AdjustmentSettings,
    NeighbourSettings,
    SearchSettings,
    StepSettings,
)
from sondebook.methods.joint.sondes.day_and_night import (
    LAUNCHES,
    VARIABLES,
    launch_kinds,
    mean_weights,
)
from sondebook.methods.joint.sondes.types import type_changes

_FEWEST_VALUES = 10  # on each side; with fewer, a difference is only the prior's
_DIMS = ("change", "variable", "launches", "pressure")


@dataclass(frozen=True)
class Documented:
    """A station with a certain break at each documented change of type, and its other breaks."""

    periods: Periods
    member: Member
    changes: NDArray[np.intp]
    """Which of the breaks are those changes."""


def under_documented_changes(
    record: xr.Dataset, series: MonthlySeries, breaks: pd.DataFrame, history: pd.DataFrame
) -> Documented | None:
    """None for a station that has no change between two known types."""
    if history.empty or not len(series.channels):
        return None
    time = record["time"].to_numpy()
    rows = documented_changes(history, (time[0], time[-1]))
    rows = rows[rows[SONDE_CODE] != UNKNOWN_SONDE]
    rows = rows[type_changes(record, rows["date"].to_numpy("M8[s]"))[:, 0] != UNKNOWN_SONDE]
    if rows.empty:
        return None
    found, margin = breaks["date"].to_numpy("M8[s]"), np.timedelta64(TOLERANCE_DAYS, "D")
    dates = []
    for date, first, last in rows[["date", "date_earliest", "date_latest"]].to_numpy("M8[s]"):
        # Where the history gives only a month or a year, a break within that is the better date.
        inside = found[(found >= first) & (found <= last)]
        dates.append(inside[np.abs(inside - date).argmin()] if len(inside) else date)
    others = breaks[(np.abs(found[:, None] - np.array(dates)) > margin).all(axis=1)]
    table = break_table([*others.to_dict("records"), *({"date": date} for date in dates)])
    periods = periods_of(record, table)
    is_change = np.isin(periods.starts[1:], time[np.searchsorted(time, dates)])
    changes = np.flatnonzero(is_change & (periods.types[:, 0] != UNKNOWN_SONDE))
    return Documented(periods, member_under(series, periods), changes)


def _as_documented(listed: Neighbour, documented: Neighbour | None) -> Neighbour:
    own = documented and documented.load()
    return replace(listed, load=lambda: own.member) if own else listed


def type_differences(
    record: xr.Dataset,
    series: MonthlySeries,
    own: Documented | None,
    listed: Sequence[Neighbour],
    documented: Sequence[Neighbour],
    reference: Member | None,
    settings: AdjustmentSettings,
    prior: StepSettings,
    search: SearchSettings,
    reach: NeighbourSettings,
) -> xr.Dataset | None:
    """`Method.sondes`. The neighbours step at their own documented changes too."""
    if own is None or not len(own.changes):
        return xr.Dataset() if (record[SONDE_CODE].to_numpy() != UNKNOWN_SONDE).any() else None
    by_name = {neighbour.station: neighbour for neighbour in documented}
    others = [_as_documented(each, by_name.get(each.station)) for each in listed]
    bias = fit_bias(
        series, own.periods, own.member, others, reference, settings, prior, search, reach
    )
    weights, seen = mean_weights(record), _seen_on_both_sides(record, own.periods)[own.changes]
    difference = np.einsum("vklt,ct->cvkl", weights, bias.removed[own.changes])
    errors = weights.astype("f4") @ bias.errors[own.changes, None, None]
    old, new = own.periods.types[own.changes].T
    return xr.Dataset(
        {
            "difference": (_DIMS, np.where(seen & weights.any(axis=-1), difference, np.nan)),
            "errors": ((*_DIMS, "member"), errors),
        },
        {
            "old_code": ("change", old),
            "new_code": ("change", new),
            "variable": list(VARIABLES),
            "launches": list(LAUNCHES),
            "pressure": MANDATORY_HPA,
        },
    )


def _seen_on_both_sides(record: xr.Dataset, periods: Periods) -> NDArray[np.bool_]:
    """On (break, variable, day or night, level)."""
    present = np.array([np.isfinite(record[name].to_numpy()) for name in VARIABLES])
    present = present[:, None] & launch_kinds(record)[..., None]
    rows = [0, *np.searchsorted(record["time"].to_numpy(), periods.starts[1:])]
    enough = np.moveaxis(np.add.reduceat(present, rows, 2, int), 2, 0) >= _FEWEST_VALUES
    return np.asarray(enough[:-1] & enough[1:])
