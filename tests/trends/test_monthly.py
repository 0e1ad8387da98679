import numpy as np
import pandas as pd
import pytest

from sondebook.simulate.monthly_noise import monthly_noise
from sondebook.stats.monthly_means import Launches
from sondebook.stats.seasons import decimal_year
from sondebook.stats.trend_fit import fit_trend
from sondebook.trends.monthly import monthly_anomalies
from sondebook.trends.settings import TrendSettings
from sondebook.trends.station import station_trends
from support.daily_records import launches, record, warming

TIME, CHANGE = launches(20), np.datetime64("1997-06-01")


def near_the_ground(time, values):
    """Only there can a daily cycle be as large as these tests make it."""
    return record(time, latitude=30, air_temperature=values).assign_coords(pressure=[1000.0])


def anomalies(time, values, **settings):
    station = near_the_ground(time, values)
    return monthly_anomalies(station, None, TrendSettings(**settings))["air_temperature"][:, 0]


def test_equals_pandas_where_there_is_no_trend_to_protect():
    years = np.random.default_rng(0).normal(size=(10, 12))
    by_month = np.vstack([years, years[::-1]]).ravel()
    values = by_month[TIME.astype("datetime64[M]").astype(int) - 240]
    means = record(TIME, t=values)["t"][:, 0].to_series().resample("MS").mean()
    expected = means - means.groupby(means.index.month).transform("mean")
    np.testing.assert_allclose(
        anomalies(TIME, values, base_period=(1990, 2009)), expected, atol=0.01
    )


@pytest.mark.parametrize(("days", "counts"), [(9, False), (10, True)])
def test_a_month_needs_ten_days_however_many_launches(days, counts):
    values = warming(TIME, 0)
    values[2 * days : 62] = np.nan
    assert bool(np.isfinite(anomalies(TIME, values)[0])) == counts


def test_a_month_seen_only_in_its_first_days_is_no_anomaly():
    values = warming(TIME, 0)
    values[(np.datetime64("1995-04-11") <= TIME) & (np.datetime64("1995-05") > TIME)] = np.nan
    assert abs(anomalies(TIME, values).sel(time="1995-04-01")) < 0.15  # 1.3 K if left as it is


def test_a_second_daily_launch_that_starts_late_leaves_the_trend_alone():
    noon = np.arange(len(TIME)) % 2 == 1
    kept = ~noon | (np.datetime64("2000") <= TIME)
    found = anomalies(TIME[kept], (warming(TIME, 0.5) + 3 * noon)[kept])
    assert fit_trend(found.to_numpy()).slope == pytest.approx(0.5, abs=0.005)


def test_the_seasonal_cycle_takes_up_none_of_a_short_record_s_trend():
    found = anomalies(TIME, warming(TIME, 10), first_year=1993, last_year=1995)
    assert len(found) == 36
    assert fit_trend(found.to_numpy()).slope == pytest.approx(10, rel=0.01)


def test_a_plain_record_gets_derived_variables():
    steady = np.ones(len(TIME))
    plain = record(
        TIME,
        air_temperature=warming(TIME, 1),
        dew_point_depression=5 * steady,
        relative_humidity=np.nan * steady,
        eastward_wind=3 * np.linspace(1, 3, len(TIME)),
        northward_wind=4 * np.linspace(1, 3, len(TIME)),
    )
    monthly = monthly_anomalies(plain).isel(pressure=0)
    assert fit_trend(monthly["wind_speed"].to_numpy()).slope == pytest.approx(5, rel=1e-3)
    assert fit_trend(monthly["specific_humidity"].to_numpy()).slope > 0
    assert monthly["relative_humidity"].notnull().all()


def daily_cycle(time):
    """Warmest at 13 UTC, larger in summer, with a half-daily wave."""
    angle = 2 * np.pi * (time.astype("datetime64[h]").astype(int) - 13) / 24
    size = 3 - np.cos(2 * np.pi * decimal_year(time))
    return size * (np.cos(angle) + 0.3 * np.cos(2 * angle))


def moved(before, after):
    """Twenty years of launches at these hours, which change in June 1997."""
    days = TIME[::2]
    parts = ((days[days < CHANGE], before), (days[days >= CHANGE], after))
    return np.concatenate([(d[:, None] + np.array(h, "m8[h]")).ravel() for d, h in parts])


@pytest.mark.parametrize(
    ("before", "after"), [((3, 15), (0, 12)), ((0,), (12,)), ((3,), (0, 12)), ((0, 16), (0, 12))]
)
def test_a_change_of_launch_hour_is_no_anomaly_and_no_change_of_the_mean(before, after):
    time = moved(before, after)
    weather = np.random.default_rng(1).normal(0, 0.5, len(time))
    values = warming(time, 0) + daily_cycle(time) + weather
    found = anomalies(time, values).to_numpy()
    assert abs(found[:89].mean() - found[89:].mean()) < 0.05 and found.std() < 0.13
    months = Launches(time, np.zeros(len(time)))
    plain = months.means(values)
    _, (shift, uncertainty) = months.anomalies_and_allowance(values, 10)
    assert abs(plain[:84].mean() - plain[96:].mean()) > 0.3
    assert abs((plain + shift)[:84].mean() - plain[96:].mean()) < 0.05
    assert not shift[89:].any() and not uncertainty[89:].any()


