import numpy as np
import pytest

from sondebook.stats.trend_fit import fit_trend
from sondebook.trends.monthly import monthly_anomalies
from sondebook.trends.settings import TrendSettings
from support.daily_records import launches, record, warming

TIME = launches(20)


def anomalies(time, values, **settings):
    station = record(time, air_temperature=values)
    return monthly_anomalies(station, None, TrendSettings(**settings))["air_temperature"][:, 0]


def test_equals_pandas_where_there_is_no_trend_to_protect():
    years = np.random.default_rng(0).normal(size=(10, 12))
    by_month = np.vstack([years, years[::-1]]).ravel()
    values = by_month[TIME.astype("datetime64[M]").astype(int) - 240]
    means = record(TIME, t=values)["t"][:, 0].to_series().resample("MS").mean()
    expected = means - means.groupby(means.index.month).transform("mean")
    np.testing.assert_allclose(anomalies(TIME, values), expected, atol=0.01)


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
