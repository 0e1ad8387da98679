"""How often the 95 % intervals of regional and layer trends hold the truth, over many seeds.

Each seed is a small simulated network, homogenized without its history. The whole interval is held
against the planted warming. The adjustments' part is held against the same weather seen by perfect
instruments, which is the sterner test.
"""

import argparse
import tempfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import sondebook
from sondebook.core.csv_text import write_csv
from sondebook.simulate.network import Network, NetworkSettings, write_network
from sondebook.stats.seasons import decimal_year
from sondebook.stats.trend_fit import COVERAGE_FACTOR
from sondebook.trends.regional.analysis import analyse
from sondebook.trends.regional.areas import EVERYWHERE, Area
from sondebook.trends.regional.layers import USUAL_LAYERS, parse_layer
from sondebook.trends.regional.request import Request
from sondebook.trends.regional.station_series import packed_station, station_series
from sondebook.trends.regional.store import Store, writing_store
from sondebook.trends.settings import DEFAULTS

T = "air_temperature"


def planted_warming(settings, station, record):
    """The part of the air's temperature that the trend alone makes, at the record's times."""
    short = replace(settings, years=1, changes_per_decade=0, gaps=False)
    warm, steady = (
        Network(own).truth(station)[T + "_atmosphere"]
        for own in (short, replace(short, trend_kelvin=0))
    )
    middle = decimal_year(warm["time"].to_numpy()) - short.start_year - 0.5
    change = (warm - steady).to_numpy()  # in proportion to the time from the middle of the year
    per_year = middle @ np.nan_to_num(change) / np.maximum(middle**2 @ np.isfinite(change), 1e-9)
    since = decimal_year(record["time"].to_numpy()) - settings.start_year
    return record[[T]].copy(data={T: 250 + np.outer(since, per_year)})


def beside(run, truths, settings, folder):
    """The table of all stations' mean, with ``truths`` in the reference's place."""
    with writing_store(folder / "store.zip") as add:
        for name in run:
            with run[name] as station:
                truth = truths(name, station).reindex(time=station["time"])
                own = station[[n for n in station if n.startswith(T) or station[n].ndim == 1]]
                add(name, packed_station(own, station_series(own, DEFAULTS, truth)))
    years = (settings.start_year, settings.start_year + settings.years - 1)
    layers = tuple(map(parse_layer, USUAL_LAYERS))
    request = Request((Area(EVERYWHERE),), (T,), layers, years, years, launches=("all",))
    with ExitStack() as closing:
        return analyse({"run": Store(run.info, [folder / "store.zip"], closing)}, request).table


def one_seed(settings, method):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        truth = write_network(settings, folder / "network")
        run = sondebook.run(folder / "network", folder / "run", method)
        table = beside(run, lambda name, _: truth.record(name)[[T]], settings, folder)
        planted = beside(run, lambda *own: planted_warming(settings, *own), settings, folder)
    return table.assign(
        seed=settings.seed,
        error=table["trend"] - planted["trend_reference"],
        raw_error=table["trend_raw"] - table["trend_reference"],
    ).dropna(subset=["error", "trend_minus_reference"])


def scores(rows):
    left, stated = rows["trend_minus_reference"], rows["adjustment_uncertainty"]
    return pd.Series(
        {
            "whole, % held": 100
            * (rows["error"].abs() < COVERAGE_FACTOR * rows["trend_uncertainty"]).mean(),
            "adjustments, % held": 100 * (left.abs() < COVERAGE_FACTOR * stated).mean(),
            "raw error": (rows["raw_error"] ** 2).mean() ** 0.5,
            "error left": (left**2).mean() ** 0.5,
            "stated": (stated**2).mean() ** 0.5,
        }
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for option, default in {"seeds": 40, "first-seed": 1, "stations": 5, "years": 15}.items():
        parser.add_argument(f"--{option}", type=int, default=default)
    parser.add_argument("--method", default="joint")
    parser.add_argument("--save", help="a CSV file for every row, rewritten after each seed")
    given = parser.parse_args()
    usual = NetworkSettings(
        stations=given.stations, remote_stations=0, years=given.years, levels=17
    )
    found = pd.DataFrame()
    for seed in range(given.first_seed, given.first_seed + given.seeds):
        found = pd.concat([found, one_seed(replace(usual, seed=seed), given.method)])
        if given.save:
            write_csv(Path(given.save), found)
    print(f"{given.seeds} seeds; errors are root mean squares in K per decade")
    by_height = found.groupby(found["layer"].fillna("levels"), sort=False).apply(scores)
    by_height.loc["all layers"] = scores(found.dropna(subset="layer"))
    print(by_height.round(3).to_string())
