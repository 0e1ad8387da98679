"""How well the two estimators recover planted random errors and biases."""

import numpy as np
import pandas as pd

from sondebook.archive.soundings.record import to_record
from sondebook.core.layout import TEMPERATURE
from sondebook.errors.observations import observations_of
from sondebook.errors.studies import network_errors
from sondebook.simulate.network import NetworkSettings, simulate_network
from sondebook.simulate.planted_errors import CORRELATIONS, planted_network

SEEDS = range(100, 105)
LEVELS = [850, 700, 500, 300, 200, 100]


def scores(errors):
    """From estimates with a column ``planted``; a negative intercept counts as an estimate of 0."""
    errors = errors.dropna(subset="random_variance")
    miss = errors["random_error"].fillna(0) - errors["planted"]
    within = (errors["random_variance"] - errors["planted"] ** 2).abs()
    within = (within < 2 * errors["random_variance_se"]).groupby(errors["estimator"]).mean()
    bias = miss.groupby(errors["estimator"]).mean()
    return {
        "planted": errors["planted"].mean(),
        "linear bias": bias["linear"],
        "saturating bias": bias["saturating"],
        "ratio": abs(bias["saturating"] / bias["linear"]),
        "saturating sd": miss[errors["estimator"] == "saturating"].std(),
        "within 2 se": within["saturating"],
    }


def bare(shape, **options):
    tables = [network_errors(planted_network(shape, seed=seed, **options)) for seed in SEEDS]
    return scores(pd.concat(tables, ignore_index=True).assign(planted=options["random_error"]))


def soundings(shape, seed):
    settings = NetworkSettings(
        seed=seed,
        stations=12,
        remote_stations=0,
        years=12,
        changes_per_decade=0,
        gross_error_rate=0,
        correlation_shape=shape,
    )
    network, stations, planted = simulate_network(settings), [], []
    for station in network.stations:
        record, truth = to_record(network.profiles(station)), network.truth(station)
        stations.append(observations_of(record).only(TEMPERATURE, LEVELS))
        planted.append((truth[TEMPERATURE] - truth[f"{TEMPERATURE}_atmosphere"]).to_pandas().std())
    errors = network_errors(stations)
    return errors.assign(planted=errors["pressure"].map(pd.concat(planted, axis=1).mean(axis=1)))


def bias_recovery():
    planted, found = [], []
    for seed in SEEDS:
        planted.append(np.random.default_rng(seed).normal(0, 0.5, 25))
        errors = network_errors(planted_network(biases=planted[-1], seed=seed))
        found.append(errors.loc[errors["estimator"] == "linear", "bias"].to_numpy())
    planted, found = np.ravel(planted), np.ravel(found)
    print(
        f"\nStation biases of 0.5 K sd, no climatology: "
        f"slope {np.polyfit(planted, found, 1)[0]:.2f}, "
        f"correlation {np.corrcoef(planted, found)[0, 1]:.2f}, "
        f"median miss {np.median(abs(found - planted)):.2f} K"
    )


def show(title, rows):
    print(f"\n{title}\n{pd.DataFrame(rows).T.round(3).to_string()}")


if __name__ == "__main__":
    for spacing, error in ((450, 0.6), (450, 1.5), (250, 0.6)):
        rows = {
            shape: bare(shape, spacing_km=spacing, random_error=error) for shape in CORRELATIONS
        }
        show(f"Bare networks of 25 stations, {spacing} km apart, K", rows)
    rows = {
        shape: scores(pd.concat([soundings(shape, s) for s in SEEDS[:2]], ignore_index=True))
        for shape in ("exponential", "matern", "gaussian")
    }
    show("Simulated soundings, 12 stations, 850 to 100 hPa, K", rows)
    bias_recovery()
