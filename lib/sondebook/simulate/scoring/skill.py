"""The table of skill: each measure, its target, and its value for some stations' tallies."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sondebook.core.layout import DEPRESSION, HEIGHT, TEMPERATURE, WIND_COMPONENTS
from sondebook.simulate.scoring.tallies import pooled_efficiency, pooled_ratio

Score = Callable[[pd.DataFrame], float]
_NORMAL_COVERAGE = 95.45  # per cent within two standard deviations


@dataclass(frozen=True)
class Measure:
    """One row of the table."""

    name: str
    score: Score
    ideal: float
    target: tuple[float, float] | None = None

    @property
    def target_text(self) -> str:
        """The target as the table prints it."""
        if self.target is None:
            return ""
        low, high = self.target
        if np.isinf(high):
            return f"≥ {low:g}"
        return f"≤ {high:g}" if np.isinf(low) else f"{low:g} to {high:g}"

    def meets(self, value: float) -> bool:
        """Whether a value reaches the target, if there is one."""
        return self.target is None or self.target[0] <= value <= self.target[1]

    def beats(self, value: float, other: float) -> bool:
        """Whether a value is nearer the ideal than another."""
        return abs(value - self.ideal) < abs(other - self.ideal)


def _efficiency(
    label: str, names: tuple[str, ...], scale: str, remote: bool | None, least: float | None = None
) -> Measure:
    def score(tallies: pd.DataFrame) -> float:
        chosen = tallies if remote is None else tallies[tallies["remote"] == remote]
        return pooled_efficiency(chosen, scale, *names)

    what = {"daily": "daily values", "monthly": "monthly means", "trend": "trends"}[scale]
    where = {None: "", True: ", remote", False: ", with neighbours"}[remote]
    target = None if least is None else (least, np.inf)
    return Measure(f"{label} efficiency, {what}{where}", score, 1, target)


def _percent(part: str, whole: str) -> Score:
    return lambda tallies: 100 * pooled_ratio(tallies, part, whole)


def _coverage(label: str, name: str, kind: str, target: tuple[float, float] | None) -> Measure:
    what = {
        "total": "air within 2 total uncertainties",
        "adjustment": "bias-free value within 2 adjustment uncertainties",
        "touched": "the same, biased or adjusted monthly means",
    }[kind]
    score = _percent(f"{name}.{kind}.covered", f"{name}.{kind}.cases")
    return Measure(f"{label}: {what} (%)", score, _NORMAL_COVERAGE, target)


def _false_breaks(tallies: pd.DataFrame) -> float:
    return pooled_ratio(tallies, "breaks.false", "decades")


def _harm(name: str) -> Score:
    def score(tallies: pd.DataFrame) -> float:
        clean = tallies[tallies["breaks.true"] == 0]
        return pooled_ratio(clean, f"{name}.change", f"{name}.values") ** 0.5

    return score


_T, _D = (TEMPERATURE,), (DEPRESSION,)
_HONEST = (90.0, 99.0)
MEASURES = (
    Measure(
        "breaks found within 30 days (%)", _percent("breaks.hits", "breaks.true"), 100, (90, np.inf)
    ),
    Measure("false breaks per station-decade", _false_breaks, 0, (-np.inf, 0.1)),
    _efficiency("temperature", _T, "monthly", False, 0.7),
    _efficiency("temperature", _T, "trend", False, 0.7),
    _efficiency("temperature", _T, "monthly", True, 0.2),
    _efficiency("depression", _D, "daily", None, 0.65),
    _efficiency("depression", _D, "trend", None, 0.7),
    Measure("temperature change with no break (K RMS)", _harm(TEMPERATURE), 0, (-np.inf, 0.1)),
    _coverage("temperature", TEMPERATURE, "total", _HONEST),
    _coverage("depression", DEPRESSION, "total", _HONEST),
    _coverage("temperature", TEMPERATURE, "adjustment", _HONEST),
    _coverage("depression", DEPRESSION, "adjustment", _HONEST),
    _coverage("temperature", TEMPERATURE, "touched", None),
    _coverage("depression", DEPRESSION, "touched", None),
    Measure("breaks found within a year (%)", _percent("breaks.near_hits", "breaks.true"), 100),
    _efficiency("temperature", _T, "trend", True),
    _efficiency("depression", _D, "daily", False),
    _efficiency("depression", _D, "daily", True),
    _efficiency("depression", _D, "monthly", None),
    _efficiency("depression", _D, "trend", False),
    _efficiency("depression", _D, "trend", True),
    Measure("depression change with no break (K RMS)", _harm(DEPRESSION), 0),
    _efficiency("wind", WIND_COMPONENTS, "daily", False),
    _efficiency("wind", WIND_COMPONENTS, "daily", True),
    _efficiency("height", (HEIGHT,), "monthly", False),
    _efficiency("height", (HEIGHT,), "monthly", True),
    _coverage("eastward wind", WIND_COMPONENTS[0], "total", None),
    _coverage("height", HEIGHT, "total", None),
    Measure(
        "good temperatures lost (%)", _percent(f"{TEMPERATURE}.lost", f"{TEMPERATURE}.values"), 0
    ),
)


def skill(tallies: pd.DataFrame) -> pd.Series:
    """Every measure, pooled over the rows of `tallies.network_tallies`."""
    return pd.Series({measure.name: measure.score(tallies) for measure in MEASURES})


def skill_table(tallies: Mapping[str, pd.DataFrame], targets_only: bool = False) -> pd.DataFrame:
    """A column for each method's tallies, beside the targets."""
    table = pd.DataFrame({method: skill(rows) for method, rows in tallies.items()})
    table.insert(0, "target", [measure.target_text for measure in MEASURES])
    return table[table["target"] != ""] if targets_only else table