def test_without_a_daily_cycle_a_change_of_hour_leaves_a_real_trend():
    time = moved((3, 15), (0, 12))
    values = warming(time, 0.5) + np.random.default_rng(2).normal(0, 0.5, len(time))
    assert fit_trend(anomalies(time, values).to_numpy()).slope == pytest.approx(0.5, abs=0.03)


def test_trend_intervals_own_the_allowance_for_a_change_of_hour():
    time, held = moved((0,), (12,)), []
    month = time.astype("datetime64[M]").astype(int) - 240
    for slow in monthly_noise(np.random.default_rng(3), (30, 240), 0.3, 6):
        station = near_the_ground(time, warming(time, 0) + daily_cycle(time) + slow[month])
        row = station_trends(monthly_anomalies(station)).iloc[0]
        assert 0.05 < row["adjustment_uncertainty"] < 0.5
        held.append(not row["significant"])
    assert np.mean(held) >= 0.9


def test_anomalies_are_from_the_base_period_and_new_months_move_none():
    time = launches(26, 2000)
    values = warming(time, 0.5) + np.random.default_rng(4).normal(0, 3, len(time))
    whole = anomalies(time, values, base_period=(2001, 2015))
    assert abs(whole.sel(time=slice("2001", "2015")).mean()) < 1e-3 < 0.3 < whole[-60:].mean()
    for ends in (("2021-01", "2026-01"), ("2012-01", "2012-04")):
        shorter, longer = (
            anomalies(time[kept], values[kept])
            for kept in (time < np.datetime64(end) for end in ends)
        )
        np.testing.assert_allclose(longer[: len(shorter)], shorter, atol=1e-3)


def test_a_row_of_monthly_means_is_a_complete_month():
    time = np.arange("1990", "2010", dtype="datetime64[M]").astype("M8[s]") + np.timedelta64(
        14, "D"
    )
    means = record(time, air_temperature=warming(time, 0.3)).assign_attrs(monthly_means=1)
    row = station_trends(monthly_anomalies(means)).iloc[0]
    assert (row["months"], row["trend"]) == pytest.approx((240, 0.3), abs=0.01)


def test_a_cold_spell_at_other_hours_does_not_move_the_years_before_it():
    """Ten launches link two long records at the same hours; a chain of steps would carry them."""
    days = TIME[::2]
    parts = [(days[:2000], (6, 15)), (days[2500:2700:20], (21,)), (days[4000:], (0, 6, 12, 18))]
    time = np.concatenate([(d[:, None] + np.array(h, "m8[h]")).ravel() for d, h in parts])
    weather = np.random.default_rng(5).normal(0, 3, len(time))
    weather[4000:4010] -= 12
    months = Launches(time, np.zeros(len(time)))
    values = warming(time, 0) + daily_cycle(time) + weather
    _, (shift, _) = months.anomalies_and_allowance(values, 10)
    expected = daily_cycle(time[4010:]).mean() - daily_cycle(time[:4000]).mean()
    assert len(months.hour_changes) > 1 and shift[:60].mean() == pytest.approx(expected, abs=0.4)


def test_a_step_that_no_daily_cycle_can_make_is_left_to_be_seen():
    time = moved((0,), (12,))
    values = (
        warming(time, 0) + 10 * (time > CHANGE) + np.random.default_rng(6).normal(0, 1, len(time))
    )
    allowance = monthly_anomalies(record(time, air_temperature=values))[
        "air_temperature_hour_allowance"
    ]
    assert 0 < allowance[:84].mean() <= 3.01  # twice the largest amplitude at 500 hPa


def test_lindenberg_s_early_decades_stay_within_its_own_daily_range(shared):
    chosen = [("station", "==", "GMM00010393")]
    table = pd.read_parquet(shared / "real" / "igra-1000hpa.parquet", filters=chosen).sort_values(
        "time"
    )
    monthly = monthly_anomalies(
        near_the_ground(table["time"].to_numpy("M8[s]"), table["temperature_K"])
    )
    recent = table[table["time"] > "1992"]
    by_hour = recent.groupby((recent["time"].dt.hour + 3) // 6 % 4)["temperature_K"].mean()
    assert abs(monthly["air_temperature_hour_allowance"][:400]).mean() < np.ptp(by_hour) / 2
    assert 0.05 < station_trends(monthly).iloc[0]["trend"] < 0.25  # a plain fit gives 0.15


@pytest.mark.parametrize("taken", [0, 0.5, 1])
def test_what_a_method_took_out_of_a_change_of_hour_is_not_taken_again(taken):
    time = moved((0,), (6, 12, 18))
    raw = warming(time, 0) + daily_cycle(time) + np.random.default_rng(7).normal(0, 0.5, len(time))
    early = time < CHANGE
    step = daily_cycle(time[~early]).mean() - daily_cycle(time[early]).mean()
    station = near_the_ground(time, raw + taken * step * early)
    station["air_temperature_raw"] = near_the_ground(time, raw)["air_temperature"]
    found = monthly_anomalies(station)["air_temperature"].to_numpy()
    assert step > 2 and abs(found[:89].mean() - found[89:].mean()) < 0.1
