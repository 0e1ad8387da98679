"""How often Kuiper's test, PMFred and their combination find a break where there is none."""

import numpy as np
import pandas as pd
from scipy.special import expit

from sondebook.archive.soundings.record import to_record
from sondebook.core.break_table import UPPER_AIR
from sondebook.methods.dai.breaks import (
    DetectionSettings,
    combine_tests,
    monthly_frequencies,
    run_tests,
    scan_windows,
)
from sondebook.methods.dai.detection.critical_simulation import ar1
from sondebook.methods.dai.detection.critical_values import kuiper_critical_value
from sondebook.methods.dai.detection.kuiper_search import kuiper_windows
from sondebook.methods.dai.detection.pmfred import pmfred
from sondebook.methods.dai.humidity_series import depression_anomalies
from sondebook.physics.humidity import depression_from_relative_humidity
from sondebook.simulate.network import NetworkSettings, simulate_network

generator = np.random.default_rng(7)
SHAPES = {
    "Gaussian": lambda z: z,
    "skewed, whole degrees": lambda z: depression_from_relative_humidity(
        270, 100 * expit(z)
    ).round(),
}


def kuiper_rates(shape, autocorrelation):
    time = np.arange("2000", "2042", np.timedelta64(12, "h"), "datetime64[s]")
    alarms = []
    for _ in range(250):
        values = SHAPES[shape](ar1(generator.normal(size=len(time)), autocorrelation))
        for w in kuiper_windows(time, values)[1:-1]:
            lenient = kuiper_critical_value(w.size, w.autocorrelation, 0.95)
            alarms.append((w.statistic > lenient, w.statistic > w.threshold))
    return shape, autocorrelation, *100 * np.mean(alarms, axis=0)


def pmfred_alarms(series):
    shifts = pmfred(series).shifts
    passes = ([s.statistic >= s.threshold, s.statistic >= s.threshold_high] for s in shifts)
    return bool(shifts), *np.any([[False, False], *passes], axis=0)


def pmfred_rates(months, autocorrelation):
    series = ar1(generator.normal(size=(2000, months)), autocorrelation)
    return months, autocorrelation, *100 * np.mean(list(map(pmfred_alarms, series)), axis=0)


def network_rates(slow_kelvin):
    plan = NetworkSettings(
        seed=7, stations=20, years=30, changes_per_decade=0, slow_kelvin=slow_kelvin
    )
    network, settings = simulate_network(plan), DetectionSettings()
    windows, bins, breaks = [], [], 0
    for station in network.stations:
        record = to_record(network.profiles(station))
        for level in settings.kuiper_levels_hpa:
            scanned = scan_windows(depression_anomalies(record, level), settings)
            windows += [w.statistic > w.threshold for w in scanned]
        frequencies = monthly_frequencies(record, UPPER_AIR, settings)
        bins += [pmfred_alarms(frequencies[name])[1] for name in frequencies]
        breaks += sum(
            d.air == UPPER_AIR for d in combine_tests(run_tests(record, settings), settings)
        )
    decades = plan.stations * plan.years / 10
    return slow_kelvin, 100 * np.mean(windows), 100 * np.mean(bins), breaks / decades


def show(title, rows, columns):
    print(f"\n{title}\n{pd.DataFrame(rows, columns=columns).round(2).to_string(index=False)}")


def main():
    show(
        "Kuiper: per cent of 10,000 simulated three-year AR(1) windows",
        [kuiper_rates(shape, r) for shape in SHAPES for r in (0, 0.4, 0.75)],
        ["values", "autocorrelation", "nominal 5", "nominal 0.1"],
    )
    show(
        "PMFred: per cent of 2,000 simulated AR(1) series, nominal 5",
        [pmfred_rates(months, r) for months in (120, 600) for r in (0, 0.2, 0.5)],
        ["months", "autocorrelation", "listed", "significant (used)", "RHtests' Yes"],
    )
    show(
        "Upper air of 20 simulated stations of 30 years, with no instrument change",
        [network_rates(slow) for slow in (0.0, NetworkSettings().slow_kelvin)],
        ["slow variability (K)", "Kuiper windows (%)", "PMFred series (%)", "breaks per decade"],
    )


if __name__ == "__main__":
    main()
