"""The user's reference series (``--reference``), set beside a station's soundings."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.archive.reference.grid import grid_series, is_netcdf
from sondebook.archive.reference.quantities import DEW_POINT
from sondebook.archive.reference.table import table_series
from sondebook.core import layout
from sondebook.core.errors import InputError
from sondebook.core.layout import DEPRESSION, EASTWARD, NORTHWARD, PRIMARY, SPEED, TEMPERATURE
from sondebook.core.log import logged
from sondebook.physics import humidity

Times = NDArray[np.datetime64]
Floats = NDArray[np.floating]

SUB_DAILY, DAILY, MONTHLY = "sub-daily", "daily", "monthly"
SYNOPTIC_HOURS = (0, 6, 12, 18)

_FARTHEST = np.timedelta64(3, "h")  # half the step of a six-hourly reanalysis
_DRIEST_PERCENT = 0.5  # models give humidities of zero and less, which have no dew point


def reference_at(path: Path, record: xr.Dataset) -> xr.Dataset:
    """The `PRIMARY` variables on the record's (``time``, ``pressure``), NaN where not covered.

    ``path`` is a CF grid, read at the nearest point, a table, or a folder of either. A sounding
    gets the value within three hours of it, or that of its day or month. The attribute
    ``resolution`` says which.
    """
    time = record["time"].to_numpy().astype("datetime64[s]")
    known, values = _series(path, record, bilinear=False)
    resolution = _resolution(known)
    rows = _matching_rows(known, time, resolution)
    if resolution == SUB_DAILY and "hour_known" in record:
        rows[~record["hour_known"].to_numpy()] = -1
    nothing = np.full((1, len(layout.MANDATORY_HPA)), np.nan, np.float32)
    reference = xr.Dataset(
        {n: (("time", "pressure"), np.vstack([values[n], nothing])[rows]) for n in PRIMARY},
        {"time": record["time"].to_numpy(), "pressure": layout.MANDATORY_HPA},
        {"resolution": resolution},
    ).reindex(pressure=record["pressure"].to_numpy())
    covered = np.any([np.isfinite(reference[name].to_numpy()).any(1) for name in PRIMARY], axis=0)
    notes = [] if covered.any() else ["The reference does not cover this station's place or time."]
    return logged(reference, {"soundings_without_reference": int((~covered).sum())}, notes)


def reference_climatology(path: Path, record: xr.Dataset) -> xr.Dataset:
    """Means on (``month``, ``hour``, ``pressure``) over all of the reference's years.

    They need not be the record's years. A grid is interpolated bilinearly, as in Appendix B of
    Wartenburger et al. (2013). An hour that the reference lacks gets the mean of the others.
    """
    time, values = _series(path, record, bilinear=True)
    values[SPEED] = np.hypot(values[EASTWARD], values[NORTHWARD])
    month = time.astype("datetime64[M]").astype(np.intp) % 12
    hour = (time.astype("datetime64[h]").astype(np.intp) + 3) // 6 % len(SYNOPTIC_HOURS)
    means = {}
    for name, series in values.items():
        total, count = np.zeros((2, 12, len(SYNOPTIC_HOURS), series.shape[1]))
        np.add.at(total, (month, hour), np.nan_to_num(series))
        np.add.at(count, (month, hour), np.isfinite(series))
        with np.errstate(invalid="ignore"):
            all_day = total.sum(1, keepdims=True) / count.sum(1, keepdims=True)
            mean = np.where(count > 0, total / count, all_day)
        means[name] = (("month", "hour", "pressure"), mean)
    axes = {"month": range(1, 13), "hour": list(SYNOPTIC_HOURS), "pressure": layout.MANDATORY_HPA}
    return xr.Dataset(means, axes)


def _pieces(path: Path, record: xr.Dataset, bilinear: bool) -> Iterator[tuple[str, Times, Floats]]:
    if not path.exists():
        raise InputError("no such file", path)
    inside = (p for p in path.rglob("*") if p.is_file())
    files = sorted(p for p in inside if "/." not in f"/{p.relative_to(path).as_posix()}")
    if path.is_dir() and not files:
        raise InputError("the reference folder is empty", path)
    keys = ("latitude", "longitude")
    latitude, longitude = (np.nan if record.attrs.get("mobile") else record.attrs[k] for k in keys)
    for file in files or [path]:
        if is_netcdf(file):
            yield from grid_series(file, latitude, longitude, bilinear)
        else:
            yield from table_series(file, record.attrs["station"])


def _series(path: Path, record: xr.Dataset, bilinear: bool) -> tuple[Times, dict[str, Floats]]:
    """All that the reference holds for the station, on its own rising times."""
    pieces = list(_pieces(path, record, bilinear))
    time = np.unique(np.concatenate([np.array([], "datetime64[s]"), *(p[1] for p in pieces)]))
    _refuse_mixed_steps(pieces, path)
    shape = (len(time), len(layout.MANDATORY_HPA))
    found: dict[str, Any] = defaultdict(lambda: np.full(shape, np.nan, np.float32))
    for quantity, when, values in pieces:
        piece, level = np.nonzero(np.isfinite(values))
        found[quantity][np.searchsorted(time, when)[piece], level] = values[piece, level]
    found[DEPRESSION] = _depression(found)
    return time, {name: found[name].astype(np.float32) for name in PRIMARY}


def _refuse_mixed_steps(pieces: list[tuple[str, Times, Floats]], path: Path) -> None:
    steps = sorted({_resolution(np.unique(when)) for _, when, _ in pieces if len(when) > 2})
    if len(steps) > 1:
        raise InputError(f"the reference mixes {' and '.join(steps)} values", path)


def _depression(found: dict[str, Floats]) -> Floats:
    """From the best humidity there is: reanalyses give RH over ice in the cold, so q is first."""
    temperature, specific = found[TEMPERATURE], found[layout.SPECIFIC_HUMIDITY]
    ratio = humidity.MOLAR_MASS_RATIO
    saturated = humidity.specific_humidity_from_dew_point(temperature, layout.MANDATORY_HPA)
    mixing = (ratio + (1 - ratio) * saturated) / (ratio + (1 - ratio) * specific)
    from_specific = 100 * specific / saturated * mixing
    relative = np.where(np.isnan(from_specific), found[layout.RELATIVE_HUMIDITY], from_specific)
    depression = humidity.depression_from_relative_humidity(
        temperature, np.clip(relative, _DRIEST_PERCENT, 100)
    )
    for better in (temperature - found[DEW_POINT], found[DEPRESSION]):
        depression = np.where(np.isnan(better), depression, better)
    return depression


def _resolution(time: Times) -> str:
    for resolution, unit in ((MONTHLY, "datetime64[M]"), (DAILY, "datetime64[D]")):
        steps = np.diff(time.astype(unit)).astype(int)
        if len(steps) and steps.min() > 0 and np.median(steps) == 1:
            return resolution
    return SUB_DAILY


def _matching_rows(known: Times, time: Times, resolution: str) -> NDArray[np.intp]:
    """For each time, the row of ``known`` that stands for it, or -1."""
    if not len(known):
        return np.full(len(time), -1)
    unit = {MONTHLY: "M", DAILY: "D", SUB_DAILY: "s"}[resolution]
    theirs, ours = (times.astype(f"datetime64[{unit}]").astype(np.int64) for times in (known, time))
    nearest = np.searchsorted((theirs[1:] + theirs[:-1]) / 2, ours)
    allowed = _FARTHEST / np.timedelta64(1, "s") if resolution == SUB_DAILY else 0
    return np.where(np.abs(theirs[nearest] - ours) <= allowed, nearest, -1)
