from functools import cache

import numpy as np
import pytest
import xarray as xr

from sondebook.core.break_table import break_table
from sondebook.core.flags import Flag, has_flag
from sondebook.core.layout import DEPRESSION, NO_SERIES, TEMPERATURE, at_surface
from sondebook.methods.common import RECORD
from sondebook.methods.recipe import Given, Step
from sondebook.methods.snht.recipe import HARM, SNHT, SNHT_ANOMALIES
from sondebook.quality.screen import ScreeningSettings
from sondebook.stats.changepoints.snht import SnhtSettings
from support.noise_record import noise_record, twice_daily

UNCERTAINTY = f"{TEMPERATURE}_adjustment_uncertainty"
FIRST, SECOND = np.datetime64("2002-03-01", "s"), np.datetime64("2005-06-01", "s")


def steps(record, given=None):
    """Evaluate steps on a record; ``given`` stands in for steps or settings."""
    known = {RECORD: record, Given.REVIEW: break_table().assign(action="")} | (given or {})

    @cache
    def get(need):
        if need in known:
            return known[need]
        return need.function(*map(get, need.needs)) if isinstance(need, Step) else need()

    return get


@pytest.fixture
def clean():
    return noise_record(twice_daily(8))


@pytest.fixture
def record(clean):
    biased = clean.copy(deep=True)
    biased[TEMPERATURE].loc[:, 500] += 3 * (clean["time"] < FIRST) - 2 * (clean["time"] < SECOND)
    biased[at_surface(TEMPERATURE)] += 2 * (clean["time"] < SECOND)
    return biased


@pytest.mark.parametrize("reading", ["tested", "literal"])
def test_breaks_are_dated_and_removed_at_their_own_levels(record, clean, reading):
    get = steps(record, {SnhtSettings: SnhtSettings(reading=reading)})
    breaks, adjusted = get(SNHT.breaks), get(SNHT.adjusted)
    assert (HARM in adjusted.attrs["notes"]) == (reading == "literal")
    assert (breaks["statistic"] > breaks["threshold"]).all()
    breaks = breaks.sort_values(["level", "date"])
    assert breaks["level"].tolist() == ["500", "500", "surface"]
    assert breaks["date_earliest"].le([FIRST, SECOND, SECOND]).all()
    assert breaks["date_latest"].ge([FIRST, SECOND, SECOND]).all()
    assert (breaks["date_latest"] - breaks["date_earliest"]).max() < np.timedelta64(40, "D")
    np.testing.assert_allclose(breaks["size"], [-3, 2, -2], atol=0.35)
    np.testing.assert_allclose(np.sort(get(SNHT.adjustment)["size"]), np.sort(breaks["size"]))
    for name in (TEMPERATURE, at_surface(TEMPERATURE)):
        assert abs(adjusted[name] - clean[name]).mean("time").max() < 0.25
    xr.testing.assert_equal(adjusted[DEPRESSION], record[DEPRESSION])
    early, middle, late = adjusted[UNCERTAINTY].sel(pressure=500)[[0, 2500, -1]].to_numpy()
    assert 0.5 > early > middle > 2 * np.sqrt(2 / 730) * 0.8 > late == 0
    changed = adjusted[TEMPERATURE] != record[TEMPERATURE]
    assert (has_flag(adjusted["air_temperature_flag"], Flag.ADJUSTED) == changed).all()


def test_slow_weather_is_a_shift_only_to_the_literal_reading(clean):
    years = np.arange(clean.sizes["time"]) / 730
    clean[TEMPERATURE].loc[:, 500] += np.sin(2 * np.pi * years / 2.3)  # as the QBO
    assert steps(clean)(SNHT.breaks).empty
    assert len(steps(clean, {SnhtSettings: SnhtSettings(reading="literal")})(SNHT.breaks)) > 3


