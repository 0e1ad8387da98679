"""Quantile-matching adjustments for each level and launch hour (Dai et al. 2011, section 5).

The result is a Dataset on (``series``, ``level``, ``segment``, ``category``), padded with NaN:

- ``adjustment`` and its ``uncertainty``, in K; NaN for a segment too short to be matched;
- ``segment_start``, the first sounding of each segment; NaT as padding;
- ``reference``, true for the segment that the others are matched to.
"""

from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.break_table import ALL, SURFACE, break_dates
from sondebook.core.depression_reports import as_reported
from sondebook.core.layout import DEPRESSION, LAUNCH_SERIES
from sondebook.core.levels import LEVEL_NAMES, with_surface
from sondebook.core.settings import Section
from sondebook.methods.dai.matching import quantiles as qm
from sondebook.methods.dai.matching.error import adjustment_uncertainty
from sondebook.methods.fill.humidity_columns import columns_up_to
from sondebook.stats.changepoints.shifts import Times
from sondebook.stats.seasons import days_since_1970


@dataclass(frozen=True)
class MatchingSettings(Section):
    """Quantile matching of dewpoint depression (Dai et al. 2011, section 5 and appendix B)."""

    section = "quantile_matching"

    reference: str = "latest"
    """The segment that stays as it is: "latest" (the paper), "longest", or a YYYY-MM-DD in it."""
    trend: Literal["category", "common"] = "category"
    """One trend for each quantile category (the paper), or RHtests' one for all."""
    most_categories: int = 10
    """The largest number of quantile categories, Mq (appendix B)."""
    fewest_categories: int = 4
    """A segment that cannot fill this many is left unadjusted, and bridged (appendix B)."""
    values_per_category: int = 20
    """Values that a category needs in the shortest segment (appendix B)."""
    most_values: int = 1825
    """Values compared on each side of a break, five years' worth (appendix B); 0 for all."""
    top_hpa: float = 100.0
    """The highest level adjusted (section 5)."""

    def __post_init__(self) -> None:
        self.require(
            self.reference in ("latest", "longest") or _is_date(self.reference),
            f'reference must be "latest", "longest" or YYYY-MM-DD, not "{self.reference}"',
        )
        self.require(
            1 <= self.fewest_categories <= self.most_categories <= 100,
            "needs 1 <= fewest_categories <= most_categories <= 100",
        )
        self.require(self.values_per_category >= 2, "values_per_category must be at least 2")
        self.require(
            self.most_values == 0 or self.most_values >= self.most_categories,
            "most_values must be 0, or at least most_categories",
        )


class _Match(NamedTuple):
    starts: Times
    reference: int
    adjustment: qm.Floats
    uncertainty: qm.Floats
    reference_moved: bool


def estimate_matching(
    record: xr.Dataset, breaks: pd.DataFrame, settings: MatchingSettings
) -> xr.Dataset:
    """Estimate what to add in each segment between ``breaks``; see the module for the layout."""
    time, values = record["time"].values, with_surface(record, DEPRESSION)
    levels = np.array(LEVEL_NAMES)[columns_up_to(record, settings.top_hpa)].tolist()
    matches = {}
    for row, series in enumerate(LAUNCH_SERIES):
        launched = record["series"].values == series
        launches = _daylight(record["solar_elevation"].values[launched])
        for column, level in enumerate(levels):
            where = SURFACE if level == SURFACE else float(level)
            starts = _segment_starts(time, break_dates(breaks, DEPRESSION, where, launches))
            used = launched & np.isfinite(values[:, column])
            series_values = as_reported(values[used, column])
            matches[row, column] = _match(series_values, time[used], starts, time[-1], settings)
    return _as_dataset(matches, levels, settings)


def _is_date(text: str) -> bool:
    try:
        return date.fromisoformat(text).isoformat() == text
    except ValueError:
        return False


def _daylight(elevation: qm.Floats) -> str:
    """Which of the break table's ``launches`` a series mostly is."""
    known = elevation[np.isfinite(elevation)]
    if not known.size:
        return ALL
    return "day" if np.median(known) > 0 else "night"


