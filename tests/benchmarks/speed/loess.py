"""LOESS on 15,000 points beside statsmodels, with the same ``delta``, in one run on one core."""

import time

import numpy as np
from statsmodels.nonparametric.smoothers_lowess import lowess

from sondebook.stats.loess import loess

POINTS, SPAN = 15_000, 0.3


def best_seconds(work):
    runs = []
    for _ in range(9):
        start = time.process_time()
        work()
        runs.append(time.process_time() - start)
    return min(runs)


def compare(x, y, rounds):
    delta = 0.01 * np.ptp(x)
    exact = loess(x, y, SPAN, rounds)
    contenders = {
        "sondebook": lambda: loess(x, y, SPAN, rounds, delta),
        "statsmodels": lambda: lowess(
            y, x, SPAN, rounds, delta, is_sorted=True, return_sorted=False
        ),
    }
    seconds = {name: best_seconds(work) for name, work in contenders.items()}
    print(
        f"{rounds} robust rounds: {seconds['statsmodels'] / seconds['sondebook']:.1f} times faster"
    )
    for name, work in contenders.items():
        error = np.abs(work() - exact).max()
        print(f"  {name:12}{1000 * seconds[name]:7.1f} ms, at most {error:.2e} from the exact fit")


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    days = np.sort(rng.choice(POINTS + 1500, POINTS, replace=False)).astype(float)
    kelvin = 8 * np.cos(2 * np.pi * days / 365.25) + (days > 9000) + rng.normal(0, 4, POINTS)
    for robust_rounds in (0, 3):
        compare(days, kelvin, robust_rounds)
