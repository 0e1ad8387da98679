import weakref
from dataclasses import replace

import numpy as np
import pytest
from metpy.calc import pressure_to_height_std
from metpy.units import units

from sondebook.archive.soundings.merge import merge_profiles
from sondebook.archive.soundings.reading import read_file
from sondebook.archive.soundings.record import to_record
from sondebook.archive.stations.listing import read_station_list
from sondebook.core.errors import InputError
from sondebook.core.layout import DIRECTION, HEIGHT, SPEED, TEMPERATURE
from sondebook.errors import studies
from sondebook.errors.bias import network_biases
from sondebook.errors.climatology import GROUPS, at_heights
from sondebook.errors.estimate import COLUMNS, estimate_errors, station_errors
from sondebook.errors.observations import observations_of
from sondebook.errors.settings import ErrorSettings
from sondebook.simulate.planted_errors import CORRELATIONS, planted_network
from support.daily_records import launches, record

KEY = (TEMPERATURE, "pressure")


def changed(station, key=KEY, **changes):
    return replace(station, fields={key: replace(station.fields[KEY], **changes)})


def rows_of_middle(network):
    middle = len(network) // 2
    return station_errors(network[middle], studies.neighbourhoods(network)[middle])


def mean_error(errors):
    return errors.groupby("estimator")["random_error"].mean()


@pytest.mark.parametrize("shape", CORRELATIONS)
def test_the_saturating_estimator_has_at_most_half_the_bias(shape):
    miss = mean_error(studies.network_errors(planted_network(shape, side=4, seed=31))) - 0.6
    assert abs(miss["saturating"]) <= miss["linear"] / 2


@pytest.mark.parametrize("planted", [0.4, 1.5])
def test_both_recover_planted_errors_where_the_paper_s_model_holds(planted):
    network = planted_network("Gaussian", random_error=planted, spacing_km=60, side=4)
    errors = studies.network_errors(network)
    np.testing.assert_allclose(mean_error(errors), planted, rtol=0.05)
    at_100_km = np.sqrt(2 * 4**2) * 100 / 1200
    assert errors["representativity_error"].mean() == pytest.approx(at_100_km, rel=0.1)


def test_biases_against_the_neighbours_and_against_a_climatology():
    biases = np.zeros(25)
    biases[12] = 0.8
    network = planted_network(biases=biases)
    row = rows_of_middle(network).iloc[0]
    assert (row["bias"], row["climatology"]) == (pytest.approx(0.8, abs=0.1), "neighbours")

    # Here the station's climate really is 0.5 K warmer than a smooth surface would have it.
    normals = [-0.7 * s.latitude + 0.5 * (s is network[12]) for s in network]
    network = [
        changed(station, climatology=np.full((GROUPS, 1), normal, "f4"))
        for station, normal in zip(network, normals, strict=True)
    ]
    row = rows_of_middle(network).iloc[0]
    assert (row["bias"], row["climatology"]) == (pytest.approx(0.3, abs=0.1), "reference")


@pytest.mark.parametrize("source", ["neighbours", "reference"])
def test_network_bias(source):
    network = planted_network(biases=0.7 * (np.arange(25) >= 10), seed=4)
    if source == "reference":
        network = [changed(s, climatology=np.full((GROUPS, 1), -0.7 * s.latitude)) for s in network]
    pairs = studies.network_pairs(network)
    (row,) = network_biases(pairs, lambda name: "N" if name >= "SIM10" else "S").itertuples()
    assert (row.network, row.other, row.climatology) == ("N", "S", source)
    assert row.bias == pytest.approx(0.7, abs=0.12)
    assert network_biases(pairs).empty
    assert network_biases(pairs, str)["bias"].isna().all() == (source == "neighbours")


def test_a_negative_intercept_is_flagged_and_keeps_its_sign():
    pairs = studies.network_pairs(planted_network(side=3, launches=50)).query("station == 'SIM04'")
    row = estimate_errors(pairs.assign(variance=1e-4 * pairs["distance_km"] ** 2 - 1)).iloc[0]
    assert row["status"] == "negative intercept"
    assert np.isnan(row["random_error"])
    assert row[["random_variance", "representativity_error"]].tolist() == pytest.approx([-0.5, 1])


