import numpy as np
import pytest
from scipy.linalg import block_diag, sqrtm

from sondebook.methods.joint.adjust.pooling import Unknown, pool_steps
from sondebook.methods.joint.mixture import SizeMixture

FIXED = SizeMixture((1.0,), (1.0,))
MIXED = SizeMixture((0.05, 1.0, 6.0), (0.3, 0.6, 0.1))


def pooled(estimates, errors, correlation, patterns, mixture=FIXED, probability=1.0):
    information = np.array(errors, float)[:, None, None] ** -2
    score = information[:, 0] * np.array(estimates)[:, None]
    unknown = Unknown(patterns, mixture, probability)
    return pool_steps(information, score, correlation, [unknown], 20_000, np.random.default_rng(0))


def test_one_channel_shrinks_by_the_textbook_factor():
    posterior = pooled([1.0], [0.5], np.eye(1), [np.eye(1)])
    assert posterior.mean[0, 0] == pytest.approx(1 / (1 + 0.25))
    spread = posterior.departures.std()
    assert spread == pytest.approx(np.sqrt(0.25 / 1.25), rel=0.02)


def test_a_channel_without_steps_takes_out_the_weather_that_it_shares():
    only_first, alike = [np.array([[10.0], [0.0]])], np.array([[1, 0.9], [0.9, 1]])
    posterior = pooled([3.0, 2.0], [1, 1], alike, only_first)
    assert posterior.mean[0, 0] == pytest.approx(3 - 0.9 * 2, rel=0.01)


def test_mixture_spares_a_large_step_and_flattens_noise():
    large = pooled([8.0] * 6, [1] * 6, np.eye(6), [np.eye(6)], MIXED).mean
    noise = pooled([0.3, -0.3] * 3, [0.3] * 6, np.eye(6), [np.eye(6)], MIXED).mean
    assert large.min() > 7.5
    assert np.abs(noise).max() < 0.03


def test_a_channel_without_data_borrows_from_the_prior_and_tells_nothing():
    posterior = pooled(
        [2.0, 0.0], [0.01, np.inf], np.array([[1, 0.9], [0.9, 1]]), [np.ones((2, 1))]
    )
    assert posterior.mean[0, 0] == pytest.approx(2, rel=0.001)


def test_a_doubtful_step_is_removed_by_its_probability_and_the_doubt_is_kept():
    posterior = pooled([2.0], [0.01], np.eye(1), [np.eye(1)], probability=0.4)
    assert posterior.mean[0, 0] == pytest.approx(0.4 * 2, rel=0.001)
    assert posterior.departures.std() == pytest.approx(2 * np.sqrt(0.4 * 0.6), rel=0.02)


def test_several_steps_are_those_of_generalized_least_squares_written_out():
    random = np.random.default_rng(0)
    channels, steps = 5, 3
    factors = random.normal(size=(channels, steps, 6))
    information, score = factors @ factors.mT, random.normal(size=(channels, steps))
    correlation = 0.6 ** np.abs(np.arange(channels) - np.arange(channels)[:, None])
    patterns = [random.normal(size=(channels, width)) for width in (2, 4, 1)]
    unknowns = [Unknown([pattern], FIXED) for pattern in patterns]
    found = pool_steps(information, score, correlation, unknowns, 2, random).mean

    # All on (channel, step), flattened.
    root = block_diag(*map(sqrtm, information))
    by_step = block_diag(*patterns).reshape(steps, channels, -1)
    basis = by_step.swapaxes(0, 1).reshape(channels * steps, -1)
    design, observed = root @ basis, np.linalg.solve(root, score.ravel())
    weighted = design.T @ np.linalg.inv(np.kron(correlation, np.eye(steps)))
    sizes = np.linalg.solve(weighted @ design + np.eye(basis.shape[1]), weighted @ observed)
    np.testing.assert_allclose(found, by_step @ sizes, atol=1e-9)


def test_the_ensemble_is_the_same_whichever_way_a_processor_turns_the_axes(monkeypatch):
    random = np.random.default_rng(3)
    information = random.uniform(1, 4, (3, 1, 1)) * np.array([[2.0, 1.0], [1.0, 2.0]])
    score = random.normal(size=(3, 2))
    # Three channels cannot see all five coefficients, and the rest have no axes of their own.
    unknowns = [Unknown([random.normal(size=(6, 5))], FIXED) for _ in "ab"]
    solve = np.linalg.eigh

    def turned(matrix):
        values, axes = solve(matrix)
        if axes.shape == (5, 5):
            axes[:, :2] = axes[:, :2] @ np.array([[0.6, 0.8], [-0.8, 0.6]])
        return values, axes * (-1) ** np.arange(axes.shape[-1])

    def departures():
        seeded = np.random.default_rng(0)
        return pool_steps(information, score, np.eye(3), unknowns, 10, seeded).departures

    usual = departures()
    monkeypatch.setattr(np.linalg, "eigh", turned)
    np.testing.assert_allclose(departures(), usual, atol=1e-9)
