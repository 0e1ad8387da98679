import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from sondebook.core import layout
from sondebook.core.break_table import break_table
from sondebook.methods.snht.recipe import SNHT
from sondebook.pipeline.pipeline import Pipeline
from sondebook.simulate.network import NetworkSettings, write_network
from sondebook.simulate.scoring.breaks import count_breaks
from sondebook.simulate.scoring.skill import MEASURES, skill, skill_table
from sondebook.simulate.scoring.tallies import network_tallies, station_tally

TIME = np.arange("2000", "2010", np.timedelta64(12, "h"), dtype="datetime64[s]")
EARLY = (np.datetime64("2005") > TIME)[:, None]
MONTHLY = "temperature efficiency, monthly means, with neighbours"
TREND = "temperature efficiency, trends, with neighbours"
DAILY = "depression efficiency, daily values"


def breaks(*days, level="all"):
    return break_table({"date": TIME[0] + np.timedelta64(d, "D"), "level": level} for d in days)


def record(values, **companions):
    fields = {"": values} | {f"_{ending}": field for ending, field in companions.items()}
    return xr.Dataset(
        {
            name + ending: (("time", "pressure"), np.broadcast_to(field, (len(TIME), 2)))
            for name in layout.PRIMARY
            for ending, field in fields.items()
        },
        coords={"time": TIME, "pressure": [500.0, 50.0]},
    )


def tally(result, raw, truth=None, true=None, remote=False):
    true = breaks(1827) if true is None else true
    sums = station_tally(result, raw, record(0.0) if truth is None else truth, breaks(), true)
    return pd.DataFrame([sums]).assign(remote=remote)


def test_removing_three_quarters_of_a_step_has_that_efficiency():
    scores = skill(tally(record(0.25 * EARLY), record(1.0 * EARLY)))
    assert scores[[MONTHLY, TREND, DAILY]].tolist() == pytest.approx([0.75] * 3)
    assert np.isnan(scores["temperature efficiency, monthly means, remote"])


def test_a_constant_offset_spoils_the_means_and_not_the_trend():
    scores = skill(tally(record(1.0), record(1.0 * EARLY)))
    assert scores[[MONTHLY, TREND]].tolist() == pytest.approx([1 - 2**0.5, 1])


def test_day_and_night_errors_do_not_cancel():
    swing = np.where(np.arange(len(TIME)) % 2, 1.0, -1.0)[:, None] * EARLY
    assert skill(tally(record(swing), record(1.0 * EARLY)))[MONTHLY] == pytest.approx(0)


def test_stations_pool_by_squared_error_and_harm_counts():
    mended = tally(record(0.0), record(2.0 * EARLY))
    harmed = tally(record(1.0 * EARLY), record(0.0), true=breaks())
    scores = skill(pd.concat([mended, harmed]))
    assert scores[MONTHLY] == pytest.approx(0.5)
    assert scores["temperature change with no break (K RMS)"] == pytest.approx(0.5**0.5, abs=1e-3)
    assert np.isnan(skill(harmed)[MONTHLY])


def test_rejecting_the_bad_half_gains_nothing():
    scores = skill(tally(record(np.where(EARLY, np.nan, 0)), record(1.0 * EARLY)))
    assert scores[DAILY] == 0
    assert scores["good temperatures lost (%)"] == pytest.approx(50, abs=0.1)


def test_gross_errors_and_stratospheric_humidity_are_left_out():
    gross = (np.arange(len(TIME)) % 100 == 0)[:, None]
    left = 40.0 * gross + [0, 5]
    scores = skill(tally(record(left), record(left + EARLY), record(0.0, gross_error=gross)))
    assert scores[DAILY] == 1
    assert scores[MONTHLY] < 0.2


def test_coverage_is_that_of_a_normal_law_when_the_uncertainty_is_right():
    noise = np.random.default_rng(0).normal(0, 0.5, (len(TIME), 2))
    result = record(noise + 0.3 * EARLY, uncertainty=np.hypot(0.5, 0.3 * EARLY))
    result = result.assign(
        air_temperature_adjustment_uncertainty=record(0.1 * EARLY)["air_temperature"]
    )
    scores = skill(tally(result, record(noise + EARLY), record(noise, atmosphere=0.0)))
    assert scores["temperature: air within 2 total uncertainties (%)"] == pytest.approx(
        95.6, abs=0.6
    )
    within = "temperature: bias-free value within 2 adjustment uncertainties (%)"
    assert scores[within] == pytest.approx(50, abs=0.1)
    assert scores["temperature: the same, biased or adjusted monthly means (%)"] == 0


def test_breaks_are_matched_once_within_thirty_days():
    true = pd.concat([breaks(100, 100, 500, 900), breaks(1300, level="surface")])
    found = pd.concat([breaks(98, 100, 102, 120, 530, 931, 1305), breaks(900, level="surface")])
    assert count_breaks(found, true) == {"true": 3, "hits": 2, "false": 2}


@given(*[st.sets(st.integers(0, 40), min_size=1, max_size=8)] * 2)
def test_as_many_breaks_are_paired_as_an_optimal_assignment_pairs(found, true):
    found, true = (11 * np.array(sorted(days)) for days in (found, true))
    near = np.abs(found[:, None] - true) <= 30
    best = near[linear_sum_assignment(near, maximize=True)].sum()
    counts = count_breaks(breaks(*found), breaks(*true))
    assert (counts["hits"], counts["false"]) == (best, len(found) - best)


def test_the_table_judges_against_targets():
    table = skill_table({"raw": tally(record(1.0 * EARLY), record(1.0 * EARLY))}, targets_only=True)
    assert table.loc[MONTHLY].tolist() == ["≥ 0.7", 0]
    found, false = MEASURES[:2]
    assert [found.meets(90), found.meets(89), found.meets(np.nan)] == [True, False, False]
    assert [false.beats(0.1, 0.2), false.beats(0.1, 0.1)] == [True, False]


def test_a_method_is_scored_through_the_pipeline(tmp_path):
    settings = NetworkSettings(
        stations=1, years=3, first_year=2014, changes_per_decade=3, break_kelvin=8, weather_kelvin=1
    )
    truth = write_network(settings, tmp_path / "network")
    pipeline = Pipeline([truth.folder], tmp_path / "cache", edited={SNHT.breaks: truth.breaks})
    raw, snht = (skill(network_tallies(pipeline.get, method, truth)) for method in (None, SNHT))
    found = "breaks found within 30 days (%)"
    assert (raw[found], raw[MONTHLY], snht[found]) == (0, 0, 100)
    assert snht[MONTHLY] > 0.6


def test_a_phased_change_is_found_within_its_span_and_events_are_no_claims():
    span = {"date": "2000-04-01", "date_earliest": "2000-01-01", "date_latest": "2000-07-01"}
    events = [{"date": "1990-01-01", "kind": kind} for kind in ("launch hour", "reference")]
    for date, hits in ("2000-07-25", 1), ("1999-12-10", 1), ("2000-08-05", 0):
        counts = count_breaks(break_table([{"date": date}, *events]), break_table([span]))
        assert counts == {"true": 1, "hits": hits, "false": 1 - hits}
