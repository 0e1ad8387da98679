import numpy as np
import pandas as pd
import pytest

from sondebook.archive.history.changes import attach_history
from sondebook.archive.history.launch_codes import Reported, lasting_changes
from sondebook.archive.history.table import WMO_CODES, history_table
from sondebook.archive.soundings.merge import merge_profiles
from sondebook.archive.soundings.record import to_record
from sondebook.finish.recipe import documented_breaks_step
from sondebook.methods.catalogue import method_named
from sondebook.pipeline.pipeline import Pipeline
from support.archives import bufr_message
from support.soundings import read_content


def table(codes, start="2020-01-01", kelvin=250.0):
    time = pd.date_range(start, periods=len(codes), freq="12h")
    columns = {"station": "10393", "time": time, "p (hPa)": 500, "T (K)": kelvin}
    return pd.DataFrame(columns | {"Radiosonde type": codes}).to_csv(index=False)


def codes_of(profiles):
    return to_record(profiles)["sonde_code"].values.tolist()


def test_each_launch_keeps_its_own_code_or_takes_that_around_it(tmp_path):
    given = ["41", "", "141", "77", "41", "NA", "M10", "90", "Acme", "255", "77", ""]
    profiles = read_content(tmp_path, table(given), "a.csv")
    assert codes_of(profiles) == [141, 141, 141, 177, 141, -1, *[177] * 5, -1]
    assert "'Acme' in column 'Radiosonde type', line 10" in " ".join(profiles.attrs["notes"])


@pytest.mark.parametrize(
    ("start", "codes"),
    [("2005-01-01", [52, 52]), ("2011-11-02 12:00", [52, -1]), ("2014-01-01", [152, 152])],
)
def test_a_code_of_two_digits_has_the_meaning_of_its_date(tmp_path, start, codes):
    assert codes_of(read_content(tmp_path, table([52, 52], start), "a.csv")) == codes


def test_bufr_names_the_sonde_also_for_a_copy_that_does_not(tmp_path):
    named = read_content(tmp_path, bufr_message(top=2, sonde=141))
    unnamed = read_content(tmp_path, bufr_message())
    assert [codes_of(own) for own in (named, unnamed)] == [[141], [-1]]
    assert codes_of(merge_profiles([unnamed, named])) == [141]


def test_only_the_user_s_table_outranks_a_launch_s_own_code(tmp_path):
    record = to_record(read_content(tmp_path, table(["", 141, 141, 141]), "a.csv"))
    rows = [{"date": "2000-01-01", "sonde_code": 80, "origin": WMO_CODES}]
    rows += [{"date": "2020-01-02T12", "sonde_code": 177}]
    assert attach_history(record, history_table(rows))["sonde_code"].values.tolist() == [
        *(80, 141, 141, 177)
    ]


def test_a_lasting_change_is_documented_and_alternating_stock_is_not(tmp_path):
    codes = np.repeat([41, 77], 400)
    codes[100:300:3], codes[500:520] = 77, 41
    (tmp_path / "a.csv").write_text(table(codes))
    method = method_named("snht")
    dates = pd.to_datetime(["2020-02-20", "2020-07-19"])
    given = pd.DataFrame({"station": "10393", "date": dates, "variable": "air_temperature"})
    with Pipeline([tmp_path / "a.csv"], tmp_path / "cache", edited={method.breaks: given}) as run:
        assert run.history[["date", "sonde_code"]].values.tolist() == [[dates[1], 177]]
        listed = run.get(documented_breaks_step(method), "10393")
    assert listed["documented"].tolist() == [False, True]


def test_the_changes_of_2020_are_those_of_an_independent_split(shared):
    folder = shared / "real" / "gts-2020"
    codes = pd.read_parquet(folder / "sonde_codes.parquet").sort_values("time")
    codes = codes[codes["sonde_code"].str.isdecimal()].groupby("station")
    known = pd.read_csv(folder / "code_changes.csv", dtype=str)
    hits = 0
    for station, date in known[["station", "first_launch_new"]].to_numpy():
        own = codes.get_group(station)
        found = lasting_changes(
            [Reported(own["time"].to_numpy("M8[s]"), own["sonde_code"].to_numpy(np.int16))]
        )
        hits += any(abs(pd.Timestamp(c["date"]) - pd.Timestamp(date)).days < 3 for c in found)
    assert hits >= 0.9 * len(known)
