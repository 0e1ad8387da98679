"""How often two estimated random errors hold the planted one, at simulated stations.

The stations have no bias, so that nothing but the random error is at stake. With ``--test`` the
seeds are held-out ones. Last come the estimates for Tucson, with and without noise added.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import sondebook
from sondebook.archive.soundings.record import to_record
from sondebook.core import layout
from sondebook.core.layout import DEPRESSION, EASTWARD, FROM_ADJUSTMENT, TEMPERATURE, TOTAL
from sondebook.core.random_error import RandomErrorSettings
from sondebook.methods.noise.total import with_total_uncertainty
from sondebook.simulate.network import simulate_network
from sondebook.simulate.settings import preset

TUCSON = Path(__file__).resolve().parents[4] / "shared" / "real" / "tucson"
PLANTED_KELVIN = (0.3, 0.6, 1.5)
# The preset and the station's place in it.
CASES = {
    "benchmark": ("benchmark", 0),
    "stormy": ("stormy", 0),
    "restless": ("restless", 0),
    "hard, island": ("hard", 16),
    "hard, polar": ("hard", 21),
}


def random_errors(record, dates=()):
    exact = {name + FROM_ADJUSTMENT: 0 * record[name] for name in layout.PRIMARY}
    return with_total_uncertainty(record.assign(exact), RandomErrorSettings(), dates)


def coverage(name, index, kelvin, seed):
    plain = {"changes_per_decade": 0, "gross_error_rate": 0, "levels": 17, "years": 12}
    network = simulate_network(preset(name, seed=seed, noise_kelvin=kelvin, **plain))
    station = network.stations[index]
    result, truth = random_errors(to_record(network.profiles(station))), network.truth(station)
    held = {}
    for variable in (TEMPERATURE, DEPRESSION, EASTWARD):
        ratio = abs(result[variable] - truth[f"{variable}_atmosphere"]) / result[variable + TOTAL]
        ratio = ratio.sel(pressure=slice(300 if variable == DEPRESSION else 0))
        held[variable, kelvin] = 100 * float((ratio <= 2).sum() / ratio.count())
    return held


def tucson():
    record = to_record(sondebook.read(TUCSON))
    rows = {}
    for added in (0, *PLANTED_KELVIN):
        noise = np.random.default_rng(0).normal(0, added, record[TEMPERATURE].shape)
        noisy = record.assign({TEMPERATURE: record[TEMPERATURE] + noise.astype(np.float32)})
        found = random_errors(noisy, ["2013-04-01T18"])[TEMPERATURE + TOTAL]
        for year in ("2010", "2016"):
            rows[added, year] = (
                found.sel(time=year, pressure=[850, 500, 200, 50]).mean("time").to_series()
            )
    return pd.DataFrame(rows).T.rename_axis(["K added", "year"])


if __name__ == "__main__":
    first = 101 if "--test" in sys.argv else 1
    table = {
        label: {k: v for kelvin in PLANTED_KELVIN for k, v in coverage(*case, kelvin, seed).items()}
        for seed, (label, case) in enumerate(CASES.items(), first)
    }
    print("Per cent within two random errors (simulated)")
    print(pd.DataFrame(table).sort_index().round(1).to_string())
    if TUCSON.is_dir():
        print(f"\nRandom error of temperature at Tucson (real), K\n{tucson().round(2)}")
