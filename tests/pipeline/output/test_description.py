"""A run that says whose it is, over a chosen period, and a colleague who repeats it."""

import numpy as np
import pandas as pd
import pytest

from support import runs

CONFIG = """[dataset]
title = "Upper air of Atlantis"
creator = "A. Nonymous"
institution = "Atlantis Weather Service"
licence = "CC-BY-4.0"
doi = "https://doi.org/10.5281/zenodo.1234"
version = "1.10"
"""


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    base = tmp_path_factory.mktemp("described")
    time = pd.date_range("1999", "2020", freq="2D")
    kelvin = np.random.default_rng(0).normal(250, 1, len(time))
    table = pd.DataFrame({"time": time, "pressure": 500, "temperature (K)": kelvin, "longitude": 0})
    lacks_a_month, short = table[time.to_period("M") != "2005-05"], table[time.year > 2012]
    parts = [lacks_a_month.assign(station="A", latitude=30), short.assign(station="B", latitude=40)]
    pd.concat(parts).to_csv(base / "in.csv", index=False)
    (base / "own.toml").write_text(CONFIG)
    options = ["--config", base / "own.toml", "--method", "snht", "--start", 2000, "--end", 2019]
    outcome = runs.sondebook(
        "run", base / "in.csv", "--out", base / "first", "--workers", 1, *options
    )
    assert outcome.status == 0, outcome.stderr
    return base / "first", outcome


@pytest.mark.parametrize("name", ["monthly.nc", "trends.nc", "stations/A.nc"])
def test_every_file_has_the_names_of_acdd(first, name):
    expected = {
        "Conventions": "CF-1.11, ACDD-1.3",
        "title": "Upper air of Atlantis",
        "creator_name": "A. Nonymous",
        "institution": "Atlantis Weather Service",
        "license": "CC-BY-4.0",
        "id": "10.5281/zenodo.1234",
        "product_version": "1.10",
        "geospatial_lat_min": 30,
    }
    attrs = runs.load(first[0] / name).attrs
    assert {key: attrs.get(key) for key in expected} == expected
    assert attrs["time_coverage_start"].startswith("2000-01")


def test_a_period_of_twenty_years_does_not_ask_for_every_month(first):
    assert runs.load(first[0] / "trends.nc").attrs["stations"] == 1
    assert "leaves out 1 of 2 stations" in first[1].stderr and "192 months: B." in first[1].stderr


def test_run_json_repeats_the_run_or_says_what_differs(first, tmp_path):
    given = [first[0].with_name("in.csv"), "--config", first[0] / "run.json", "--workers", 1]
    assert runs.sondebook("run", *given, "--out", tmp_path).status == 0
    assert set(runs.differing_files(first[0], tmp_path)) <= {"report.html", "run.json"}
    assert runs.summary(first[0]) == runs.summary(tmp_path)
    outcome = runs.sondebook("run", *given, "--out", tmp_path, "--end", 2000)
    assert "differs from that of --config in the stations or dates chosen." in outcome.stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [('{"a": 1}', "no run.json"), ('{"a": ', "not JSON"), ("[dataset]\ndoi = 12", "doi must be")],
)
def test_a_bad_config_file_is_refused(first, tmp_path, text, message):
    (tmp_path / "config").write_text(text)
    given = [first[0].with_name("in.csv"), "--config", tmp_path / "config"]
    outcome = runs.sondebook("run", *given, "--out", tmp_path / "out")
    assert outcome.status == 2 and message in outcome.stderr
