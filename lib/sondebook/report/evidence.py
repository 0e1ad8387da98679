"""The case for and against each of a station's breaks, gathered for the page."""

import hashlib
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sondebook.archive.history.changes import documented_changes, mark_documented
from sondebook.archive.history.table import history_table
from sondebook.core.break_table import ALL, COLUMNS, break_table
from sondebook.core.layout import DEPRESSION, DIRECTION, RAW, TEMPERATURE
from sondebook.core.levels import LEVEL_NAMES
from sondebook.core.review_table import FORCED, REACH
from sondebook.core.variable_groups import measured_with
from sondebook.finish.recipe import finished_step
from sondebook.methods.recipe import Given, Method, Step
from sondebook.methods.review import covered
from sondebook.report.own_series import Floats, HumidityReports, Series, month_index, own_series

_KEY_SOUNDINGS = 200
_KEY_STEPS = 20  # to a unit; kelvins from tenths of °C are then whole, and safe to round


def record_key(station: xr.Dataset) -> str:
    """Tells a record from another of the same id, and outlasts new soundings at its end."""
    first = [station[name + RAW][:_KEY_SOUNDINGS] for name in (TEMPERATURE, DEPRESSION, DIRECTION)]
    values = np.nan_to_num(np.rint(_KEY_STEPS * np.array(first, float)), nan=-1).astype("<i4")
    time = station["time"].to_numpy()[:_KEY_SOUNDINGS].astype("<M8[m]")
    return hashlib.sha256(time.tobytes() + values.tobytes()).hexdigest()[:12]


@dataclass(frozen=True)
class Evidence:
    """One station's breaks and near misses, and the series in which to judge them."""

    candidates: list[dict[str, Any]] = field(default_factory=list)
    """Rows of a break table with ``accepted``, and where known ``carried_by`` (a series' label),
    ``sizes`` (by variable, on `LEVEL_NAMES`) ``humidity``, ``is_reviewed`` and
    ``hides_found`` (it was forced in the place of one that the search found)."""
    first_month: int = 0
    """Counted from January 1970."""
    decided_on: list[Series] = field(default_factory=list)
    """The method's own series, if it gives any."""
    others: list[Series] = field(default_factory=list)
    odds: Floats | None = None
    """The log odds of a break in each month."""
    changes: pd.DataFrame | None = None
    """The documented changes; None if the history does not know the station."""
    record: str = ""
    """The `record_key`, under which a browser keeps the reader's decisions."""

    @property
    def priority(self) -> float:
        """The expected number of wrong calls; without probabilities, threshold over statistic."""
        total = 0.0
        for row in self.candidates:
            if row.get("is_reviewed"):
                continue
            if np.isfinite(row["probability"]):
                total += min(row["probability"], 1 - row["probability"])
            elif row["statistic"] > 0 and row["threshold"] > 0:
                total += min(row["threshold"] / row["statistic"], 1)
        return total


