import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sondebook.core.csv_text import as_plain_text, csv_text, from_plain_text
from sondebook.core.files import atomic_path, file_stem


def test_an_interrupted_write_leaves_the_old_file_and_no_other(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_path(path) as partial:
        partial.write_text("half")
        raise KeyboardInterrupt
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("table.csv", "old")]


@given(st.text(min_size=1, max_size=300), st.text(min_size=1, max_size=300))
def test_any_station_id_is_one_safe_file_name_of_its_own(one, other):
    stem = file_stem(one)
    assert not set(stem) & set('/\\:<>"|?*\0')
    assert not stem.startswith(".")
    assert len(stem.encode()) < 200
    assert (stem == file_stem(other)) == (one == other)


@given(st.text("'=+-@ a1", max_size=5))
def test_text_made_inert_comes_back(cell):
    assert not as_plain_text(cell).startswith(tuple("=+-@"))
    assert from_plain_text(as_plain_text(cell)) == cell


def test_a_formula_stays_text_and_a_negative_number_a_number():
    assert csv_text(pd.DataFrame({"a": ["=1+1"], "b": [-1.5]})) == "a,b\n'=1+1,-1.5\n"
