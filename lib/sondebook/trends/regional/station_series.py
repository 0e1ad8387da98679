"""What a mean over stations needs of each: its anomalies by kind of launch, and its ensemble."""

import io
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
import zstandard
from numpy.typing import NDArray

from sondebook.core.flags import Flag, has_flag
from sondebook.core.layout import ENSEMBLE, FROM_ADJUSTMENT, RAW
from sondebook.core.levels import held_levels
from sondebook.finish.rounding import few_digits
from sondebook.physics.hydrostatic import usual_ground_pressure
from sondebook.stats.monthly_means import Launches
from sondebook.trends.monthly import (
    JOINT_ENSEMBLE,
    TREND_VARIABLES,
    daily_bound,
    launches_of,
    with_derived,
)
from sondebook.trends.regional.derived_members import joint_members
from sondebook.trends.settings import TrendSettings

Floats = NDArray[np.float32]

ALL = "all"
LAUNCH_KINDS = (ALL, "day", "night", "00", "12")
PARTS = (
    "homogenized",
    "raw",
    "reference",
    "uncertainty",  # of the adjustments, where no joint ensemble holds it
    "hour_allowance",
    "hour_uncertainty",
    "unadjusted",  # the share of the values
)
OF_A_LAUNCH = ("slot", "series", "solar_elevation", "surface_air_pressure", "segment_index")
GROUND, MEMBERS = "ground", "members"
_STORED_BITS = 12  # an anomaly of 1 K keeps 0.0005 K


class Series(NamedTuple):
    """The `PARTS` of one variable and kind of launch, on (part, level, month)."""

    first_month: int
    """Counted from January 1970."""
    levels: NDArray[np.intp]
    """Which of the record's levels the rows are."""
    parts: Floats

    def during(self, first_month: int, months: int) -> Floats:
        """The parts over other months, with NaN where the record does not reach."""
        whole = np.full((*self.parts.shape[:2], months), np.nan, np.float32)
        lead = self.first_month - first_month
        start, stop = np.clip([lead, lead + self.parts.shape[2]], 0, months)
        if start < stop:
            whole[..., start:stop] = self.parts[..., start - lead : stop - lead]
        return whole

    def over(self, first_month: int, months: int, part: str, levels: NDArray[np.intp]) -> Floats:
        """One part on (level, month), for some of the levels held."""
        one = self._replace(parts=self.parts[[PARTS.index(part)]])
        return one.during(first_month, months)[0, np.searchsorted(self.levels, levels)]


class Members(NamedTuple):
    """A station's part of a joint ensemble."""

    first_month: int
    segment: NDArray[np.int32]
    """The segment of each month."""
    errors: Floats
    """On (member, segment, level)."""


def launch_rows(station: xr.Dataset) -> dict[str, NDArray[np.intp]]:
    """The soundings of each of `LAUNCH_KINDS`. By day, the sun is above the horizon at release."""
    slot, known = station["slot"].to_numpy(), station["series"].to_numpy() >= 0
    sun = np.where(known, station["solar_elevation"].to_numpy(), np.nan)
    midnight = slot == slot.astype("datetime64[D]")
    chosen = np.ones(len(slot)), sun > 0, sun <= 0, midnight, ~midnight & ~np.isnat(slot)
    return dict(zip(LAUNCH_KINDS, map(np.flatnonzero, chosen), strict=True))


def station_series(
    station: xr.Dataset, settings: TrendSettings, reference: xr.Dataset | None = None
) -> dict[tuple[str, str], Series]:
    """A finished station's series by variable and kind of launch, for those that have values."""
    kinds = {kind: rows for kind, rows in launch_rows(station).items() if len(rows)}
    # At most stations the day's launches are those of one hour, and are worked through once.
    distinct = {rows.tobytes(): rows for rows in kinds.values()}
    calendars = {key: launches_of(station, rows) for key, rows in distinct.items()}
    references = {} if reference is None else with_derived(reference)
    found: dict[tuple[str, str], Series] = {}
    for name in (name for name in TREND_VARIABLES if name in station):
        value = _columns(station[name].to_numpy())
        if not len(levels := np.flatnonzero(held_levels(value))):
            continue
        versions = _versions(station, name, references.get(name), levels)
        largest = daily_bound(station, name)[levels]
        made = {
            key: Series(
                int(calendars[key].months[0].astype(int)),
                levels,
                _parts(calendars[key], versions, rows, settings, largest),
            )
            for key, rows in distinct.items()
        }
        found |= {(name, kind): made[rows.tobytes()] for kind, rows in kinds.items()}
    return found


