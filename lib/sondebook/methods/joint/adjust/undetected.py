"""What the breaks that were not found may add up to, at any time."""

import zlib

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.levels import HUMID_LEVELS, LEVELS
from sondebook.methods.joint.adjust.offsets import UNDETECTED, WALK
from sondebook.methods.joint.quantile_bands import BAND_EDGES
from sondebook.stats.seasons import decimal_year

Floats = NDArray[np.floating]

_WIDTHS = {"temperature": LEVELS, "depression": HUMID_LEVELS, "wind_rotation": 1}
_KNOT_YEARS = 4


class Undetected:
    """The ensemble of an adjustment's ``_undetected`` terms, which are linear between its knots."""

    def __init__(self, offsets: xr.Dataset, time: NDArray[np.datetime64]) -> None:
        self._knots: Floats
        if "knot" in offsets.coords:
            self._knots = decimal_year(offsets["knot"].to_numpy())
            stored = {name: offsets[name + UNDETECTED].to_numpy() for name in _WIDTHS}
        else:
            self._knots, stored = _from_spreads(offsets, decimal_year(time[[0, -1]]))
        self.members = {
            name: values.reshape(*values.shape[:2], -1) for name, values in stored.items()
        }
        """By name, on (member, knot, level)."""
        self.place = np.interp(decimal_year(time), self._knots, np.arange(len(self._knots)))
        """By sounding: its place among the knots."""

    def at(self, members: Floats, place: Floats) -> Floats:
        """On (member, place, level)."""
        weights = np.maximum(1 - np.abs(place[:, None] - np.arange(len(self._knots))), 0)
        return weights.astype("f4") @ members

    def walk(self, offsets: xr.Dataset, name: str) -> Floats | None:
        """On (sounding, level, ...): a term's ``_walk``, if it has any."""
        if name + WALK not in offsets or not (values := offsets[name + WALK].to_numpy()).any():
            return None
        return self._between(values.astype("f4"))

    def _between(self, by_knot: Floats) -> Floats:
        before = np.minimum(self.place.astype(np.intp), len(by_knot) - 2)
        share = (self.place - before).astype("f4").reshape(-1, *[1] * (by_knot.ndim - 1))
        return by_knot[before] + np.diff(by_knot, axis=0)[before] * share

    def variance(self, members: Floats) -> Floats:
        """On (sounding, level)."""
        return np.maximum(self._between(np.mean(members**2, axis=0, dtype="f4")), 0)


def _from_spreads(offsets: xr.Dataset, years: Floats) -> tuple[Floats, dict[str, Floats]]:
    """Random walks back in time, for an older adjustment that has only their size a decade."""
    knots = np.linspace(years[0], years[1] + 1e-3, int((years[1] - years[0]) / _KNOT_YEARS) + 2)
    random, members = (
        np.random.default_rng(zlib.crc32(str(offsets.attrs.get("station")).encode())),
        {},
    )
    for name, width in _WIDTHS.items():
        size = (
            offsets[name + "_unseen"].to_numpy() if name + "_unseen" in offsets else np.zeros(width)
        )
        steps = (
            random.normal(size=(offsets.sizes["member"], len(knots), 1))
            * np.sqrt(np.diff(knots, append=knots[-1]) / 10)[:, None]
        )
        walks = np.cumsum(steps[:, ::-1], axis=1)[:, ::-1]
        members[name] = (walks * (size @ np.diff(BAND_EDGES) if size.ndim == 2 else size)).astype(
            "f4"
        )
    return knots, members
