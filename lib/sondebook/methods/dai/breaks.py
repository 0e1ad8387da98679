"""Breaks in humidity from Kuiper's test and PMFred together (Dai et al. 2011, appendix A)."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from sondebook.archive.soundings.describe import MINIMUM_MONTHS, too_short
from sondebook.core.break_table import SURFACE, UPPER_AIR, break_table
from sondebook.core.layout import DEPRESSION, MANDATORY_HPA
from sondebook.core.settings import Section
from sondebook.methods.dai.detection.critical_values import CONFIDENCE_LEVELS, pmfred_critical_value
from sondebook.methods.dai.detection.kuiper_search import KuiperWindow, kuiper_windows
from sondebook.methods.dai.detection.pmfred import can_test, pmfred
from sondebook.methods.dai.humidity_series import (
    Levels,
    depression_anomalies,
    occurrence_frequencies,
)

KUIPER, PMFRED, BOTH = "kuiper", "pmfred", "kuiper+pmfred"
_YEAR = pd.Timedelta(days=365)


@dataclass(frozen=True)
class DetectionSettings(Section):
    """The two tests of Dai et al. (2011, appendix A), and the rules that join them."""

    section = "dai_detection"

    fewest_months: int = MINIMUM_MONTHS
    """A station or frequency series with fewer months is not tested (section 3, appendix Ab)."""
    kuiper_levels_hpa: tuple[float, ...] = (850.0, 700.0)
    """Upper-air levels given to Kuiper's test, each on its own (appendix Aa)."""
    seasonal_harmonics: int = 3
    """Annual waves that smooth the daily mean behind the anomalies, which the paper leaves open;
    0 takes each calendar day's own mean, whose noise blurs the distributions."""
    kuiper_confidence: float = 0.999
    """Quantile of the simulated statistic that a window must pass (appendix Aa)."""
    kuiper_side_years: int = 1
    """Years on each side of the year searched; 1 gives the paper's three-year window."""
    kuiper_fewest_values: int = 300
    """Values needed on each side of a split; the window grows to hold them (appendix Aa)."""
    kuiper_merge_days: float = 300.0
    """Kuiper changepoints this close are one, and the larger statistic stays (appendix Aa)."""
    frequency_levels_hpa: tuple[float, ...] = (1000.0, 850.0, 700.0, 500.0, 400.0, 300.0)
    """Levels pooled in the upper-air occurrence frequencies (appendix Ab)."""
    upper_air_bins: tuple[float, ...] = (0.0, 1.0, 5.0, 10.0, 15.0, 20.0, 25.0, 29.99, 30.01, 40.0)
    """Edges of the upper-air bins in K (appendix Ab, with the 15 to 20 K that it skips)."""
    surface_bins: tuple[float, ...] = (0.0, 1.0, 3.0, 5.0, 7.0, 11.0, 15.0)
    """Edges of the surface bins in K (appendix Ab)."""
    fewest_monthly_soundings: int = 10
    """Soundings that a month needs for a frequency; after the ten days of section 6."""
    pmfred_confidence: float = 0.95
    """One minus PMFred's nominal false-alarm rate (appendix Ab)."""
    same_break_months: int = 12
    """Changepoints of two bins, or of the two tests, this close are one (appendix Ab, Ac)."""
    lone_margin: float = 0.2
    """A changepoint of one test alone must pass its critical value by this share (appendix Ac)."""

    def __post_init__(self) -> None:
        for name in ("kuiper_confidence", "pmfred_confidence"):
            self.require(
                getattr(self, name) in CONFIDENCE_LEVELS,
                f"{name} must be one of {', '.join(map(str, CONFIDENCE_LEVELS))}",
            )
        for name in ("kuiper_levels_hpa", "frequency_levels_hpa"):
            levels = getattr(self, name)
            self.require(
                len(levels) > 0 and set(levels) <= set(MANDATORY_HPA),
                f"{name} must list mandatory levels",
            )
        for name in ("upper_air_bins", "surface_bins"):
            widths = np.diff(getattr(self, name))
            self.require(len(widths) > 0 and widths.min() > 0, f"{name} must list rising edges")
        self.require(0 <= self.seasonal_harmonics <= 24, "seasonal_harmonics must be from 0 to 24")
        self.require(1 <= self.kuiper_side_years <= 10, "kuiper_side_years must be from 1 to 10")
        self.require(
            2 <= self.kuiper_fewest_values <= 10_000, "kuiper_fewest_values must be from 2 to 10000"
        )
        self.require(
            self.fewest_monthly_soundings >= 1, "fewest_monthly_soundings must be positive"
        )
        self.require(
            min(self.kuiper_merge_days, self.same_break_months, self.lone_margin) >= 0,
            "kuiper_merge_days, same_break_months and lone_margin cannot be negative",
        )

    def kuiper_levels(self, air: str) -> Levels:
        """The levels scanned for the `SURFACE` or the `UPPER_AIR`."""
        return (SURFACE,) if air == SURFACE else self.kuiper_levels_hpa


class Detection(NamedTuple):
    """A changepoint as one test found it in one series."""

    air: str
    test: str
    series: str
    date: pd.Timestamp
    statistic: float
    threshold: float


