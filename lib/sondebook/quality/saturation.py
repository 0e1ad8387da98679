"""Humidities just beyond what air can hold, or at none: reports that have no depression."""

import numpy as np
import xarray as xr

from sondebook.core.flags import Flag, with_flag
from sondebook.core.layout import DEPRESSION, RELATIVE_HUMIDITY, at_surface
from sondebook.core.log import logged
from sondebook.quality.ranges import RangeSettings


def held_at_saturation(record: xr.Dataset, ranges: RangeSettings) -> xr.Dataset:
    """Clip a dewpoint slightly above the temperature, and flag a humidity of 0 as rejected."""
    for place in (str, at_surface):
        name, percent = place(DEPRESSION), place(RELATIVE_HUMIDITY)
        if name not in record:
            continue
        values = record[name].to_numpy()
        over = (values < min(ranges.dew_point_depression[0], 0)) & (
            values > -ranges.supersaturation
        )
        dry = np.isnan(values) & (percent in record and record[percent].to_numpy() <= 0)
        if over.any() or dry.any():
            flags = with_flag(record[f"{name}_flag"].to_numpy(), Flag.CLIPPED, over)
            changed = {
                name: np.where(over, 0, values),
                f"{name}_flag": with_flag(flags, Flag.REJECTED, dry),
            }
            record = record.assign({key: record[key].copy(data=changed[key]) for key in changed})
            counts = {f"{DEPRESSION}_clipped": over.sum(), f"{DEPRESSION}_out_of_range": dry.sum()}
            record = logged(record, counts)
    return record
