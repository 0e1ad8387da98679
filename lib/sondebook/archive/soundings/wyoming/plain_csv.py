"""A short cut for Wyoming's CSV, of which a station has a file for each sounding.

The table reader takes tens of milliseconds to weigh a file. One that is as the service sent it,
and leaves nothing to decide, is read here with the same result.
"""

import re

import numpy as np
from numpy.typing import NDArray

from sondebook.archive.files.unpack import Bytes
from sondebook.archive.problems import Problems
from sondebook.archive.soundings.ascents import NO_TIME, Ascents, Launch, by_station
from sondebook.archive.soundings.level_rules import find_surface
from sondebook.archive.soundings.profiles import (
    ELAPSED,
    FIRST_YEAR,
    IS_SURFACE,
    LAST_YEAR,
    PRESSURE,
)
from sondebook.archive.soundings.read_settings import ReadSettings
from sondebook.archive.soundings.tabular.physical import is_wrong_height
from sondebook.archive.soundings.tabular.soundings import nominal_time
from sondebook.archive.stations.ids import bare_file_name, station_in_file_name
from sondebook.core import layout
from sondebook.physics.humidity import ZERO_CELSIUS

_HEADER = (
    b"time,longitude,latitude,pressure_hPa,geopotential height_m,temperature_C,"
    b"dew point temperature_C,ice point temperature_C,relative humidity_%,humidity wrt ice_%,"
    b"mixing ratio_g/kg,wind direction_degree,wind speed_m/s"
)
_UNUSED = "ice point temperature_C, humidity wrt ice_%, mixing ratio_g/kg"
_WIDTH = 13
# column: the range in which no value can be a code for a missing one
_PLAIN = {1: (-180, 180), 2: (-90, 90), 3: (0.1, 1100), 4: (-98, 60_000), 5: (-98, 60)}
_PLAIN |= {6: (-150, 60), 8: (0, 100), 10: (0, 50), 11: (0, 360), 12: (0, 200)}
_COLUMNS = list(_PLAIN)
_LOW, _HIGH = np.array(list(_PLAIN.values())).T[:, :, None]
_CODES_OF_DEW_POINT = (-99, -99.9)
_CALL_SIGN = re.compile(r"(?:\d{10}[-_])?([A-Z]{3,4})(?:[-_]\d{10})?")
_LONGEST_STEP_S, _LONGEST_STEP_DEGREES = 600, 0.1  # between two rows of one ascent


def _cells(data: Bytes) -> tuple[NDArray[np.datetime64], NDArray[np.float64]] | None:
    header, _, body = bytes(data).partition(b"\n")
    if header.rstrip() != _HEADER or body.translate(None, b"0123456789 ,.:-\r\n"):
        return None
    rows = body.rstrip(b"\r\n").split(b"\n")
    cells = b",".join(rows).split(b",")
    if len(cells) != _WIDTH * len(rows) or any(len(cell) != 19 for cell in cells[::_WIDTH]):
        return None
    try:
        values = [[float(cell.strip() or "nan") for cell in cells[at::_WIDTH]] for at in _COLUMNS]
        time = np.array(cells[::_WIDTH]).astype("datetime64[s]")
    except ValueError:
        return None
    is_whole = body.endswith(b"\n") and FIRST_YEAR <= int(cells[0][:4]) <= LAST_YEAR
    return (time, np.array(values)) if is_whole else None


def plain_csv_ascents(
    data: Bytes, source: str, problems: Problems, settings: ReadSettings
) -> list[Ascents]:
    """The one ascent of an untouched file; nothing if the table reader must decide."""
    number, call_sign = station_in_file_name(source), _CALL_SIGN.fullmatch(bare_file_name(source))
    station = settings.station or number or (call_sign and call_sign[1])
    if not station or settings.columns or settings.units or not (found := _cells(data)):
        return []
    time, values = found
    longitude, latitude, pressure, height, celsius, dew_point = values[:6]
    humidity, mixing_ratio, direction, speed = values[6:]
    seconds = (time - time[0]).astype(float)
    steps, falls, depression = np.diff(seconds), -np.diff(pressure), celsius - dew_point
    if not (
        ((steps >= 0) & (steps <= _LONGEST_STEP_S)).all()
        and ((falls > 0) | ((falls == 0) & (np.diff(height) > 0))).all()
        and not ((values < _LOW) | (values > _HIGH)).any()
        and np.isfinite(latitude[0] + longitude[0] + pressure[0])
        and (np.abs(np.diff(values[:2])) <= _LONGEST_STEP_DEGREES).all()
        and np.isfinite(depression).any()
        and ((np.isnan(dew_point) & np.isnan(mixing_ratio)) | (depression >= 0)).all()
        and not is_wrong_height(height, pressure).any()
        and not any((dew_point == code).any() for code in _CODES_OF_DEW_POINT)
    ):
        return []
    levels = {
        PRESSURE: pressure,
        ELAPSED: seconds if seconds[-1] else np.full(len(time), np.nan),
        layout.HEIGHT: height,
        layout.TEMPERATURE: celsius + ZERO_CELSIUS,
        layout.DEPRESSION: np.round(depression, 6),
        layout.RELATIVE_HUMIDITY: humidity,
        layout.DIRECTION: direction,
        layout.SPEED: speed,
    }
    count = np.array([len(time)])
    levels[IS_SURFACE] = find_surface(count, levels, np.array([np.nan]))
    is_release = seconds[-1] or time[0].astype(np.int64) % 3600
    nominal, release = (nominal_time(time[:1])[0], time[0]) if is_release else (time[0], NO_TIME)
    launch = Launch(station, nominal, release, latitude[0], longitude[0], np.nan)
    (ascents,) = by_station(source, [launch], count, levels)
    ascents.id_is_guess = not (settings.station or number)
    if not settings.station:
        problems.remark(f"the station, {station}, is taken from the file's name")
    problems.remark(f"these columns are not used: {_UNUSED}")
    return [ascents]
