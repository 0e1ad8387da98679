import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sondebook.physics.wind import angle_difference, wind_from_components
from sondebook.physics.wind_uncertainty import speed_and_direction_uncertainty


def monte_carlo(u, v, u_doubt, v_doubt, covariance=0.0):
    matrix = [[u_doubt**2, covariance], [covariance, v_doubt**2]]
    draws = np.random.default_rng(0).multivariate_normal([u, v], matrix, 200_000)
    speed, direction = wind_from_components(*draws.T)
    turn = angle_difference(direction, wind_from_components(u, v)[1])
    return speed.std(), np.sqrt(np.mean(turn**2))


@pytest.mark.parametrize(
    "case",
    [
        (10, 0, 1, 0.3),
        (0, -20, 0.5, 2),
        (-7, 7, 1, 0.2),
        (30, 5, 0.15, 0.15),
        (12, 16, 1, 0.8, 0.5),
    ],
)
def test_agrees_with_monte_carlo(case):
    assert speed_and_direction_uncertainty(*case) == pytest.approx(monte_carlo(*case), rel=0.02)


@pytest.mark.parametrize("speed", [0, 0.2, 0.5, 1, 2, 3])
def test_near_calm_it_is_of_the_right_size(speed):
    ratio = np.divide(
        speed_and_direction_uncertainty(speed, 0.0, 1, 1), monte_carlo(speed, 0, 1, 1)
    )
    assert 1 <= ratio[0] < 1.55
    assert 0.8 < ratio[1] < 1.3


@given(*[st.floats(-100, 100, width=32)] * 2, *[st.floats(0, 10, width=32)] * 2)
def test_is_finite_and_bounded(u, v, u_doubt, v_doubt):
    speed, direction = speed_and_direction_uncertainty(u, v, u_doubt, v_doubt)
    assert min(u_doubt, v_doubt) - 1e-6 <= speed <= max(u_doubt, v_doubt) + 1e-6
    assert 0 <= direction < 104


def test_no_uncertainty_gives_none_and_no_wind_gives_nan():
    u = np.array([0, 3, np.nan], np.float32)
    for result in speed_and_direction_uncertainty(u, u, 0 * u, 0 * u):
        np.testing.assert_array_equal(result, [0, 0, np.nan])
