from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.path import Path as Outline

from sondebook.core import layout
from sondebook.core.errors import InputError
from sondebook.physics.humidity import relative_humidity_from_depression
from sondebook.physics.sphere import distance_km
from sondebook.plots.land import land_rings
from sondebook.simulate.network import NetworkSettings, simulate_network
from sondebook.simulate.waves import Waves
from sondebook.stats.seasons import decimal_year, seasonal_cycle

SETTINGS = NetworkSettings(stations=4, remote_stations=1, years=8, gaps=False, off_hour_share=0)
AIR = "air_temperature_atmosphere"


@pytest.fixture(scope="module")
def truths():
    network = simulate_network(SETTINGS)
    return [network.truth(station) for station in network.stations]


def anomaly(truth, name=AIR, pressure=500):
    values = truth[name].sel(pressure=pressure).values
    return pd.Series(values - seasonal_cycle(truth["time"].values, values))


def field(latitude, longitude, shape, days=1.0):
    waves = Waves(latitude, longitude, 20_000, shape)
    return waves.series(np.random.default_rng(3), waves.red_spectrum(days), np.full(4, 800.0))


@pytest.mark.parametrize(
    ("shape", "formula"),
    [
        ("gaussian", lambda r: np.exp(-(r**2) / 2)),
        ("exponential", lambda r: np.exp(-r)),
        ("matern", lambda r: (1 + 3**0.5 * r) * np.exp(-(3**0.5) * r)),
    ],
)
def test_waves_have_the_textbook_correlation_in_space(shape, formula):
    here = field(40, 10, shape)
    for latitude in (43, 48, 58):
        expected = formula(distance_km(40, 10, latitude, 10) / 800)
        assert np.mean(here * field(latitude, 10, shape)) == pytest.approx(expected, abs=0.03)


def test_waves_are_red_noise_of_unit_variance():
    series = field(40, 10, "matern", days=2.0)
    assert series.var() == pytest.approx(1, abs=0.04)
    assert np.mean(series[4:] * series[:-4]) == pytest.approx(np.exp(-1), abs=0.03)


def test_weather_moves_east():
    west, east = field(50, 0, "matern"), field(50, 10, "matern")
    assert np.mean(west[:-1] * east[1:]) > np.mean(west[1:] * east[:-1]) + 0.1


def test_temperature_weather_has_the_size_and_links_asked_for(truths):
    first, neighbour, *_, remote = map(anomaly, truths)
    assert anomaly(truths[0], pressure=700).std() == pytest.approx(4, rel=0.08)
    assert first.autocorr(2) == pytest.approx(np.exp(-1 / 1.75), abs=0.07)
    assert 0.6 < first.corr(neighbour) < 0.9
    assert abs(first.corr(remote)) < 0.1
    assert first.corr(anomaly(truths[0], pressure=400)) > 0.8
    assert first.corr(anomaly(truths[0], pressure=150)) < -0.4


def test_humidity_is_bounded_skewed_and_tied_to_temperature(truths):
    name = "dew_point_depression_atmosphere"
    relative = relative_humidity_from_depression(truths[0][AIR], truths[0][name])
    assert 0 < relative.min() < relative.max() <= 100.001
    assert relative.sel(pressure=50).max() < 10
    assert anomaly(truths[0], name, 850).skew() > 0.8
    assert anomaly(truths[0], name, 200).corr(anomaly(truths[0], pressure=200)) > 0.6


def test_seasons_are_opposite_in_the_south():
    network = simulate_network(NetworkSettings(stations=2, remote_stations=2, years=2))
    for station, latitude in network.places["latitude"].items():
        months = network.truth(station)[AIR].sel(pressure=850).groupby("time.month").mean()
        assert np.sign(latitude) * float(months.sel(month=7) - months.sel(month=1)) > 5


def test_heights_agree_with_metpy(truths):
    from metpy import calc
    from metpy.units import units

    air = truths[0].isel(time=400).sel(pressure=slice(850, 100))
    pressure = units.Quantity(air["pressure"].values, "hPa")
    temperature = units.Quantity(air[AIR].values.astype(float), "K")
    dew_point = temperature - air["dew_point_depression_atmosphere"].values * units.delta_degC
    relative = calc.relative_humidity_from_dewpoint(temperature, dew_point)
    thickness = calc.thickness_hydrostatic_from_relative_humidity(pressure, temperature, relative)
    heights = air["geopotential_height_atmosphere"].values
    assert heights[-1] - heights[0] == pytest.approx(thickness.m_as("m"), abs=2)


def test_each_ingredient_is_added_to_the_same_weather(truths):
    def without(**changes):
        network = simulate_network(replace(SETTINGS, **changes))
        return truths[0][AIR] - network.truth(network.stations[0])[AIR]

    warming = without(trend_kelvin=0)
    slopes = np.polyfit(decimal_year(warming["time"]) / 10, warming.sel(pressure=[500, 30]), 1)[0]
    assert 0 < slopes[0] < 0.45
    assert slopes[0] - slopes[1] == pytest.approx(0.6, abs=0.01)
    slow = without(slow_kelvin=0).sel(pressure=slice(850, 10))
    assert 0.3 < float((slow**2).mean() ** 0.5) < 0.75
    assert pd.Series(slow[:, 2]).autocorr(60) > 0.85
    noise = truths[0][layout.TEMPERATURE] - truths[0][AIR]
    assert float(noise.sel(pressure=850).std()) == pytest.approx(0.6, rel=0.04)


@pytest.mark.parametrize("count", [18, 200])
def test_stations_stand_on_land_at_one_density(count):
    places = simulate_network(NetworkSettings(stations=count)).places
    points = places[["longitude", "latitude"]].to_numpy()
    assert (sum(Outline(ring).contains_points(points) for ring in land_rings()) % 2).all()
    apart = distance_km(points[:, 1, None], points[:, 0, None], points[:, 1], points[:, 0])
    nearest = np.sort(apart, axis=1)[:, 1]
    assert 360 < np.median(nearest[~places["remote"]]) < 470
    assert places["remote"].sum() == 6
    assert nearest[places["remote"]].min() > 2000


def test_a_network_that_cannot_fit_is_refused():
    with pytest.raises(InputError, match="smaller spacing_km"):
        simulate_network(NetworkSettings(stations=5000))
    with pytest.raises(InputError, match="remote"):
        simulate_network(NetworkSettings(stations=60, remote_stations=40))
