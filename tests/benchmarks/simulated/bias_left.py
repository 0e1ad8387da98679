"""How often two adjustment uncertainties hold the bias that each method leaves (simulated).

    python tests/benchmarks/simulated/bias_left.py --cache DIR  # development seed 1
    python tests/benchmarks/simulated/bias_left.py --test       # a held-out seed

Only values before a station's last true break count, and humidity up to 100 hPa. Every third
station of each network is run, which the methods of the papers do without neighbours anyway.
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

from sondebook.api.options import as_settings
from sondebook.core.layout import PRIMARY
from sondebook.methods.catalogue import method_named
from sondebook.pipeline.pipeline import Pipeline
from sondebook.simulate.network import data_file, write_network
from sondebook.simulate.scoring.tallies import network_tallies, pooled_ratio
from sondebook.simulate.settings import preset
from sondebook.simulate.truth import SETTINGS_FILE, Truth


def coverage(name, seed, work, options):
    folder = work / f"{name}-{seed}"
    if not (folder / SETTINGS_FILE).exists():
        write_network(preset(name, seed=seed), folder)
    truth = Truth(folder)
    stations = truth.stations.index[::3]
    files, rows = [folder / data_file(station) for station in stations], {}
    with Pipeline(files, folder / ".cache", settings=as_settings(options.config)) as pipeline:
        for method in map(method_named, options.methods):
            pipeline.run(method.breaks, method.adjusted)
            tallies = network_tallies(pipeline.get, method, truth, stations)
            rows[name, method.name] = {
                variable: 100
                * pooled_ratio(tallies, f"{variable}.left.covered", f"{variable}.left.cases")
                for variable in PRIMARY
            }
    return rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--methods", nargs="+", default=["dai", "rharm", "snht"])
    parser.add_argument("--presets", nargs="+", default=["benchmark", "hard", "harsh"])
    parser.add_argument("--test", action="store_const", dest="seed", const=111, default=1)
    parser.add_argument("--config", type=Path, help="the methods' settings, in TOML")
    parser.add_argument("--cache", type=Path, help="keep the networks and the stage cache here")
    given, table = parser.parse_args(), {}
    with tempfile.TemporaryDirectory() as temporary:
        for network in given.presets:
            table |= coverage(network, given.seed, given.cache or Path(temporary), given)
    print(pd.DataFrame(table).T.round(1).to_string())
