import numpy as np
import pytest
import statsmodels.api as sm

from sondebook.simulate.monthly_noise import interval_coverage, monthly_noise
from sondebook.stats import trend_fit
from sondebook.stats.trend_fit import fit_trend, slope_weights, textbook_uncertainties


@pytest.fixture
def series():
    values = monthly_noise(np.random.default_rng(3), (1, 128), 0.4, 12)[0] + np.arange(128) / 100
    values[[5, 6, 70, *range(40, 60)]] = np.nan
    return values.astype(np.float32)


def test_slope_and_white_error_match_statsmodels_on_real_times(series):
    peer = sm.OLS(series, sm.add_constant(np.arange(128) / 120), missing="drop").fit()
    assert fit_trend(series).slope == pytest.approx(peer.params[1])
    assert np.nansum(slope_weights(series) * series) == pytest.approx(peer.params[1])
    assert textbook_uncertainties(series)[0] == pytest.approx(peer.bse[1])


def test_filter_equals_the_posterior_from_dense_matrices(series):
    valid, month = np.isfinite(series).reshape(32, 4), np.arange(128.0).reshape(32, 4)
    block = np.flatnonzero(valid.any(1))
    count = valid.sum(1)[block]
    time = (month * valid).sum(1)[block] / count
    mean = np.nansum(series.reshape(32, 4), 1, dtype=float)[block] / count
    weight = slope_weights(series).reshape(32, 4).sum(1)[block]
    design, n = np.column_stack([np.ones(len(block)), time]), len(block)
    likelihoods, variances = [], []
    for share, months, prior in trend_fit._NOISES:
        noise = share * np.exp(-4 * abs(block[:, None] - block) / months)
        noise += np.diag((1 - share) * 4 / count)
        squares = sm.GLS(mean, design, noise).fit().ssr
        volume = np.linalg.det(noise) * np.linalg.det(design.T @ np.linalg.solve(noise, design))
        likelihoods.append(prior * squares ** (1 - n / 2) / np.sqrt(volume))
        variances.append(weight @ noise @ weight * squares / (n - 4))
    allowance = trend_fit._LONG_TAIL + trend_fit._SHORT_MONTHS / count.sum()
    expected = allowance * np.average(np.sqrt(variances), weights=likelihoods)
    assert fit_trend(series).uncertainty == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("months", [148, 288, 480])
def test_intervals_hold_the_true_trend_where_ar1_does_not(months):
    coverage = interval_coverage(months, series=1500, seed=7)
    assert coverage["sondebook"].min() >= 92, coverage
    assert coverage.loc["30 % slow", "AR(1)"] < 70
    assert coverage.loc["30 % slow, 3 years", "sondebook"] < 98


def test_caution_costs_white_noise_less_than_a_doubled_interval():
    fit = fit_trend(monthly_noise(np.random.default_rng(0), (1000, 288), 0, 1))
    assert 1 < np.median(fit.uncertainty) / fit.slope.std() < 1.8


def test_empty_short_and_constant_series():
    rows = np.full((4, 60), np.nan)
    rows[1, 7], rows[2, [0, 12]], rows[3] = 1, (0, 1), 5
    fit = fit_trend(rows)
    np.testing.assert_array_equal(fit.months, [0, 1, 2, 60])
    np.testing.assert_allclose(fit.slope, [np.nan, np.nan, 10, 0])
    np.testing.assert_array_equal(fit.uncertainty, [np.nan, np.nan, np.nan, 0])
    assert np.isnan(fit_trend(np.zeros((2, 0))).slope).all()


def test_result_scales_with_the_unit(series):
    assert fit_trend(series * 1e-7).uncertainty == pytest.approx(
        fit_trend(series).uncertainty * 1e-7, rel=1e-4, abs=0
    )
