"""The time and memory of the error and trend stages, for stations of 50 years."""

import time
import tracemalloc
from dataclasses import replace

import numpy as np
from scipy import stats
from statsmodels.tsa.arima.model import ARIMA

from sondebook.archive.soundings.record import to_record
from sondebook.core.layout import PRIMARY
from sondebook.core.neighbour import Neighbour
from sondebook.errors.estimate import station_errors
from sondebook.errors.observations import observations_of
from sondebook.simulate.monthly_noise import monthly_noise
from sondebook.simulate.network import NetworkSettings, simulate_network
from sondebook.stats.pairwise_slopes import median_of_pairwise_slopes
from sondebook.stats.trend_fit import fit_trend
from sondebook.trends.grid import trend_grid
from sondebook.trends.monthly import monthly_anomalies
from sondebook.trends.station import station_trends


def seconds(work, repeats=2):
    """The best of a few runs, so that compilation does not count."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def copies(monthly, count):
    """Stations 4° apart, in rows of 20."""
    for row, column in (divmod(index, 20) for index in range(count)):
        yield monthly.assign_attrs(latitude=4.0 * row - 20, longitude=4.0 * column)


def against_peers():
    series = monthly_noise(np.random.default_rng(0), (20, 600), 0.3, 18)
    months = np.arange(600.0)
    ours = seconds(lambda: [median_of_pairwise_slopes(months, row) for row in series])
    peer = seconds(lambda: [stats.theilslopes(row, months) for row in series])
    print(f"median of slopes: {50 * ours:.2f} ms; scipy, with its interval, {50 * peer:.1f} ms")
    ours = seconds(lambda: fit_trend(np.tile(series, (50, 1))))
    peer = seconds(lambda: ARIMA(series[0], order=(1, 0, 1), trend="ct").fit())
    print(f"trend with interval: {ours:.3f} ms; statsmodels' ARMA(1,1) fit {1000 * peer:.0f} ms")


def one_station():
    network = simulate_network(NetworkSettings(stations=1, years=50))
    profiles = network.profiles(network.stations[0])
    record = to_record(profiles)
    record = record.assign({f"{name}_raw": record[name] + 0.1 for name in PRIMARY})
    monthly, own = monthly_anomalies(record), observations_of(record, profiles)
    print(f"monthly anomalies: {seconds(lambda: monthly_anomalies(record)):.2f} s")
    print(f"station trends: {seconds(lambda: station_trends(monthly)):.2f} s")
    print(f"summary for neighbours: {seconds(lambda: observations_of(record, profiles)):.2f} s")
    noisy = {key: replace(f, values=f.values[::-1].copy()) for key, f in own.fields.items()}
    other = replace(own, fields=noisy)
    for count in (0, 11, 35):
        distances = enumerate(np.linspace(300, 1490, count))
        near = [Neighbour(f"{at}", 40 + at % 7, at, km, lambda: other) for at, km in distances]
        print(f"errors, {count} neighbours: {seconds(lambda n=near: station_errors(own, n)):.2f} s")
    return monthly


if __name__ == "__main__":
    against_peers()
    monthly = one_station()
    for count in (1, 20, 200):
        taken = seconds(lambda n=count: trend_grid(copies(monthly, n)), 1)
        tracemalloc.start()
        trend_grid(copies(monthly, count))
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(f"grid of {count} stations: {taken:.2f} s, peak {peak:.0f} MB")
