"""The filter over stations against the dense algebra that it stands for."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag

from sondebook.methods.joint.network.gaussian import conditional, covariance_with_gaps
from sondebook.methods.joint.network.kalman import Model, run_filter

PERIODS, STATIONS, PHI = 14, 3, 0.8


def covariance(random, size=STATIONS):
    root = random.normal(size=(size, size + 2))
    return root @ root.T / size


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_moments_and_smoothed_states_equal_dense_least_squares(seed):
    random = np.random.default_rng(seed)
    weather, jumps = (np.array([covariance(random) for _ in range(PERIODS)]) for _ in range(2))
    slow, values = covariance(random), random.normal(size=(PERIODS, 1, STATIONS))
    design, weights = random.normal(size=(PERIODS, STATIONS, 2)), random.normal(size=STATIONS)
    model = Model(weather[:, None], slow[None], np.array([PHI]), jumps[:, None], np.zeros((14, 1)))
    filtered = run_filter(model, values, design)

    t = np.arange(PERIODS)
    after = np.kron(t[:, None] >= t, np.eye(STATIONS))
    start = 1e4 * np.diagonal(weather, axis1=1, axis2=2).min()
    of_levels = after @ block_diag(*jumps) @ after.T + np.kron(
        1 + 0 * np.outer(t, t), start * np.eye(3)
    )
    of_slow = np.kron(PHI ** np.abs(t[:, None] - t), slow)
    precision = np.linalg.inv(of_levels + of_slow + block_diag(*weather))
    columns = np.column_stack([design.reshape(-1, 2), values.ravel()])
    np.testing.assert_allclose(filtered.moments()[0], columns.T @ precision @ columns, atol=1e-6)

    levels, slow_part, doubt = filtered.smooth(np.array([[0.5, -1]]), weights[None])
    pull = precision @ (columns @ [-0.5, 1, 1])
    np.testing.assert_allclose(levels.ravel(), of_levels @ pull, atol=1e-5)
    np.testing.assert_allclose(slow_part.ravel(), of_slow @ pull, atol=1e-5)
    link = after[:, 5 * STATIONS : 6 * STATIONS] @ jumps[5] @ weights
    assert np.isclose(doubt[5, 0], weights @ jumps[5] @ weights - link @ precision @ link)


@given(st.integers(0, 10**6))
def test_gaps_get_the_textbook_conditional_mean_and_variance(seed):
    random = np.random.default_rng(seed)
    matrix, values = covariance(random, 5), random.normal(size=(1, 8, 5))
    values[random.random(values.shape) < 0.4], values[..., 0] = np.nan, np.nan
    filled, left = conditional(values, matrix[None])
    for row, result, variance in zip(values[0], filled[0], left[0], strict=True):
        known = np.isfinite(row)
        weights = np.linalg.solve(matrix[np.ix_(known, known)], matrix[known])
        np.testing.assert_allclose(result, row[known] @ weights, atol=1e-8)
        assert np.isclose(variance, matrix[0, 0] - matrix[0, known] @ weights[:, 0])


def test_close_stations_with_different_gaps_keep_their_small_differences():
    random = np.random.default_rng(0)
    values = 3 * random.normal(size=(20, 400, 1)) + 0.5 * random.normal(size=(20, 400, 6))
    values[random.random(values.shape) < 0.25] = np.nan
    fitted = covariance_with_gaps(values, np.tile(np.eye(6), (20, 1, 1)), 1.0)
    difference = fitted[:, 0, 0] + fitted[:, 1, 1] - 2 * fitted[:, 0, 1]
    assert abs(difference.mean() / (2 * 0.5**2) - 1) < 0.15
