"""Score a method on the simulated preset ``hard`` or ``harsh``, group by group.

    python tests/benchmarks/simulated/hard_skill.py --cache DIR  # development seed 1
    python tests/benchmarks/simulated/hard_skill.py --variants faulty perfect reanalysis --seeds 1 2
    python tests/benchmarks/simulated/hard_skill.py --groups polar "tropical islands" --each-station
    python tests/benchmarks/simulated/hard_skill.py --test  # the held-out seeds

Seeds up to 103 are for development. Higher ones must never guide a choice of constant.
Groups are over 2,000 km apart. One that is run alone lacks the far neighbours that it would have.
"""

import argparse
import hashlib
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from filelock import FileLock

from sondebook.api.options import as_settings
from sondebook.core.csv_text import write_csv
from sondebook.core.layout import DEPRESSION, EASTWARD, TEMPERATURE
from sondebook.finish.recipe import finished_step
from sondebook.methods.catalogue import method_named
from sondebook.methods.common import RECORD
from sondebook.pipeline.pipeline import Pipeline
from sondebook.simulate.network import data_file, write_network
from sondebook.simulate.scoring.tallies import pooled_efficiency, pooled_ratio, station_tally
from sondebook.simulate.scoring.true_trends import true_monthly, with_true_trends
from sondebook.simulate.settings import preset
from sondebook.simulate.truth import HISTORY_FILE, REANALYSIS_FOLDER, SETTINGS_FILE, Truth
from sondebook.trends.monthly import monthly_anomalies
from sondebook.trends.station import station_trends

TEST_SEEDS = (111, 112, 113)
VARIANTS = ("faulty", "reanalysis", "perfect", "perfect-reanalysis")
LABELS = {TEMPERATURE: "temperature", DEPRESSION: "depression"}


def parse_options():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--method", default="joint")
    add("--preset", default="hard", choices=("hard", "harsh"))
    add("--variants", nargs="+", default=["faulty"], choices=VARIANTS)
    add("--seeds", nargs="+", type=int, default=[1])
    add("--test", action="store_const", dest="seeds", const=TEST_SEEDS, help="the held-out seeds")
    add("--groups", nargs="+", help="only the groups whose names hold one of these words")
    add("--config", type=Path, help="the method's settings, in TOML")
    add("--history", action="store_true", help="give the method the sonde history")
    add("--true-dates", action="store_true", help="give the method the true breaks")
    add("--each-station", action="store_true", help="also print a row for each station")
    add("--cache", type=Path, help="keep the networks and the stage cache in this folder")
    add("--csv", type=Path, help="write variant,group,measure,value here")
    return parser.parse_args()


def stored_network(seed, variant, work, name="hard"):
    """The network, simulated unless the folder already has one with these settings."""
    perfect = {"changes_per_decade": 0} if variant.startswith("perfect") else {}
    settings = preset(name, seed=seed, **perfect)
    folder = work / f"{name}-{seed}-{hashlib.sha256(repr(settings).encode()).hexdigest()[:8]}"
    with FileLock(folder.with_suffix(".lock")):
        return (
            Truth(folder) if (folder / SETTINGS_FILE).exists() else write_network(settings, folder)
        )


def trend_tally(result, truth, station):
    """How often the intervals hold the trend of the series without biases."""
    kept = [n for n in result if str(n).startswith((*LABELS, "series", "segment"))]
    trends = station_trends(monthly_anomalies(result[kept]))
    trends = with_true_trends(trends, [true_monthly(truth, station, LABELS)])
    tally = {}
    for name in LABELS:
        rows = trends[trends["variable"] == name].dropna(subset=["trend", "trend_truth"])
        rows = rows[rows["pressure"] >= 300] if name == DEPRESSION else rows
        error = (rows["trend"] - rows["trend_truth"]).abs()
        for key, column in ("interval", "trend_uncertainty"), ("tilt", "adjustment_uncertainty"):
            tally[f"{name}.{key}.covered"] = (error <= 1.96 * rows[column] + 0.001).sum()
            tally[f"{name}.{key}.cases"] = len(rows)
    return tally


