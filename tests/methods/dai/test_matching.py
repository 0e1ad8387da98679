import numpy as np
import pytest
import xarray as xr

from sondebook.core.break_table import break_table
from sondebook.core.errors import InputError
from sondebook.core.flags import Flag, has_flag
from sondebook.core.layout import DEPRESSION, at_surface
from sondebook.methods.dai.matching.apply import apply_matching
from sondebook.methods.dai.matching.estimate import MatchingSettings, estimate_matching
from support.humidity_record import awkward_records, between, humidity_record, with_sluggish_sensor

TRUTH = humidity_record(years=12)
SEEN = with_sluggish_sensor(with_sluggish_sensor(TRUTH, "1990", "1993", 0.5), "1993", "1999", 0.75)
BREAKS = [{"date": "1993-01-01"}, {"date": "1999-01-01"}]
UNCERTAINTY = f"{DEPRESSION}_adjustment_uncertainty"


def matched(record=SEEN, breaks=BREAKS, **settings):
    matching = estimate_matching(record, break_table(breaks), MatchingSettings(**settings))
    return apply_matching(record, matching)


def flagged(record, flag):
    flags = record[f"{DEPRESSION}_flag"]
    return flags.copy(data=has_flag(flags, flag))


def rms_error(record):
    error = (record[DEPRESSION] - TRUTH[DEPRESSION]).sel(pressure=slice(1000, 100))
    return float(np.sqrt((error**2).mean()))


@pytest.mark.parametrize("trend", ["category", "common"])
def test_undoes_most_of_two_planted_changes(trend):
    before = SEEN.copy(deep=True)
    result = matched(trend=trend)
    xr.testing.assert_identical(SEEN, before)
    assert rms_error(result) < 0.35 * rms_error(SEEN)
    assert result[DEPRESSION].min() >= 0
    old = between(SEEN, "1990", "1999")
    assert (flagged(result, Flag.ADJUSTED) == (old & (SEEN["pressure"] >= 100))).all()
    assert (flagged(result, Flag.UNADJUSTED) == (old & (SEEN["pressure"] < 100))).all()


@pytest.mark.parametrize(
    ("reference", "kept"),
    [
        ("latest", "2000"),
        ("longest", "1995"),
        ("1991-05-05", "1992"),
        ("1993-01-01", "1995"),
        ("1950-01-01", "1990"),
    ],
)
def test_the_reference_segment_stays_as_it_is(reference, kept):
    result = matched(reference=reference)
    xr.testing.assert_equal(result[DEPRESSION].sel(time=kept), SEEN[DEPRESSION].sel(time=kept))
    assert (result[UNCERTAINTY].sel(time=kept) == 0).all()
    means = result[DEPRESSION].sel(pressure=500).resample(time="3YS").mean()
    assert np.ptp(means.values) < 0.1 * means.mean()


def test_launch_hours_and_the_surface_are_matched_apart():
    by_day = SEEN.assign(
        {DEPRESSION: SEEN[DEPRESSION].where(SEEN["series"] == 12, TRUTH[DEPRESSION])}
    )
    result = matched(by_day, [row | {"level": "upper air"} for row in BREAKS])
    change = (result[DEPRESSION] - by_day[DEPRESSION]).sel(time="1991", pressure=700)
    assert abs(change[::2].mean()) < 0.7 < 4 < change[1::2].mean()
    xr.testing.assert_equal(result[at_surface(DEPRESSION)], SEEN[at_surface(DEPRESSION)])


def test_a_break_for_one_level_and_daytime_touches_nothing_else():
    result = matched(breaks=[{"date": "1993-01-01", "level": "500", "launches": "day"}])
    expected = between(SEEN, "1990", "1993") & (SEEN["pressure"] == 500) & (SEEN["series"] == 12)
    assert (flagged(result, Flag.ADJUSTED) == expected).all()


def test_equal_reports_stay_equal_and_in_order():
    before, after = (r[DEPRESSION].sel(pressure=500).values[:2190:2] for r in (SEEN, matched()))
    order = np.argsort(before)
    assert (np.diff(after[order]) >= 0).all()
    assert (np.diff(after[order])[np.diff(before[order]) == 0] == 0).all()


