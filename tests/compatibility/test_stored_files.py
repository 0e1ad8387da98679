"""What users stored with format 1 opens whole, applies as before, exports and can be run over."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sondebook
from support import runs
from support.released import FORMAT_1, RELEASES, with_a_plain_break

pytestmark = pytest.mark.usefixtures("stored")

STATIONS = ["ZZXSIM00001", "ZZXSIM00002"]
SOUNDINGS = "station/ZZXSIM00001-data.txt.gz"
ADJUSTED_BY = {
    "joint": ["air_temperature", "dew_point_depression", "eastward_wind", "northward_wind"],
    "dai": ["dew_point_depression"],
    "rharm": ["air_temperature", "dew_point_depression", "eastward_wind", "northward_wind"],
    "snht": ["air_temperature"],
}
ADJUSTED = 32  # the flag of format 1


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


def assert_holds(table, path, **options):
    """Every row and column of a CSV file is in the table, which may have more columns."""
    written = pd.read_csv(path, **options)
    assert len(written)
    shown = table[written.columns].replace("", np.nan).infer_objects()
    pd.testing.assert_frame_equal(shown.isna(), written.isna())
    pd.testing.assert_frame_equal(shown.astype(object), written.astype(object))


def test_a_run_opens_whole_and_is_left_as_it_was(release):
    before, run = runs.visible_files(Path("run")), sondebook.open_run("run")
    assert list(run) == STATIONS
    assert json.loads(before["run.json"]).items() <= run.info.items()
    for station in run:
        for kind, opened in {"stations": run[station], "profiles": run.profiles(station)}.items():
            with opened:
                xr.testing.assert_identical(opened, runs.load(f"run/{kind}/{station}.nc"))
    with run.trend_grid as grid:
        # Whichever axis comes first in the file, `Run` gives the order that it always has.
        stored = xr.load_dataset("run/trends.nc")
        xr.testing.assert_identical(
            grid, stored.transpose("region", ...) if release != FORMAT_1 else stored
        )
    assert run.trends["trend"].count() > 10
    assert_holds(run.trends, "run/trends.csv")
    assert_holds(run.errors, "run/errors.csv")
    assert_holds(run.breaks, "run/breaks.csv", parse_dates=["date", "date_earliest", "date_latest"])
    with run[STATIONS[0]] as station:
        assert sondebook.plot(station, "dew_point_depression", 850).axes
    assert runs.visible_files(Path("run")) == before


def test_a_run_exports_as_before_over_its_earlier_exports():
    table, text = Path(f"csv/{STATIONS[0]}.csv"), Path(f"igra/{STATIONS[0]}-data.txt")
    shutil.copy(table, "before.csv")
    before = text.read_bytes()
    assert sondebook.export("run", "csv", full=True)[0] == table
    assert sondebook.export("run", "igra", "igra")[0] == text
    assert_holds(pd.read_csv(table), "before.csv")
    assert text.read_bytes() == before
    assert not list(Path().rglob("*.edited-*"))


def test_a_run_can_be_run_over_with_its_own_breaks_and_settings(release):
    shutil.copytree("run", "before")
    before = sondebook.open_run("before")
    Path("run/notes.txt").write_text("mine")
    options = {"breaks": "run/breaks.csv", "config": before.info["settings"], "end": "1992"}
    after = sondebook.run("soundings", "run", history="history.csv", all_levels=True, **options)

    assert list(after) == STATIONS
    assert set(runs.visible_files(before.folder)) <= set(runs.visible_files(after.folder))
    assert Path("run/notes.txt").read_text() == "mine"
    assert not list(Path("run").rglob("*.edited-*"))
    assert set(before.info) <= set(after.info)
    assert set(before.info["stations"][STATIONS[0]]) <= set(after.info["stations"][STATIONS[0]])
    assert after.info["settings"]["trends"]["min_days"] == 3
    for table in ("breaks", "trends", "errors"):
        old, new = (pd.read_csv(f"{folder}/{table}.csv") for folder in ("before", "run"))
        assert set(old) <= set(new), table
    dates = [set(zip(r.breaks["station"], r.breaks["date"], strict=True)) for r in (before, after)]
    assert {row for row in dates[0] if row[1].year <= 1992} == dates[1] != set()

    for name in [f"{kind}/{STATIONS[0]}.nc" for kind in ("stations", "profiles")] + ["trends.nc"]:
        old, new = runs.load(f"before/{name}"), runs.load(f"run/{name}")
        # The file now has time first, for CDO; `Run` gives the order of the first release.
        if name == "trends.nc" and release == FORMAT_1:
            with after.trend_grid as grid:
                new = grid.load()
        assert set(old.variables) <= set(new.variables), name
        for variable, values in old.variables.items():
            assert new[variable].dims == values.dims, variable
            assert new[variable].attrs.get("units") == values.attrs.get("units"), variable
            if variable.endswith("_raw") and name != "trends.nc":
                np.testing.assert_allclose(new[variable], values, 1e-5, 1e-5, err_msg=variable)


def test_a_breaks_file_still_replaces_the_search_at_every_station():
    """The file names one station; the other has a large break, and is to be left alone."""
    table = pd.read_csv("reviewed.csv")
    table[table["station"] == STATIONS[1]].to_csv("one.csv", index=False)
    soundings = with_a_plain_break(sondebook.read(SOUNDINGS))
    assert len(sondebook.find_breaks(soundings, "snht"))
    result = sondebook.homogenize(soundings, "snht", breaks="one.csv")
    assert not (result["air_temperature_flag"] & ADJUSTED).any()


@pytest.mark.parametrize("method", ADJUSTED_BY)
def test_a_saved_adjustment_applies_as_before(method, release):
    result = sondebook.homogenize(
        sondebook.read(SOUNDINGS),
        method,
        breaks=f"station/{method}-breaks.csv",
        adjustment=xr.load_dataset(f"station/{method}-adjustment.nc"),
        config=json.loads(Path("station/settings.json").read_text()),
    )
    before = runs.load(f"station/{method}-applied.nc")
    after = result.sel(time=before["time"], pressure=before["pressure"])
    # The later release's rharm found nothing to adjust in this station's wind.
    for name in ADJUSTED_BY[method][: 2 if method == "rharm" and release != FORMAT_1 else None]:
        # Screening and the fill may improve. A value that only the adjustment touched must stay.
        plain = [(data[f"{name}_flag"] | ADJUSTED) == ADJUSTED for data in (before, after)]
        compared = (plain[0] & plain[1] & before[name].notnull()).to_numpy()
        old, new, raw = (
            a.to_numpy()[compared] for a in (before[name], after[name], before[f"{name}_raw"])
        )
        assert compared.sum() > 0.95 * (plain[0] & before[name].notnull()).sum(), name
        assert (abs(old - raw) > 0.1).sum() > 20, name
        doubt = after[f"{name}_uncertainty"].to_numpy()[compared]
        assert (abs(new - old) <= np.minimum(doubt / 10, 0.07)).all(), name  # the files' rounding
