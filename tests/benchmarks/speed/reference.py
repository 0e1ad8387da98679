"""What a reference costs: a folder of tables beside none, and a grid beside reading it once.

Run with ``python tests/benchmarks/speed/reference.py [YEARS]``. All data are simulated.
"""

import sys
import tempfile
import time
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[2]))

from sondebook.archive.reference.series import reference_at
from sondebook.core.layout import MANDATORY_HPA, PRIMARY, TEMPERATURE
from sondebook.methods.common import CLIMATOLOGY, RECORD, REFERENCE
from sondebook.pipeline.pipeline import Pipeline
from support.measured import SONDEBOOK, measure

STATIONS, GRID_STEPS = 24, 124


def write_tables(pipeline, folder):
    """One file a station, with all five variables on all levels at every launch."""
    folder.mkdir()
    chance, rows = np.random.default_rng(0), 0
    for station, record in pipeline.results(RECORD).items():
        table = record[list(PRIMARY)].to_dataframe().astype(float)
        levels = table.groupby("pressure")
        table = table.where(abs(table - levels.transform("median")) < 4 * levels.transform("std"))
        table[TEMPERATURE] += chance.normal(0, 0.5, len(table))
        table = table.dropna(how="all").round(1).assign(station=station)
        table.to_csv(folder / f"{station}.csv")
        rows += len(table)
    return rows


def write_grid(path, start):
    """Global at one degree and six-hourly, with one chunk for each time and level."""
    axes = {
        "time": (6 * np.arange(GRID_STEPS), f"hours since {pd.Timestamp(start):%Y-%m-%d}"),
        "level": (MANDATORY_HPA, "hPa"),
        "latitude": (np.arange(90.0, -91, -1), "degrees_north"),
        "longitude": (np.arange(360.0), "degrees_east"),
    }
    with netCDF4.Dataset(path, "w") as file:
        for name, (values, unit) in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", name)[:] = values
            file[name].units = unit
        chunks = {"chunksizes": (1, 1, 181, 360), "zlib": True, "complevel": 1}
        file.createVariable("t", "f4", list(axes), **chunks).units = "K"
        field = np.random.default_rng(0).normal(250, 2, (16, 181, 360)).round()
        for step in range(GRID_STEPS):
            file["t"][step] = field


def cost(function):
    """Processor seconds, and the bytes read from files where the system counts them."""

    def spent():
        counter = Path("/proc/self/io")
        read = int(counter.read_text().split()[1]) if counter.exists() else np.nan
        return np.array([time.process_time(), read])

    before = spent()
    function()
    return spent() - before


def time_grid(folder, record):
    path = folder / "grid.nc"
    write_grid(path, record["time"].values[0])

    def whole():
        with netCDF4.Dataset(path) as file:
            for step in range(GRID_STEPS):
                file["t"][step]

    def network():
        Pipeline([folder / "in"], folder / "cache", reference=path)

    alone = cost(lambda: reference_at(path, record))
    for name, (seconds, read) in {
        "netCDF4, the whole grid": cost(whole),
        "one station": alone,
        f"all {STATIONS} stations": cost(network),
    }.items():
        print(f"{name}: {seconds:.1f} s of processor, {read / path.stat().st_size:.2f} of the file")
    pipeline = Pipeline([folder / "in"], folder / "cache", reference=path)
    path.write_bytes(b"")  # so that any further reading would fail
    assert not pipeline.run(REFERENCE, CLIMATOLOGY)


def main(folder, years):
    measure(
        *SONDEBOOK, "simulate", "--stations", STATIONS, "--years", years, "--out", folder / "in"
    )
    pipeline = Pipeline([folder / "in"], folder / "cache")
    rows = write_tables(pipeline, folder / "tables")
    run = (*SONDEBOOK, "run", folder / "in", "--workers", 1, "--out")
    measure(*run, folder / "first", "--station", pipeline.stations[0])  # compiles
    without = measure(*run, folder / "without").processor_seconds
    tables = measure(*run, folder / "with", "--reference", folder / "tables").processor_seconds
    print(f"{STATIONS} stations of {years} years: {without:.1f} s of processor")
    print(f"with tables of {rows:,} rows: {tables:.1f} s, {tables / without:.2f} times as long")
    time_grid(folder, pipeline.get(RECORD, pipeline.stations[0]))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 11)
