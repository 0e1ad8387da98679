"""Kuiper's test in moving three-year windows (Dai et al. 2011, appendix Aa)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sondebook.methods.dai.detection.critical_values import kuiper_critical_value
from sondebook.methods.dai.detection.kuiper import kuiper_scan
from sondebook.methods.dai.multiphase import departures, lag_one, segment_numbers


@dataclass(frozen=True)
class KuiperWindow:
    """The search of one window's middle year."""

    start: int
    """Index in the whole series of the window's first value."""
    first: int
    """Index in the whole series of the first split tried; a split lies before its value."""
    curve: NDArray[np.float64]
    """D at each split tried."""
    size: int
    autocorrelation: float
    threshold: float

    @property
    def index(self) -> int:
        """The first value after the best split."""
        return self.first + int(self.curve.argmax())

    @property
    def statistic(self) -> float:
        """The largest D."""
        return float(self.curve.max())


def kuiper_windows(
    time: NDArray[np.datetime64],
    anomalies: NDArray[np.float64],
    side_years: int = 1,
    fewest_values: int = 300,
    confidence: float = 0.999,
) -> list[KuiperWindow]:
    """Search each calendar year of a gap-free series, with ``side_years`` more on each side.

    A side with fewer than ``fewest_values`` is extended, and no split comes closer than that to an
    end of the series.
    """
    years = time.astype("datetime64[Y]").astype(np.int64)
    windows = []
    for year in np.unique(years):
        start, first, end, stop = np.searchsorted(
            years, [year - side_years, year, year + 1, year + 1 + side_years]
        ).tolist()
        start = max(0, min(start, first - fewest_values))
        stop = min(len(years), max(stop, end + fewest_values))
        first, last = max(first, start + fewest_values), min(end - 1, stop - fewest_values)
        if first <= last:
            windows.append(_search(anomalies[start:stop], start, first, last, confidence))
    return windows


def _search(
    values: NDArray[np.float64], start: int, first: int, last: int, confidence: float
) -> KuiperWindow:
    n, low, high = len(values), first - start, last - start
    curve = kuiper_scan(values, low, high)
    # Each side loses its own mean, lest the step itself pass for persistence.
    residuals = departures(values, segment_numbers(n, [low + int(curve.argmax())]))
    autocorrelation = lag_one(residuals, np.ones(n - 1, bool)).value
    # Noise in D goes with k (n - k) / n, which is 2 n / 9 at the edge of the tabulated middle
    # third. A search that goes further out counts as the shorter series with the same noise.
    size = min(n, *(4.5 * k * (n - k) / n for k in (low, high)))
    threshold = kuiper_critical_value(size, autocorrelation, confidence)
    return KuiperWindow(start, first, curve, n, autocorrelation, threshold)