def _columns(values: NDArray[Any]) -> NDArray[Any]:
    return values.reshape(len(values), -1)


def _versions(
    station: xr.Dataset, name: str, reference: Floats | None, levels: NDArray[np.intp]
) -> dict[str, Floats]:
    """By part, what is to be averaged, on (time, level); a part that is all zero is left out."""

    def held(values: NDArray[Any]) -> NDArray[Any]:
        columns = _columns(values)
        return columns if len(levels) == columns.shape[1] else columns[:, levels]

    value = held(station[name].to_numpy())
    versions = {"homogenized": value, "raw": held(station[name + RAW].to_numpy())}
    if reference is not None:
        versions["reference"] = held(reference) + 0 * value
    if name + ENSEMBLE in station and not station.attrs.get(JOINT_ENSEMBLE):
        members = station[name + ENSEMBLE].transpose("member", "segment", "pressure").to_numpy()
        spread = np.sqrt(np.mean(np.nan_to_num(members) ** 2, axis=0))
        versions["uncertainty"] = held(spread)[station["segment_index"].to_numpy()]
    elif name + ENSEMBLE not in station:
        versions["uncertainty"] = held(station[name + FROM_ADJUSTMENT].to_numpy())
    if (flagged := has_flag(held(station[f"{name}_flag"].to_numpy()), Flag.UNADJUSTED)).any():
        versions["unadjusted"] = flagged + 0 * value
    return versions


def _parts(
    launches: Launches,
    versions: Mapping[str, Floats],
    rows: NDArray[np.intp],
    settings: TrendSettings,
    largest: NDArray[np.float64],
) -> Floats:
    parts = np.zeros((len(PARTS), len(largest), len(launches.months)), np.float32)
    parts[PARTS.index("reference")] = np.nan
    rules = (settings.min_days, settings.base_period, largest)
    chosen = {part: v if len(rows) == len(v) else v[rows] for part, v in versions.items()}
    for part, values in chosen.items():
        if part == "homogenized":
            monthly, (shift, doubt) = launches.anomalies_and_allowance(
                values, *rules, chosen["raw"]
            )
            parts[PARTS.index("hour_allowance")] = shift.T
            parts[PARTS.index("hour_uncertainty")] = doubt.T
        elif part in ("uncertainty", "unadjusted"):
            monthly = np.nan_to_num(launches.means(values))
        else:
            monthly = launches.anomalies(values, *rules)
        parts[PARTS.index(part)] = monthly.T
    return parts


def packed_station(
    station: xr.Dataset, series: Mapping[tuple[str, str], Series]
) -> dict[str, bytes]:
    """The `station_series`, the joint members and the ground's pressure, as entries of a store."""
    elevation = float(station.attrs.get("elevation", np.nan))
    ground = usual_ground_pressure(station["surface_air_pressure"].to_numpy(), elevation)
    entries = {GROUND: pack(ground)}
    for (name, kind), own in series.items():
        has_month = np.isfinite(own.parts[0]).any(1)
        if has_month.any():
            parts = own.parts[:, has_month]
            parts = np.where(np.isfinite(parts), few_digits(parts, _STORED_BITS), np.nan)
            entries[f"{name}/{kind}"] = pack(own.first_month, own.levels[has_month], parts)
    if station.attrs.get(JOINT_ENSEMBLE) and "segment_index" in station:
        launches = launches_of(station, slice(None))
        segment = np.nan_to_num(launches.means(station["segment_index"].to_numpy())).round()
        first = int(launches.months[0].astype(int))
        for name, errors in joint_members(station, {name for name, _ in series}).items():
            members = Members(first, segment.astype(np.int32), few_digits(errors, _STORED_BITS))
            entries[f"{name}/{MEMBERS}"] = pack(*members)
    return entries


def pack(*arrays: Any) -> bytes:
    """Some arrays, compressed.

    >>> [array.tolist() for array in unpack(pack(3, np.arange(2)))]
    [3, [0, 1]]
    """
    buffer = io.BytesIO()
    for array in arrays:
        np.save(buffer, array, allow_pickle=False)
    return zstandard.compress(buffer.getvalue(), 1)


def unpack(entry: bytes) -> list[Any]:
    """Undo `pack`."""
    content = zstandard.decompress(entry)
    buffer, arrays = io.BytesIO(content), []
    while buffer.tell() < len(content):
        arrays.append(np.load(buffer))
    return arrays
