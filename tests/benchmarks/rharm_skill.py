"""RHARM's efficiency and false breaks on a simulated network, with and without its sonde history.

    python tests/benchmarks/rharm_skill.py [FOLDER]

FOLDER is one written by ``sondebook simulate``; by default the book's network is made.
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

from sondebook.methods.rharm import RHARM
from sondebook.pipeline.pipeline import Pipeline
from sondebook.pipeline.settings import Settings
from sondebook.simulate.network import write_network
from sondebook.simulate.scores import network_tallies
from sondebook.simulate.settings import NetworkSettings
from sondebook.simulate.skill import skill_table
from sondebook.simulate.truth import Truth
from sondebook.stats.level_series import StageTwoSettings


def report(folder, cache):
    truth, history = Truth(folder), [folder / "history.csv"]
    variants = {
        "history": {"history": history},
        "no history": {},
        "seasons out": {"settings": Settings(StageTwoSettings(seasonal_harmonics=3))},
        "true dates": {"edited": {RHARM.breaks: truth.breaks}},
    }
    tallies, rates = {}, {}
    for name, options in variants.items():
        pipeline = Pipeline([folder], cache, **options)
        tallies[name] = network_tallies(pipeline.get, RHARM, truth)
        breaks = pd.concat(pipeline.get(RHARM.breaks, station) for station in pipeline.stations)
        untouched = breaks[breaks["station"].isin(truth.stations.query("unchanged").index)]
        series = untouched.groupby(["station", "variable", "level", "launches"]).size()
        rates[name] = f"{len(series)} series with {series.sum()} breaks"
    print(f"Simulated: {len(truth.stations)} stations")
    print(skill_table(tallies).to_string(float_format="{:.2f}".format, na_rep="-"))
    print("At the stations that never changed:", rates)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        network = Path(sys.argv[1] if len(sys.argv) > 1 else f"{scratch}/network")
        if len(sys.argv) == 1:
            write_network(NetworkSettings(), network)
        report(network, Path(scratch) / "cache")
