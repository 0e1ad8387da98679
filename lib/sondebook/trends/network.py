"""What the station trends of a network say together, after Madonna et al. (2022, section 4)."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import stats

from sondebook.trends.regions import BELTS, parse_region

_KEYS = ["region", "variable", "pressure"]
_VERSIONS = ["trend_raw", "trend", "trend_reference", "trend_truth"]
_FEWEST_FOR_A_SPREAD = 3


def belt_profiles(trends: pd.DataFrame, regions: Sequence[str] = BELTS) -> pd.DataFrame:
    """The mean station trend by region, variable and level (the paper's Figs. 10 and 11).

    ``trends`` is ``trends.csv``, or the rows of it that should count.
    """
    grouped = pd.concat(_by_region(trends, regions)).groupby(_KEYS, dropna=False, sort=False)
    versions = [name for name in _VERSIONS if name in trends]
    return grouped[versions].mean().assign(stations=grouped.size()).reset_index()


def trend_spread(trends: pd.DataFrame, regions: Sequence[str] = BELTS) -> pd.DataFrame:
    """The standard deviation of station trends before and after, with two tests (Table 7).

    Both p values are two-sided, for equal variances. Both tests take the two sets of trends as
    independent, which makes them cautious, and the stations too, which does not.
    """
    both = pd.concat(_by_region(trends, regions)).dropna(subset="trend_raw")
    rows = []
    for key, group in both.groupby(_KEYS, dropna=False, sort=False):
        raw, adjusted = group["trend_raw"].to_numpy(), group["trend"].to_numpy()
        if len(raw) >= _FEWEST_FOR_A_SPREAD:
            spreads = raw.std(ddof=1), adjusted.std(ddof=1)
            with np.errstate(all="ignore"):
                below = stats.f.cdf((spreads[0] / spreads[1]) ** 2, len(raw) - 1, len(raw) - 1)
                levene = stats.levene(raw, adjusted, center="mean").pvalue
            rows.append((*key, len(raw), *spreads, 2 * min(below, 1 - below), levene))
    figures = ["stations", "spread_raw", "spread", "f_test_p", "levene_p"]
    return pd.DataFrame(rows, columns=_KEYS + figures)


def _by_region(trends: pd.DataFrame, regions: Sequence[str]) -> Iterator[pd.DataFrame]:
    known = trends.dropna(subset="trend")
    for region in map(parse_region, regions):
        yield known[region.holds(known["latitude"], known["longitude"])].assign(region=region.name)
