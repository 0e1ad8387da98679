"""PELT beside ruptures, and the robust SNHT beside numpy, on 36,500 simulated points."""

import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import ruptures

sys.path.insert(0, str(Path(__file__).parents[2]))

from sondebook.quality.screen import Screen
from sondebook.stats.changepoints.pelt import pelt
from sondebook.stats.changepoints.snht import SnhtSettings, snht_scan
from support.direct_robust import direct_biweight, direct_huber
from support.noise_record import noise_record, twice_daily

WINDOW = 730


def timed(work, repeats=1):
    seconds = []
    for _ in range(repeats):
        started = time.process_time()
        result = work()
        seconds.append(time.process_time() - started)
    return min(seconds), result


def recomputed_scores(values, estimate):
    """Each distinct window once: the one after a point is the one before a later point."""
    windows = np.lib.stride_tricks.sliding_window_view(values, WINDOW)
    centre, scale = np.array([estimate(window) for window in windows]).T
    before, after = slice(None, -WINDOW - 1), slice(WINDOW + 1, None)
    pooled = (scale[before] ** 2 + scale[after] ** 2) / 2
    return WINDOW / 2 * (centre[before] - centre[after]) ** 2 / pooled


def report(name, ours, peer, theirs):
    print(f"{name:<22} {ours:7.3f} s   {peer} {theirs:6.2f} s   {theirs / ours:5.1f} times faster")


times = twice_daily(50)
noise = np.random.default_rng(0).normal(size=len(times))
penalty = 3 * np.log(len(times))
for shifts in (3, 20):
    series = noise + np.arange(len(times)) * (shifts + 1) // len(times) % 2
    ours, found = timed(partial(pelt, series, penalty), 3)
    peer = ruptures.KernelCPD("linear", min_size=1).fit(series)
    theirs, expected = timed(partial(peer.predict, pen=penalty))
    assert found.tolist() == expected[:-1]
    report(f"PELT, {shifts} shifts", ours, "KernelCPD", theirs)

for name, estimate in (("huber", direct_huber), ("biweight", direct_biweight)):
    settings = SnhtSettings(estimator=name, divisor="variance")
    ours, scan = timed(partial(snht_scan, times, series, settings), 5)
    theirs, expected = timed(partial(recomputed_scores, series, estimate))
    np.testing.assert_allclose(scan.score[WINDOW:-WINDOW], expected, rtol=1e-6, atol=1e-6)
    report(f"SNHT, {name}", ours, "numpy    ", theirs)

seconds, _ = timed(partial(Screen().apply, noise_record(times)), 3)
print(f"Screening 50 years, every level and variable complete: {seconds:.2f} s")
