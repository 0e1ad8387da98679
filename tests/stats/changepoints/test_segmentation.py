from functools import cache
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from sondebook.stats.changepoints.binary_segmentation import binary_segmentation
from sondebook.stats.changepoints.pelt import pelt
from sondebook.stats.changepoints.segmentation import (
    binary_segmentation_shifts,
    long_run_variance,
    pelt_shifts,
)
from support.noise_record import twice_daily

BOTH = pytest.mark.parametrize("find", [pelt_shifts, binary_segmentation_shifts])


@cache
def peer_input(shared, name, variant):
    table = pd.read_csv(shared / f"reference/snht/{name}_input.csv").dropna()
    return table["value"][(table["is_outlier"] == 0) | (variant == "raw")].to_numpy()


def peer_rows(shared, name):
    table = pd.read_csv(shared / f"reference/segmentation/{name}.csv", dtype={"changepoints": str})
    for row in table.fillna({"changepoints": "", "pen_value": 0}).itertuples():
        values = peer_input(shared, row.series, row.variant)[: row.n]
        yield row, values, [int(point) for point in row.changepoints.split()]


def red_noise(seed, size, phi=0.7):
    return lfilter([1], [1, -phi], np.random.default_rng(seed).normal(size=size))


def test_every_result_of_the_r_changepoint_package_is_matched(shared):
    for row, values, expected in peer_rows(shared, "changepoint_r"):
        cost = "mean" if row.call == "cpt.mean" else "mean and variance"
        if row.method == "PELT":
            found = pelt(values, row.pen_value, row.minseglen, cost)
        else:
            found = binary_segmentation(values, row.pen_value, int(row.Q), row.minseglen, cost)
        assert found.tolist() == expected, row


def test_every_result_of_ruptures_at_full_resolution_is_matched(shared):
    for row, values, expected in peer_rows(shared, "ruptures"):
        if row.method == "Binseg":
            most = None if np.isnan(row.n_bkps) else int(row.n_bkps)
            found = binary_segmentation(values, row.pen_value, most, row.min_size)
        elif row.jump == 1:
            found = pelt(values, row.pen_value, row.min_size)
        else:
            # Splits at multiples of five are splits of the means of five values.
            whole = values[: len(values) // 5 * 5]
            if len(whole) < len(values):
                continue
            found = 5 * pelt(whole.reshape(-1, 5).mean(axis=1), row.pen_value / 5)
        assert found.tolist() == expected, row


def total_cost(values, points, penalty):
    parts = np.split(values, points)
    return sum(len(part) * part.var() for part in parts) + penalty * len(points)


@given(st.integers(0, 1000), st.floats(0.1, 5), st.integers(1, 3))
def test_pelt_beats_every_segmentation_of_a_short_series(seed, penalty, min_size):
    values = red_noise(seed, 8)
    allowed = [
        list(points)
        for count in range(8)
        for points in combinations(range(1, 8), count)
        if min(b - a for a, b in pairwise([0, *points, 8])) >= min_size
    ]
    best = min(allowed, key=lambda points: total_cost(values, points, penalty))
    assert pelt(values, penalty, min_size).tolist() == best


@given(st.integers(0, 1000), st.floats(0.1, 30), st.integers(1, 50))
def test_pruning_loses_nothing(seed, penalty, min_size):
    values = red_noise(seed, 250, 0.9)
    sums, squares = np.append(0, values.cumsum()), np.append(0, (values**2).cumsum())
    best = np.append(-penalty, np.full(250, np.inf))
    for end in range(min_size, 251):
        at = np.arange(end - min_size + 1)
        costs = squares[end] - squares[at] - (sums[end] - sums[at]) ** 2 / (end - at)
        best[end] = (best[at] + costs).min() + penalty
    assert total_cost(values, pelt(values, penalty, min_size), penalty) == pytest.approx(best[-1])


def test_long_run_variance_of_red_noise_ignores_a_shift():
    values = red_noise(0, 200_000) + 5 * (np.arange(200_000) > 70_000)
    assert long_run_variance(values) == pytest.approx(1 / 0.3**2, rel=0.15)


@BOTH
def test_default_penalty_finds_planted_shifts_through_gaps(find):
    time = twice_daily(8)
    dates = np.array(["2002-03-01", "2005-09-01"], "datetime64[s]")
    values = red_noise(1, len(time)) + (time[:, None] >= dates) @ [1.5, -2.0]
    values[::7] = values[2500:2900] = np.nan
    found = find(time, values)
    assert np.abs(found.dates - dates).max() < np.timedelta64(30, "D")
    np.testing.assert_allclose(found.sizes, [1.5, -2.0], atol=0.3)


@BOTH
def test_default_penalty_seldom_cries_wolf(find):
    time = twice_daily(4)
    assert np.mean([len(find(time, red_noise(seed, len(time)))) > 0 for seed in range(100)]) <= 0.1


@BOTH
@pytest.mark.parametrize("values", [[], [1.0], [np.nan] * 300, [273.15] * 300])
def test_no_break_is_an_answer(find, values):
    assert len(find(twice_daily(1)[: len(values)], values)) == 0


@BOTH
def test_a_noiseless_step_is_one_shift(find):
    time = twice_daily(1)
    assert find(time, 0.1 + 0.7 * (time >= time[300])).dates.tolist() == [time[300].item()]


def test_missing_values_are_refused_without_times():
    with pytest.raises(ValueError, match="no missing value"):
        pelt([1, np.nan], 1)
