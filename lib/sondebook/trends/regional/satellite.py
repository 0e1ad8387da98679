"""A satellite's monthly layer temperatures as a reference: a table, or maps in netCDF."""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sondebook.archive.files.formats import Format, binary_format
from sondebook.archive.files.text import decode
from sondebook.archive.reference.sites import Site, stencil
from sondebook.archive.stations.ids import station_key
from sondebook.core.errors import InputError
from sondebook.physics.layers import CHANNELS
from sondebook.stats.monthly_means import rebased
from sondebook.trends.regional.station_series import ALL, pack
from sondebook.trends.settings import DEFAULTS

SATELLITE = "satellite"
_HEAD_BYTES = 4096
_MISSING_BELOW = -90  # the providers' -99.9 and -9999; no anomaly in K and no mean in °C is so low

Found = Iterator[tuple[str, str, pd.Series]]


def is_satellite_file(path: Path) -> bool:
    """Whether a table's heading, or a netCDF file's variables or its name, name a channel."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if binary_format(head) is Format.NETCDF:
        with _opened(path) as data:
            return bool(_maps(data, path))
    lines = [line for line in head.decode(errors="ignore").splitlines() if line[:1] != "#"]
    return bool(lines and binary_format(head) is None and _channel(lines[0]))


def satellite_entries(paths: list[Path], places: pd.DataFrame) -> dict[str, dict[str, bytes]]:
    """By station, its anomalies in each channel as entries of a store."""
    pieces: dict[tuple[str, str], list[pd.Series]] = {}
    for path in paths:
        with path.open("rb") as file:
            read = _from_maps if binary_format(file.read(_HEAD_BYTES)) else _from_table
        for station, channel, series in read(path, places):
            known = series[series > _MISSING_BELOW]
            if known.index.has_duplicates:
                raise InputError(f"has a month of {channel} twice; it must be monthly", path)
            pieces.setdefault((station, channel), []).append(known)
    entries: dict[str, dict[str, bytes]] = {}
    for (station, channel), own in pieces.items():
        series = pd.concat(own).groupby(level=0).first()
        if len(series):
            months = np.arange(series.index.min(), series.index.max() + 1)
            values = series.reindex(months).to_numpy(float)[None]
            anomalies = rebased(values, months.astype("datetime64[M]"), DEFAULTS.base_period)
            entry = pack(months[0], np.zeros(1, np.intp), anomalies[None].astype(np.float32))
            entries.setdefault(station, {})[f"{SATELLITE}_{channel}/{ALL}"] = entry
    return entries


def _channel(text: str) -> str | None:
    words = re.split(r"[^A-Z]+", text.upper())
    return next((channel for channel in CHANNELS if channel in words), None)


def _month_numbers(time: Any) -> Any:
    return np.asarray(time, "datetime64[M]").astype(int)


def _from_table(path: Path, places: pd.DataFrame) -> Found:
    """Without a column of stations, the one series stands at every station."""
    try:
        text = io.StringIO(decode(path.read_bytes()))
        table = pd.read_csv(
            text, sep=r"\s*[,;\t]\s*|\s+(?![\d:]+:|\()", engine="python", comment="#", dtype=str
        )
        table.columns = table.columns.str.lower().str.strip('"')
        if {"year", "month"} <= set(table):
            if not table["month"].astype(int).between(1, 12).all():
                raise ValueError("a month is not from 1 to 12")
            month = 12 * (table["year"].astype(int) - 1970) + table["month"].astype(int) - 1
        else:
            dates = next(table[name] for name in ("time", "date", "month") if name in table)
            month = _month_numbers(pd.to_datetime(dates, format="ISO8601"))
        columns = {channel: name for name in table if (channel := _channel(name))}
        values = pd.DataFrame({key: table[name].astype(float) for key, name in columns.items()})
    except (ValueError, StopIteration) as error:
        cause = "needs a column `time` such as 2008-01, or `year` and `month`, and numbers"
        raise InputError(f"{cause} under {' or '.join(CHANNELS)}", path) from error
    values.index = pd.Index(month)
    owner = table["station"].fillna("").map(station_key).to_numpy() if "station" in table else None
    for station in places.index:
        own = values if owner is None else values[owner == station_key(station)]
        yield from ((station, channel, own[channel]) for channel in columns)


def _opened(path: Path) -> xr.Dataset:
    try:
        return xr.open_dataset(path, engine="netcdf4", decode_times=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read ({error})", path) from error


def _maps(data: xr.Dataset, path: Path) -> dict[str, xr.DataArray]:
    """By channel, the variable on (time, latitude, longitude)."""
    cubes = {str(name): values for name, values in data.items() if values.ndim == 3}
    named = {channel: values for name, values in cubes.items() if (channel := _channel(name))}
    if not named and cubes and (channel := _channel(path.stem)):
        return {channel: max(cubes.values(), key=lambda values: values.size)}
    return named


def _from_maps(path: Path, places: pd.DataFrame) -> Found:
    """At the nearest point."""
    sites = [Site((), *place) for place in places[["latitude", "longitude"]].to_numpy()]
    with _opened(path) as data:
        for channel, values in _maps(data, path).items():
            axes = {str(dim).lower()[:3]: dim for dim in values.dims}
            north, east = axes.pop("lat", None), axes.pop("lon", None)
            if north is None or east is None:
                raise InputError(f"{values.name} is not on latitude and longitude", path)
            (time,) = axes.values()
            month, cube = (
                _months(values[time], path),
                values.transpose(north, east, time).to_numpy(),
            )
            at = stencil(sites, values[north].to_numpy(), values[east].to_numpy())
            for site, row, column in zip(at.sites, at.rows[:, 0], at.columns[:, 0], strict=True):
                yield places.index[site], channel, pd.Series(cube[row, column], month)


def _months(time: xr.DataArray, path: Path) -> Any:
    """Counted from January 1970. xarray does not decode ``months since``, which providers use."""
    if start := re.match(r"months? since (\d{4})-(\d+)", str(time.attrs.get("units", ""))):
        return (
            np.floor(time.to_numpy()).astype(int) + 12 * (int(start[1]) - 1970) + int(start[2]) - 1
        )
    try:
        dates = xr.decode_cf(xr.Dataset({"dates": ("index", time.data, time.attrs)}))["dates"].dt
        return 12 * (dates.year.to_numpy() - 1970) + dates.month.to_numpy() - 1
    except (ValueError, AttributeError, TypeError) as error:
        raise InputError(
            f"{time.name} has no units such as 'days since 1979-01-01'", path
        ) from error
