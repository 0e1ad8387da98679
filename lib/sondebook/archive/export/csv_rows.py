"""Profiles as CSV with a row for each level; compiled, as a station has millions of numbers."""

from collections.abc import Iterator
from decimal import Decimal

import numba
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sondebook.archive.export.levels import OF_SOUNDING
from sondebook.archive.soundings.igra.writer import blocks
from sondebook.archive.soundings.profiles import IS_SURFACE, PRESSURE
from sondebook.core import layout
from sondebook.core.csv_text import csv_text

_LARGEST = 1e15  # in units of the last decimal; anything beyond is left empty
_WIDEST_CELL = 20
_DECIMALS = {layout.SPECIFIC_HUMIDITY: 10, layout.HEIGHT: 1, layout.DIRECTION: 1, IS_SURFACE: 0}
_COMMA, _MINUS, _POINT, _ZERO, _NEWLINE = b",-.0\n"

Text = NDArray[np.uint8]


def _decimals(name: str) -> int:
    if name.endswith("_flag"):
        return 0
    return next((count for stem, count in _DECIMALS.items() if name.startswith(stem)), 3)


@numba.njit(cache=True, nogil=True)
def _append_number(text: Text, end: int, value: float, decimals: int) -> int:
    """Write a number without trailing zeros, or nothing for NaN; return the new end."""
    scaled = np.rint(abs(value) * 10.0**decimals)
    if not scaled < _LARGEST:
        return end
    rest = int(scaled)
    while decimals and rest % 10 == 0:
        rest, decimals = rest // 10, decimals - 1
    if value < 0 and rest:
        text[end], end = _MINUS, end + 1
    digits, probe = 0, rest
    while probe or digits <= decimals:
        digits, probe = digits + 1, probe // 10
    column = end = end + digits + (decimals > 0)
    for digit in range(digits):
        if decimals and digit == decimals:
            column -= 1
            text[column] = _POINT
        column -= 1
        text[column], rest = _ZERO + rest % 10, rest // 10
    return end


@numba.njit(cache=True, nogil=True)
def _rows(
    leads: Text,
    sounding: NDArray[np.int64],
    values: NDArray[np.float64],
    decimals: NDArray[np.int64],
) -> Text:
    """Each level's values after its sounding's row of ``leads``, which is padded with zeros."""
    text = np.empty(len(values) * (leads.shape[1] + values.shape[1] * _WIDEST_CELL + 1), np.uint8)
    end = 0
    for row in range(len(values)):
        for byte in leads[sounding[row]]:
            if byte:
                text[end], end = byte, end + 1
        for column in range(values.shape[1]):
            text[end] = _COMMA
            end = _append_number(text, end + 1, values[row, column], decimals[column])
        text[end], end = _NEWLINE, end + 1
    return text[:end]


def csv_blocks(profiles: xr.Dataset, names: list[str]) -> Iterator[bytes]:
    """The header, then the rows block by block: station, the sounding's facts, and ``names``."""
    of_sounding = ["time", *(name for name in OF_SOUNDING if name in profiles)]
    of_level = [PRESSURE, IS_SURFACE, *names]
    fixed = {"station": profiles.attrs["station"]}
    if profiles.attrs.get("simulated"):
        fixed["origin"] = "simulated"
    yield (",".join([*fixed, *of_sounding, *of_level]) + "\n").encode()
    start = csv_text(pd.DataFrame([fixed]), header=False)[:-1]
    decimals = np.array([_decimals(name) for name in of_level], np.int64)
    for block in blocks(profiles):
        table = pd.DataFrame({name: block[name].to_numpy() for name in of_sounding})
        table = table.astype({"hour_known": int})
        if "sonde_code" in table:
            table["sonde_code"] = table["sonde_code"].where(lambda c: c != layout.UNKNOWN_SONDE)
        # Six significant digits would cut a longitude short.
        for name in ("latitude", "longitude"):
            table[name] = [Decimal(f"{degrees:.4f}") for degrees in table[name]]
        lines = csv_text(table, header=False).splitlines()
        leads = np.array([f"{start},{line}".encode() for line in lines])
        sounding = np.repeat(np.arange(len(lines), dtype=np.int64), block["level_count"].to_numpy())
        values = np.column_stack([block[name].to_numpy().astype(float) for name in of_level])
        yield _rows(
            leads.view(np.uint8).reshape(len(lines), -1), sounding, values, decimals
        ).tobytes()