def scan_windows(anomalies: pd.Series, settings: DetectionSettings) -> list[KuiperWindow]:
    """Kuiper's test in every window of one level's `depression_anomalies`."""
    return kuiper_windows(
        anomalies.index.to_numpy(),
        anomalies.to_numpy(),
        settings.kuiper_side_years,
        settings.kuiper_fewest_values,
        settings.kuiper_confidence,
    )


def monthly_frequencies(record: xr.Dataset, air: str, settings: DetectionSettings) -> pd.DataFrame:
    """The series that PMFred tests for the `SURFACE` or the `UPPER_AIR`, one column per bin."""
    fewest = settings.fewest_monthly_soundings
    if air == SURFACE:
        return occurrence_frequencies(record, [SURFACE], settings.surface_bins, fewest)
    levels = settings.frequency_levels_hpa
    return occurrence_frequencies(record, levels, settings.upper_air_bins, fewest)


def run_tests(record: xr.Dataset, settings: DetectionSettings) -> list[Detection]:
    """Every significant changepoint of every series, before any are merged."""
    if too_short(record, DEPRESSION, settings.fewest_months):
        return []
    found = []
    for air in (SURFACE, UPPER_AIR):
        found += _kuiper_detections(record, air, settings)
        found += _pmfred_detections(record, air, settings)
    return found


def combine_tests(detections: list[Detection], settings: DetectionSettings) -> list[Detection]:
    """Apply the paper's rules, to the surface and the upper air apart.

    Where both tests agree, Kuiper's date stands. One test alone needs a margin.
    """
    same = pd.Timedelta(days=settings.same_break_months * 366 / 12)
    kept = []
    for air in (SURFACE, UPPER_AIR):
        daily, monthly = (
            _strongest([d for d in detections if (d.air, d.test) == (air, test)], within)
            for test, within in (
                (KUIPER, pd.Timedelta(days=settings.kuiper_merge_days)),
                (PMFRED, same),
            )
        )
        for these, others in ((daily, monthly), (monthly, daily)):
            for found in these:
                if _near(found, others, same):
                    kept += [found._replace(test=BOTH)] if found.test == KUIPER else []
                elif found.statistic >= (1 + settings.lone_margin) * found.threshold:
                    kept.append(found)
    return sorted(kept, key=lambda found: found.date)


def humidity_breaks(
    record: xr.Dataset, detections: list[Detection], settings: DetectionSettings
) -> pd.DataFrame:
    """The break table of `combine_tests`.

    ``size`` is the mean anomaly of the year after minus the year before, at the levels scanned by
    Kuiper's test. It describes the break; the adjustment does not use it.
    """
    kept = combine_tests(detections, settings)
    anomalies = {
        air: pd.concat(
            [
                depression_anomalies(record, p, settings.seasonal_harmonics)
                for p in settings.kuiper_levels(air)
            ]
        )
        for air in {found.air for found in kept}
    }
    rows: list[dict[str, Any]] = []
    for found in kept:
        series = anomalies[found.air]
        since = series.index - found.date
        near, after = abs(since) <= _YEAR, since >= pd.Timedelta(0)
        rows.append(
            {
                **found._asdict(),
                "station": record.attrs["station"],
                "variable": DEPRESSION,
                "method": "dai",
                "level": found.air,
                "size": series[near & after].mean() - series[near & ~after].mean(),
            }
        )
    return break_table(rows)


def _kuiper_detections(
    record: xr.Dataset, air: str, settings: DetectionSettings
) -> list[Detection]:
    found = []
    for level in settings.kuiper_levels(air):
        anomalies = depression_anomalies(record, level, settings.seasonal_harmonics)
        name = level if isinstance(level, str) else f"{level:g} hPa"
        found += [
            Detection(air, KUIPER, name, anomalies.index[w.index], w.statistic, w.threshold)
            for w in scan_windows(anomalies, settings)
            if w.statistic > w.threshold
        ]
    return found


def _pmfred_detections(
    record: xr.Dataset, air: str, settings: DetectionSettings
) -> list[Detection]:
    time = record.indexes["time"]
    critical_value = partial(pmfred_critical_value, confidence=settings.pmfred_confidence)
    found = []
    for name, series in monthly_frequencies(record, air, settings).items():
        if series.count() < settings.fewest_months or not can_test(series):
            continue
        for shift in pmfred(series, critical_value).shifts:
            if shift.statistic >= shift.threshold:
                date = time[time.searchsorted(series.index[shift.index])]
                found.append(Detection(air, PMFRED, name, date, shift.statistic, shift.threshold))
    return found


def _near(found: Detection, others: list[Detection], within: pd.Timedelta) -> bool:
    return any(abs(found.date - other.date) <= within for other in others)


def _strongest(detections: list[Detection], within: pd.Timedelta) -> list[Detection]:
    """Drop each changepoint that lies close to a kept one with a larger statistic."""
    kept: list[Detection] = []
    for found in sorted(detections, key=lambda found: -found.statistic):
        if not _near(found, kept, within):
            kept.append(found)
    return kept
