"""A whole run: making its folder, and opening it again."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from sondebook.api.options import Config, PathName, Paths, as_paths, as_selection, as_settings
from sondebook.archive.soundings.reading import ReadSettings
from sondebook.archive.stations.ids import station_key
from sondebook.archive.typed.break_file import read_breaks
from sondebook.core.csv_text import from_plain_text
from sondebook.core.errors import InputError
from sondebook.methods.catalogue import method_named
from sondebook.pipeline.output.cf_metadata import FORMAT_VERSION
from sondebook.pipeline.output.ledger import Ledger
from sondebook.pipeline.pipeline import Pipeline
from sondebook.pipeline.products import PROFILES, STATIONS, station_file
from sondebook.pipeline.run_folder import NETWORK_FILES, RUN_FILE, cache_folder, write_run
from sondebook.pipeline.workers import Workers
from sondebook.report.page import write_report


class Run(Mapping[str, xr.Dataset]):
    """A finished run: a mapping from station id to its Dataset, opened lazily."""

    def __init__(self, folder: PathName) -> None:
        self.folder = Path(folder).expanduser()
        """The output folder."""
        self.info: dict[str, Any] = _read_summary(self.folder / RUN_FILE)
        """The content of ``run.json``."""
        stations = self.info["stations"].items()
        self._ids = {station_key(name): name for name, s in stations if s["status"] == "done"}

    def __getitem__(self, station: str) -> xr.Dataset:
        return self._open(STATIONS, station)

    def __contains__(self, station: object) -> bool:
        return station_key(str(station)) in self._ids

    def __iter__(self) -> Iterator[str]:
        return iter(self._ids.values())

    def __len__(self) -> int:
        return len(self._ids)

    def __repr__(self) -> str:
        return f"<sondebook.Run: {len(self)} stations, method {self.info['method']}>"

    def profiles(self, station: str) -> xr.Dataset:
        """A station's every reported level, from a run with ``all_levels``."""
        if not self.info["all_levels"]:
            raise InputError("has no profiles; run again with --all-levels", self.folder)
        return self._open(PROFILES, station)

    @property
    def breaks(self) -> pd.DataFrame:
        """``breaks.csv``."""
        return read_breaks(self.folder / "breaks.csv")

    @property
    def trends(self) -> pd.DataFrame:
        """``trends.csv``."""
        return self._table("trends.csv")

    @property
    def errors(self) -> pd.DataFrame:
        """``errors.csv``."""
        return self._table("errors.csv")

    @property
    def trend_grid(self) -> xr.Dataset:
        """``trends.nc``."""
        return xr.open_dataset(self.folder / "trends.nc", engine="netcdf4")

    def _open(self, kind: str, station: str) -> xr.Dataset:
        if station not in self:
            raise KeyError(f"no station {station}; the run has {', '.join(list(self)[:20])}")
        path = self.folder / station_file(kind, self._ids[station_key(str(station))])
        return xr.open_dataset(path, engine="netcdf4", decode_timedelta=False)

    def _table(self, name: str) -> pd.DataFrame:
        return pd.read_csv(self.folder / name, converters={"station": from_plain_text})


def open_run(folder: PathName) -> Run:
    """Open a finished run. No station's values are read until they are used."""
    return Run(folder)


def run(
    inputs: Paths,
    out: PathName,
    method: str = "joint",
    *,
    history: Paths | None = None,
    breaks: PathName | None = None,
    reference: PathName | None = None,
    config: Config = None,
    all_levels: bool = False,
    stations: Sequence[str] = (),
    start: str | None = None,
    end: str | None = None,
    strict: bool = False,
    workers: int | None = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Run:
    """Do what ``sondebook run`` does, and open the result.

    ``workers=None`` uses every core. With more than one worker, a script must call this under
    ``if __name__ == "__main__":``. A station that fails is listed in ``Run.info``.
    """
    recipe, folder = method_named(method), Path(out).expanduser()
    Ledger(folder).refuse_foreign(NETWORK_FILES)
    edited = read_breaks(*as_paths(breaks)) if breaks else None
    settings = as_settings(config)
    if strict:
        settings = settings.replace(replace(settings.get(ReadSettings), strict=True))
    with Pipeline(
        as_paths(inputs),
        cache_folder(folder),
        settings=settings,
        history=as_paths(history),
        reference=Path(reference).expanduser() if reference else None,
        edited={recipe.breaks: edited} if edited is not None else None,
        selection=as_selection(stations, start, end),
        workers=Workers(None if scheduler else workers, scheduler, progress),
    ) as pipeline:
        given = {"history": history, "breaks": breaks, "reference": reference}
        files = {role: as_paths(paths) for role, paths in given.items() if paths}
        write_run(pipeline, recipe, folder, write_report, all_levels, files)
    return Run(folder)


def _read_summary(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(f"holds no finished run: {RUN_FILE} is missing", path.parent)
    try:
        summary: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
        version = int(summary["sondebook_format"])
    except (ValueError, KeyError, TypeError) as error:
        raise InputError("is not the summary of a sondebook run", path) from error
    if version > FORMAT_VERSION:
        raise InputError(f"has format {version}; upgrade sondebook to open it", path)
    return summary
