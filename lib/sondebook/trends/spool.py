"""Stations' monthly anomalies, kept in a file so that the grid can read them in any order."""

from collections import Counter
from typing import IO

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.layout import MANDATORY_HPA, RAW
from sondebook.trends.adjustment_error import trend_adjustment_uncertainty
from sondebook.trends.monthly import REFERENCE, TREND_VARIABLES, as_rows


class Spool:
    """The series that are complete enough for the grid, of the stations that have a place."""

    def __init__(self, file: IO[bytes], min_months: int) -> None:
        self.min_months = min_months
        self.places: list[tuple[float, float]] = []
        self.levels: dict[str, int] = {}
        """How many levels each stored variable has."""
        self.offered: dict[str, bool] = {}
        """Every variable seen, stored or not, and whether it is on pressure levels."""
        self.left_out: Counter[str] = Counter()
        self.months = np.array([], "datetime64[M]")
        self.pressure = MANDATORY_HPA
        self.simulated = False
        self._file = file
        self._entries: list[tuple[NDArray[np.datetime64], dict[str, int]]] = []

    def add(self, monthly: xr.Dataset) -> None:
        """Store one station, or count why not."""
        self.simulated |= monthly.attrs["simulated"]
        self.pressure = monthly["pressure"].to_numpy()
        names = [n + end for n in TREND_VARIABLES for end in ("", RAW, REFERENCE)]
        present = {name: monthly.variables[name].ndim == 2 for name in names if name in monthly}
        self.offered |= present
        place = monthly.attrs["latitude"], monthly.attrs["longitude"]
        if monthly.attrs["mobile"] or not np.isfinite(place).all():
            self.left_out["with no fixed position"] += 1
            return
        offsets = {}
        for name in present:
            series = as_rows(monthly, name)
            complete = np.isfinite(series).sum(1, keepdims=True) >= self.min_months
            if complete.any():
                adjustment = np.zeros(len(series))
                if name in TREND_VARIABLES:
                    adjustment = trend_adjustment_uncertainty(monthly, name)
                block = np.column_stack([adjustment, np.where(complete, series, np.nan)])
                offsets[name], self.levels[name] = self._file.tell(), len(series)
                self._file.write(block.astype(np.float32).tobytes())
        if not offsets:
            self.left_out[f"with fewer than {self.min_months} months"] += 1
            return
        ends = monthly["time"].to_numpy()[[0, -1]].astype("datetime64[M]")
        known = np.concatenate([self.months, ends])
        self.months = np.arange(known.min(), known.max() + 1)
        self.places.append(place)
        self._entries.append((ends, offsets))

    def read(
        self, name: str, stations: NDArray[np.intp]
    ) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """Anomalies (station, level, month), and each trend's uncertainty from the adjustments."""
        levels = self.levels[name]
        series = np.full((len(stations), levels, len(self.months)), np.nan, np.float32)
        adjustment = np.zeros((len(stations), levels), np.float32)
        for row, station in enumerate(stations):
            ends, offsets = self._entries[station]
            if name in offsets:
                first, last = (ends - self.months[0]).astype(int)
                self._file.seek(offsets[name])
                stored = self._file.read(levels * (last - first + 2) * series.itemsize)
                block = np.frombuffer(stored, np.float32).reshape(levels, -1)
                adjustment[row], series[row, :, first : last + 1] = block[:, 0], block[:, 1:]
        return series, adjustment