def test_values_pushed_below_zero_are_clipped_and_flagged():
    lowered = np.maximum(TRUTH[DEPRESSION] - 3, 0).where(
        TRUTH["time"].dt.year >= 1999, TRUTH[DEPRESSION]
    )
    result = matched(TRUTH.assign({DEPRESSION: lowered}))
    clipped = flagged(result, Flag.CLIPPED).values
    at_ground = has_flag(result[at_surface(f"{DEPRESSION}_flag")], Flag.CLIPPED).sum()
    assert clipped.sum() + at_ground == result.attrs["counts"]["depressions_clipped_at_zero"] > 0
    assert (result[DEPRESSION].values[clipped] == 0).all()


def test_dates_outside_the_record_or_days_apart_are_bridged():
    extra = [{"date": day} for day in ("1970-01-01", "1993-01-04", "1993-01-04", "2050-01-01")]
    result = matched(breaks=BREAKS + extra)
    left = flagged(result, Flag.UNADJUSTED).sel(pressure=500)
    assert (left == between(SEEN, "1993-01-01", "1993-01-04")).all()
    assert rms_error(result) == pytest.approx(rms_error(matched()), abs=0.05)


def test_a_reference_without_data_gives_way_to_the_nearest_segment():
    ends_early = SEEN.copy(deep=True)
    ends_early[DEPRESSION].loc[{"pressure": 300, "time": slice("1999", None)}] = np.nan
    result = matched(ends_early)
    assert result.attrs["notes"][0].endswith("300 at 00 UTC, 300 at 12 UTC.")
    adjusted = flagged(result, Flag.ADJUSTED).sel(pressure=300)
    assert (adjusted == between(SEEN, "1990", "1993")).all()


@pytest.mark.parametrize("trend", ["category", "common"])
def test_the_uncertainty_is_the_size_of_the_error_and_grows_back_in_time(trend):
    ratios = []
    for seed in range(4):
        truth = humidity_record(years=12, seed=seed)
        dates = [{"date": day} for day in ("1991-07-01", "1992-05-01", "1999-01-01")]
        result = matched(truth, dates, trend=trend).sel(pressure=slice(1000, 100))
        error = result[DEPRESSION] - truth[DEPRESSION]
        ratios.append((error / result[UNCERTAINTY]).sel(time=slice("1990", "1998")))
        yearly = result[UNCERTAINTY].groupby("time.year").mean(...)
        assert yearly.sel(year=1990) > yearly.sel(year=1995) > yearly.sel(year=2000) == 0
    assert 0.7 < np.sqrt(np.mean(np.square(ratios))) < 1.3


def test_an_adjustment_can_be_saved_edited_and_handed_back(tmp_path):
    matching = estimate_matching(SEEN, break_table(BREAKS), MatchingSettings())
    matching.to_netcdf(tmp_path / "matching.nc")
    saved = xr.load_dataset(tmp_path / "matching.nc")
    xr.testing.assert_identical(apply_matching(SEEN, saved), apply_matching(SEEN, matching))
    saved["adjustment"].loc[{"level": "850"}] = 2.0
    change = (apply_matching(SEEN, saved)[DEPRESSION] - SEEN[DEPRESSION]).sel(pressure=850)
    np.testing.assert_allclose(change, 2, atol=1e-5)


@pytest.mark.parametrize("trend", ["category", "common"])
@pytest.mark.parametrize("record", awkward_records().values(), ids=awkward_records())
def test_survives_awkward_records(record, trend):
    result = matched(record, [{"date": "1991-06-01"}, {"date": "2010-01-01"}], trend=trend)
    assert (result[DEPRESSION].notnull() == record[DEPRESSION].notnull()).all()
    assert (result[UNCERTAINTY].notnull() == record[DEPRESSION].notnull()).all()


@pytest.mark.parametrize("reference", ["newest", "2001-13-01", "20010101"])
def test_refuses_an_unknown_reference(reference):
    with pytest.raises(InputError, match="YYYY-MM-DD"):
        MatchingSettings(reference=reference)
