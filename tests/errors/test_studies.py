from dataclasses import replace

import numpy as np
import pytest

from sondebook.errors import studies
from sondebook.simulate.planted_errors import planted_network


def with_noise(size_at, launches):
    """Nine stations without weather, whose random error depends on time."""
    rng, network = np.random.default_rng(0), []
    for station in planted_network(side=3, weather=0, random_error=0, launches=launches):
        ((key, field),) = station.fields.items()
        noise = size_at(field.time) * rng.normal(size=launches)
        noisy = replace(field, values=field.values + noise[:, None].astype("f4"))
        network.append(replace(station, fields={key: noisy}))
    return network


def linear(means, key):
    return means[means["estimator"] == "linear"].set_index(key)["random_error"]


def test_seasons():
    def size_at(time):
        return np.where(np.isin(time.astype("M8[M]").astype(int) % 12 + 1, [12, 1, 2]), 2, 1)

    found = linear(studies.by_season(with_noise(size_at, 4000)), "season")
    assert list(found.index) == ["DJF", "MAM", "JJA", "SON"]
    np.testing.assert_allclose(found, [2, 1, 1, 1], rtol=0.04)


def test_running_decades():
    network = with_noise(lambda time: np.where(time < np.datetime64("2010"), 2, 1), 14600)
    found = linear(studies.by_decade(network, step=5), "year").to_dict()
    assert found == pytest.approx({2005: 2, 2010: 2.5**0.5, 2015: 1}, rel=0.02)


def test_latitude_bands():
    errors = studies.network_errors(planted_network(side=4, launches=200))
    found = linear(studies.by_latitude(errors), "latitude")
    south = errors.query("estimator == 'linear' and latitude < 50")["random_error"].mean()
    assert list(found.index) == [45, 55]
    assert found[45] == pytest.approx(south)


def test_only_the_radius_matters_as_in_the_paper():
    network = planted_network(side=4, spacing_km=350, launches=1000)
    found = linear(studies.threshold_sensitivity(network), ["threshold", "value"])
    assert found["radii_km"].is_monotonic_increasing
    assert np.ptp(found["radii_km"]) > 0.3
    assert max(np.ptp(found["windows_hours"]), np.ptp(found["min_neighbours"])) < 0.03


def test_thinning_stops_where_the_neighbours_run_out():
    pairs = studies.network_pairs(planted_network(side=4, spacing_km=200, launches=500))
    means = studies.thinning(pairs, step=3).query("estimator == 'linear'")
    assert means["remaining"].tolist() == [7, 10, 13, 16]
    assert means["neighbours"].tolist() == [6, 9, 12, 15]


def test_an_error_free_field_gives_no_error():
    network = [studies.error_free(s) for s in planted_network(side=3, random_error=1.5)]
    assert studies.network_errors(network)["random_variance"].abs().max() < 0.03