def test_edited_dates_are_sized_by_whole_periods_but_for_the_shortest(record, clean):
    dates = ["1950-01-01", "2000-01-05", FIRST, SECOND, "2005-06-03", "2030-01-01"]
    adjusted = steps(record, {SNHT.breaks: break_table({"date": d} for d in dates)})(SNHT.adjusted)
    assert abs(adjusted[TEMPERATURE] - clean[TEMPERATURE]).mean("time").max() < 0.2
    assert adjusted.attrs["counts"]["temperature_steps_with_too_few_values"] == 2 * 17


def test_edited_dates_apply_to_every_level_and_an_unsizable_one_is_flagged(record):
    dates = ["1950-01-01", "2000-01-05", SECOND, "2005-06-03", "2030-01-01"]
    breaks = break_table({"date": date} for date in dates)
    get = steps(record, {SNHT.breaks: breaks, SnhtSettings: SnhtSettings(reading="literal")})
    adjusted = get(SNHT.adjusted)
    added = (adjusted[TEMPERATURE] - record[TEMPERATURE]).isel(time=100)
    np.testing.assert_allclose(added, 2 * (added["pressure"] == 500), atol=0.4)
    assert (added != 0).all()
    assert has_flag(adjusted["air_temperature_flag"][:, 0], Flag.UNADJUSTED).sum() == 8
    assert adjusted.attrs["counts"]["temperature_steps_with_too_few_values"] == 17


@pytest.mark.parametrize("years", [0.1, 8])
def test_the_adjustment_can_be_saved_and_handed_back(record, tmp_path, years):
    part = record.isel(time=slice(round(730 * years)))
    get = steps(part)
    get(SNHT.adjustment).to_netcdf(tmp_path / "steps.nc")
    again = steps(part, {SNHT.adjustment: xr.load_dataset(tmp_path / "steps.nc")})
    xr.testing.assert_identical(again(SNHT.adjusted), get(SNHT.adjusted))


@pytest.mark.parametrize(
    ("order", "seen"),
    [("sys-ran", True), ("ran-sys", False), ("sys-ran-sys", False), ("ran-sys-ran", False)],
)
def test_the_order_decides_whether_the_test_meets_gross_errors(record, order, seen):
    record[TEMPERATURE][50, 0] += 50
    get = steps(record, {ScreeningSettings: ScreeningSettings(order)})
    assert get(SNHT_ANOMALIES).sel(level="1000")[50].notnull() == seen
    assert get(SNHT.adjusted)[TEMPERATURE][50, 0].isnull()


def without_temperature(record):
    return record.assign({n: record[n] * np.nan for n in (TEMPERATURE, at_surface(TEMPERATURE))})


def with_unknown_hours(record):
    return record.assign(hour_known=~record["hour_known"], series=record["series"] * 0 + NO_SERIES)


def with_long_gap(record):
    time = record["time"].to_numpy()
    return record.assign_coords(time=time + (time > time[2000]) * np.timedelta64(10958, "D"))


AWKWARD = {
    "one sounding": (lambda record: record.isel(time=[0]), "Too short"),
    "one year": (lambda record: record.isel(time=slice(730)), "Too short"),
    "wind only": (without_temperature, "has none"),
    "one launch a day": (lambda record: record.isel(time=slice(None, None, 2)), ""),
    "unknown hours": (with_unknown_hours, ""),
    "a gap of 30 years": (with_long_gap, ""),
    "constant": (lambda record: record.assign({TEMPERATURE: record[TEMPERATURE] * 0 + 250}), ""),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_records_without_breaks_pass_unchanged(name):
    change, note = AWKWARD[name]
    record = change(noise_record(twice_daily(5)))
    adjusted = steps(record)(SNHT.adjusted)
    xr.testing.assert_equal(adjusted[TEMPERATURE], record[TEMPERATURE])
    notes = " ".join(adjusted.attrs["notes"])
    assert note in notes and bool(note) == bool(notes)