def tallies(seed, variant, work, options):
    truth = stored_network(seed, variant, work, options.preset)
    method = method_named(options.method)
    groups = truth.stations["group"]
    groups = groups[groups.str.contains("|".join(options.groups or [""]))]
    pipeline = Pipeline(
        [truth.folder / data_file(station) for station in groups.index],
        truth.folder / ".cache",
        settings=as_settings(options.config),
        history=[truth.folder / HISTORY_FILE] if options.history else [],
        reference=truth.folder / REANALYSIS_FOLDER if variant.endswith("reanalysis") else None,
        edited={method.breaks: truth.breaks} if options.true_dates else {},
    )
    for station, failure in pipeline.run(method.breaks, method.adjusted).items():
        raise RuntimeError(f"{station} failed: {failure}")
    rows = {}
    for station, group in groups.items():
        result, raw, found = (
            pipeline.get(step, station) for step in (finished_step(method), RECORD, method.breaks)
        )
        true = truth.breaks[truth.breaks["station"] == station]
        tally = station_tally(result, raw, truth.record(station), found, true, [*LABELS, EASTWARD])
        rows[f"{seed}:{station}"] = tally | trend_tally(result, truth, station) | {"group": group}
    return pd.DataFrame.from_dict(rows, orient="index")


def measures(rows):
    """Every measure, pooled over these stations."""
    stations = [rows.iloc[[index]] for index in range(len(rows))]
    scores = {
        "breaks found within 30 days of their span (%)": 100
        * pooled_ratio(rows, "breaks.hits", "breaks.true"),
        "breaks found within a year (%)": 100
        * pooled_ratio(rows, "breaks.near_hits", "breaks.true"),
        "false breaks per station-decade": pooled_ratio(rows, "breaks.false", "decades"),
    }

    def percent(key):
        return 100 * pooled_ratio(rows, f"{key}.covered", f"{key}.cases")

    for name, label in LABELS.items():
        for scale in ("daily", "monthly", "trend"):
            scores[f"{label} efficiency, {scale}"] = pooled_efficiency(rows, scale, name)
        for scale in ("monthly", "trend"):
            each = pd.Series([pooled_efficiency(one, scale, name) for one in stations])
            scores[f"{label} efficiency, {scale}, worst station"] = each.min()
        if not rows["breaks.true"].any():
            moves = np.sqrt(rows[f"{name}.change"] / rows[f"{name}.values"])
            scores[f"{label}: largest move of a station (K RMS)"] = moves.max()
        scores |= {
            f"{label}: left bias within 2 adjustment unc. (%)": percent(f"{name}.left"),
            f"{label}: the same, monthly means (%)": percent(f"{name}.touched"),
            f"{label}: air within 2 total unc. (%)": percent(f"{name}.total"),
            f"{label}: trend interval holds (%)": percent(f"{name}.interval"),
            f"{label}: its adjustment part alone holds (%)": percent(f"{name}.tilt"),
        }
    scores["eastward wind efficiency, daily"] = pooled_efficiency(rows, "daily", EASTWARD)
    scores["eastward wind: air within 2 total unc. (%)"] = percent(f"{EASTWARD}.total")
    return pd.Series(scores)


def by_station(rows):
    table = rows[["group", "breaks.true", "breaks.hits", "breaks.false"]].copy()
    for name, label in LABELS.items():
        for scale in ("monthly", "trend"):
            for when in ("before", "after"):
                squares = rows[f"{name}.{scale}.{when}"] / rows[f"{name}.{scale}.count"]
                table[f"{label[0].upper()} {scale} {when}"] = np.sqrt(squares)
    return table


def run(options, work):
    tables = {}
    for variant in options.variants:
        start = time.process_time()
        rows = pd.concat(tallies(seed, variant, work, options) for seed in options.seeds)
        groups = {"all": rows} | dict(list(rows.groupby("group", sort=False)))
        table = pd.DataFrame({group: measures(own) for group, own in groups.items()})
        tables[variant] = table = table.dropna(how="all")
        print(f"\n{options.preset} (simulated), {variant}, {options.method}, seeds", *options.seeds)
        print(table.to_string(float_format="{:.2f}".format, na_rep="-"), flush=True)
        if options.each_station:
            print(f"\nRMS errors\n{by_station(rows).round(2).to_string()}")
        print(f"{time.process_time() - start:.0f} s of CPU", file=sys.stderr)
    if options.csv:
        long = pd.concat({variant: table.T.stack() for variant, table in tables.items()}).round(3)
        write_csv(
            options.csv, long.rename_axis(["variant", "group", "measure"]).reset_index(name="value")
        )


if __name__ == "__main__":
    given = parse_options()
    with tempfile.TemporaryDirectory() as temporary:
        (given.cache or Path(temporary)).mkdir(parents=True, exist_ok=True)
        run(given, given.cache or Path(temporary))
