"""The likelihood of a break's date, on planted steps."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sondebook.methods.joint.search.date_evidence import (
    along_step,
    launch_evidence,
    monthly_evidence,
    new_shares,
)

MONTHS = np.arange(48)
TRIED = np.arange(18, 30, 0.05)


def evidence(series, length):
    return monthly_evidence(series, MONTHS, MONTHS - 23.5, new_shares(TRIED, length, 48))


@settings(deadline=None, max_examples=20, derandomize=True)
@given(st.floats(22, 26), st.integers(0, 99))
def test_monthly_means_date_a_clear_step_within_its_month(date, seed):
    series = np.clip(MONTHS + 1 - date, 0, 1) + np.random.default_rng(seed).normal(0, 0.03, 48)
    assert abs(TRIED[evidence(series, 0).argmax()] - date) < 0.15


def test_monthly_means_tell_a_ramp_from_a_step():
    noise = np.random.default_rng(0).normal(0, 0.03, 48)
    ramp, step = np.clip((MONTHS + 0.5 - 21) / 6, 0, 1) + noise, (MONTHS >= 24) + noise
    assert evidence(ramp, 6).max() > evidence(ramp, 0).max() + 3
    assert evidence(step, 0).max() > evidence(step, 6).max() + 3


@settings(deadline=None, max_examples=10, derandomize=True)
@given(st.integers(705, 735), st.integers(0, 99))
def test_launches_date_a_clear_step_to_the_day_whatever_the_months_weather(first, seed):
    random, launch = np.random.default_rng(seed), np.arange(1440)
    month, time = (launch + 15) // 60, np.datetime64("2000-01-01T00", "s") + 43200 * launch
    weather = random.normal(0, 0.3, (25, 4))[month] + random.normal(size=(1440, 4))
    features = weather + 3.0 * (launch >= first + 15)[:, None]
    side = np.sign(month - 12) * (np.abs(month - 12) > 1)
    found = launch_evidence([features], time, (-1.0) ** launch, month, side).argmax()
    assert abs(found - (first + 15)) <= 1


def test_a_channel_without_the_step_takes_the_weather_out_of_one_with_it():
    random, later = np.random.default_rng(0), MONTHS >= 24
    series = random.normal(size=48) + random.normal(0, 0.1, (2, 48)) + np.outer([1, -0.01], later)
    shown, _ = along_step(series, np.array([1, -0.01]), MONTHS, 24)
    assert shown[later].mean() - shown[~later].mean() == pytest.approx(1, abs=0.25)
    assert np.diff(shown).std() < 0.6 * np.diff(series[0]).std()
