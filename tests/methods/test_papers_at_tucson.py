"""What the defaults of rharm and snht must not do to a real record."""

import pytest

import sondebook
from sondebook.archive.reference.gps import read_suominet
from sondebook.methods.rs92.comparisons import sonde_minus_gps


@pytest.fixture(scope="module")
def soundings(shared):
    return sondebook.read(shared / "real" / "tucson")


def test_rharm_moves_little_and_shrinks_the_step_against_gps(soundings, shared):
    station = sondebook.homogenize(soundings, "rharm", history=shared / "real/tucson-history.csv")
    early = station.sel(time=slice(None, "2012"), pressure=slice(850, 100))
    for name, most in {"air_temperature": 0.8, "eastward_wind": 1.5, "northward_wind": 1.5}.items():
        assert (((early[name] - early[f"{name}_raw"]) ** 2).mean("time") <= most**2).all()
    gps = read_suominet(shared / "real" / "tucson-gps")
    differences = (sonde_minus_gps(station[f"precipitable_water{e}"], gps) for e in ("_raw", ""))
    raw, left = (d["2016":"2019"].median() - d["2010":"2012"].median() for d in differences)
    assert abs(left) < raw


def test_snht_names_few_dates(soundings):
    assert sondebook.find_breaks(soundings, "snht")["date"].nunique() <= 2
