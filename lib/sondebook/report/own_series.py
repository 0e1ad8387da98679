"""What a station's own soundings show of a break, whichever method found it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.break_table import SURFACE
from sondebook.core.layout import DEPRESSION, LAUNCH_SERIES, RAW, TEMPERATURE
from sondebook.core.levels import LEVEL_NAMES, held_levels, with_surface

Floats = NDArray[np.float64]

# Choices of display; no result depends on them.
_NAMES = {TEMPERATURE: "Temperature", DEPRESSION: "Dewpoint depression"}
_CONTRASTED = {TEMPERATURE: ("100", "300", "50", "500", "850", "1000"), DEPRESSION: ("500", "850")}
_CONTRASTS, _FEWEST_IN_MONTH, _FEWEST_MONTHS = 2, 5, 24
TESTED_HUMIDITY = LEVEL_NAMES[: LEVEL_NAMES.index("300") + 1]  # as by Dai et al. (2011)
BIN_KELVIN, _BINS, SIDE_MONTHS, _FEWEST_ON_A_SIDE = 2, 31, 24, 30


class Series(NamedTuple):
    """A monthly series, and what the method took from it, if it is one that is adjusted."""

    label: str
    units: str
    shown: Floats
    fitted: Floats | None = None
    variable: str | None = None
    level: str | None = None


def month_index(station: xr.Dataset) -> NDArray[np.int64]:
    """Each sounding's month, counted from the station's first."""
    months = station["time"].to_numpy().astype("datetime64[M]").astype(np.int64)
    return months - months[0]


def own_series(station: xr.Dataset) -> Iterator[Series]:
    """Day minus night at a few levels, and the anomalies at the surface, before adjustment."""
    month, launch = month_index(station), station["series"].to_numpy()
    (day, night), contrast = _day_and_night(station)
    for name, title in _NAMES.items():
        after, raw = with_surface(station, name), with_surface(station, name + RAW)
        contrasts, held = [], held_levels(raw)
        for level in (*_CONTRASTED[name], SURFACE):
            if not held[column := LEVEL_NAMES.index(level)]:
                continue
            values = raw[:, column], raw[:, column] - after[:, column]
            # Rejected and estimated values lack one of the two, and are left out.
            used = np.isfinite(values[1])
            means = {h: _monthly(month, values, used & (launch == h)) for h in LAUNCH_SERIES}
            if level == SURFACE:
                both = pd.concat(means.values()).groupby(level=0).mean()
                yield from _if_long(f"{title} at the surface", both, name, level)
            else:
                label = f"{title} at {level} hPa, {contrast}"
                contrasts += _if_long(label, means[day] - means[night], name, level)
        yield from contrasts[:_CONTRASTS]


def _day_and_night(station: xr.Dataset) -> tuple[tuple[int, int], str]:
    """The launch series with the higher sun and the other, and a name for their difference."""
    sun = pd.Series(station["solar_elevation"].to_numpy()).groupby(station["series"].to_numpy())
    usual = sun.median().reindex(LAUNCH_SERIES).fillna(0).sort_values(kind="stable")
    night, day = usual.index
    if usual[day] > 0 > usual[night]:
        return (day, night), "day minus night"
    return (day, night), f"{day:02d} minus {night:02d} UTC"


def _monthly(
    month: NDArray[np.int64], values: tuple[Any, Any], used: NDArray[np.bool_]
) -> pd.DataFrame:
    """Monthly means of the raw values and of what was taken from them, less their annual cycle."""
    count = np.bincount(month[used], minlength=month[-1] + 1)
    known = count >= _FEWEST_IN_MONTH
    raw, taken = (
        np.bincount(month[used], part[used], len(count)) / np.where(known, count, np.nan)
        for part in values
    )
    season = np.arange(len(count)) % 12
    years = np.maximum(np.bincount(season, known), 1)
    cycle = np.bincount(season, np.nan_to_num(raw - taken)) / years
    return pd.DataFrame({"shown": raw - cycle[season], "fitted": taken})


def _if_long(label: str, table: pd.DataFrame, variable: str, level: str) -> list[Series]:
    shown, fitted = table["shown"].to_numpy(), table["fitted"].to_numpy()
    is_long = np.isfinite(shown).sum() >= _FEWEST_MONTHS
    return [Series(label, "K", shown, fitted, variable, level)] if is_long else []


class HumidityReports:
    """The dewpoint depressions as reported, counted by level, month and size."""

    def __init__(self, station: xr.Dataset) -> None:
        self._first = station["time"].to_numpy()[0].astype("datetime64[M]")
        month, raw = month_index(station), with_surface(station, DEPRESSION + RAW)
        sounding, level = np.nonzero(raw[:, : len(TESTED_HUMIDITY)] >= 0)
        size = np.minimum(raw[sounding, level] // BIN_KELVIN, _BINS - 1).astype(int)
        # With empty months at both ends, so that no window leaves the array.
        shape = (len(TESTED_HUMIDITY), month[-1] + 2 * SIDE_MONTHS + 2, _BINS)
        cell = np.ravel_multi_index((level, month[sounding] + SIDE_MONTHS, size), shape)
        self._counts = np.bincount(cell, minlength=np.prod(shape)).reshape(shape)

    def around(self, date: pd.Timestamp, level: str) -> dict[str, Any] | None:
        """Their distributions in % before and after a date; aloft, where they differ most.

        The month of the date is left out, and each calendar month weighs the same on both sides.
        """
        at = int((np.datetime64(date, "M") - self._first).astype(int)) + SIDE_MONTHS
        if not SIDE_MONTHS <= at < self._counts.shape[1] - SIDE_MONTHS - 1:
            return None
        windows = (slice(at - SIDE_MONTHS, at), slice(at + 1, at + 1 + SIDE_MONTHS))
        sides = np.stack([self._counts[:, window] for window in windows])
        sides = sides.reshape(2, len(TESTED_HUMIDITY), -1, 12, _BINS).sum(axis=2)
        sides[1] = np.roll(sides[1], 1, axis=1)
        totals = sides.sum(axis=3, keepdims=True)
        weight = totals.min(axis=0)
        shares = (sides / np.maximum(totals, 1) * weight).sum(axis=2)
        shares /= np.maximum(weight.sum(axis=1), 1)
        apart = np.abs((shares[1] - shares[0]).cumsum(axis=1)).max(axis=1)
        wanted = [level] if level in LEVEL_NAMES else TESTED_HUMIDITY[1:]
        count = weight.sum(axis=(1, 2))
        usable = np.flatnonzero(np.isin(TESTED_HUMIDITY, wanted) & (count >= _FEWEST_ON_A_SIDE))
        if not len(usable):
            return None
        best = usable[np.argmax((apart * np.sqrt(count))[usable])]
        return {"level": TESTED_HUMIDITY[best], "shares": 100 * shares[:, best]}
