import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sondebook.stats.launch_hours import launch_hour_changes, usual_hours

DAYS = np.arange("1950", "1965", dtype="datetime64[D]")
JUNE_1957 = np.datetime64("1957-06-01")


def schedule(before, after, until=DAYS[-1] + 1, start=JUNE_1957):
    new = (start <= DAYS) & (until > DAYS)
    parts = [(DAYS[~new], before), (DAYS[new], after)]
    times = [(days[:, None] + np.array(hours, "m8[h]")).ravel() for days, hours in parts]
    return np.sort(np.concatenate(times)).astype("datetime64[s]")


@pytest.mark.parametrize(
    ("before", "after"),
    [((3, 15), (0, 12)), ((3,), (0, 12)), ((0,), (12,)), ((0, 15), (0, 12)), ((2, 14), (0,))],
)
def test_a_change_is_dated_to_the_day_despite_missed_and_extra_launches(before, after):
    time, rng = schedule(before, after), np.random.default_rng(0)
    extra = rng.choice(DAYS, 100) + np.timedelta64(6, "h")
    (change,) = launch_hour_changes(np.union1d(time[rng.random(len(time)) > 0.2], extra))
    assert (change.before, change.after) == (before, after)
    assert abs(change.date - JUNE_1957) <= np.timedelta64(2, "D")


@pytest.mark.parametrize(
    "time",
    [
        schedule((0,), (0, 12)),
        schedule((0, 6, 12, 18), (0, 12)),
        schedule((11, 23), (0, 12)),
        schedule((0, 12), (3, 15), until=np.datetime64("1957-09-01")),
        schedule((0, 12), (0, 12))[:0],
    ],
    ids=["second launch", "fewer launches", "one hour", "three months", "nothing"],
)
def test_what_is_no_lasting_change_of_hour(time):
    assert launch_hour_changes(time) == []


def test_a_change_during_a_long_gap_is_found():
    time = schedule((3, 15), (0, 12))
    (change,) = launch_hour_changes(time[abs(time - JUNE_1957) > np.timedelta64(900, "D")])
    assert str(change.date).startswith("1959-11")


@settings(max_examples=30, deadline=None)
@given(st.lists(st.integers(0, 24 * 1500), unique=True, max_size=200))
def test_any_times_give_hours_and_dates_that_they_have(hours):
    time = np.sort(np.array(hours, "datetime64[h]"))
    assert len(usual_hours(time)) <= 6
    assert all(change.date in time for change in launch_hour_changes(time))


def test_real_stations_changed_in_1957(shared):
    chosen = [("station", "in", ["WQM00091245", "USM00072493"])]
    table = pd.read_parquet(shared / "real" / "igra-1000hpa.parquet", filters=chosen)
    assert table["station"].nunique() == 2
    for _, launches in table.groupby("station"):
        (change,) = launch_hour_changes(np.sort(launches["time"].to_numpy("datetime64[s]")))
        assert {3, 15} <= set(change.before) and change.after == (0, 12)
        assert str(change.date).startswith("1957-06-0")
