"""RHARM's efficiency and false breaks on a simulated network, as published and in four variants.

    python tests/benchmarks/simulated/rharm_skill.py [FOLDER]

FOLDER is one written by ``sondebook simulate``; by default the book's network is made.
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

from sondebook.methods.rharm.recipe import RHARM, RHARM_SERIES
from sondebook.methods.rharm.stage_two.breaks import CUSUM, at_restart
from sondebook.methods.rharm.stage_two.level_series import StageTwoSettings
from sondebook.pipeline.pipeline import Pipeline
from sondebook.pipeline.settings import Settings
from sondebook.simulate.network import write_network
from sondebook.simulate.scoring.skill import skill_table
from sondebook.simulate.scoring.tallies import network_tallies
from sondebook.simulate.settings import NetworkSettings
from sondebook.simulate.truth import Truth


def false_alarms(pipeline, stations):
    """Each series on its own, at stations that never changed: every break there is false."""
    breaks = at_gaps = decades = 0
    for station in stations:
        found = pipeline.get(RHARM.breaks, station).query(f"test == {CUSUM!r}")
        all_series = pipeline.get(RHARM_SERIES, station)
        searched = [series for series in all_series if series.reference_from]
        days = sum(pd.Timedelta(s.time[s.reference_from] - s.time[0]).days for s in searched)
        breaks, decades = breaks + len(found), decades + days / 3652.425
        at_gaps += at_restart(found, all_series, StageTwoSettings()).sum()
    print(
        f"At {len(stations)} stations that never changed, without history: {breaks} breaks, "
        f"{breaks / decades:.2f} per series and decade searched; {at_gaps / breaks:.0%} at a gap"
    )


def report(folder, cache):
    truth = Truth(folder)
    variants = {
        "history": {"history": [folder / "history.csv"]},
        "no history": {},
        "seasons out": {"settings": Settings(StageTwoSettings(seasonal_harmonics=3))},
        "f0 as read": {"settings": Settings(StageTwoSettings(later_values="as read"))},
        "true dates": {"edited": {RHARM.breaks: truth.breaks}},
    }
    tallies = {}
    for name, options in variants.items():
        with Pipeline([folder], cache, **options) as pipeline:
            tallies[name] = network_tallies(pipeline.get, RHARM, truth)
            if name == "no history":
                false_alarms(pipeline, truth.stations.query("unchanged").index)
    print(f"Simulated: {len(truth.stations)} stations; the last three have no history")
    print(skill_table(tallies).to_string(float_format="{:.2f}".format, na_rep="-"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        network = Path(sys.argv[1] if len(sys.argv) > 1 else f"{scratch}/network")
        if len(sys.argv) == 1:
            write_network(NetworkSettings(), network)
        report(network, Path(scratch) / "cache")
