"""The monthly efficiency of RHARM and the SNHT in each reading, on a `benchmark` network.

    python tests/benchmarks/simulated/paper_methods.py [SEED [RUN...]]

Relative humidity is scored up to 250 hPa, as far as RHARM adjusts it, and the depression to 100.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from sondebook.core import layout
from sondebook.methods.common import RECORD
from sondebook.methods.rharm.fields import stored_as, values_of
from sondebook.methods.rharm.recipe import RHARM
from sondebook.methods.rharm.stage_one.gruan_like import StageOneSettings
from sondebook.methods.rharm.stage_two.level_series import StageTwoSettings
from sondebook.methods.snht.recipe import SNHT
from sondebook.pipeline.pipeline import Pipeline
from sondebook.pipeline.settings import Settings
from sondebook.simulate.network import write_network
from sondebook.simulate.scoring.tallies import monthly_means
from sondebook.simulate.settings import preset
from sondebook.simulate.truth import HISTORY_FILE, Truth
from sondebook.stats.changepoints.snht import SnhtSettings

SCORED = {  # the variables, and the highest level
    "temperature": ([layout.TEMPERATURE], 0),
    "relative humidity": ([layout.RELATIVE_HUMIDITY], 250),
    "depression": ([layout.DEPRESSION], 100),
    "wind": (layout.WIND_COMPONENTS, 0),
}
RUNS = {  # the method, whether it has the history, and its settings
    "rharm": (RHARM, False, []),
    "rharm, history": (RHARM, True, []),
    "rharm, history, sensor": (RHARM, True, [StageOneSettings(hygrometer_heating="sensor")]),
    "rharm, literal": (RHARM, False, [StageTwoSettings(reading="literal")]),
    "snht": (SNHT, False, []),
    "snht, literal": (SNHT, False, [SnhtSettings(reading="literal")]),
}


def squares(name, top, adjusted, raw, truth):
    """The summed squares of the monthly errors, after and before."""
    gross = sum(truth[f"{n}_gross_error"].to_numpy() for n in {stored_as(name), layout.TEMPERATURE})
    true = np.where(
        (gross == 0) & (raw["pressure"].to_numpy() >= top), values_of(truth, name), np.nan
    )
    after, before = (values_of(record, name) - true for record in (adjusted, raw))
    after = np.where(np.isnan(after + before), before, after)
    return np.array([np.nansum(monthly_means(raw["time"].values, e) ** 2) for e in (after, before)])


def scores(folder, method, history, settings):
    truth, sums, dates = Truth(folder), dict.fromkeys(SCORED, 0), 0
    options = {"history": [folder / HISTORY_FILE] * history, "settings": Settings(*settings)}
    with Pipeline([folder], folder.parent / "cache", **options) as pipeline:
        for station in pipeline.stations:
            raw, adjusted = (pipeline.get(step, station) for step in (RECORD, method.adjusted))
            true = truth.record(station).reindex(time=raw["time"])
            dates += pipeline.get(method.breaks, station)["date"].nunique()
            for label, (names, top) in SCORED.items():
                sums[label] += sum(squares(name, top, adjusted, raw, true) for name in names)
    efficiency = {label: 1 - np.sqrt(after / before) for label, (after, before) in sums.items()}
    return efficiency | {"dates a station": dates / len(pipeline.stations)}


if __name__ == "__main__":
    seed = int(sys.argv[1]) if len(sys.argv) > 1 else 101
    with tempfile.TemporaryDirectory() as scratch:
        write_network(preset("benchmark", seed=seed), network := Path(scratch) / "network")
        table = pd.DataFrame(
            {name: scores(network, *RUNS[name]) for name in sys.argv[2:] or RUNS}
        ).T
    print(f"Simulated: benchmark, seed {seed}\n{table.round(3).to_string()}")
