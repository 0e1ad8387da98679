import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sondebook
from sondebook.core.break_table import break_table
from sondebook.core.review_table import review_table
from sondebook.methods.review import apply_review
from support.stepped_stations import (
    CHANGES,
    DRIER_KELVIN,
    STEP_KELVIN,
    stepped_run,
    stepped_stations,
)

FOUND = break_table(
    {"station": "A", "date": "2000-06-01", "variable": variable, "level": level, "test": test}
    for test, variable, level in [
        ("a", "air_temperature", "500"),
        ("b", "air_temperature", "surface"),
        ("c", "dew_point_depression", "upper air"),
        ("d", "eastward_wind", "850"),
        ("e", "all", "all"),
    ]
)


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    return tmp_path_factory.getbasetemp()


@pytest.fixture(scope="module")
def soundings(base):
    return sondebook.read(stepped_stations(base), station="99001")


def rerun(base, method, folder, text):
    shutil.copytree(stepped_run(base, method).folder, folder / "out")
    (folder / "given.csv").write_text(text)
    data = stepped_stations(base)
    return sondebook.run(data, folder / "out", method, breaks=folder / "given.csv")


def step_left(station, variable):
    """The share of the planted step at 850 hPa that the homogenized values still have."""
    values, date = station[variable].sel(pressure=850).to_series(), CHANGES["99001"]
    year = pd.Timedelta(days=365)
    step = values[date : date + year].mean() - values[date - year : date].mean()
    return step / (STEP_KELVIN if variable == "air_temperature" else DRIER_KELVIN)


@pytest.mark.parametrize(
    ("row", "left"),
    [
        ({}, ""),
        ({"variable": "air_temperature"}, "cde"),
        ({"variable": "relative_humidity"}, "abde"),
        ({"variable": "wind_speed"}, "abce"),
        ({"level": "upper air"}, "be"),
        ({"level": "500"}, "bcde"),
        ({"launches": "day"}, "abcde"),
        ({"date": "2000-08-30"}, ""),
        ({"date": "2000-08-31"}, "abcde"),
        ({"date": "2003", "date_earliest": "2000"}, ""),
    ],
)
def test_a_row_forbids_only_what_it_names(row, left):
    review = review_table([{"station": "A", "date": "2000-06-01", "action": "forbid"} | row])
    assert "".join(apply_review(FOUND, review)["test"]) == left


@given(*[st.sets(st.integers(0, 2000), max_size=5)] * 3)
def test_forced_dates_stand_and_the_search_keeps_what_lies_far_from_any_row(found, force, forbid):
    def rows(days, **more):
        return [{"date": pd.Timestamp("2000") + pd.Timedelta(days=n), **more} for n in days]

    review = review_table(rows(force, action="force") + rows(forbid, action="forbid"))
    dates = apply_review(break_table(rows(found)), review)["date"]
    far = {day for day in found if all(abs(day - other) > 90 for other in force | forbid)}
    assert (dates - pd.Timestamp("2000")).dt.days.tolist() == sorted(far | force)


@pytest.mark.parametrize("method", ["joint", "dai", "rharm", "snht"])
def test_a_review_of_one_station_leaves_the_search_on_at_the_other(base, tmp_path, method):
    text = "station,date,action\n99001,2004-06-01,forbid\n99001,2002-02-02,force\n"
    before, after = stepped_run(base, method), rerun(base, method, tmp_path, text)
    dates = after.breaks.query("station == '99001'")["date"]
    assert pd.Timestamp("2002-02-02") in dates.tolist()
    assert not dates.between("2004-01", "2005-01").any()
    variable = "dew_point_depression" if method == "dai" else "air_temperature"
    assert [round(step_left(run["99001"], variable)) for run in (before, after)] == [0, 1]

    others = [run.breaks.query("station == '99002'")["date"].tolist() for run in (before, after)]
    assert others[0] == others[1] != []
    np.testing.assert_array_equal(before["99002"][variable], after["99002"][variable])


def test_rows_without_effect_are_named_with_the_reason(base, tmp_path):
    text = (
        "station,date,action,variable,level,why\n99001,2030-07-01,force\n99001,2008,forbid\n"
        "99001,2002,force,temperature,surface\n99001,2003,force,dpd\n99001,2007,force,t,700\n"
        "12345,2003,force\n"
    )
    run = rerun(base, "snht", tmp_path, text)
    notes = run.info["stations"]["99001"]["notes"]
    assert [note.partition(" (")[2] for note in notes if "Without effect" in note] == [
        "no such values on both sides): 2002-01-01 air_temperature surface.",
        "snht adjusted no such values): 2003-01-01 dew_point_depression.",
        "outside the record, 2000-01-01 to 2010-12-31): 2030-07-01.",
        "the search finds no such break to forbid): 2008-01-01.",
    ]
    assert run.breaks["date"].max().year == 2007
    assert "not used: why" in run.info["notes"][0]
    assert "12345" in run.info["notes"][1]


def test_a_break_in_relative_humidity_is_one_in_the_depression(soundings):
    rh, dpd = (
        sondebook.homogenize(
            soundings, "dai", breaks=pd.DataFrame({"date": [CHANGES["99001"]], "variable": name})
        )
        for name in ("rh", "dpd")
    )
    name = "dew_point_depression"
    assert abs(step_left(rh, name)) < 0.05
    np.testing.assert_array_equal(rh[name], dpd[name])


def test_python_takes_a_review_as_a_table(soundings):
    review = pd.DataFrame({"date": ["2008-01-01"], "action": "force", "who": "me"})
    with pytest.warns(UserWarning, match="not used: who"):
        station = sondebook.homogenize(soundings, "snht", breaks=review)
    assert set(station["time"].dt.year[station["after_break"] > 0].values) == {2004, 2008}
