"""What quality control rejected, as a table to look through."""

import numpy as np
import pandas as pd
import xarray as xr

from sondebook.core.flags import Flag, has_flag
from sondebook.core.layout import PRIMARY
from sondebook.core.levels import level_pressures, with_surface


def rejected_values(record: xr.Dataset, screened: xr.Dataset) -> pd.DataFrame:
    """Each rejected value, with the one before and after it; the surface has no pressure."""
    tables = []
    for name in PRIMARY:
        raw = np.pad(with_surface(record, name), ((1, 1), (0, 0)), constant_values=np.nan)
        rows, levels = np.nonzero(has_flag(with_surface(screened, f"{name}_flag"), Flag.REJECTED))
        where = {"time": record["time"].to_numpy()[rows], "hPa": level_pressures(record)[levels]}
        around = enumerate(("before", "value", "after"))
        values = {column: raw[rows + offset, levels].astype(float) for offset, column in around}
        tables.append(pd.DataFrame(where | {"variable": name} | values))
    return pd.concat(tables).sort_values("time", kind="stable", ignore_index=True)


def rejection_counts(screened: xr.Dataset) -> pd.DataFrame:
    """By variable, how many values were reported and how many rejected."""
    counts = {}
    for name in PRIMARY:
        rejected = has_flag(with_surface(screened, f"{name}_flag"), Flag.REJECTED).sum()
        counts[name] = (rejected + np.isfinite(with_surface(screened, name)).sum(), rejected)
    return pd.DataFrame.from_dict(counts, orient="index", columns=["reported", "rejected"])
