"""The seeded simulations behind the shipped critical values.

Running this module with ``python -m`` writes both tables again, in about ten minutes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.signal import lfilter

from sondebook.core.files import write_text
from sondebook.methods.dai.detection.critical_values import CONFIDENCE_LEVELS, table_path
from sondebook.methods.dai.detection.kuiper import scan_ranks
from sondebook.methods.dai.detection.penalized_f import penalized_curve

SEED = 2011
_VALUES_PER_BATCH = 30_000  # keeps the work in the processor's cache


def ar1(noise: NDArray[np.float64], autocorrelation: float) -> NDArray[np.float64]:
    """Turn white noise into stationary AR(1) series of the same variance, along the last axis.

    >>> ar1(np.array([1.0, 0.0, 0.0]), 0.5).tolist()
    [1.0, 0.5, 0.25]
    """
    shocks = noise * np.sqrt(1 - autocorrelation**2)
    shocks[..., 0] = noise[..., 0]
    return lfilter([1.0], [1.0, -autocorrelation], shocks)


def largest_kuiper(series: NDArray[np.float64]) -> NDArray[np.float64]:
    """The largest D over the middle third of each row, which must be free of ties."""
    n = series.shape[1]
    at_or_below = np.arange(1, n + 1, dtype=np.int32)
    ranks = np.empty(series.shape, np.intp)
    np.put_along_axis(ranks, series.argsort(axis=1), np.arange(n), axis=1)
    return np.array([scan_ranks(row, at_or_below, n // 3 + 1, n - n // 3).max() for row in ranks])


def largest_penalized_f(series: NDArray[np.float64]) -> NDArray[np.float64]:
    """The largest penalized F of each row."""
    return penalized_curve(series, np.arange(series.shape[1], dtype=float)).max(axis=1)


@dataclass(frozen=True)
class Experiment:
    """A statistic, and the grid on which its distribution without a break is simulated."""

    statistic: Callable[[NDArray[np.float64]], NDArray[np.float64]]
    sizes: tuple[int, ...]
    autocorrelations: tuple[float, ...]
    runs: int


EXPERIMENTS = {
    "kuiper": Experiment(
        largest_kuiper, (150, 400, 900, 2190), (0, 0.25, 0.5, 0.7, 0.85, 0.94), 200_000
    ),
    "pmfred": Experiment(
        largest_penalized_f,
        (20, 30, 40, 60, 100, 150, 250, 400, 600, 1200),
        (-0.4, -0.2, 0, 0.2, 0.4, 0.6, 0.75, 0.85, 0.93, 0.975),
        100_000,
    ),
}


def simulate_maxima(
    test: str, size: int, autocorrelations: Sequence[float], runs: int, seed: int = SEED
) -> NDArray[np.float64]:
    """A test's statistic on break-free Gaussian AR(1) series, as (autocorrelation, run).

    Every autocorrelation uses the same noise, which makes the table smooth along that axis.
    """
    generator = np.random.default_rng([seed, size])
    statistic = EXPERIMENTS[test].statistic
    maxima = np.empty((len(autocorrelations), runs))
    batch = max(1, _VALUES_PER_BATCH // size)
    for start in range(0, runs, batch):
        noise = generator.standard_normal((min(batch, runs - start), size))
        for row, autocorrelation in enumerate(autocorrelations):
            maxima[row, start : start + batch] = statistic(ar1(noise, autocorrelation))
    return maxima


def simulate_table(test: str) -> pd.DataFrame:
    """One row for each size and autocorrelation, one column for each confidence level."""
    experiment = EXPERIMENTS[test]
    rows = []
    for size in experiment.sizes:
        maxima = simulate_maxima(test, size, experiment.autocorrelations, experiment.runs)
        for autocorrelation, sample in zip(experiment.autocorrelations, maxima, strict=True):
            rows.append([size, autocorrelation, *np.quantile(sample, CONFIDENCE_LEVELS)])
    return pd.DataFrame(rows, columns=["size", "autocorrelation", *map(str, CONFIDENCE_LEVELS)])


def write_table(test: str) -> None:
    """Replace a shipped table."""
    heading = f"# {EXPERIMENTS[test].runs} runs a row, by critical_simulation.py\n"
    body = simulate_table(test).to_csv(index=False, float_format="%.5g", lineterminator="\n")
    write_text(table_path(test), heading + body)


if __name__ == "__main__":
    for name in EXPERIMENTS:
        write_table(name)