def _segment_starts(time: Times, dates: Times) -> Times:
    """The first sounding of each segment; dates outside the record or in one gap add none."""
    first = np.unique(np.append(0, np.searchsorted(time, dates)))
    return time[first[first < len(time)]]


def _wanted_reference(starts: Times, end: np.datetime64, choice: str) -> int:
    if choice == "latest":
        return len(starts) - 1
    if choice == "longest":
        return int(np.diff(np.append(starts, end)).argmax())
    # The day of a break counts as the later segment, whatever the hour of its first sounding.
    days = starts.astype("datetime64[D]")
    return max(0, int(np.searchsorted(days, np.datetime64(choice), side="right")) - 1)


def _match(
    values: qm.Floats, time: Times, starts: Times, end: np.datetime64, settings: MatchingSettings
) -> _Match:
    segment = np.searchsorted(starts, time, side="right") - 1
    lengths = np.bincount(segment, minlength=len(starts))
    usable = np.flatnonzero(lengths >= settings.fewest_categories * settings.values_per_category)
    wanted = _wanted_reference(starts, end, settings.reference)
    adjustment, uncertainty = np.full((2, len(starts), settings.most_categories), np.nan)
    if not usable.size:
        return _Match(starts, wanted, adjustment, uncertainty, False)

    base = int(np.abs(usable - wanted - 0.25).argmin())  # the nearest, and the later of two
    kept = np.isin(segment, usable)
    added, error = _estimate(values[kept], time[kept], lengths[usable], base, settings)
    adjustment[usable, : added.shape[1]], uncertainty[usable, : added.shape[1]] = added, error
    return _Match(starts, int(usable[base]), adjustment, uncertainty, usable[base] != wanted)


def _estimate(
    values: qm.Floats, time: Times, lengths: NDArray[np.intp], base: int, settings: MatchingSettings
) -> tuple[qm.Floats, qm.Floats]:
    count = qm.category_count(lengths, settings.most_categories, settings.values_per_category)
    cuts = np.cumsum(lengths)[:-1].tolist()
    if not cuts:
        return np.zeros((1, count)), np.zeros((1, count))
    common = settings.trend == "common"
    trends: qm.Floats | float
    if common:
        steps, trends = qm.calendar_steps(time)[0], qm.common_trend(values, time, cuts, base)
    else:
        steps, trends = days_since_1970(time), qm.category_trends(values, time, cuts, count)
    most = settings.most_values
    added = qm.category_adjustments(values, steps, trends, cuts, count, base, most)
    matched = np.concatenate(list(map(qm.match_segment, np.split(values, cuts), added)))
    return added, adjustment_uncertainty(matched, time, cuts, count, base, most, common)


def _as_dataset(
    matches: dict[tuple[int, int], _Match], levels: list[str], settings: MatchingSettings
) -> xr.Dataset:
    shape = len(LAUNCH_SERIES), len(levels), max(len(match.starts) for match in matches.values())
    adjustment, uncertainty = np.full((2, *shape, settings.most_categories), np.nan)
    starts, reference = np.full(shape, "NaT", "datetime64[s]"), np.zeros(shape, bool)
    moved = []
    for (row, column), match in matches.items():
        filled = row, column, slice(len(match.starts))
        adjustment[filled], uncertainty[filled] = match.adjustment, match.uncertainty
        starts[filled], reference[row, column, match.reference] = match.starts, True
        if match.reference_moved:
            moved.append(f"{levels[column]} at {LAUNCH_SERIES[row]:02d} UTC")
    dims = "series", "level", "segment"
    note = "The reference segment has too few values, so the nearest with enough serves, at: "
    return xr.Dataset(
        {
            "adjustment": ((*dims, "category"), adjustment, {"units": "K"}),
            "uncertainty": ((*dims, "category"), uncertainty, {"units": "K"}),
            "segment_start": (dims, starts),
            "reference": (dims, reference),
        },
        {"series": list(LAUNCH_SERIES), "level": levels},
        {"note": f"{note}{', '.join(moved)}." if moved else ""},
    )
