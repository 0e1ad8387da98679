"""The Kuiper scan beside a scipy loop, and the time of each stage on 50 simulated years."""

import timeit
from time import process_time

import numpy as np
from scipy.stats import ks_2samp

from sondebook.archive.soundings.record import to_record
from sondebook.methods.dai.breaks import DetectionSettings, humidity_breaks, run_tests, scan_windows
from sondebook.methods.dai.humidity_series import depression_anomalies
from sondebook.methods.dai.matching.apply import apply_matching
from sondebook.methods.dai.matching.estimate import MatchingSettings, estimate_matching
from sondebook.methods.fill.dry_practice import PracticeSettings, practice_in_force
from sondebook.methods.fill.sampling_fill import fill_sampling
from sondebook.methods.fill.vapour_regression import FillSettings, fit_regressions
from sondebook.quality.screen import Screen
from sondebook.simulate.network import NetworkSettings, simulate_network


def stage(name, function, *arguments):
    result = function(*arguments)
    seconds = min(timeit.repeat(lambda: function(*arguments), timer=process_time, number=1))
    print(f"{name:34}{1000 * seconds:8.1f} ms")
    return result, seconds


def scipy_loop(anomalies, windows):
    """D at the same splits; "asymp" spares scipy its exact p-values."""
    for window in windows:
        values = anomalies.to_numpy()[window.start : window.start + window.size]
        for k in window.first - window.start + np.arange(len(window.curve)):
            sides = (ks_2samp(values[:k], values[k:], s, "asymp") for s in ("less", "greater"))
            yield sum(side.statistic for side in sides)


def main():
    network = simulate_network(NetworkSettings(stations=2, years=50, unchanged_share=0))
    record = to_record(network.profiles(network.stations[0]))
    detection, fill = DetectionSettings(), FillSettings()

    anomalies = depression_anomalies(record, 700)
    windows, ours = stage("Kuiper scan of one level", scan_windows, anomalies, detection)
    started = process_time()
    theirs = list(scipy_loop(anomalies, windows))
    peer = process_time() - started
    np.testing.assert_allclose(np.concatenate([w.curve for w in windows]), theirs, atol=1e-12)
    print(
        f"scipy on the same {len(theirs)} splits: {peer:.1f} s, {peer / ours:.0f} times as long\n"
    )

    stage("screening", Screen().apply, record)
    detections, _ = stage("both tests, all series", run_tests, record, detection)
    breaks, _ = stage("combining them", humidity_breaks, record, detections, detection)
    practice, _ = stage("30 K practice", practice_in_force, record, PracticeSettings())
    regressions, _ = stage("regressions", fit_regressions, record, practice, fill)
    filled, _ = stage("fill", fill_sampling, record, practice, regressions, [], fill)
    name = f"estimating at {len(breaks)} breaks"
    matching, _ = stage(name, estimate_matching, filled, breaks, MatchingSettings())
    stage("applying", apply_matching, filled, matching)


if __name__ == "__main__":
    main()
