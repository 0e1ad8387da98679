"""Running a method over every station, and writing the output folder."""

import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sondebook.core.break_table import break_table
from sondebook.core.csv_text import csv_text
from sondebook.core.files import atomic_path, write_text
from sondebook.core.version import VERSION
from sondebook.errors.estimate import COLUMNS as ERROR_COLUMNS
from sondebook.methods.recipe import Method
from sondebook.pipeline import cache
from sondebook.pipeline.cf_metadata import FORMAT_VERSION
from sondebook.pipeline.fingerprint import FileStamp, stamp
from sondebook.pipeline.ledger import PRIVATE_FOLDER, Ledger
from sondebook.pipeline.netcdf import write_netcdf
from sondebook.pipeline.pipeline import Pipeline
from sondebook.pipeline.products import PROFILES, Products, products_of, sections_of, station_file
from sondebook.pipeline.task import Failure
from sondebook.trends.grid import GridSettings, trend_grid
from sondebook.trends.station import COLUMNS as TREND_COLUMNS

RUN_FILE = "run.json"
NETWORK_FILES = ("breaks.csv", "errors.csv", "trends.csv", "trends.nc", "report.html", RUN_FILE)

Report = Callable[[Path, Mapping[str, xr.Dataset], dict[str, Any]], None]


def cache_folder(out: Path) -> Path:
    """Where a run into ``out`` keeps its stage cache."""
    return out / PRIVATE_FOLDER / "cache"


def write_run(
    pipeline: Pipeline,
    method: Method,
    out: Path,
    report: Report,
    all_levels: bool = False,
    other_inputs: Mapping[str, Sequence[Path]] | None = None,
) -> dict[str, Any]:
    """Write every output file, and return the content of ``run.json``.

    That file is removed first and written last, so a folder that has it is whole.
    """
    products, ledger = products_of(method, out, all_levels), Ledger(out)
    names = [station_file(k, station) for k in products.files for station in pipeline.stations]
    unwanted = [] if all_levels else [station_file(PROFILES, s) for s in pipeline.stations]
    outdated = [name for name in unwanted if ledger.holds(name)]
    others = {
        role: [{"file": path, "sha256": path.is_file() and stamp(path).sha256} for path in paths]
        for role, paths in (other_inputs or {}).items()
    }
    intact, moved = ledger.claim([*names, *outdated, *NETWORK_FILES])
    (out / RUN_FILE).unlink(missing_ok=True)
    _forget_missing_files(pipeline, products, intact)

    failures = pipeline.run(*products.steps)
    done = [station for station in pipeline.stations if station not in failures]
    outdated += [station_file(kind, station) for kind in products.files for station in failures]
    ledger.release(outdated)
    ledger.record(
        {
            station_file(kind, station): written
            for kind, step in products.files.items()
            for station, written in pipeline.results(step, done).items()
        }
    )

    breaks = pd.concat([break_table(), *pipeline.results(products.breaks, done).values()])
    _write_table(out / "breaks.csv", iter([breaks]), [])
    for name, step, header in (
        ("errors.csv", products.errors, ERROR_COLUMNS),
        ("trends.csv", products.trends, TREND_COLUMNS),
    ):
        _write_table(out / name, iter(pipeline.results(step, done).values()), header)
    monthly = pipeline.results(products.monthly, done)
    grid = trend_grid(monthly.values(), pipeline.settings.get(GridSettings))
    write_netcdf(grid.assign_attrs(sondebook_format=np.int32(FORMAT_VERSION)), out / "trends.nc")

    notes = [f"A file was edited since the last run, and is kept as {path}." for path in moved]
    summary = _summary(pipeline, method, products, failures)
    summary = _plain(summary | {"other_inputs": others, "notes": notes + pipeline.unused_rows()})
    report(out, monthly, summary)
    write_text(out / RUN_FILE, json.dumps(summary, indent=1, ensure_ascii=False) + "\n")
    ledger.record({name: stamp(out / name) for name in NETWORK_FILES})
    pipeline.drop_superseded()
    return summary


def _forget_missing_files(
    pipeline: Pipeline, products: Products, intact: Mapping[str, FileStamp]
) -> None:
    """Drop the cache's word that a file is written, where the file is gone or another run's."""
    for kind, step in products.files.items():
        for station in pipeline.stations:
            entry = pipeline.task(step, station).entry
            assert entry is not None
            cache.drop_superseded(entry)
            path = station_file(kind, station)
            try:
                if path not in intact or cache.load(entry).sha256 != intact[path].sha256:
                    entry.unlink(missing_ok=True)
            except cache.DamagedEntryError:
                continue


def _write_table(path: Path, parts: Iterator[pd.DataFrame], header: Sequence[str]) -> None:
    first = next(parts, pd.DataFrame(columns=header))
    with atomic_path(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        file.write(csv_text(first))
        for part in parts:
            file.write(csv_text(part.reindex(columns=first.columns), header=False))


def _summary(
    pipeline: Pipeline, method: Method, products: Products, failures: Mapping[str, Failure]
) -> dict[str, Any]:
    stations = {
        station: {"status": "failed", **vars(failures[station])}
        if station in failures
        else pipeline.get(products.status, station)
        for station in pipeline.stations
    }
    inventory = pipeline.inventory
    return {
        "sondebook_format": FORMAT_VERSION,
        "version": VERSION,
        "method": method.name,
        "all_levels": PROFILES in products.files,
        "simulated": any(station.get("simulated") for station in stations.values()),
        "inputs": [{"file": f, "sha256": checksum} for f, checksum in inventory.checksums.items()],
        "refused": [{"file": f, "reason": reason} for f, reason in inventory.refused.items()],
        "stations": stations,
        "settings": pipeline.settings.as_tables(sections_of(method)),
    }


def _plain(value: Any) -> Any:
    """The value in JSON's own types; NaN and infinity, which JSON lacks, become null."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if isinstance(value, bool | int | float | None) else str(value)
