"""Means of stations against least squares done directly, and intervals against many draws."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sondebook.simulate.monthly_noise import monthly_noise
from sondebook.trends.regional.areas import EVERYWHERE, Area, Ground, parse_area
from sondebook.trends.regional.estimate import estimate
from sondebook.trends.regional.fields import Field, Row
from sondebook.trends.regional.layers import layer_means, parse_layer
from sondebook.trends.regional.mean import OffsetMean
from sondebook.trends.regional.request import Request

MONTHS = 360
DECADES = np.arange(MONTHS) / 120
REQUEST = Request((Area(EVERYWHERE),), ("air_temperature",), (), (1981, 2010), (1981, 2010))


def placed(*points):
    return pd.DataFrame(points, columns=["latitude", "longitude"]).assign(mobile=False)


def test_the_mean_and_its_members_are_those_of_least_squares():
    rng = np.random.default_rng(0)
    weights = rng.random((4, 30)) * (rng.random((4, 30)) > 0.3) + 0.1 * (np.arange(4) == 0)[:, None]
    weights /= weights.sum(0)
    segments = np.sort(rng.integers(0, 3, (4, 30)))
    errors = rng.normal(size=(4, 3, 2))
    mean = OffsetMean(weights, slice(None))
    members = mean.of_members(segments, list(errors))
    design = np.hstack([np.tile(np.eye(30), (4, 1)), np.repeat(np.eye(4), 30, axis=0)])
    root = weights.ravel() ** 0.5
    for member in range(2):
        values = np.take_along_axis(errors[..., member], segments, 1)
        direct = np.linalg.lstsq(design * root[:, None], values.ravel() * root)[0][:30]
        for found in (mean.of(values), members[member]):
            np.testing.assert_allclose(np.diff(found), np.diff(direct), atol=1e-5)


def test_a_crowd_counts_once_and_a_box_by_its_area():
    places = placed(*[(10, 20)] * 5, (-40, 100), (70, -100), (np.nan, np.nan))
    weights, covered = Ground(EVERYWHERE, places).weights(np.arange(8), np.ones((8, 1), bool))
    np.testing.assert_allclose([weights[:5].sum(), *weights[5:, 0]], 0.25, rtol=0.1)
    assert covered == pytest.approx(3 * np.pi * 1000**2 / 510e6, rel=0.1)
    dense = placed(*[(north, east) for north in range(2, 80, 4) for east in range(2, 20, 4)])
    ground = Ground(parse_area("0,80,0,20").box, dense)
    weights, covered = ground.weights(np.arange(100), np.ones((100, 1), bool))
    south = np.sin(np.deg2rad(40)) / np.sin(np.deg2rad(80))
    assert (weights[:50].sum(), covered) == pytest.approx((south, 1), abs=0.01)


def test_a_missing_level_is_interpolated_until_too_much_is_missing():
    weights, shares = (part[None] for part in parse_layer("850-300").weights(1013, "land"))
    column = np.full((16, 3), np.nan)
    column[2:7] = np.log([850, 700, 500, 400, 300])[:, None]
    column[5, 1] = column[4, 2] = np.nan
    middle = np.log(850 * 300) / 2
    np.testing.assert_allclose(layer_means(column, weights, shares), [[middle, middle, np.nan]])


PLACES = placed(*[(north, east) for north in (0, 20) for east in range(0, 100, 20)])
GROUND = Ground(EVERYWHERE, PLACES)


def region(rng, slow, joint=True):
    """Ten stations warming by 0.2 a decade, each with its own error and one that all share."""
    segments = (rng.integers(60, 300, (10, 1)) <= np.arange(MONTHS)).astype(np.intp)
    draws = rng.normal(0, 0.5, (10, 1, 61)) + rng.normal(0, 0.2, 61)
    draws = np.concatenate([draws, 0 * draws], axis=1).astype(np.float32)
    shared = monthly_noise(rng, (1, MONTHS), 0.5, 18)[0]
    rows = []
    for number, own in enumerate(segments):
        values = 0.2 * DECADES + slow * shared + draws[number, own, 0] + rng.normal(0, 3)
        values[: rng.integers(0, 150) * (number % 2)] = np.nan
        parts = {"homogenized": values, "raw": values}
        if joint:
            rows.append(Row(number, parts, own, draws[number, :, 1:]))
        else:
            rows.append(Row(number, parts | {"uncertainty": 0.54 * (1 - own)}, None, None))
    return estimate(Field(rows, MONTHS), np.ones(10, bool), GROUND, PLACES, REQUEST)


@pytest.mark.parametrize("slow", [0, 0.3])
def test_intervals_hold_the_truth_in_90_to_99_per_cent_of_many_seeds(slow):
    rows = pd.DataFrame(region(np.random.default_rng(seed), slow).row for seed in range(200))
    assert 0.90 <= ((rows["trend_low"] < 0.2) & (rows["trend_high"] > 0.2)).mean() <= 0.99


def test_without_a_joint_ensemble_the_interval_is_wider_and_the_members_show_it():
    joint, alone = (region(np.random.default_rng(0), 0, flag) for flag in (True, False))
    assert alone.row["adjustment_uncertainty"] > 1.5 * joint.row["adjustment_uncertainty"]
    for found in (joint, alone):
        slopes = np.polyfit(DECADES, (found.series["_ensemble"] - found.series[""]).T, 1)[0]
        spread = np.mean(slopes**2) ** 0.5
        assert spread == pytest.approx(found.row["adjustment_uncertainty"], rel=0.01)


def test_stations_that_share_no_month_are_said_to():
    early = np.where(DECADES < 1.4, DECADES, np.nan)
    rows = [
        Row(n, {"homogenized": y, "raw": y}, None, None) for n, y in enumerate([early, early[::-1]])
    ]
    request = replace(REQUEST, min_share=0.3)
    found = estimate(Field(rows, MONTHS), np.ones(10, bool), GROUND, PLACES, request)
    assert found.row["status"].startswith("not joined")
