"""The published tables on Vaisala's RS92. Each file in ``tables/`` names its source."""

from functools import cache
from importlib.resources import files
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
VaisalaTable = Literal["rsn2005", "rsn2010"]


@cache
def packaged_table(name: str) -> pd.DataFrame:
    """One of the files in ``tables/``."""
    with files("sondebook.methods.rs92").joinpath(f"tables/{name}.csv").open("rb") as file:
        return pd.read_csv(file, comment="#")


def interpolate_grid(
    grid: pd.DataFrame, pressure: ArrayLike, elevation: ArrayLike
) -> NDArray[np.float64]:
    """Read a table of hPa (rows) by solar elevation, linearly in ln p; its edges are held."""
    grid = grid.sort_index().sort_index(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        row, down = _between(
            np.log(np.asarray(pressure, float)), np.log(grid.index.to_numpy(float))
        )
    column, across = _between(np.asarray(elevation, float), grid.columns.to_numpy(float))
    table = grid.to_numpy(float)
    first, second = (
        (1 - across) * table[r, column] + across * table[r, column + 1] for r in (row, row + 1)
    )
    return np.asarray((1 - down) * first + down * second)


def _between(values: Floats, nodes: Floats) -> tuple[NDArray[np.intp], Floats]:
    """The node before each value, and the share of the way to the next."""
    before = np.searchsorted(nodes[1:-1], values, side="right")
    return before, np.clip((values - nodes[before]) / np.diff(nodes)[before], 0, 1)


def vaisala_correction(
    pressure: ArrayLike, elevation: ArrayLike, table: VaisalaTable = "rsn2010"
) -> Floats:
    """What Vaisala's software takes off the temperature, in K, by hPa and solar elevation.

    >>> vaisala_correction([100, 500], 45).tolist()
    [0.37, 0.15]
    """
    grid = packaged_table(table).set_index("pressure_hPa")
    return interpolate_grid(grid.rename(columns=lambda name: float(name[5:])), pressure, elevation)


def along_pressure(table: pd.DataFrame, column: str, pressure: ArrayLike) -> Floats:
    """A column of a table by ``pressure_hPa``, linearly in ln p; the ends are held."""
    rows = table.dropna(subset=column).sort_values("pressure_hPa")
    return np.interp(
        np.log(np.asarray(pressure, float)), np.log(rows["pressure_hPa"]), rows[column]
    )


def heating_factor(year: ArrayLike) -> tuple[Floats, Floats]:
    """g, the hygrometer's heating as a multiple of the thermometer's, and its uncertainty.

    >>> heating_factor([2005, 2006, 2009])[0].tolist()
    [13.0, 10.0, 6.5]
    """
    table = packaged_table("rs92_humidity_g")
    row = np.searchsorted(table["first_year"].to_numpy()[1:], np.asarray(year), side="right")
    return table["g"].to_numpy(float)[row], table["u_g"].to_numpy(float)[row]
