"""How often 95 % trend intervals hold the true trend of simulated homogeneous series."""

from dataclasses import replace

import pandas as pd

from sondebook.archive.soundings.record import to_record
from sondebook.simulate.monthly_noise import interval_coverage
from sondebook.simulate.network import simulate_network
from sondebook.simulate.settings import preset
from sondebook.trends.monthly import monthly_anomalies
from sondebook.trends.station import station_trends

NETWORKS = 40


def network_coverage(name, years):
    """One station of each of many networks that have no breaks, and a true trend of zero."""
    plain = preset(name, years=years, first_year=1980, stations=1, remote_stations=0, levels=17)
    plain = replace(plain, changes_per_decade=0, gross_error_rate=0, trend_kelvin=0)
    tables = []
    for seed in range(100, 100 + NETWORKS):
        network = simulate_network(replace(plain, seed=seed))
        record = to_record(network.profiles(network.stations[0]))
        tables.append(station_trends(monthly_anomalies(record)))
    trends = pd.concat(tables).dropna(subset="trend")
    return 100 - 100 * trends.groupby("variable")["significant"].mean()


if __name__ == "__main__":
    for months in (60, 148, 288, 480):
        print(f"\n{months} months, 4,000 series, % held")
        print(interval_coverage(months, 4000).round(1).to_string())
    print(f"\nSimulated soundings, all levels of {NETWORKS} independent stations, % held")
    cases = [("default", 40), ("default", 24), ("default", 12), ("sparse", 24)]
    print(pd.DataFrame({case: network_coverage(*case) for case in cases}).round(1).to_string())
