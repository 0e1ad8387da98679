"""What a network teaches the search."""

import numpy as np
import pandas as pd
import pytest

from sondebook.methods.joint.search.experience import (
    Findings,
    launch_chance,
    slowness,
    years_between_breaks,
)
from sondebook.methods.joint.search.settings import SearchSettings
from sondebook.methods.joint.step_filter import SLOW_RATIOS

SETTINGS = SearchSettings()
NO_HISTORY = pd.DataFrame({end: np.zeros(0, "M8[s]") for end in ("date_earliest", "date_latest")})


def test_a_network_without_breaks_expects_few():
    # Four breaks in twenty years beforehand, and now none in three hundred.
    assert years_between_breaks([Findings(years=30.0)] * 10, SETTINGS) == pytest.approx(320 / 4)
    assert years_between_breaks([Findings()], SETTINGS) == SETTINGS.years_between_breaks


def test_the_slowness_of_the_neighbours_becomes_the_prior():
    support = np.where(np.arange(len(SLOW_RATIOS)) == 2, 0.0, -30.0)[None]
    told = Findings(slowness={"temperature": support}, years=30.0)
    chances = {family: np.exp(logs) for family, logs in slowness([told] * 8).items()}
    even = 1 / len(SLOW_RATIOS)
    assert chances["temperature"][2] == pytest.approx((1 + even) / 2)
    assert chances["humidity"] == pytest.approx(even)


def test_a_station_whose_weather_is_still_in_its_series_teaches_nothing():
    alone = Findings(slowness={"temperature": -np.arange(len(SLOW_RATIOS))[None] * 9.0})
    assert np.ptp(slowness([alone] * 8)["temperature"]) == 0


def test_a_long_gap_makes_a_change_likely_however_calm_the_network():
    time = np.array(["1990-01-01", "1990-01-02", "2004-01-02"], "M8[s]")
    odds = launch_chance(time, NO_HISTORY, Findings(), [Findings(years=30.0)] * 10, SETTINGS)
    assert odds[2] / (1 + odds[2]) == pytest.approx(1 - np.exp(-14 / 5), abs=0.01)
    assert odds[1] == pytest.approx(1 / 80 / 365.25, rel=0.01)
