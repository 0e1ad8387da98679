import numpy as np
import pytest

from sondebook.core.flags import Flag
from sondebook.trends.adjustment_error import accumulating_steps
from sondebook.trends.monthly import monthly_anomalies
from sondebook.trends.settings import TrendSettings
from sondebook.trends.station import COLUMNS, NOT_HOMOGENIZED, station_trends
from support.daily_records import launches, record, warming

TIME = launches(20)
EARLY = np.datetime64("2000") > TIME
STEP_TREND = 1.5 / 2  # per decade, of a unit step in the middle of two decades


def rows(station, reference=None, **settings):
    chosen = TrendSettings(**settings)
    table = station_trends(monthly_anomalies(station, reference, chosen), chosen)
    assert tuple(table.columns) == COLUMNS
    return table.set_index("variable")


def test_raw_homogenized_and_reference_trends():
    station = record(
        TIME,
        air_temperature=warming(TIME, 0.2),
        air_temperature_raw=warming(TIME, 0.2) + 0.4 * EARLY,
        air_temperature_adjustment_uncertainty=0.1 * EARLY,
    )
    station["air_temperature_flag"] = ("time", "pressure"), EARLY[:, None] * Flag.UNADJUSTED
    reference = record(TIME, air_temperature=np.where(EARLY, np.nan, warming(TIME, 0.15)))
    row = rows(station, reference).loc["air_temperature"]
    expected = {
        "trend": 0.2,
        "trend_median_slopes": 0.2,
        "trend_raw": 0.2 - 0.4 * STEP_TREND,
        "adjustment_uncertainty": 0.1 * STEP_TREND,
        "trend_low": 0.2 - 1.96 * 0.1 * STEP_TREND,
        "trend_reference": 0.15,
        "trend_minus_reference": 0.05,
        "unadjusted_share": 0.5,
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected, abs=0.006)
    assert row[["months", "first_month", "last_month"]].tolist() == [240, "1990-01", "2009-12"]
    assert row[["status", "complete", "significant"]].tolist() == [NOT_HOMOGENIZED, True, False]
    row = rows(station.drop_vars("air_temperature_flag"), reference).loc["air_temperature"]
    assert row[["status", "complete", "significant"]].tolist() == ["ok", True, True]


def test_an_ensemble_replaces_the_steps_and_carries_over_to_humidity():
    names = ("dew_point_depression", "relative_humidity")
    values = {name + end: 5 + 0 * EARLY for name in names for end in ("", "_raw")}
    station = record(
        TIME,
        **values,
        dew_point_depression_adjustment_uncertainty=1.0 * EARLY,
        relative_humidity_adjustment_uncertainty=4.0 * EARLY,
    )
    # Half of each member's departure is common to both segments, and tilts no line.
    members = np.array([[1, 0.5], [-1, -0.5]])[..., None]
    station["dew_point_depression_ensemble"] = ("member", "segment", "pressure"), members
    found = rows(station.assign(segment_index=("time", 1 - EARLY)))["adjustment_uncertainty"]
    np.testing.assert_allclose(found[list(names)], np.array([0.5, 2]) * STEP_TREND, rtol=1e-3)


def test_steps_on_both_sides_of_the_reference_agree_with_monte_carlo():
    month = np.arange(100)
    shapes = np.array([0.3 * (month < 20), 0.2 * (month < 45), 0.4 * (month >= 80)])
    weights = month - month.mean()
    errors = np.random.default_rng(0).normal(size=(40000, 3)) @ shapes
    found = accumulating_steps(weights, np.sqrt((shapes**2).sum(0) + 0.5**2))
    assert found == pytest.approx((errors @ weights).var(), rel=0.03)


@pytest.mark.parametrize(
    ("size", "status", "has_trend"),
    [(1, "no month has 10 days", False), (1460, "no trend", False), (9000, "short record", True)],
)
def test_short_records_say_so(size, status, has_trend):
    (row,) = rows(record(TIME[:size], air_temperature=warming(TIME, 1)[:size])).itertuples()
    assert row.status.startswith(status)
    assert np.isfinite(row.trend) == has_trend
    assert not row.complete


def test_a_gap_of_30_years_and_a_period_outside_the_record():
    time = np.concatenate([launches(3, 1960), launches(3, 1993)])
    station = record(time, air_temperature=warming(time, 0.3))
    assert rows(station)["trend"].item() == pytest.approx(0.3, abs=0.002)
    assert rows(station, first_year=2020)["months"].item() == 0
