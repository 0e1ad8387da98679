import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sondebook.methods.dai.matching import quantiles as qm
from sondebook.methods.dai.multiphase import fit_phases

CONFIGS = {"mq10_all": (10, None), "mq10_5y": (10, 1830), "mq4_longest": (4, None)}


def matched_like_rhtests(values, steps, trend, changepoints, adjustments):
    pieces = np.split(values, changepoints), np.split(values - trend * steps, changepoints)
    return np.concatenate(list(map(qm.match_by_detrended_rank, *pieces, adjustments)))


@pytest.mark.parametrize("config", CONFIGS)
@pytest.mark.parametrize("name", ["d1", "d2", "d3"])
def test_common_trend_matches_rhtests(shared, name, config):
    def read(table):
        return pd.read_csv(shared / f"reference/qm/{table}.csv")

    given_rows = read(f"{name}_input").dropna()
    values = given_rows["value"].to_numpy()
    time = pd.to_datetime(given_rows["date"].astype(str), format="%Y%m%d").to_numpy()
    ends = read("changepoints").query("series == @name")["last_date_of_segment"]
    changepoints = np.searchsorted(given_rows["date"], ends, side="right").tolist()
    lengths = np.diff([0, *changepoints, len(values)])
    reference = int(lengths.argmax()) if "longest" in config else -1
    most_categories, most_values = CONFIGS[config]

    categories = qm.category_count(lengths, most_categories)
    trend = qm.common_trend(values, time, changepoints, reference)
    steps, _ = qm.calendar_steps(time)
    adjustments = qm.category_adjustments(
        values, steps, trend, changepoints, categories, reference, most_values
    )

    summary = read("summary").set_index(["series", "config"]).loc[name, config]
    assert categories == summary["Mq_used"]
    assert trend == pytest.approx(summary["trend"], abs=1e-12)
    knots = read("knots").query(
        "series == @name and config == @config and 1 <= knot <= @categories"
    )
    ours = adjustments[knots["segment"] - 1, knots["knot"] - 1]
    np.testing.assert_allclose(ours, knots["adjustment"], rtol=0, atol=1e-8)
    matched = matched_like_rhtests(values, steps, trend, changepoints, adjustments)
    peer = read(f"{name}_output")[config].dropna()
    np.testing.assert_allclose(matched, peer, rtol=0, atol=1e-4)

    # The mapping that the method applies ranks the reports themselves, so it differs a little.
    applied = np.concatenate([*map(qm.match_segment, np.split(values, changepoints), adjustments)])
    assert np.sqrt(np.mean((applied - peer) ** 2)) < 0.05 * np.sqrt(np.mean((peer - values) ** 2))


def test_monthly_matching_matches_rhtests(shared):
    inputs, outputs, found = (
        pd.read_csv(shared / f"reference/pmfred/{table}.csv")
        for table in ("inputs", "adjusted", "changepoints")
    )
    for name, rows in found[found["series"].str.startswith("m")].groupby("series"):
        series = inputs.loc[inputs["series"] == name, "value"].to_numpy()
        valid = np.flatnonzero(np.isfinite(series))
        values, steps, changepoints = series[valid], valid + 1.0, rows["k"].tolist()
        trend = fit_phases(values, steps, valid % 12, changepoints).trend
        categories = qm.category_count(np.diff([0, *changepoints, len(values)]), 10, 5)
        adjustments = qm.category_adjustments(values, steps, trend, changepoints, categories)
        matched = matched_like_rhtests(values, steps, trend, changepoints, adjustments)
        expected = outputs.loc[outputs["series"] == name, "qm_adjusted"].dropna()
        np.testing.assert_allclose(matched, expected, rtol=0, atol=1e-4)


def test_undoes_a_planted_change_of_scale_on_both_sides_of_the_reference():
    truth = np.random.default_rng(0).gamma(3, 3, 30_000)
    seen = truth * np.repeat([0.6, 1.0, 1.3], 10_000)
    cuts = [10_000, 20_000]
    adjustments = qm.category_adjustments(seen, np.arange(30_000.0), 0.0, cuts, 10, reference=1)
    matched = np.concatenate(list(map(qm.match_segment, np.split(seen, cuts), adjustments)))
    assert np.median(np.abs(matched - truth)) < 0.15 < 1 < np.median(np.abs(seen - truth))


def test_category_trends_follow_a_tail_that_drifts_alone():
    time = np.arange("1990", "2010", dtype="datetime64[D]")
    generator = np.random.default_rng(1)
    dry = np.arange(len(time)) % 4 == 0
    values = generator.uniform(0, 5, len(time)) + dry * (20 + 1e-3 * np.arange(len(time)))
    trends = qm.category_trends(values, time, [3600], 4)
    assert np.median(trends[dry]) == pytest.approx(1e-3, rel=0.1)
    assert np.abs(np.median(trends[~dry])) < 5e-5


def test_ties_lend_the_categories_no_trend():
    time = np.arange("1990", "2000", dtype="datetime64[D]")
    values = np.random.default_rng(2).integers(0, 3, len(time)).astype(float)
    np.testing.assert_allclose(qm.category_trends(values, time, [1500], 10), 0, atol=1e-12)


@given(
    st.lists(st.integers(0, 12), min_size=1, max_size=60),
    st.lists(st.floats(-20, 20), min_size=1, max_size=10),
)
def test_the_mapping_keeps_ties_and_order(reports, adjustments):
    values = np.array(reports, float)
    matched = qm.match_segment(values, np.array(adjustments))
    order = np.argsort(values)
    rises = np.diff(matched[order])
    assert (rises >= 0).all()
    assert (rises[np.diff(values[order]) == 0] == 0).all()
