from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sondebook.archive.soundings.record import to_record
from sondebook.core import layout
from sondebook.core.layout import DEPRESSION, EASTWARD, HEIGHT, NORTHWARD, TEMPERATURE
from sondebook.physics.humidity import relative_humidity_from_depression
from sondebook.physics.wind import angle_difference, wind_from_components
from sondebook.simulate import sensors
from sondebook.simulate.eras import station_eras
from sondebook.simulate.network import NetworkSettings, simulate_network
from sondebook.simulate.places import lay_out
from sondebook.simulate.settings import PRESETS
from sondebook.stats.seasons import seasonal_cycle

QUIET = NetworkSettings(
    stations=6, remote_stations=0, years=6, unchanged_share=0, gross_error_rate=0
)


def station(settings, country=0):
    network = simulate_network(settings)
    name = network.places.query(f"country == {country}").index[0]
    return to_record(network.profiles(name)), network.truth(name), network.breaks(name)


def test_without_changes_the_reports_are_the_truth():
    record, truth, breaks = station(replace(QUIET, changes_per_decade=0, first_year=1985))
    assert breaks.empty
    for name in layout.PRIMARY:
        for where in (name, layout.at_surface(name)):
            np.testing.assert_allclose(record[where], truth[where], atol=1e-4)


def test_errors_step_at_the_listed_dates_by_the_listed_sizes_and_end_at_zero():
    record, truth, breaks = station(replace(QUIET, changes_per_decade=5, first_year=2012), 2)
    aloft = breaks[breaks["level"] != "surface"]
    segment = np.searchsorted(breaks["date"].unique(), record["time"].values, side="right")
    assert segment.max() >= 2
    for name in (TEMPERATURE, HEIGHT):
        error = (record[name] - truth[name]).values
        steps = np.diff([np.nanmean(error[segment == s]) for s in range(segment.max() + 1)])
        listed = aloft[aloft["variable"] == name].set_index("date")["size"]
        listed = listed.reindex(breaks["date"].unique())
        np.testing.assert_allclose(steps[listed.notna()], listed.dropna(), atol=1e-3)
        assert np.abs(steps[listed.isna()]).max(initial=0) < (3 if name == HEIGHT else 1e-3)
    for name in layout.PRIMARY:
        assert np.abs(record[name] - truth[name])[segment == segment.max()].max() < 1e-4


def test_heights_follow_the_biased_temperature():
    record, truth, _ = station(replace(QUIET, rounding=False, break_kelvin=2, first_year=2012), 2)
    layer = {"pressure": slice(300, 50)}
    warm = (record[TEMPERATURE] - truth[TEMPERATURE]).sel(layer).values
    raised = (record[HEIGHT] - truth[HEIGHT]).sel(layer).values
    expected = 29.27 * np.trapezoid(warm, -np.log(record["pressure"].sel(layer).values))
    assert np.nanmax(np.abs(expected)) > 20
    assert np.nanmax(np.abs(raised[:, -1] - raised[:, 0] - expected)) < 6


def test_an_alignment_error_turns_the_wind_and_keeps_its_speed():
    wanted = replace(
        QUIET, rounding=False, changes_per_decade=30, shortest_era_days=60, years=3, gaps=False
    )
    record, truth, breaks = station(wanted, 2)
    eras = station_eras(wanted, next(place for place in lay_out(wanted) if place.country == 2))
    speed, direction = wind_from_components(truth[EASTWARD], truth[NORTHWARD])
    turn = angle_difference(record[layout.DIRECTION], direction)
    measured = [turn.sel(time=slice(era.start, None))[:60].mean() for era in eras]
    np.testing.assert_allclose(measured, [era.bias.north for era in eras], atol=0.5)
    assert (np.abs(np.diff(measured)) > 1.5).sum() == (breaks["variable"] == EASTWARD).sum() > 0
    assert np.abs(record[layout.SPEED] - speed).max() < 0.11


def test_temperature_steps_have_the_size_asked_for_and_depend_on_the_sun():
    rng = np.random.default_rng(0)
    steps = [sensors.temperature_step(rng, 0.6) for _ in range(400)]
    night, day = np.array([(s.night, s.night + 0.8 * s.sun) for s in steps]).transpose(1, 0, 2)
    sizes = np.sqrt(((night**2 + day**2) / 2)[:, 1:].mean(axis=1))
    assert np.median(sizes) == pytest.approx(0.6, rel=0.06)
    assert (day - night)[:, -1].std() > 4 * (day - night)[:, 1].std()


