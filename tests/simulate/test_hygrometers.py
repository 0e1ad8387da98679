from dataclasses import replace

import numpy as np
from scipy.integrate import solve_ivp

from sondebook.archive.soundings.record import to_record
from sondebook.core.layout import DEPRESSION, TEMPERATURE
from sondebook.physics.humidity import relative_humidity_from_depression
from sondebook.simulate import climate
from sondebook.simulate.atmosphere import Air
from sondebook.simulate.hygrometers import responded
from sondebook.simulate.network import simulate_network
from sondebook.simulate.settings import preset

SMALL = {"stations": 1, "years": 4, "changes_per_decade": 10, "gross_error_rate": 0}


def test_the_response_solves_its_differential_equation():
    kelvin = climate.mean_state(45)[0]
    percent = np.random.default_rng(0).uniform(5, 95, 17)
    air = Air(*np.float32([climate.COLUMN_HPA, kelvin, percent, percent, percent])[:, None])
    seconds = 8200 / 5 * np.log(1013 / climate.COLUMN_HPA)

    def change(time, shown):
        tau = 80 * np.exp((233.15 - np.interp(time, seconds, kelvin)) / 13)
        return (np.interp(time, seconds, percent) - shown) / tau

    solved = solve_ivp(change, seconds[[0, -1]], percent[:1], "LSODA", seconds, rtol=1e-7).y[0]
    assert np.abs(solved - percent).max() > 20
    np.testing.assert_allclose(responded(air, 80)[0], solved, atol=0.7)


def test_old_hygrometers_have_a_floor_and_whole_kelvins_and_the_last_has_neither():
    harsh = preset("harsh", **SMALL, whole_kelvin_share=1, dry_floor_percent=16)
    records = [
        to_record(network.profiles(network.stations[0]))
        for network in map(simulate_network, (harsh, preset("hard", **SMALL)))
    ]
    np.testing.assert_array_equal(*(record[TEMPERATURE] for record in records))
    plain = simulate_network(replace(harsh, reporting_practices=False))
    record = to_record(plain.profiles(plain.stations[0])).sel(pressure=[850, 700, 500])
    percent = relative_humidity_from_depression(record[TEMPERATURE], record[DEPRESSION])
    first, last = slice(200), slice(-200, None)
    assert percent[first].min() > 7 > percent[last].min()
    assert (record[DEPRESSION][first] % 1).max() == 0 < (record[DEPRESSION][last] % 1).max()
