"""When a station reported all dry air as a depression of 30 K (Dai et al. 2011, section 2).

The practice leaves a spike at 30 K and a hole below it: no other report is drier than the limit.
A depression of exactly 30 K also occurs naturally, but then among many other dry reports.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.depression_reports import DRY_CODE, is_code
from sondebook.core.layout import DEPRESSION, TEMPERATURE, is_monthly
from sondebook.core.settings import Section
from sondebook.physics.humidity import relative_humidity_from_depression

_MOIST_SPELL = np.timedelta64(31, "D")


@dataclass(frozen=True)
class PracticeSettings(Section):
    """Detection of the 30 K practice. The paper gives no rule, so these are design choices."""

    section = "dry_practice"

    levels_hpa: tuple[float, ...] = (1000.0, 850.0, 700.0, 500.0, 400.0, 300.0)
    """Levels examined, those of the paper's Fig. 3; higher up, 30 K is often natural."""
    hole_humidity: float = 18.0
    """The hole is drier than this, in %: the practice's 20 %, less a margin for rounding."""
    share_with_practice: float = 0.95
    """Expected share of the spike in spike plus hole while the practice is in force."""
    share_without_practice: float = 0.5
    """The same share without it; generous, so that whole-degree reports are not mistaken for it."""
    switch_cost: float = 10.0
    """Log-likelihood that each start or end must earn; 10 asks for about 30 reports in a period."""

    def __post_init__(self) -> None:
        self.require(
            0 < self.share_without_practice < self.share_with_practice < 1,
            "needs 0 < share_without_practice < share_with_practice < 1",
        )
        self.require(self.switch_cost > 0, "switch_cost must be positive")
        self.require(0 < self.hole_humidity < 100, "hole_humidity must lie between 0 and 100")


def spike_and_hole(record: xr.Dataset, settings: PracticeSettings) -> pd.DataFrame:
    """For each sounding, its reports of 30 K (``spike``) and of dry air below 30 K (``hole``)."""
    examined = np.isin(record["pressure"].values, settings.levels_hpa)
    depression = record[DEPRESSION].values[:, examined]
    humidity = relative_humidity_from_depression(
        record[TEMPERATURE].values[:, examined], depression
    )
    spike = is_code(depression)
    hole = (humidity < settings.hole_humidity) & (depression < DRY_CODE) & ~spike
    return pd.DataFrame({"spike": spike.sum(1), "hole": hole.sum(1)}, index=record["time"].values)


def practice_in_force(record: xr.Dataset, settings: PracticeSettings) -> NDArray[np.bool_]:
    """Mark the soundings from the first to the last 30 K report of each period of the practice.

    A period runs on to an end of the record that is within a month, with no dry report between.
    """
    if is_monthly(record):
        return np.zeros(record.sizes["time"], bool)
    spike, hole = spike_and_hole(record, settings).to_numpy().T
    on, off = settings.share_with_practice, settings.share_without_practice
    telling = np.flatnonzero(spike + hole)
    evidence = spike * np.log(on / off) + hole * np.log((1 - on) / (1 - off))
    time = record["time"].values
    in_force = np.zeros(len(time), bool)
    for start, stop in _best_periods(evidence[telling].tolist(), settings.switch_cost):
        first, last = telling[start], telling[stop - 1]
        if start == 0 and time[first] - time[0] <= _MOIST_SPELL:
            first = 0
        if stop == len(telling) and time[-1] - time[last] <= _MOIST_SPELL:
            last = len(time) - 1
        in_force[first : last + 1] = True
    return in_force


def practice_periods(record: xr.Dataset) -> pd.DataFrame:
    """The ``first`` and ``last`` sounding of each period in a filled record's ``dry_practice``."""
    edges = np.flatnonzero(np.diff(record["dry_practice"].values, prepend=False, append=False))
    time = record["time"].values
    return pd.DataFrame({"first": time[edges[::2]], "last": time[edges[1::2] - 1]})


def _best_periods(evidence: list[float], switch_cost: float) -> list[tuple[int, int]]:
    """The stretches with the most evidence in all, after the cost of their ends (Viterbi).

    >>> _best_periods([-1, 2, 2, -1, 2, -9, 1], switch_cost=1)
    [(1, 5)]
    """
    outside, inside = 0.0, -np.inf
    closed: list[tuple[int, int]] = []
    before_open: list[tuple[int, int]] = []
    start = 0
    for index, score in enumerate(evidence):
        if outside - switch_cost > inside:
            inside, before_open, start = outside - switch_cost, closed, index
        inside += score
        if inside - switch_cost > outside:
            outside, closed = inside - switch_cost, [*before_open, (start, index + 1)]
    return closed
