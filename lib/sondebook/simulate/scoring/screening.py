"""How well quality control tells planted gross errors from good values."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from sondebook.core.flags import Flag, has_flag
from sondebook.core.layout import DEPRESSION, PRIMARY, TEMPERATURE
from sondebook.core.levels import with_surface


def screening_scores(stations: Iterable[tuple[xr.Dataset, xr.Dataset]]) -> pd.DataFrame:
    """By variable, the percent of errors caught and of good values lost, in (screened, truth).

    A dewpoint depression counts as neither where its temperature was spoiled.
    """
    counts = pd.DataFrame(0, list(PRIMARY), ["errors", "caught", "good", "lost"])
    for screened, full_truth in stations:
        truth = full_truth.sel(time=screened["time"])
        for name in PRIMARY:
            rejected = has_flag(with_surface(screened, f"{name}_flag"), Flag.REJECTED)
            reported = rejected | ~np.isnan(with_surface(screened, name))
            if name == DEPRESSION:
                reported &= ~with_surface(truth, f"{TEMPERATURE}_gross_error")
            planted = with_surface(truth, f"{name}_gross_error")
            bad, good = reported & planted, reported & ~planted
            counts.loc[name] += [
                part.sum() for part in (bad, bad & rejected, good, good & rejected)
            ]
    return pd.DataFrame(
        {
            "errors": counts["errors"],
            "caught %": 100 * counts["caught"] / counts["errors"],
            "good values": counts["good"],
            "lost %": 100 * counts["lost"] / counts["good"],
        }
    )