def test_the_old_practices_end_in_1993():
    record, truth, _ = station(replace(QUIET, first_year=1991))
    early, late = record.sel(time="1992"), record.sel(time="1996")
    for year, is_old in (early, True), (late, False):
        depression = year[DEPRESSION].sel(pressure=500)
        assert ((depression == 30).mean() > 0.08) == is_old
        assert (((depression > 22) & (depression < 30)).sum() == 0) == is_old
        assert (year[DEPRESSION].where(year[TEMPERATURE] < 233).count() == 0) == is_old
    assert truth[DEPRESSION].sel(time="1992", pressure=200).count() > 500


def test_the_rs92_reads_dry_by_day_only():
    def humidity(**changes):
        record = station(replace(QUIET, first_year=2007, years=2, **changes), 1)[0]
        both = record[TEMPERATURE], record[DEPRESSION]
        return relative_humidity_from_depression(*both), record["solar_elevation"]

    (dry, sun), (true, _) = humidity(), humidity(rs92_dry_bias=False)
    assert np.abs(dry - true)[sun < -25].max() == 0
    # Wang et al. (2013) correct 2 to 4 % lower down, and more in the upper troposphere.
    assert 1.5 < (true - dry)[sun > 25].sel(pressure=slice(850, 500)).mean() < 4
    share = (1 - dry / true)[sun > 25].mean("time")
    assert share.sel(pressure=250) > 3 * share.sel(pressure=850)


def test_gross_errors_are_ten_sigmas_and_where_the_mask_says():
    record, truth, _ = station(replace(QUIET, changes_per_decade=0, gross_error_rate=0.004))
    for name in layout.PRIMARY:
        error, mask = np.abs(record[name] - truth[name]).values, truth[f"{name}_gross_error"].values
        np.testing.assert_array_equal(error > 0.01, mask)
        assert mask.sum() / np.isfinite(error).sum() == pytest.approx(0.004, rel=0.25)
        values = truth[name].values[:, 2:]
        sigma = np.nanstd(values - seasonal_cycle(truth["time"].values, values), axis=0)
        assert np.median((error[:, 2:] / sigma)[mask[:, 2:]]) == pytest.approx(10, rel=0.1)


def test_the_default_network_has_every_kind_of_change():
    wanted = NetworkSettings()
    changes = pd.DataFrame(
        {"country": place.country, "place": place.index, "code": era.sonde_code, **vars(era.change)}
        for place in lay_out(wanted)
        for era in station_eras(wanted, place)[1:]
    )
    assert changes["place"].nunique() == 15
    assert set(changes["cause"]) == {"national change", "station change", "surface change"}
    assert 0.3 < changes["documented"].mean() < 0.8
    national = changes.query("cause == 'national change' and country < 3")
    assert national.groupby("date")["place"].count().min() >= 2
    last_codes = set(changes.groupby("place")["code"].last())
    assert 152 in last_codes
    assert last_codes - {79, 80, 81, 152}
    assert len(simulate_network(wanted).history) == 18 + changes["documented"].sum()


@pytest.mark.parametrize("name", PRESETS)
def test_sonde_codes_are_valid_at_their_dates(name, shared):
    table = pd.read_csv(shared / "tables" / "wmo_c2_radiosonde_codes.csv", index_col="bufr_code")
    history = simulate_network(PRESETS[name]).history.join(table, "sonde_code")
    assert history["name"].notna().all()
    assert not (history["date"] < pd.to_datetime(history["assigned_on"])).any()
    assert not (history["date"] >= pd.to_datetime(history["tac_code_reassigned_on"])).any()


@settings(max_examples=8)
@given(st.sampled_from(list(PRESETS)), st.integers(0, 99), st.integers(1, 3), st.integers(17, 70))
def test_any_station_gives_orderly_physical_soundings(name, seed, years, levels):
    wanted = replace(PRESETS[name], seed=seed, years=years, levels=levels, gross_error_rate=0)
    network = simulate_network(wanted)
    profiles = network.profiles(network.stations[seed % len(network.stations)])
    within = ~profiles["is_surface"].values[1:]
    assert (np.diff(profiles["time"]) > np.timedelta64(0)).all()
    assert profiles["is_surface"].sum() == profiles.sizes["time"]
    assert profiles["level_count"].max() <= levels
    assert (np.diff(profiles["air_pressure"])[within] < 0).all()
    assert (np.diff(profiles["elapsed_time"])[within] >= 0).all()
    assert 175 < profiles[TEMPERATURE].min() < profiles[TEMPERATURE].max() < 330
    assert 0 <= profiles[DEPRESSION].min() < profiles[DEPRESSION].max() <= 49.001
    assert profiles[layout.DIRECTION].max() <= 360
