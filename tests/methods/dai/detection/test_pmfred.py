import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator

from sondebook.methods.dai.detection.critical_values import pmfred_critical_value
from sondebook.methods.dai.detection.penalized_f import f_curve, penalized_curve, penalty
from sondebook.methods.dai.detection.pmfred import can_test, pmfred
from sondebook.methods.dai.multiphase import departures, segment_numbers

SERIES = [f"m{number:02d}" for number in range(1, 15)]


@pytest.fixture(scope="module")
def peer(shared):
    return {path.stem: pd.read_csv(path) for path in (shared / "reference/pmfred").glob("*.csv")}


def rows_of(peer, table, name):
    return peer[table][peer[table]["series"] == name]


def peer_critical_value(peer):
    """RHtests' values at the reference's grid points, joined by the shape of our table."""
    grid = peer["critical_values_95"].pivot(index="N", columns="phi", values="cv95")
    ours = [[pmfred_critical_value(size, phi) for phi in grid.columns] for size in grid.index]
    ratio = RegularGridInterpolator((grid.index, grid.columns), grid.to_numpy() / ours)

    def critical_value(size, phi):
        nearest = np.clip(size, 120, 720), np.clip(phi, 0, 0.5)
        return ratio(nearest) * pmfred_critical_value(size, phi)

    return critical_value


def test_penalty_matches_rhtests(peer):
    for n, rows in peer["penalty"].groupby("N"):
        np.testing.assert_allclose(penalty(n)[rows["k"] - 1], rows["P"], rtol=0, atol=1e-8)


@pytest.mark.parametrize("name", ["m02", "m08"])
def test_scan_matches_rhtests(peer, name):
    series = rows_of(peer, "inputs", name)["value"].to_numpy()
    rows = np.flatnonzero(np.isfinite(series))
    curve = penalized_curve(departures(series[rows], rows % 12), rows + 1.0)
    np.testing.assert_allclose(curve, rows_of(peer, "scan_curves", name)["PF"], rtol=0, atol=1e-8)


@pytest.mark.parametrize("table", ["peer", "shipped"])
@pytest.mark.parametrize("name", SERIES)
def test_search_and_fit_match_rhtests(peer, name, table):
    series = rows_of(peer, "inputs", name)["value"].to_numpy()
    result = pmfred(series, peer_critical_value(peer) if table == "peer" else pmfred_critical_value)
    shifts, fit = result.shifts, result.fit
    expected = rows_of(peer, "changepoints", name)
    valid = np.isfinite(series)
    changepoints = [valid[: shift.index].sum() for shift in shifts]

    assert changepoints == expected["k"].tolist()
    np.testing.assert_allclose([s.statistic for s in shifts], expected["PFmax"], rtol=0, atol=1e-4)
    np.testing.assert_allclose([s.size for s in shifts], expected["step"], rtol=0, atol=1e-8)
    np.testing.assert_allclose([s.threshold for s in shifts], expected["cv"], rtol=0.02)
    phi = fit.autocorrelation
    summary = rows_of(peer, "summary", name)[["trend", "phi", "phi_lo", "phi_hi"]].iloc[0]
    np.testing.assert_allclose([fit.trend, phi.value, phi.low, phi.high], summary, 0, 1e-8)

    adjusted = rows_of(peer, "adjusted", name).dropna(subset="anomaly")
    to_last = (fit.levels[-1] - fit.levels)[segment_numbers(valid.sum(), changepoints)]
    np.testing.assert_allclose(fit.anomalies, adjusted["anomaly"], rtol=0, atol=1e-4)
    np.testing.assert_allclose(series[valid] + to_last, adjusted["mean_adjusted"], 0, 1e-4)


@given(st.integers(0, 10_000), st.integers(2, 38))
def test_f_equals_that_of_two_separate_regressions(seed, k):
    generator = np.random.default_rng(seed)
    time = np.cumsum(generator.integers(1, 4, 40)).astype(float)
    values = generator.normal(size=40)
    line = np.column_stack([np.ones(40), time])
    without = np.linalg.lstsq(line, values)[1][0]
    with_step = np.linalg.lstsq(np.column_stack([line, np.arange(40) >= k]), values)[1][0]
    expected = 37 * (without - with_step) / with_step
    assert f_curve(values, time)[k - 1] == pytest.approx(expected, abs=1e-9)


def test_finds_planted_steps_under_a_trend_a_cycle_and_a_gap():
    month = np.arange(480)
    series = np.random.default_rng(3).normal(0, 0.5, 480) + 0.01 * month
    series += 4 * np.sin(month * np.pi / 6) + 3 * (month >= 130) - 2.5 * (month >= 333)
    series[320:333] = np.nan
    shifts = pmfred(series).shifts
    assert [shift.index for shift in shifts] == [130, 333]
    np.testing.assert_allclose([shift.size for shift in shifts], [3, -2.5], atol=0.3)


@pytest.mark.parametrize("level", [0.0, 0.1, 100 / 3])
def test_a_constant_series_has_no_step(level):
    assert pmfred(np.full(250, level)).shifts == ()


def test_a_series_that_is_zero_for_years_steps_where_it_wakes():
    series = np.append(np.zeros(120), np.random.default_rng(0).normal(20, 2, 120))
    assert max(pmfred(series).shifts, key=lambda shift: shift.statistic).index == 120


def test_refuses_a_series_without_consecutive_months():
    series = np.where(np.arange(200) % 2, 1.0, np.nan)
    assert not can_test(series)
    with pytest.raises(ValueError, match="consecutive"):
        pmfred(series)
