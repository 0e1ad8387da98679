"""Time and memory of the simulator, the export and the report; and its weather beside Tucson's."""

import tempfile
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from sondebook.api import folders
from sondebook.api.export import export
from sondebook.core import layout
from sondebook.methods.common import RECORD
from sondebook.pipeline.pipeline import Pipeline
from sondebook.report.page import write_report
from sondebook.simulate.network import NetworkSettings, simulate_network, write_network
from sondebook.simulate.places import Place
from sondebook.simulate.station import simulate_station
from sondebook.stats.seasons import seasonal_cycle
from sondebook.trends.monthly import monthly_anomalies

TUCSON = Path(__file__).resolve().parents[4] / "shared" / "real" / "tucson"
ONE = NetworkSettings(stations=1)


def seconds(work, *arguments):
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def generation(work):
    write_network(replace(ONE, years=1), work / "network")  # compiles
    for settings in (replace(ONE, years=50, levels=60), ONE):
        taken = seconds(write_network, settings, work / "network")
        print(f"one station, {settings.years} years, {settings.levels} levels: {taken:.1f} s")
    for stations in (20, 200):
        tracemalloc.start()
        network = simulate_network(NetworkSettings(stations=stations))
        for station in network.stations[-8:-6]:
            network.profiles(station)
        peak = tracemalloc.get_traced_memory()[1]
        print(f"peak memory among {stations} stations: {peak / 1e6:.0f} MB")
        tracemalloc.stop()


def outputs(work):
    run = folders.run(
        work / "network", work / "run", "snht", breaks=work / "network/truth/breaks.csv"
    )
    for kind in ("csv", "igra"):
        export(run, work / kind, kind)  # compiles
        print(f"export of that station as {kind}: {seconds(export, run, work / kind, kind):.1f} s")
    (station,) = run
    monthly, names = monthly_anomalies(run[station]), [f"S{n}" for n in range(1000)]
    for table in ("breaks.csv", "trends.csv"):
        rows = pd.read_csv(run.folder / table)
        pd.concat([rows.assign(station=name) for name in names]).to_csv(work / table, index=False)
    summary = run.info | {"stations": dict.fromkeys(names, run.info["stations"][station])}
    taken = seconds(write_report, work, dict.fromkeys(names, monthly), summary)
    size = (work / "report.html").stat().st_size
    print(f"report on 1,000 copies of it: {taken:.0f} s, {size / 1e6:.0f} MB")


def statistics(record):
    grid = pd.date_range("2014", "2019-12-31", freq="12h")
    rows = {}
    for name in (layout.TEMPERATURE, layout.DEPRESSION, layout.EASTWARD):
        for pressure in (700, 500, 200, 50):
            values = record[name].sel(pressure=pressure).to_series().reindex(grid)
            anomaly = values - seasonal_cycle(grid, values.to_numpy())
            monthly = anomaly.resample("MS").mean()
            rows[name, pressure] = (anomaly.std(), anomaly.autocorr(2), monthly.std())
    return pd.DataFrame(rows, ["spread", "1-day correlation", "monthly spread"]).T


def beside_tucson(work):
    if not TUCSON.is_dir():
        print("The comparison with Tucson is skipped: it needs the real soundings in ../shared.")
        return
    pipeline = Pipeline([TUCSON], work / "cache")
    real = pipeline.get(RECORD, pipeline.stations[0])
    place = Place(
        0, real.latitude.median().item(), real.longitude.median().item(), 750, 0, True, True
    )
    made = simulate_station(replace(ONE, first_year=2014, years=6), place).truth
    both = pd.concat({"real": statistics(real), "simulated": statistics(made)}, axis=1)
    print(np.round(both.swaplevel(axis=1).sort_index(axis=1), 2).to_string())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in (generation, outputs, beside_tucson):
            part(Path(scratch))
