import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import normal_ad

from sondebook.stats.normality import normality_p_values


def test_p_values_match_statsmodels_and_scipy_with_gaps():
    rng = np.random.default_rng(0)
    samples = rng.standard_t(np.geomspace(3, 300, 60), (120, 60))
    samples[rng.random(samples.shape) < 0.3] = np.nan
    for column, anderson, jarque in zip(samples.T, *normality_p_values(samples), strict=True):
        known = column[np.isfinite(column)]
        assert anderson == pytest.approx(normal_ad(known)[1], abs=1e-6)
        assert jarque == pytest.approx(stats.jarque_bera(known).pvalue, abs=1e-9)


def test_constant_short_and_empty_samples_are_not_tested():
    samples = np.full((20, 3), np.nan)
    samples[:, 0], samples[:5, 1] = 2, range(5)
    assert np.isnan(normality_p_values(samples)).all()
