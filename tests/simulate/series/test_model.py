import numpy as np
import pytest
from scipy import integrate, stats

from sondebook.archive.soundings.merge import merge_profiles
from sondebook.archive.soundings.reading import find_input_files, read_file
from sondebook.archive.soundings.record import to_record
from sondebook.core.errors import InputError
from sondebook.quality.screen import Screen
from sondebook.simulate.series.climates import MADE_UP_CLIMATES
from sondebook.simulate.series.errors import contaminate
from sondebook.simulate.series.model import SeriesModel, lagged_pairs
from sondebook.stats.skew_t import SkewT

DESERT = MADE_UP_CLIMATES["made-up desert"]


def test_skew_t_draws_follow_its_density_and_are_fitted_back():
    true = SkewT(1.0, 2.0, -3.0, 5.0)
    draws = true.sample(8000, np.random.default_rng(0))
    grid = np.linspace(-100, 100, 20_001)
    density = np.exp(true.log_density(grid))
    cumulative = integrate.cumulative_trapezoid(density, grid, initial=0)
    assert stats.kstest(draws, lambda x: np.interp(x, grid, cumulative)).pvalue > 0.01
    assert true.mean == pytest.approx(integrate.trapezoid(grid * density, grid), abs=1e-3)
    np.testing.assert_allclose(list(vars(SkewT.fit(draws)).values()), [1, 2, -3, 5], rtol=0.15)


def test_skew_t_has_scipys_t_and_skew_normal_as_limits():
    x = np.linspace(-3, 5, 9)
    np.testing.assert_allclose(SkewT(1, 2, 0, 4).log_density(x), stats.t.logpdf(x, 4, 1, 2))
    limit = stats.skewnorm.logpdf(x, 2, 1, 2)
    np.testing.assert_allclose(SkewT(1, 2, 2, 1e7).log_density(x), limit, atol=1e-3)


@pytest.mark.parametrize("launches", [2, 1])
def test_a_fit_through_gaps_recovers_the_model(launches):
    rng = np.random.default_rng(1)
    time, values = (part[:: 3 - launches] for part in DESERT.simulate(20, rng))
    model = SeriesModel.fit(time, np.where(rng.random(len(time)) < 0.2, np.nan, values))
    assert model.persistence == pytest.approx(DESERT.persistence, abs=0.03)
    assert model.trend == pytest.approx(DESERT.trend, abs=0.25)
    assert np.std(model.expected(time) - DESERT.expected(time)) < 0.35
    again, simulated = model.simulate(20, rng)
    assert len(again) == len(time)
    noise, true_noise = simulated - model.expected(again), values - DESERT.expected(time)
    assert noise.std() == pytest.approx(true_noise.std(), rel=0.07)
    assert abs(noise.mean()) < 0.2


def test_memory_fades_with_the_hours_between_launches():
    uneven = SeriesModel(DESERT.coefficients * 0, 0.5, SkewT(0, 1, 0, 200), ([0.0], [6.0]))
    time, noise = uneven.simulate(30, np.random.default_rng(2))
    for hours in (6, 18):
        slope = np.polyfit(*lagged_pairs(time, noise, hours), 1)[0]
        assert slope == pytest.approx(0.5 ** (hours / 12), abs=0.03)


def test_too_little_data_is_refused():
    time, values = DESERT.simulate(10, np.random.default_rng(3))
    with pytest.raises(InputError, match="twelve months"):
        SeriesModel.fit(time[:400], values[:400])
    with pytest.raises(InputError, match="pairs"):
        SeriesModel.fit(time[::7], values[::7])


def test_contamination_has_the_papers_sizes():
    rng = np.random.default_rng(4)
    time, clean = DESERT.simulate(10, rng)
    series = contaminate(time, clean, np.linspace(1, 9, 400), 10, rng)
    errors = series.errors[series.is_error] / clean.std()
    assert len(errors) == round(0.1 * len(time))
    np.testing.assert_allclose([abs(errors).mean(), abs(errors).std()], [10, 1], atol=0.1)
    assert series.breaks.sizes.std() / clean.std() == pytest.approx(0.2, rel=0.1)
    np.testing.assert_allclose(np.diff(series.bias)[np.diff(series.bias) != 0], series.breaks.sizes)
    assert series.bias[0] == 0
    assert series.efficiency(7 - 0.75 * series.bias) == pytest.approx(0.75)


def test_the_model_fitted_at_tucson_simulates_its_like(shared):
    files = find_input_files([shared / "real/tucson"])[:4]
    record = to_record(merge_profiles([part for path in files for part in read_file(path)]))
    real = Screen().apply(record)["air_temperature"].sel(pressure=700).dropna("time")
    model = SeriesModel.fit(real["time"], real)

    def features(time, values):
        noise = values - model.expected(time)
        return values.std(), noise.std(), np.corrcoef(lagged_pairs(time, noise, 12))[0, 1]

    time, values = model.simulate(20, np.random.default_rng(5))
    expected = features(real["time"].to_numpy(), real.to_numpy())
    np.testing.assert_allclose(features(time, values), expected, rtol=0.1)
    assert model.innovations.skew < 0  # cold fronts arrive faster than they leave
