"""The Dai method and its options against the truth of simulated networks, the 30 K era included."""

import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import pandas as pd

from sondebook.methods.common import RECORD
from sondebook.methods.dai.breaks import DetectionSettings
from sondebook.methods.dai.matching.estimate import MatchingSettings
from sondebook.methods.dai.recipe import DAI, DAI_FILLED
from sondebook.methods.fill.vapour_regression import FillSettings
from sondebook.pipeline.pipeline import Pipeline
from sondebook.pipeline.settings import Settings
from sondebook.simulate.network import NetworkSettings, write_network
from sondebook.simulate.scoring.fill import fill_errors, fill_scores
from sondebook.simulate.scoring.skill import skill
from sondebook.simulate.scoring.tallies import network_tallies

VARIANTS = {
    "default": Settings(),
    "unsmoothed": Settings(DetectionSettings(seasonal_harmonics=0)),
    "logarithmic": Settings(FillSettings(form="logarithmic")),
    "common trend": Settings(MatchingSettings(trend="common")),
    "true dates": Settings(),
}


def main():
    tallies, errors = defaultdict(list), defaultdict(list)

    for seed in map(int, sys.argv[1:] or (11, 12)):
        with tempfile.TemporaryDirectory() as work:
            folder, cache = Path(work, "network"), Path(work, "cache")
            truth = write_network(NetworkSettings(seed=seed, stations=8), folder)
            for name, settings in VARIANTS.items():
                edited = {DAI.breaks: truth.breaks} if name == "true dates" else None
                pipeline = Pipeline([folder], cache, settings=settings, edited=edited)
                tallies[name].append(network_tallies(pipeline.get, DAI, truth))
                for station in pipeline.stations if name in ("default", "logarithmic") else ():
                    raw, filled = (pipeline.get(step, station) for step in (RECORD, DAI_FILLED))
                    errors[name].append(fill_errors(raw, filled, truth.record(station)))

    table = pd.DataFrame({name: skill(pd.concat(parts)) for name, parts in tallies.items()})
    print(table[table.index.str.contains("breaks|depression")].round(2).to_string())
    for name, parts in errors.items():
        print(f"\nFill, {name}\n{fill_scores(pd.concat(parts)).round(2).to_string()}")


if __name__ == "__main__":
    main()