def test_height_errors_are_also_given_as_pressure():
    network = [changed(s, (HEIGHT, "pressure")) for s in planted_network(side=3, launches=200)]
    rows = rows_of_middle(network).query("estimator == 'linear'").set_index("variable")
    metres = -np.diff(pressure_to_height_std([499.5, 500.5] * units.hPa).m_as("m"))[0]
    ratio = rows.loc[HEIGHT, "random_error"] / rows.loc["air_pressure", "random_error"]
    assert ratio == pytest.approx(metres, rel=0.002)


def test_height_levels_get_rows_of_their_own():
    network = [changed(s, (SPEED, "height")) for s in planted_network(side=3, launches=200)]
    rows = rows_of_middle(network)
    assert rows["pressure"].isna().all()
    assert rows[["height", "status"]].to_numpy().tolist() == [[500, "ok"]] * 2


def test_climatological_direction_turns_through_north_between_levels():
    rows = {HEIGHT: [1000.0, 2000], DIRECTION: [350.0, 30]}
    found = at_heights({n: np.tile(v, (GROUPS, 1)) for n, v in rows.items()}, np.array([1500, 9e3]))
    np.testing.assert_allclose(found[DIRECTION][0] % 360, [10, np.nan])


def test_stations_without_an_estimate_say_why():
    time = launches(1)[:1]
    lone, ship, blank = (
        station_errors(observations_of(record(time, air_temperature=[value], mobile=moves)), [])
        for value, moves in ((250, False), (250, True), (np.nan, False))
    )
    few = rows_of_middle(planted_network(side=2, launches=50))
    apart = rows_of_middle(planted_network(side=3, launches=5))
    for table, count, words in [
        (lone, 0, "too few neighbours"),
        (ship, 0, "no fixed position"),
        (blank, 0, "no temperature"),
        (few, 3, "too few neighbours"),
        (apart, 0, "too few neighbours"),
    ]:
        assert tuple(table.columns) == COLUMNS
        assert table["neighbours"].tolist() == [count] * 2
        assert table["status"].str.contains(words).all()
        assert table[["random_error", "bias"]].isna().all(axis=None)


def test_constant_series_have_no_error():
    network = planted_network(side=3, launches=50, weather=0, random_error=0)
    rows = rows_of_middle(network).set_index("estimator")
    assert rows.loc["linear", "random_variance"] == pytest.approx(0, abs=1e-9)
    assert not rows.loc["saturating", "random_error"] > 1e-4


def test_neighbours_are_not_all_held_at_once():
    network = planted_network(launches=50)
    alive, most = [], []

    def watched(neighbour):
        def load():
            loaded = neighbour.load()
            alive.append(weakref.ref(loaded))
            most.append(sum(reference() is not None for reference in alive))
            return loaded

        return replace(neighbour, load=load)

    station_errors(network[12], [watched(n) for n in studies.neighbourhoods(network)[12]])
    assert len(alive) == 24
    assert max(most) <= 12


def test_settings_are_checked():
    with pytest.raises(InputError, match="radii_km needs four values"):
        ErrorSettings(radii_km=(1500,))


def test_european_soundings_give_about_the_paper_s_error(shared):
    places = read_station_list(shared / "formats/igra2-station-list.txt")
    network = []
    for file in sorted((shared / "real/csv/europe-july-2020").iterdir()):
        station = to_record(merge_profiles(read_file(file)))
        place = places.loc[station.attrs["station"], ["latitude", "longitude"]].to_dict()
        network.append(observations_of(station.assign_attrs(place)).only(TEMPERATURE, [700, 500]))
    assert studies.network_errors(network).empty  # 14 launches, where the paper asks for 30
    found = mean_error(studies.network_errors(network, ErrorSettings(min_overlap=10)))
    assert found["linear"] == pytest.approx(1.5, abs=0.45)  # the spread in the paper's Table 1
    assert 0.2 < found["saturating"] < found["linear"]
