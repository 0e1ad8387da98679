import numpy as np
import pandas as pd
import pytest

from sondebook.archive.typed.break_file import given_breaks, read_breaks
from sondebook.core.break_table import break_table
from sondebook.core.csv_text import write_csv
from sondebook.core.errors import InputError


@pytest.fixture
def given(tmp_path):
    def read(text):
        (tmp_path / "breaks.csv").write_text(text)
        return given_breaks(tmp_path / "breaks.csv")

    return read


@pytest.mark.parametrize("heading", ["pressure", "Pressure (hPa)", "level"])
def test_a_pressure_is_the_level_and_other_columns_are_named(given, heading):
    listed, review, notes = given(f"station,date,{heading},why\n99001,2008-01-01,500,new sonde\n")
    assert (listed["level"].tolist(), review) == (["500"], None)
    assert [note.rpartition(": ")[2] for note in notes] == ["why."]


@pytest.mark.parametrize("cell", ["1,000", "1.000", "1 000 hPa", "1000,0"])
def test_a_level_may_be_formatted_as_a_number(given, cell):
    assert given(f"station;date;level\nA;2000;{cell}\n").listed["level"].tolist() == ["1000"]


def test_a_decimal_year_is_no_month(given):
    dates = given("station,date\nA,2013.5\nB,2013-04\n").listed["date"]
    assert dates.dt.strftime("%Y-%m-%d").tolist() == ["2013-07-02", "2013-04-01"]


def test_probability_and_kind_come_back_as_they_were_written(tmp_path):
    kinds = ["instrument", "gap", "phased", "launch hour", "reference"]
    table = break_table(
        {"station": "A", "date": f"200{n}", "kind": kind, "probability": n / 4 or np.nan}
        for n, kind in enumerate(kinds)
    ).assign(shows_in="Temperature at 50 hPa, 12 minus 00 UTC (K)")
    table["shows_in"] = table["shows_in"].astype(object)
    write_csv(tmp_path / "breaks.csv", table)
    pd.testing.assert_frame_equal(read_breaks(tmp_path / "breaks.csv"), table)
    assert given_breaks(tmp_path / "breaks.csv").notes == ()


@pytest.mark.parametrize("cell", ["80 %", "0.8", "80%"])
def test_a_probability_may_be_a_percentage(given, cell):
    assert given(f"station,date,probability\nA,2000,{cell}\n").listed["probability"][0] == 0.8


@pytest.mark.parametrize("cell", ["80", "-0.1"])
def test_an_impossible_probability_is_refused(given, cell):
    with pytest.raises(InputError, match=r"line 2: probability .* between 0 and 1"):
        given(f"station,date,probability\nA,2000,{cell}\n")


def test_an_action_column_makes_a_review(given):
    text = (
        "station,date,Action,date_latest\nA,2001-04-01,Forbid,2002-01-01\nA,2005,\nB,2003,force\n"
    )
    listed, review, notes = given(text)
    assert (listed, notes) == (None, ())
    assert review["action"].tolist() == ["forbid", "force", "force"]
    window = review.loc[0, ["date_earliest", "date_latest"]]
    assert [f"{date:%Y-%m-%d}" for date in window] == ["2001-01-01", "2002-01-01"]


def test_a_header_alone_is_an_empty_list_or_an_empty_review(given):
    assert given("station,date\n").listed.empty
    assert given("station,date,action\n").review.empty


@pytest.mark.parametrize("remark", ["", "asked the station", "source changed"])
def test_an_older_list_with_remarks_under_that_heading_keeps_its_meaning(given, remark):
    listed, review, notes = given(f"station,date,action,kind\nA,2001,{remark},new radar\n")
    assert (listed["kind"].tolist(), review) == (["instrument"], None)
    assert "replaces the search" in notes[0]
    assert "new radar" in notes[1]


@pytest.mark.parametrize(("word", "hint"), [("forbdi", "did you mean forbid"), ("reject", "force")])
def test_a_mistyped_action_never_becomes_a_break(given, word, hint):
    with pytest.raises(InputError, match=f"line 2: unknown action '{word}'; .*{hint}"):
        given(f"station,date,action\nA,2001,{word}\n")


def test_a_table_in_python_is_read_as_its_file_is(given):
    table = pd.DataFrame(
        {"date": pd.to_datetime(["2001-02-03 12:00"]), "variable": "rh", "level": 500.0}
    )
    text = "station,date,variable,level,action\nA,2001-02-03 12:00,rh,500,forbid\n"
    from_table = given_breaks(table.assign(action="forbid"), "A")
    pd.testing.assert_frame_equal(from_table.review, given(text).review)
