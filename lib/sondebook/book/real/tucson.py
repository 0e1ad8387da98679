"""Every method at Tucson, judged by a GPS receiver and a sonde history that none of them sees."""

from pathlib import Path

import pandas as pd

from sondebook.api.station import find_breaks, homogenize, read
from sondebook.archive.reference.gps import read_suominet
from sondebook.core.layout import PRECIPITABLE_WATER
from sondebook.methods.catalogue import METHODS
from sondebook.methods.rs92.comparisons import sonde_minus_gps

SONDE_CHANGE = pd.Timestamp("2013-04-01T18")
BEFORE, AFTER = slice("2010", "2012"), slice("2016", "2019")
_FEWEST_IN_QUARTER = 30


def against_gps(soundings: Path, gps: Path) -> pd.DataFrame:
    """By ``method``, the raw record among them: sonde minus GPS water in mm, and the breaks.

    The ``measure`` "median" is given for each ``quarter``, and the others once.
    """
    profiles, water = read(soundings), read_suominet(gps)
    rows: list[tuple[str, str, str, float]] = []
    for method in METHODS:
        breaks = find_breaks(profiles, method)
        station = homogenize(profiles, method, breaks=breaks)
        if not rows:
            rows += _summary("raw", sonde_minus_gps(station[f"{PRECIPITABLE_WATER}_raw"], water))
        rows += _summary(method, sonde_minus_gps(station[PRECIPITABLE_WATER], water))
        days = (breaks["date"] - SONDE_CHANGE).abs().min() / pd.Timedelta(days=1)
        rows.append((method, "dates of breaks", "", breaks["date"].nunique()))
        rows.append((method, "days from the change", "", days))
    return pd.DataFrame(rows, columns=["method", "measure", "quarter", "value"])


def _summary(method: str, difference: pd.Series) -> list[tuple[str, str, str, float]]:
    quarters = difference.resample("QS")
    medians = quarters.median()[quarters.count() >= _FEWEST_IN_QUARTER]
    step = difference[AFTER].median() - difference[BEFORE].median()
    rows = [(method, "median", f"{start:%Y-%m}", value) for start, value in medians.items()]
    return [(method, "step (mm)", "", step), *rows]
