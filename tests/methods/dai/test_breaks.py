import numpy as np
import pandas as pd
import pytest

from sondebook.core.errors import InputError
from sondebook.core.layout import DEPRESSION, at_surface
from sondebook.methods.dai.breaks import (
    Detection,
    DetectionSettings,
    combine_tests,
    humidity_breaks,
    run_tests,
)
from sondebook.methods.dai.humidity_series import depression_anomalies, occurrence_frequencies
from support.humidity_record import awkward_records, humidity_record, with_sluggish_sensor

DEFAULTS = DetectionSettings()


def breaks_of(record, settings=DEFAULTS):
    return humidity_breaks(record, run_tests(record, settings), settings)


def combined(*rows):
    """Each row is (test, date, statistic over critical value), and perhaps the air."""
    found = [
        Detection(*air or ["upper air"], test, "", pd.Timestamp(date), ratio, 1.0)
        for test, date, ratio, *air in rows
    ]
    return [(d.test, f"{d.date:%Y-%m-%d}") for d in combine_tests(found, DEFAULTS)]


def test_agreement_keeps_kuipers_date_without_a_margin():
    rows = ("kuiper", "2000-03-17", 1.01), ("pmfred", "2001-03-01", 5)
    assert combined(*rows) == [("kuiper+pmfred", "2000-03-17")]


def test_one_test_alone_needs_twenty_percent_more():
    rows = [("kuiper", "2000", 1.19), ("pmfred", "2002", 1.19)]
    rows += [("kuiper", "2004", 1.21), ("pmfred", "2006", 1.21)]
    assert combined(*rows) == [("kuiper", "2004-01-01"), ("pmfred", "2006-01-01")]


def test_close_changepoints_of_one_test_leave_the_strongest():
    kuiper = ("kuiper", "2000-01-01", 2), ("kuiper", "2000-10-01", 3), ("kuiper", "2001-09-01", 2)
    assert [date for _, date in combined(*kuiper)] == ["2000-10-01", "2001-09-01"]
    assert combined(("pmfred", "2000", 2), ("pmfred", "2001", 3)) == [("pmfred", "2001-01-01")]


def test_the_surface_does_not_confirm_the_upper_air():
    assert combined(("kuiper", "2000", 1.1), ("pmfred", "2000", 1.1, "surface")) == []


def test_finds_planted_changes_at_the_surface_and_aloft_apart():
    record = with_sluggish_sensor(humidity_record(), "1990", "1994-04-10")
    record = with_sluggish_sensor(record, "1990", "1998-08-20", 0.5, at_surface(DEPRESSION))
    breaks = breaks_of(record)
    both = breaks[breaks["test"] == "kuiper+pmfred"]
    assert both["level"].tolist() == ["upper air", "surface"]
    missed_by = both["date"] - pd.to_datetime(["1994-04-10", "1998-08-20"])
    assert missed_by.abs().max() <= pd.Timedelta(days=30)
    assert both["date"].isin(record["time"].values).all()
    np.testing.assert_allclose(both["size"], [0.4 * 11, 0.5 * 12], rtol=0.25)


def test_frequencies_by_hand():
    record = humidity_record(years=1).isel(time=[0, 1, 2, 3, 130]).copy(deep=True)
    record[DEPRESSION].loc[{"pressure": 500}] = [0.9, 4.99999, 45, np.nan, 2]
    table = occurrence_frequencies(record, [500], [0, 1, 5, 10], fewest_soundings=2)
    assert table.columns.tolist() == ["0-1 K", "1-5 K", "5-10 K"]
    np.testing.assert_allclose(table, [[100 / 3, 0, 100 / 3], [np.nan] * 3, [np.nan] * 3])


def test_anomalies_lose_the_mean_of_their_day_and_hour():
    record = humidity_record(years=5)
    series = record[DEPRESSION].sel(pressure=700).to_series()
    expected = series - series.groupby(series.index.strftime("%m-%d %H")).transform("mean")
    np.testing.assert_allclose(depression_anomalies(record, 700, 0), expected, atol=1e-5)


def test_smooth_anomalies_lose_a_planted_cycle_and_daily_range():
    record = humidity_record(years=5)
    cycle = 4 * np.sin(4 * np.pi * record["time"].dt.dayofyear / 365.25) + record["series"] / 4
    shifted = record.assign({DEPRESSION: record[DEPRESSION] + cycle})
    plain, planted = (depression_anomalies(r, 700) for r in (record, shifted))
    np.testing.assert_allclose(planted, plain, atol=0.1)


@pytest.mark.parametrize("record", awkward_records().values(), ids=awkward_records())
def test_awkward_records_without_a_change_give_no_kuiper_break(record):
    breaks = breaks_of(record, DetectionSettings(fewest_months=1))
    assert not breaks["test"].str.contains("kuiper").any()


@pytest.mark.parametrize(
    "setting",
    [{"kuiper_confidence": 0.97}, {"kuiper_levels_hpa": (800,)}, {"surface_bins": (3, 1)}],
)
def test_refuses_settings_that_cannot_work(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        DetectionSettings(**setting)
