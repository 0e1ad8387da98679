import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from sondebook.stats.variogram import _not_negative, fit_line, fit_saturating, fit_statistics

LENGTHS = np.geomspace(300, 6000, 40)


def test_line_and_its_statistics_match_statsmodels():
    rng = np.random.default_rng(0)
    distance = np.r_[rng.uniform(100, 1500, 12), np.nan][None]
    variance = 3 + 4e-6 * distance**2 + rng.normal(0, 2, 13)
    peer = sm.OLS(variance[0, :12], sm.add_constant(distance[0, :12] ** 2)).fit()
    line = fit_line(distance, variance, 100)
    ours = fit_statistics(variance, line.fitted, 2)
    np.testing.assert_allclose(np.r_[line.intercept, line.rise / 1e4], peer.params)
    np.testing.assert_allclose(np.r_[line.intercept_error, line.rise_error / 1e4], peer.bse)
    assert ours["r_squared"][0] == pytest.approx(peer.rsquared)
    assert ours["p_value"][0] == pytest.approx(peer.f_pvalue)
    assert ours["variation"][0] == pytest.approx(peer.scale**0.5 / np.nanmean(variance))


def test_cut_off_normal_matches_scipy():
    mean, error = np.array([-3.0, 0.2, 9]), np.array([0.5, 1, 2])
    peer = stats.truncnorm(-mean / error, np.inf, mean, error)
    expected = peer.mean(), peer.std(), stats.norm.logsf(0, mean, error)
    np.testing.assert_allclose(_not_negative(mean, error), expected, rtol=1e-6)


def test_noisy_variances_do_not_drag_the_curve_down():
    distance = np.tile(np.linspace(200, 1500, 15), (200, 1))
    true = 2 + 8 * (1 - np.exp(-((distance / 900) ** 1.5)))
    sampled = true * np.random.default_rng(0).chisquare(10, true.shape) / 10
    curve = fit_saturating(distance, sampled, 100, LENGTHS)
    assert (curve.fitted / true).mean() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("distance", "variance"),
    [([500] * 6, range(1, 7)), (range(1, 7), [0] * 6), (range(1, 7), [np.nan] * 6)],
)
def test_points_that_show_no_curve(distance, variance):
    points = np.array([[distance], [variance]], float)
    assert np.isnan(fit_saturating(*points, 100, LENGTHS).intercept).all()
