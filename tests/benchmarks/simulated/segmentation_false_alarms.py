"""The share of simulated break-free series in which PELT finds a shift, by penalty factor."""

import numpy as np
from scipy.signal import lfilter

from sondebook.stats.changepoints.pelt import pelt
from sondebook.stats.changepoints.segmentation import MIN_SEGMENT, calibrated_penalty

FACTORS = (1.5, 2.0, 2.5, 3.0)
RUNS = 200

rng = np.random.default_rng(2014)
print(f"{RUNS} AR(1) series a row\n{'n':>6} {'phi':>4}", *(f"{factor:>6}" for factor in FACTORS))
for size in (1460, 7300):
    for phi in (0.0, 0.5, 0.8):
        alarms = np.zeros(len(FACTORS))
        for _ in range(RUNS):
            values = lfilter([1], [1, -phi], rng.normal(size=size))
            for index, factor in enumerate(FACTORS):
                if not len(pelt(values, calibrated_penalty(values, factor), MIN_SEGMENT)):
                    break  # a larger penalty finds none either
                alarms[index] += 1
        print(f"{size:>6} {phi:>4}", *(f"{share:>6.1%}" for share in alarms / RUNS))
