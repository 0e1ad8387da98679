"""Which algorithm homogenizes a simulated series best? (Browning and Hering 2014, section 3)"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sondebook.methods.snht.breaks import series_shifts
from sondebook.simulate.series.climates import MADE_UP_CLIMATES
from sondebook.simulate.series.draws import draws
from sondebook.simulate.series.errors import PAPER, Contaminated, StudySettings, contaminate
from sondebook.simulate.series.model import SeriesModel, fit_coefficients
from sondebook.stats.changepoints.segmentation import binary_segmentation_shifts, pelt_shifts
from sondebook.stats.changepoints.shifts import Shifts, Times
from sondebook.stats.changepoints.snht import SnhtSettings, snht_shifts
from sondebook.stats.robust import Floats
from sondebook.stats.seasons import seasonal_cycle

CONFIGURATIONS = {1: (2.5, 5.0, 7.5), 2: (3.0, 4.0, 7.0)}  # years of the breaks
RAW = "raw"


def _printed_pelt(time: Times, values: Floats, per_value: float) -> Shifts:
    return pelt_shifts(time, values, per_value * len(values), min_size=1)


def _calibrated_pelt(time: Times, values: Floats) -> Shifts:
    return pelt_shifts(time, values - seasonal_cycle(time, values))


def _tested_snht(time: Times, values: Floats) -> Shifts:
    return series_shifts(time, values - seasonal_cycle(time, values), SnhtSettings())


# The paper's, as it ran them, and then four that it did not try.
ALGORITHMS: dict[str, Callable[[Times, Floats], Shifts]] = {
    RAW: lambda time, values: Shifts.none(),
    "SNHT 365": snht_shifts,
    "SNHT 730": partial(snht_shifts, settings=SnhtSettings(730)),
    "biweight SNHT 365": partial(snht_shifts, settings=SnhtSettings(estimator="biweight")),
    "biweight SNHT 730": partial(snht_shifts, settings=SnhtSettings(730, estimator="biweight")),
    **{
        f"PELT {factor:g}n": partial(_printed_pelt, per_value=factor)
        for factor in (0.5, 1, 2, 4, 8)
    },
    **{
        f"BinSeg {most}": partial(binary_segmentation_shifts, penalty=0, min_size=1, most=most)
        for most in range(1, 11)
    },
    "Huber SNHT 365": partial(snht_shifts, settings=SnhtSettings(estimator="huber")),
    "SNHT 365, variance": partial(snht_shifts, settings=SnhtSettings(divisor="variance")),
    "PELT, calibrated": _calibrated_pelt,
    "SNHT 365, tested": _tested_snht,
}


def algorithm_study(
    repetitions: Iterable[int],
    climates: Mapping[str, SeriesModel] = MADE_UP_CLIMATES,
    settings: StudySettings = PAPER,
) -> pd.DataFrame:
    """A row for each repetition, climate and algorithm: efficiency, and trend error in K a decade.

    The repetitions take the configurations of breaks and the shares of errors in turn.
    """
    cases = [
        {"configuration": number, "errors": share}
        for share in settings.error_percents
        for number in CONFIGURATIONS
    ]
    rows = []
    for labels, time, clean, rng in draws(1, repetitions, climates, cases, settings):
        years = CONFIGURATIONS[labels["configuration"]]
        series = contaminate(time, clean, years, labels["errors"], rng, settings)
        true_trend = climates[labels["climate"]].trend
        rows += [labels | scores for scores in _score_algorithms(series, true_trend)]
    return pd.DataFrame(rows)


def _score_algorithms(series: Contaminated, true_trend: float) -> Iterator[dict[str, Any]]:
    time, values, good = series.time, series.values, ~series.is_error
    found = [find(time, values) for find in ALGORITHMS.values()]
    adjustments = np.array([shifts.adjustment(time) for shifts in found])
    trends = 10 * fit_coefficients(time[good], (values + adjustments).T[good])[-1]
    for name, shifts, adjustment, trend in zip(ALGORITHMS, found, adjustments, trends, strict=True):
        yield {
            "algorithm": name,
            "found": len(shifts),
            "efficiency": series.efficiency(adjustment),
            "trend_error": trend - true_trend,
        }


def algorithm_summary(results: pd.DataFrame) -> pd.DataFrame:
    """By algorithm: breaks found, efficiency, and the bias and root mean square of the trend."""
    return results.groupby("algorithm", sort=False).agg(
        **{
            "breaks": ("found", "mean"),
            "efficiency": ("efficiency", "mean"),
            "s.e.": ("efficiency", "sem"),
            "median": ("efficiency", "median"),
            "trend bias": ("trend_error", "mean"),
            "its s.e.": ("trend_error", "sem"),
            "trend RMSE": ("trend_error", lambda errors: np.sqrt((errors**2).mean())),
        }
    )
