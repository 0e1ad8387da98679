from dataclasses import replace

import numpy as np
import pytest

from sondebook.archive.reference.series import reference_at
from sondebook.archive.soundings.record import to_record
from sondebook.core.layout import TEMPERATURE
from sondebook.physics.sphere import distance_km
from sondebook.pipeline.config_file import read_settings
from sondebook.simulate import climate, sensors
from sondebook.simulate.atmosphere import Air
from sondebook.simulate.eras import flown_eras, station_eras
from sondebook.simulate.events import departures, eruptions
from sondebook.simulate.launches import every_half_day, hour_change, schedule
from sondebook.simulate.network import simulate_network, write_network
from sondebook.simulate.places import Place, lay_out
from sondebook.simulate.settings import NetworkSettings, preset
from sondebook.simulate.truth import REANALYSIS_FOLDER, SETTINGS_FILE

HARD = preset("hard")
ONE = replace(HARD, stations=1, years=4, first_year=1977, gross_error_rate=0)
YEAR = np.arange(1973, 2003, 1 / 73)


def event_kelvin(latitude, longitude, hpa):
    added = departures(HARD, Place(0, latitude, longitude, 0, 0, True, False), YEAR[:, None])
    return added.kelvin[:, list(climate.COLUMN_HPA).index(hpa)]


def mean_between(values, first, last):
    return values[(first <= YEAR) & (last > YEAR)].mean()


def test_no_group_has_a_neighbour_in_another():
    places = simulate_network(HARD).places
    assert places["group"].value_counts(sort=False).tolist() == [9, 6, 5, 4]
    assert places.groupby("group", sort=False)["country"].nunique().tolist() == [3, 1, 5, 4]
    north, east, group = (places[name].to_numpy() for name in ("latitude", "longitude", "group"))
    apart = distance_km(north[:, None], east[:, None], north, east)
    assert apart[group[:, None] != group].min() > 2000


def test_the_events_come_when_and_where_they_should():
    aloft = eruptions(HARD, Place(0, 15, 0, 0, 0, True, False), YEAR[:, None])[:, -4]
    for year in (1982.5, 1991.7):
        warming = mean_between(aloft, year, year + 0.7) - mean_between(aloft, year - 3, year - 0.5)
        assert 1 < warming < 3
    equator = event_kelvin(0, 0, 30)
    power = np.abs(np.fft.rfft(equator - equator.mean()))
    assert 24 < 12 * 30 / power.argmax() < 33
    alaska = event_kelvin(62, -145, 850)
    assert 0.4 < mean_between(alaska, 1977.5, 2003) - mean_between(alaska, 1973, 1976.5) < 1.6
    assert event_kelvin(80, 0, 30).max() > 15 > event_kelvin(-80, 0, 30).max()
    spring = np.abs(YEAR % 1 - 0.86) < 0.05
    assert -4 < np.polyfit(YEAR[spring] / 10, event_kelvin(-80, 0, 100)[spring], 1)[0] < -1.5


def test_lag_and_a_pressure_offset_read_the_air_of_another_level():
    pressure = climate.COLUMN_HPA[None].astype(np.float32)
    air = Air(pressure, 290 + 50 * np.log(pressure / 1000), *np.ones((3, 1, 17), np.float32))

    def error(hpa, **bias):
        read = sensors.with_bias(air, sensors.Bias(**bias), 0 * pressure)
        return (read.temperature - air.temperature)[pressure == hpa].item()

    # 8 s at 250 hPa and 5 m/s are 40 m, in air that cools by 50 K in 8.2 km.
    assert error(250, lag_seconds=4) == pytest.approx(40 * 50 / 8200, abs=1e-3)
    assert error(50, pressure=1) == pytest.approx(50 * np.log(49 / 50), abs=0.02)


def test_stocks_are_mixed_only_within_the_span_and_some_sondes_drift():
    time, drifts, phased = every_half_day(HARD).time, [], 0
    for place in lay_out(HARD):
        eras = station_eras(HARD, place)
        era_of = flown_eras(HARD, place, eras, time)
        drifts += [era.drift is not None for era in eras]
        for index, era in enumerate(eras[1:], 1):
            first, last = era.change.span
            assert (era_of[time < first] < index).all() and (era_of[time >= last] >= index).all()
            phased += time[era_of >= index].min() < time[era_of < index].max()
    assert 0.2 < np.mean(drifts) < 0.4
    assert 0.25 < phased / (len(drifts) - HARD.stations) < 0.5


def test_a_drift_runs_evenly_to_no_bias_at_the_end():
    drifting = replace(
        ONE, drifting_share=1, break_kelvin=3, shortest_era_days=2000, first_year=1973
    )
    network = simulate_network(drifting)
    (station,) = network.stations
    error = to_record(network.profiles(station))[TEMPERATURE] - network.truth(station)[TEMPERATURE]
    yearly = error.groupby("time.year").mean().dropna("pressure").to_numpy()
    assert np.abs(yearly[0]).max() > 0.1
    np.testing.assert_allclose(yearly, np.outer([7, 5, 3, 1], yearly[0] / 7), atol=0.03)


def test_launch_hours_change_and_some_stations_launch_once_a_day():
    changed = once = 0
    for place in lay_out(HARD):
        time, date = schedule(HARD, place).time, hour_change(HARD, place)
        hour = time.astype("datetime64[h]").astype(int) % 24
        assert set(hour[time < date]) <= {3, 15, 6, 18} and set(hour[time >= date] % 6) == {0}
        changed += date > time[0]
        once += np.isin([0, 12], hour[-200:]).sum() == 1
    assert 2 <= changed <= 14 and 2 <= once <= 12


def test_the_reanalysis_is_read_as_a_reference_and_has_its_flaws(tmp_path):
    faulty = replace(ONE, break_kelvin=3, changes_per_decade=5)
    truth = write_network(faulty, tmp_path)
    assert read_settings(tmp_path / SETTINGS_FILE, [NetworkSettings]).get(NetworkSettings) == faulty
    (station,) = truth.stations.index
    record, known = to_record(simulate_network(faulty).profiles(station)), truth.record(station)
    assert record[TEMPERATURE].notnull().any("time").sum() == 11
    given = reference_at(tmp_path / REANALYSIS_FOLDER, record)[TEMPERATURE]
    bias = record[TEMPERATURE] - known[TEMPERATURE]
    error = given - known[f"{TEMPERATURE}_atmosphere"] - bias / 4
    early, late = error.sel(time=slice("1978")), error.sel(time=slice("1979", None))
    assert 0.9 < late.std("time").mean() < 1.1
    assert 0.2 < np.sqrt(((late.mean("time") - early.mean("time")) ** 2).mean()) < 1.2
    perfect = simulate_network(replace(faulty, changes_per_decade=0)).reanalysis(station)
    drawn = given - perfect[TEMPERATURE].squeeze().reindex(time=given["time"], method="pad")
    assert (drawn * bias).sum() / (bias**2).sum() == pytest.approx(0.25, abs=0.03)
