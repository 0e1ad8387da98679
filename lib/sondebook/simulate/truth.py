"""What is known of a simulated network, and of no real one.

A station's truth lies on the record's (``time``, ``pressure``). For each primary variable, aloft
and as ``surface_<name>``:

- ``<name>``: what a perfect homogenization gives. It has the reports' own random error, rounding
  and gaps, but no instrument bias, reporting practice or gross error.
- ``<name>_atmosphere``: the error-free air.
- ``<name>_gross_error``: true where a gross error was planted.
"""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sondebook.archive.soundings.profiles import PRESSURE
from sondebook.core import layout
from sondebook.core.break_table import SURFACE, UPPER_AIR, break_table
from sondebook.core.errors import InputError
from sondebook.core.files import atomic_path, file_stem
from sondebook.simulate.eras import SCREEN, Era
from sondebook.simulate.reporting import Masks, Values

SETTINGS_FILE, HISTORY_FILE = "network.toml", "history.csv"
BREAKS_FILE, STATIONS_FILE = "truth/breaks.csv", "truth/stations.csv"
REANALYSIS_FOLDER = "truth/reanalysis"  # among the truth, where no run takes it for soundings
_TROPOSPHERE = slice(1, 8)  # the columns from 1000 to 300 hPa


def truth_record(
    time: NDArray[np.datetime64], unbiased: Values, exact: Values, gross: Masks
) -> xr.Dataset:
    """Gather arrays on (sounding, column) into a station's truth."""
    buried = exact[PRESSURE] > exact[PRESSURE][:, :1]
    variables: dict[str, Any] = {}
    for name in layout.PRIMARY:
        air = np.where(buried, np.float32(np.nan), exact[name])
        for suffix, array in (
            ("", unbiased[name]),
            ("_atmosphere", air),
            ("_gross_error", gross[name]),
        ):
            variables[name + suffix] = (("time", "pressure"), array[:, 1:])
            variables[layout.at_surface(name) + suffix] = ("time", array[:, 0])
    return xr.Dataset(variables, coords={"time": time, "pressure": layout.MANDATORY_HPA})


def _affected(before: Era, after: Era) -> list[str]:
    step = before.bias.plus(after.bias, -1)
    practices = [
        (era.generation.thirty_kelvin, era.generation.cold_cut_off, era.generation.heated)
        for era in (before, after)
    ]
    warm = step.night.any() or step.sun.any()
    moist = step.humidity.any() or step.screen_humidity or practices[0] != practices[1]
    changed = (warm, moist, step.north, step.north, step.night[1:].any())
    return [name for name, yes in zip(layout.PRIMARY, changed, strict=True) if yes]


def _mean(values: NDArray[np.float32]) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean(dtype=float)) if known.size else np.nan


def true_breaks(
    station: str,
    eras: list[Era],
    era_of: NDArray[np.intp],
    time: NDArray[np.datetime64],
    errors: Values,
) -> pd.DataFrame:
    """A row for each change and each variable that it affects, with its cause under ``test``.

    ``size`` is the step in the mean error over all levels; for humidity, over those up to 300 hPa.
    Where stocks were mixed, ``date_earliest`` and ``date_latest`` say for how long.
    """
    rows = []
    for index, era in enumerate(eras):
        if era.change is None or not 0 < np.searchsorted(time, era.start) < len(time):
            continue
        for name in _affected(eras[index - 1], era):
            aloft = _TROPOSPHERE if name == layout.DEPRESSION else slice(1, None)
            error = errors[name][:, slice(1) if era.change.cause == SCREEN else aloft]
            dates = time.take(np.searchsorted(time, [era.start, *era.change.span]), mode="clip")
            rows.append(
                dict(zip(("date", "date_earliest", "date_latest"), dates, strict=True))
                | {
                    "station": station,
                    "variable": name,
                    "method": "truth",
                    "level": SURFACE if era.change.cause == SCREEN else UPPER_AIR,
                    "size": _mean(error[era_of == index]) - _mean(error[era_of == index - 1]),
                    "documented": era.change.documented,
                    "test": era.change.cause,
                }
            )
    return break_table(rows)


def record_file(station: str) -> str:
    """Where a station's truth lies in a network's folder."""
    return f"truth/{file_stem(station)}.nc"


def write_truth(truth: xr.Dataset, path: Path) -> None:
    """Store a station's truth to a hundredth of each unit, and heights to a tenth of a metre."""
    encoding: dict[str, dict[str, Any]] = {}
    for name, variable in truth.data_vars.items():
        encoding[str(name)] = {"zlib": True, "complevel": 1, "shuffle": True}
        if variable.dtype != bool:
            step = 0.1 if layout.HEIGHT in str(name) else 0.01
            encoding[str(name)] |= {"dtype": "i4", "scale_factor": step, "_FillValue": -(2**31) + 1}
    with atomic_path(path) as partial:
        truth.to_netcdf(partial, engine="netcdf4", encoding=encoding)


class Truth:
    """The truth in a folder that `write_network` has filled."""

    def __init__(self, folder: Path | str) -> None:
        self.folder = Path(folder)
        if not (self.folder / SETTINGS_FILE).is_file():
            raise InputError(f"not a finished simulated network: no {SETTINGS_FILE}", folder)

    @cached_property
    def stations(self) -> pd.DataFrame:
        """By station: latitude, longitude, elevation, country, remote, unchanged and group."""
        return pd.read_csv(self.folder / STATIONS_FILE, index_col="station")

    @cached_property
    def breaks(self) -> pd.DataFrame:
        """The break table of `true_breaks`, for every station."""
        stored = pd.read_csv(self.folder / BREAKS_FILE).assign(shows_in="")
        return break_table(stored.to_dict("records"))

    def record(self, station: str) -> xr.Dataset:
        """One station's truth, as this module's introduction describes it."""
        if station not in self.stations.index:
            raise InputError(f"the network has no station {station}", self.folder)
        stored = xr.load_dataset(self.folder / record_file(station), engine="netcdf4")
        floats = {n: v.astype(np.float32) for n, v in stored.data_vars.items() if v.dtype != bool}
        return stored.assign(floats).assign_coords(time=stored["time"].values.astype("M8[s]"))
