import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sondebook.methods.joint.step_filter import Noise, WanderingSeries

MEMORY = 12.0


def wandering(random, months, columns, slow):
    phi, part = np.exp(-1 / MEMORY), np.zeros((months, columns))
    part[0] = random.normal(0, slow, columns)
    for month in range(1, months):
        part[month] = phi * part[month - 1] + random.normal(0, slow * np.sqrt(1 - phi**2), columns)
    return part + random.normal(size=part.shape)


@given(st.integers(0, 10**6))
def test_scan_equals_dense_generalized_least_squares(seed):
    random, months = np.random.default_rng(seed), 60
    values = wandering(random, months, 1, 0.7)
    values[random.random(months) < 0.2] = np.nan
    variance, jumps = random.uniform(0.5, 2, (months, 1)), np.zeros((months, 1))
    jumps[25] = 3.0
    series = WanderingSeries(values, variance, np.array([1e-4]), np.median(variance), 0.0)
    score, information = series.scan(
        jumps, Noise(np.array([1.3]), np.array([0.4]), np.array([MEMORY]))
    )

    t, typical = np.arange(months), 1.3 * np.median(variance)
    covariance = (
        1e4 * np.median(variance)
        + 1e-4 * np.outer(t, t)
        + 3.0 * np.outer(t >= 25, t >= 25)
        + 0.4 * typical * np.exp(-np.abs(t[:, None] - t) / MEMORY)
        + np.diag(1.3 * variance[:, 0])
    )
    known = np.isfinite(values[:, 0])
    steps = (t[known, None] >= t).astype(float)
    weighted = np.linalg.solve(covariance[np.ix_(known, known)], steps)
    np.testing.assert_allclose(score[:, 0], weighted.T @ values[known, 0], atol=1e-6)
    np.testing.assert_allclose(information[:, 0], (weighted * steps).sum(axis=0), atol=1e-6)


@pytest.mark.parametrize("slow", [0.4, 1.0, 3.0])
def test_planted_slow_variability_is_recovered(slow):
    values = wandering(np.random.default_rng(1), 480, 40, slow)
    series = WanderingSeries(values, np.ones(values.shape), np.full(40, 1e-8), 1.0, 0.0)
    noise = series.fit_noise(
        np.zeros(values.shape), np.zeros(40, int), MEMORY * np.array([0.3, 1, 3])
    )
    assert np.median(noise.memory_months) == pytest.approx(MEMORY, rel=0.3)
    assert np.median(noise.white * noise.slow_ratio) == pytest.approx(slow**2, rel=0.3)
    assert np.median(noise.white) == pytest.approx(1, rel=0.3)


def test_each_instrument_has_a_slope_of_its_own():
    random, t = np.random.default_rng(2), np.arange(60)
    values, jumps = wandering(random, 60, 1, 0.5), np.zeros((60, 1))
    jumps[25] = -3.0
    series = WanderingSeries(values, np.ones((60, 1)), np.array([0.0]), 1.0, 0.0, 1e-3)
    score, _ = series.scan(jumps, Noise(np.ones(1), np.array([0.25]), np.array([MEMORY])))

    since = np.maximum(t - 25, 0)
    covariance = 1e4 + 1e-3 * (np.outer(t, t) + np.outer(since, since)) + np.eye(60)
    covariance += 3.0 * np.outer(t >= 25, t >= 25) + 0.25 * np.exp(-abs(t[:, None] - t) / MEMORY)
    known = ~np.isin(t, [24, 25])  # they mix the two instruments
    weighted = np.linalg.solve(covariance[np.ix_(known, known)], t[known, None] >= t)
    np.testing.assert_allclose(score[:, 0], weighted.T @ values[known, 0], atol=1e-6)