def gather_evidence(
    station: xr.Dataset,
    breaks: pd.DataFrame,
    history: pd.DataFrame | None = None,
    decided: xr.Dataset | None = None,
    events: pd.DataFrame | None = None,
    review: pd.DataFrame | None = None,
) -> Evidence:
    """Join a finished station's breaks to what its method gave as evidence and events."""
    time = station["time"].to_numpy()
    history = history_table() if history is None else history
    hiding = breaks.attrs.get("hiding", [])
    breaks = breaks[(breaks["date"] > time[0]) & (breaks["date"] <= time[-1])]
    breaks = breaks if history.empty else mark_documented(breaks, history)
    candidates = breaks.assign(accepted=True).to_dict("records")
    for row in candidates:
        if row["test"] == FORCED and str(row["date"]) in hiding:
            row["hides_found"] = True
    series, odds = [], None
    if decided is not None and decided.sizes.get("series"):
        months = time[0].astype("datetime64[M]") + np.arange(month_index(station)[-1] + 1)
        decided = decided.assign_coords(month=decided["month"].to_numpy().astype("M8[M]"))
        decided = decided.reindex(month=months.astype(decided["month"].dtype))
        parts = (decided[name].to_numpy() for name in ("series", "units"))
        shown = decided["shown"].transpose("series", "month").to_numpy()
        series = [Series(str(a), str(b), c) for a, b, c in zip(*parts, shown, strict=True)]
        odds = decided["odds"].to_numpy()
        candidates += _joined(candidates, decided, history)

    if events is not None:
        listed = events.assign(accepted=False, probability=np.nan, statistic=np.nan)
        candidates += listed.to_dict("records")

    if review is not None and len(review):
        table = pd.DataFrame(candidates, columns=list(COLUMNS)).astype({"date": "M8[s]"})
        settled = np.any([covered(table, row) for row in review.itertuples()], axis=0)
        for place in np.flatnonzero(settled):
            candidates[place]["is_reviewed"] = True

    reports = HumidityReports(station)
    for row in candidates:
        if row["variable"] in (ALL, *measured_with(DEPRESSION)):
            row["humidity"] = reports.around(row["date"], row["level"])
    return Evidence(
        sorted(candidates, key=lambda row: row["date"]),
        int(time[0].astype("datetime64[M]").astype(int)),
        series,
        list(own_series(station)),
        odds,
        None if history.empty else documented_changes(history, (time[0], time[-1])),
        record_key(station),
    )


def _joined(
    breaks: list[dict[str, Any]], decided: xr.Dataset, history: pd.DataFrame
) -> list[dict[str, Any]]:
    """Give each break what the method says of its date, and return the dates left over.

    The table has the last word on what is a break, as a user's list may have replaced the search.
    """
    dates = pd.DatetimeIndex(decided["date"].to_numpy())
    facts = _facts(decided)
    left = np.ones(len(dates), bool)
    for row in breaks:
        apart = abs(dates - row["date"])
        if len(dates) and apart.min() <= REACH:
            left[nearest := apart.argmin()] = False
            own = {"probability": row["probability"]} if row["probability"] >= 0 else {}
            row |= facts[nearest] | own
    misses = sorted(np.flatnonzero(left), key=lambda index: dates[index])
    table = mark_documented(break_table({"date": dates[index]} for index in misses), history)
    rows = zip(table.to_dict("records"), misses, strict=True)
    return [row | facts[index] | {"accepted": False} for row, index in rows]


def _facts(decided: xr.Dataset) -> list[dict[str, Any]]:
    """What the method says of each candidate."""
    size = decided["size"].transpose("candidate", "variable", "level")
    size = size.assign_coords(level=[_level_name(level) for level in size["level"].to_numpy()])
    sizes = size.reindex(level=list(LEVEL_NAMES)).to_numpy().astype(float)
    names = list(map(str, size["variable"].to_numpy()))
    columns = (decided[name].to_numpy() for name in ("probability", "carried_by"))
    return [
        {
            "probability": float(probability),
            "carried_by": str(carried_by),
            "sizes": {n: row for n, row in zip(names, rows, strict=True) if np.isfinite(row).any()},
        }
        for rows, probability, carried_by in zip(sizes, *columns, strict=True)
    ]


def _level_name(level: Any) -> str:
    if isinstance(level, str):
        return str(level)
    return f"{level:g}" if np.isfinite(level) else LEVEL_NAMES[0]


def _nothing() -> None:
    return None


@cache
def evidence_step(method: Method) -> Step:
    """The step that gives a station's `Evidence`."""
    nothing = Step("nothing", _nothing, (), cached=False)
    own = (method.evidence or nothing, method.events or nothing)
    needs = (finished_step(method), method.breaks, Given.HISTORY, *own, Given.REVIEW)
    return Step(f"{method.name}.report", gather_evidence, needs)
