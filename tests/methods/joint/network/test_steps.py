"""Planted steps in many independent channels, so that one call is a Monte Carlo study."""

from dataclasses import replace

import numpy as np
import pytest

from sondebook.methods.joint.dekads import Dekads
from sondebook.methods.joint.network.members import NO_SONDES, Breaks, Member
from sondebook.methods.joint.network.steps import Expectations, Network

CHANNELS, DEKADS, BREAK = 120, 36 * 16, 36 * 8 + 4
EXPECTED = Expectations(
    np.ones(CHANNELS),
    np.full(CHANNELS, 0.1),
    np.zeros(CHANNELS),
    np.ones(CHANNELS, bool),
    np.zeros(CHANNELS, int),
    24.0,
)


def network(steps, gaps=0.05, shared=True):
    """A member for each list of (dekad, size), all under one regional weather."""
    random = np.random.default_rng(5)
    slow = np.zeros((DEKADS, CHANNELS))
    for row in range(1, DEKADS):
        slow[row] = 0.973 * slow[row - 1] + random.normal(0, 0.12, CHANNELS)
    regional, members = slow + random.normal(0, 2.5, slow.shape), []
    for planted in steps:
        values = (regional if shared else random.permuted(regional, axis=1)) + random.normal(
            0, 0.7, slow.shape
        )
        for dekad, size in planted:
            values[dekad:] += size
        counts = 20.0 * (random.random(values.shape) > gaps)
        series = Dekads(0, np.where(counts > 0, values - values.mean(axis=0), np.nan), counts)
        dekads = np.array([dekad for dekad, _ in planted], int)
        members.append(Member(series, Breaks(dekads, np.ones(len(dekads)), 0 * dekads + NO_SONDES)))
    return members


def estimate(members, **options):
    fitted = Network(members[0], members[1:], EXPECTED)
    fitted.fit_own_noise(fitted.weather())
    moments = fitted.moments(np.zeros((DEKADS, 0)), **options)
    return moments[:, 0, -1] / moments[:, 0, 0], moments[:, 0, 0]


@pytest.mark.parametrize("neighbours", [0, 1, 5])
def test_step_is_unbiased_and_its_stated_error_is_right(neighbours):
    size, information = estimate(network([[(BREAK, 1.0)]] + [[]] * neighbours))
    scaled = (size - 1) * np.sqrt(information)
    assert abs(scaled.mean()) < 0.3
    assert 0.7 < scaled.std() < 1.25


def test_neighbours_with_breaks_of_their_own_still_take_the_weather_out():
    members = network([[(BREAK, 1.0)], [(BREAK + 30, -2.0)], [(BREAK - 50, 1.5)], []])
    alone, together = estimate(members[:1])[0], estimate(members)[0]
    assert together.mean() == pytest.approx(1, abs=0.05)
    assert together.std() < alone.std() / 3


def test_a_change_that_every_neighbour_shares_is_not_cancelled():
    size, _ = estimate(network([[(BREAK, 2.0)]] * 5))
    assert size.mean() == pytest.approx(2, abs=0.25)


def test_an_antenna_is_measured_against_neighbours_that_changed_only_their_sonde():
    members = network([[(BREAK, 1.0)]] + [[(BREAK, 0.0)]] * 5)
    untied, tied = (estimate(members, tied=each)[0] for each in (False, True))
    assert untied.mean() == pytest.approx(1, abs=0.1)
    assert np.mean((untied - 1) ** 2) < 0.8 * np.mean((tied - 1) ** 2)


@pytest.mark.parametrize("month", [96, 97, 98])
def test_the_doubt_about_a_neighbours_step_lies_in_its_month(month):
    own, other = network([[], [(3 * month, 2.0)]])
    doubt = Network(own, [other], EXPECTED).weather().false_steps.mean(axis=1)
    assert doubt[month] > 0.8 * doubt[90:105].sum()


def test_one_foreign_station_pins_down_a_national_change():
    size, _ = estimate(network([[(BREAK, 1.0)]] * 5 + [[]]))
    assert size.mean() == pytest.approx(1, abs=0.06)
    assert size.std() < 0.2


def test_far_stations_that_changed_to_the_same_sonde_pool_their_evidence():
    members = network([[(BREAK + 40 * i, 1.0)] for i in range(5)], shared=False)
    same = [replace(m, breaks=replace(m.breaks, sondes=np.array([37080]))) for m in members]
    other = [replace(m, breaks=replace(m.breaks, sondes=np.array([i]))) for i, m in enumerate(same)]
    assert estimate(same)[0].std() < 0.75 * estimate(other)[0].std()


def test_a_references_own_jump_stays_out_of_the_step():
    own, reference = network([[(BREAK, 1.0)], [(BREAK + 45, 2.0)]])
    reference = Member(reference.series, Breaks(), reference.breaks.dekads, is_reference=True)
    unaware = replace(reference, other_steps=np.zeros(0, int))
    assert estimate([own, reference])[0].mean() == pytest.approx(1, abs=0.2)
    assert estimate([own, unaware])[0].mean() < 0.8
