import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sondebook.archive.soundings.reading import ReadSettings, read_file
from sondebook.archive.soundings.record import to_record
from sondebook.core import layout
from sondebook.core.errors import InputError
from support.archives import fsl_sounding
from support.soundings import read_content

NAN, STRICT = np.nan, ReadSettings(strict=True)
NEXT = fsl_sounding("    254     12      1      FEB    2020")
GSD = fsl_sounding(
    "RAOB sounding valid at:\n   RAOB      0      1      Feb    2020", extra="   2320" * 3
)
MODEL = fsl_sounding(
    "Op40 analysis valid for grid point 6.9 nm / 66 deg from TUS:\n"
    "Op40         6      1      Feb    2020\n"
    "   CAPE      0    CIN      0  Helic  99999     PW  99999"
)
FORMS = {"new": fsl_sounding(), "original": fsl_sounding(original=True), "gsd": GSD}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same_sounding(tmp_path, text):
    profiles = read_content(tmp_path, text, settings=STRICT)
    assert_allclose(profiles["air_pressure"], [1000, 923, 500, NAN])
    assert_allclose(profiles[layout.HEIGHT], [90, 751, 5700, 6096])
    assert_allclose(profiles[layout.TEMPERATURE], [NAN, 290.15, 258.85, NAN])
    assert_allclose(profiles[layout.DEPRESSION], [NAN, 5.2, 30, NAN])
    assert_allclose(profiles[layout.SPEED], [NAN, 5.144, 51.444, 56.589], atol=1e-3)
    assert profiles["is_surface"].values.tolist() == [False, True, False, False]
    times = [str(profiles[name].values[0]) for name in ("time", "release_time")]
    assert times == ["2020-02-01T00:00:00", "2020-01-31T23:15:00"]
    facts = [profiles.attrs[n] for n in ("station", "name", "latitude", "longitude", "elevation")]
    assert facts == ["72274", "TUS", 32.23, -110.96, 751]
    assert profiles.attrs["notes"] == []


def test_each_sounding_has_its_own_units(tmp_path):
    text = fsl_sounding(original=True, unit="ms") + NEXT
    at_500 = to_record(read_content(tmp_path, text)).sel(pressure=500)
    assert_allclose(at_500[layout.SPEED], [10, 51.444], atol=1e-3)


def test_a_report_of_the_stratosphere_alone_is_in_tenths(tmp_path):
    header = "".join(NEXT.replace("      8", "      5").splitlines(keepends=True)[:4])
    text = header + "      4    700  18500   -650   -850    270     20\n"
    assert read_content(tmp_path, text, settings=STRICT)["air_pressure"].item() == 70


@pytest.mark.parametrize(
    ("place", "expected", "notes"),
    [("  34.82S 58.53E", [-34.82, 58.53], 0), ("  32.23 110.96 ", [32.23, -110.96], 1)],
)
def test_hemispheres(tmp_path, place, expected, notes):
    attrs = read_content(tmp_path, NEXT.replace("  32.23N110.96W", place)).attrs
    assert ([attrs["latitude"], attrs["longitude"]], len(attrs["notes"])) == (expected, notes)


def test_stations_without_a_wmo_number_stay_apart(tmp_path):
    text = fsl_sounding(wmo=99999)
    (tmp_path / "a").write_text(text + text.replace(" TUS", "9999"))
    assert [own.attrs["station"] for own in read_file(tmp_path / "a")] == ["TUS", "WBAN23160"]


def test_a_model_column_is_no_sounding(tmp_path):
    profiles = read_content(tmp_path, f"{GSD}\n{MODEL}", settings=STRICT)
    assert (profiles.sizes["time"], profiles.attrs["counts"]["reports_of_other_kinds"]) == (1, 1)
    with pytest.raises(InputError, match="'Op40' are not from radiosondes"):
        read_content(tmp_path, MODEL)


@pytest.mark.parametrize(
    ("damaged", "levels", "line"),
    [
        (NEXT.replace("-143", "-1x3"), [4, 3], 15),
        (NEXT.replace("      1      FEB", "     31      FEB"), [4], 9),
        (NEXT.replace("FEB", "?"), [4], 9),
        (NEXT.replace("N110", "?110"), [4], 9),
        (NEXT.replace("kt", "mph"), [4, 4], 12),
        (NEXT[:-2], [4, 3], 16),
    ],
    ids=["letter", "no such day", "lost start", "position", "unit", "cut off"],
)
def test_damage_costs_only_itself_and_is_named(tmp_path, damaged, levels, line):
    profiles = read_content(tmp_path, fsl_sounding() + damaged)
    assert profiles["level_count"].values.tolist() == levels
    assert f"soundings.txt, line {line}: " in profiles.attrs["notes"][0]
    with pytest.raises(InputError, match=f"line {line}: "):
        read_content(tmp_path, fsl_sounding() + damaged, settings=STRICT)


def test_the_real_file_agrees_with_the_documented_columns_and_is_hydrostatic(shared):
    path = shared / "real/other-formats/UA_FULL_DEC21.FSL"
    (ours,) = read_file(path, STRICT)
    rows = pd.read_fwf(path, widths=[7] * 7, header=None, dtype=str, na_values="99999")
    mandatory = rows[rows[0] == "4"].astype(float)
    assert ours.sizes == {"time": 30, "level": rows[0].isin(list("456789")).sum()}
    record = to_record(ours)
    for pressure in (850, 500, 100):
        theirs, at = mandatory[mandatory[1] == pressure * 10], record.sel(pressure=pressure)
        for name, values in {
            layout.TEMPERATURE: theirs[3] / 10 + 273.15,
            layout.DEPRESSION: (theirs[3] - theirs[4]) / 10,
            layout.SPEED: theirs[6] / 10,
        }.items():
            assert_allclose(at[name].dropna("time"), values.dropna(), rtol=1e-6)
    layer = record.sel(pressure=[400, 300])
    thickness = 29.27 * layer[layout.TEMPERATURE].mean("pressure") * np.log(4 / 3)
    assert abs(layer[layout.HEIGHT].diff("pressure") - thickness).median() < 10
