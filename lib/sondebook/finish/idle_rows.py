"""Naming the rows of a user's breaks that changed nothing."""

from collections import defaultdict
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sondebook.core.break_table import ALL, FORBID, SURFACE, UPPER_AIR
from sondebook.core.flags import Flag, has_flag
from sondebook.core.layout import PRIMARY
from sondebook.core.levels import LEVEL_NAMES, with_surface
from sondebook.core.variable_groups import measured_with
from sondebook.finish.recipe import finished_step
from sondebook.methods.recipe import Given, Method, Step

_MOST_NAMED = 5
_FIRST_AFTER = 10  # soundings


def idle_rows(
    method: str, station: xr.Dataset, breaks: pd.DataFrame, review: pd.DataFrame
) -> list[str]:
    """A sentence for each reason why rows given for a finished station had no effect."""
    time = station["time"].to_numpy()
    outside = f"outside the record, {_day(time[0])} to {_day(time[-1])}"
    named = defaultdict(list)
    for row in breaks.itertuples():
        if not time[0] < row.date <= time[-1]:
            named[outside].append(row)
        elif row.method != method and (reason := _why_idle(method, station, row)):
            named[reason].append(row)
    for place, row in enumerate(review.itertuples()):
        if row.action == FORBID and (row.date_latest < time[0] or row.date_earliest > time[-1]):
            named[outside].append(row)
        elif place in breaks.attrs.get("idle", ()):
            named["the search finds no such break to forbid"].append(row)
    return [f"Without effect in the breaks given ({why}): {_listed(named[why])}." for why in named]


def _why_idle(method: str, station: xr.Dataset, row: Any) -> str | None:
    names = [name for name in PRIMARY if row.variable == ALL or name in measured_with(row.variable)]
    levels = [
        row.level in (ALL, level) or (row.level == UPPER_AIR and level != SURFACE)
        for level in LEVEL_NAMES
    ]
    before, on_both_sides = station["time"].to_numpy() < row.date, False
    for name in names:
        present = np.isfinite(with_surface(station, name)[:, levels])
        divided = present[before].any(axis=0) & present[~before].any(axis=0)
        flags = with_surface(station, f"{name}_flag", 0)[:, levels][:, divided]
        adjusted = has_flag(flags, Flag.ADJUSTED)
        # A record that is made consistent with an earlier period is adjusted after the break.
        if adjusted[before].any() or adjusted[~before][:_FIRST_AFTER].any():
            return None
        on_both_sides |= divided.any()
    return f"{method} adjusted no such values" if on_both_sides else "no such values on both sides"


def _day(time: Any) -> str:
    return f"{pd.Timestamp(time):%Y-%m-%d}"


def _listed(rows: list[Any]) -> str:
    described = [
        " ".join([_day(row.date), *(word for word in (row.variable, row.level) if word != ALL)])
        for row in rows
    ]
    more = len(rows) - _MOST_NAMED
    return ", ".join(described[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


@cache
def idle_rows_step(method: Method) -> Step:
    """The step that gives `idle_rows`."""
    needs = (finished_step(method), method.breaks, Given.REVIEW)
    return Step(f"{method.name}.idle_rows", partial(idle_rows, method.name), needs, cached=False)
