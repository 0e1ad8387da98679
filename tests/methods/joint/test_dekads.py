import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sondebook.methods.joint.covariance import fill_by_segment
from sondebook.methods.joint.dekads import dekad_of, dekad_start
from sondebook.methods.joint.quantile_bands import band_influence, shift_at


@given(st.integers(-3 * 10**9, 3 * 10**9))
def test_a_time_lies_in_its_dekad(seconds):
    time = np.datetime64(seconds, "s")
    assert dekad_start(dekad_of(time)) <= time < dekad_start(dekad_of(time) + 1)


def test_band_influences_average_to_the_band_means():
    values = np.random.default_rng(0).gamma(2, 4, 2000).round()
    means, influence = band_influence(values)
    assert means[0] == pytest.approx(np.sort(values)[:100].mean())
    np.testing.assert_allclose(influence.mean(axis=0), means, rtol=1e-4)


@given(*[st.lists(st.floats(low, 30), min_size=7, max_size=7) for low in (0, -30)])
def test_no_value_overtakes_another(nodes, shifts):
    values = np.linspace(0, 40, 400)
    mapped = values + shift_at(values, np.sort(nodes), np.array(shifts))
    assert np.diff(mapped).min() > -1e-3


@pytest.mark.parametrize("end", [100, 130])
def test_a_channel_that_a_segment_lacks_steps_where_the_others_do(end):
    rows = np.arange(230)
    values = np.random.default_rng(0).normal(0, 0.1, (230, 2)) + (rows >= end)[:, None]
    values[100:130, 1] = np.nan
    filled = fill_by_segment(values, np.searchsorted([100, 130], rows, "right"), 0.01 * np.eye(2))
    assert filled[100:130, 1] == pytest.approx(float(end == 100), abs=0.1)
