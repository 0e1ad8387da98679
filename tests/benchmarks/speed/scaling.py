"""Ten times the stations at the same density, and two workers against one; simulated networks.

The records are short, to end within minutes. That gives the work that does not run in parallel
more weight than it has on real records.
"""

import argparse
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2]))

from support.measured import SONDEBOOK, measure


def simulate(folder, stations, years):
    config, network = folder / "network.toml", folder / f"network-{stations}"
    config.write_text(f"[network]\nstations = {stations}\nremote_stations = 0\nyears = {years}\n")
    measure(*SONDEBOOK, "simulate", "--config", config, "--out", network)
    return network


def run(network, workers, years):
    # With the grid's usual 20 years, no short record would enter it and it would cost nothing.
    config, out = network / "run.toml", Path(f"{network}-on-{workers}")
    config.write_text(f"[grid]\nmin_months = {min(max(years * 9, 24), 240)}\n")
    options = ["--history", network / "history.csv", "--config", config, "--workers", workers]
    return measure(*SONDEBOOK, "run", network, *options, "--out", out)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, default=5)
    parser.add_argument("--stations", type=int, default=200, help="of the larger network")
    given = parser.parse_args()
    years, many, few = given.years, given.stations, given.stations // 10
    print(f"Simulated: {years} years, twice daily, 21 levels, default method")
    with tempfile.TemporaryDirectory() as name:
        run(simulate(Path(name), 1, years), 1, years)  # lets numba compile
        small, large = (simulate(Path(name), count, years) for count in (few, many))
        print(f"{few:4} stations, one worker  {(base := run(small, 1, years))}")
        print(f"{many:4} stations, one worker  {(one := run(large, 1, years))}")
        print(
            f"Time {one.seconds / base.seconds:.1f} times, or "
            f"{one.processor_seconds / base.processor_seconds:.1f} in processor time (target: 12); "
            f"memory {one.peak_mb / base.peak_mb:.2f} times (target: 1.5)"
        )
        print(f"{many:4} stations, two workers {(two := run(large, 2, years))}")
        print(f"Two workers are {one.seconds / two.seconds:.2f} times faster (target: 1.7)")


if __name__ == "__main__":
    main()
