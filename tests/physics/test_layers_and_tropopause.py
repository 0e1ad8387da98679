import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

from sondebook.core.layout import MANDATORY_HPA
from sondebook.physics.layers import CHANNELS, channel_weights, thickness_weights
from sondebook.physics.tropopause import tropopause

PROFILE = np.random.default_rng(0).normal(size=16)


def between_levels(pressure, lowest=0):
    return np.interp(-np.log(pressure), -np.log(MANDATORY_HPA[lowest:]), PROFILE[lowest:])


@pytest.mark.parametrize(("bottom", "top"), [(850, 300), (100, 50), (900, 620), (680, 610)])
def test_a_layer_is_the_integral_over_ln_p(bottom, top):
    ends = np.log([top, bottom])
    kinks = np.log(MANDATORY_HPA[(top < MANDATORY_HPA) & (bottom > MANDATORY_HPA)])
    integral, _ = quad(lambda x: between_levels(np.exp(x)), *ends, points=kinks)
    found = thickness_weights(MANDATORY_HPA, bottom, top) @ PROFILE
    assert found == pytest.approx(integral / np.ptp(ends))


@pytest.mark.parametrize("channel", CHANNELS)
@pytest.mark.parametrize(("ground", "table_hpa", "lowest"), [(1008, 1013, 0), (860, 850, 2)])
@pytest.mark.parametrize("surface", ["land", "ocean"])
def test_a_channel_is_the_sum_over_its_source_table(
    shared, channel, ground, table_hpa, lowest, surface
):
    table = pd.read_csv(shared / "tables" / "msu_weights.csv")
    rows = table.query("channel == @channel and surface == @surface and surface_hpa == @table_hpa")
    rows = rows[rows["part"] != "space"]
    expected = rows["weight"] @ between_levels((rows["bottom_hpa"] + rows["top_hpa"]) / 2, lowest)
    assert sum(channel_weights(MANDATORY_HPA, channel, ground, surface)) @ PROFILE == pytest.approx(
        expected
    )


def test_the_channels_sum_to_one_and_rise_in_their_order():
    weights = np.array([sum(channel_weights(MANDATORY_HPA, name, 1013)) for name in CHANNELS])
    np.testing.assert_allclose(weights.sum(1), 1, atol=0.003)
    assert (np.diff(weights @ MANDATORY_HPA) < -100).all()


def sounding(kilometres, kelvin, top=25):
    """Levels every 100 m in hydrostatic balance, with a height at the ground only."""
    height = np.arange(0, 1000 * top + 1, 100.0)
    temperature = np.interp(height / 1000, kilometres, kelvin)
    steps = 100 * 9.80665 / 287.05 / ((temperature[1:] + temperature[:-1]) / 2)
    pressure = 1013.25 * np.exp(-np.cumsum([0, *steps]))
    return pressure, temperature, np.where(height == 0, 0, np.nan)


def test_the_tropopause_follows_each_clause_of_the_definition():
    soundings = [
        sounding([0, 11, 25], [288.15, 216.65, 216.65]),  # the standard atmosphere
        sounding([0, 1, 3, 12, 25], [260, 270, 268, 210, 215]),  # an inversion at the ground
        sounding([0, 8, 9, 13, 25], [288, 236, 236, 208, 208]),  # a stable layer of only 1 km
        sounding([0, 9, 14, 25], [288, 230, 217.5, 201]),  # 2.5 K/km, then 1.5 K/km
        sounding([0, 11, 25], [288.15, 216.65, 216.65], top=12),  # a burst 1 km above it
    ]
    counts = np.array([len(own[0]) for own in soundings])
    hpa, kelvin, metres = tropopause(counts, *map(np.concatenate, zip(*soundings, strict=True)))
    np.testing.assert_allclose(metres, [11000, 12000, 13000, 14000, np.nan], atol=5)
    np.testing.assert_allclose(kelvin, [216.65, 210, 208, 217.5, np.nan], atol=0.01)
    assert hpa[0] == pytest.approx(226.32, abs=0.1)
