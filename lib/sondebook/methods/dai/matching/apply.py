"""Adding quantile-matching adjustments to a record's dewpoint depressions."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.depression_reports import as_reported
from sondebook.core.flags import Flag, has_flag, with_flag
from sondebook.core.layout import DEPRESSION
from sondebook.core.levels import LEVEL_NAMES, with_surface
from sondebook.core.log import logged
from sondebook.methods.dai.matching.quantiles import Floats, cumulative_frequency, match_segment
from sondebook.methods.fill.humidity_columns import (
    ADJUSTMENT_UNCERTAINTY,
    FLAGS,
    UNCERTAINTY,
    uncertainty_so_far,
    with_columns,
)


def apply_matching(record: xr.Dataset, matching: xr.Dataset) -> xr.Dataset:
    """Adjust each segment as ``matching``, from `estimate_matching`, says.

    Within a segment, equal reports stay equal and keep their order, and none falls below 0 K.
    Values outside the reference segment that have no adjustment (a short segment, an unknown hour,
    a level above the top) stay as they are, flagged `Flag.UNADJUSTED`.
    """
    time, series = record["time"].values, record["series"].values
    values, flags = with_surface(record, DEPRESSION), with_surface(record, FLAGS)
    present = np.isfinite(values)
    uncertainty = np.where(present, np.float32(0), np.float32(np.nan))
    adjusted, needed = np.zeros((2, *values.shape), bool)

    matching = matching.transpose("series", "level", "segment", "category")
    levels = matching["level"].values.tolist()
    starts, reference = matching["segment_start"].values, matching["reference"].values
    added, errors = matching["adjustment"].values, matching["uncertainty"].values
    hours = matching["series"].values
    for column, name in enumerate(LEVEL_NAMES):
        level = levels.index(name) if name in levels else len(levels) - 1
        for row, hour in enumerate(hours):
            launched = (series == hour) | ~np.isin(series, hours)
            for segment, span in enumerate(_spans(time, starts[row, level])):
                at = row, level, segment
                if reference[at] and not np.nan_to_num(added[at]).any():
                    continue
                needed[span, column] |= launched[span]
                rows = span.start + np.flatnonzero((series[span] == hour) & present[span, column])
                known = np.isfinite(added[at])
                if name in levels and known.any() and rows.size:
                    reports = as_reported(values[rows, column])
                    values[rows, column] = match_segment(reports, added[at][known])
                    uncertainty[rows, column] = _by_frequency(reports, errors[at][known])
                    adjusted[rows, column] = True

    clipped, left = adjusted & (values < 0), needed & present & ~adjusted
    values[clipped] = 0
    for flag, where in (
        (Flag.ADJUSTED, adjusted),
        (Flag.CLIPPED, clipped),
        (Flag.UNADJUSTED, left),
    ):
        flags = with_flag(flags, flag, where)
    earlier = np.nan_to_num(uncertainty_so_far(record, ADJUSTMENT_UNCERTAINTY))
    # An estimate is already on a recent sonde's scale, so whatever moves it adds to its error.
    moved = (values - with_surface(record, DEPRESSION)) * has_flag(flags, Flag.ESTIMATED)
    total = np.sqrt(uncertainty_so_far(record, UNCERTAINTY) ** 2 + uncertainty**2 + moved**2)
    arrays = {
        DEPRESSION: values,
        FLAGS: flags,
        ADJUSTMENT_UNCERTAINTY: np.hypot(earlier, uncertainty),
        UNCERTAINTY: total,
    }
    counts = {
        "depressions_adjusted": adjusted.sum(),
        "depressions_clipped_at_zero": clipped.sum(),
        "depressions_left_unadjusted": left.sum(),
    }
    return logged(with_columns(record, arrays), counts, filter(None, [matching.attrs.get("note")]))


def _spans(time: NDArray[np.datetime64], starts: NDArray[np.datetime64]) -> list[slice]:
    first = np.searchsorted(time, starts[~np.isnat(starts)].astype(time.dtype)).tolist()
    return list(map(slice, first, [*first[1:], len(time)]))


def _by_frequency(reports: Floats, by_category: Floats) -> Floats:
    centres = (np.arange(len(by_category)) + 0.5) / len(by_category)
    return np.interp(cumulative_frequency(reports), centres, by_category)
