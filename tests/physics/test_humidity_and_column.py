import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from metpy import calc
from metpy.units import units

from sondebook.core.layout import MANDATORY_HPA
from sondebook.physics import humidity
from sondebook.physics.column import interpolate_to_levels, water_column
from sondebook.physics.hydrostatic import height_change
from sondebook.physics.sphere import PlaceIndex, distance_km
from sondebook.physics.wind import angle_difference, components_from_wind, wind_from_components

PRESSURE = np.array([1000, 925, 850, 700, 500, 400, 300], "f4")
DEW_POINT = np.array([293, 289, 284, 273, 255, 243, 228], "f4")


def test_humidities_agree_with_metpy():
    temperature = DEW_POINT + 6
    expected = calc.relative_humidity_from_dewpoint(temperature * units.K, DEW_POINT * units.K)
    found = humidity.relative_humidity_from_depression(temperature, 6)
    np.testing.assert_allclose(found, 100 * expected.m, rtol=0.005)
    expected = calc.specific_humidity_from_dewpoint(PRESSURE * units.hPa, DEW_POINT * units.K)
    found = humidity.specific_humidity_from_dew_point(DEW_POINT, PRESSURE)
    np.testing.assert_allclose(found, expected.m, rtol=0.012)


def test_precipitable_water_agrees_with_metpy():
    specific = humidity.specific_humidity_from_dew_point(DEW_POINT, PRESSURE)
    water, lowest, highest, gap = water_column(specific, PRESSURE, np.array([7]), 100.0)[:, 0]
    expected = calc.precipitable_water(PRESSURE * units.hPa, DEW_POINT * units.K)
    assert water == pytest.approx(expected.m, rel=0.012)  # MetPy integrates the mixing ratio
    assert (lowest, highest, gap) == (1000, 300, 200)


def test_heights_follow_metpys_thickness():
    warming = np.linspace(0.2, 2, 16)
    warm, cool = (
        calc.thickness_hydrostatic(MANDATORY_HPA * units.hPa, (250 + w) * units.K).m
        for w in (warming, 0 * warming)
    )
    assert height_change(warming, np.array(1000.0))[-1] == pytest.approx(warm - cool, rel=1e-3)
    assert height_change(warming, np.array(900.0))[:2].tolist() == [0, 0]


@given(st.floats(190, 320), st.floats(0, 50))
def test_depression_and_relative_humidity_invert_each_other(temperature, depression):
    relative = humidity.relative_humidity_from_depression(temperature, depression)
    back = humidity.depression_from_relative_humidity(temperature, relative)
    assert back == pytest.approx(depression, abs=1e-8)


@given(st.floats(0.1, 150), st.floats(0, 360))
def test_wind_survives_the_round_trip(speed, direction):
    back_speed, back_direction = wind_from_components(*components_from_wind(speed, direction))
    assert back_speed == pytest.approx(speed)
    assert abs(angle_difference(back_direction, direction)) < 1e-8


@given(st.integers(0, 10**6))
def test_interpolation_equals_numpys_in_any_order_of_levels(seed):
    random = np.random.default_rng(seed)
    field = random.normal(size=(3, 16)).astype("f4")
    field[random.random(field.shape) < 0.4] = np.nan
    field[:, 5] = 1
    nodes, levels = np.log(MANDATORY_HPA).astype("f4"), random.uniform(1, 7.2, (3, 9)).astype("f4")
    found = interpolate_to_levels(field, nodes, np.full(3, 9), levels.ravel()).reshape(3, 9)
    for row, places, result in zip(field, levels, found, strict=True):
        known = np.isfinite(row)
        np.testing.assert_allclose(result, np.interp(-places, -nodes[known], row[known]), atol=1e-4)


@given(st.integers(0, 10**6), st.floats(0, 25_000))
def test_index_finds_what_brute_force_does(seed, radius):
    latitude, longitude = np.random.default_rng(seed).uniform(-1, 1, (2, 50)) * [[90], [180]]
    found, _ = PlaceIndex(latitude, longitude).within(85, 179, radius)
    assert set(found) == set(np.flatnonzero(distance_km(85, 179, latitude, longitude) <= radius))
