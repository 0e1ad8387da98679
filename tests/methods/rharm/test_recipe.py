from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from sondebook.api.station import homogenize
from sondebook.core import layout
from sondebook.core.break_table import break_table
from sondebook.core.errors import InputError
from sondebook.core.flags import Flag, has_flag
from sondebook.core.layout import DEPRESSION, EASTWARD, RELATIVE_HUMIDITY, TEMPERATURE
from sondebook.methods.rharm.checks import CheckSettings, check_record
from sondebook.methods.rharm.fields import values_of
from sondebook.methods.rharm.stage_one.apply import OVERSHOOT, apply_stage_one
from sondebook.methods.rharm.stage_one.gruan_like import StageOneSettings, radiation
from sondebook.methods.rharm.stage_one.user_tables import SONDE_COLUMNS, read_sonde_table
from sondebook.methods.rharm.stage_two.apply import apply_stage_two
from sondebook.methods.rharm.stage_two.breaks import (
    CUSUM,
    STAGE_ONE,
    at_restart,
    find_rharm_breaks,
    level_coherence,
)
from sondebook.methods.rharm.stage_two.level_series import LevelSeries, StageTwoSettings
from sondebook.methods.rharm.stage_two.notes import HARM
from sondebook.methods.rharm.stage_two.periods import estimate_periods
from sondebook.methods.rharm.stage_two.series import split_record
from sondebook.methods.rharm.stage_two.uncertainty import residual_uncertainty
from sondebook.stats.seasons import decimal_year
from support.soundings import launch_times, make_profiles, make_record

ONE, TWO, LITERAL = StageOneSettings(), StageTwoSettings(), StageTwoSettings(reading="literal")


def station(first=1995, years=15, sondes=((1995, 37), (2004, 80))):
    record = make_record(launch_times(round(365.25 * years), f"{first}-01-01"), pressure=[500, 100])
    for year, code in sondes:
        record["sonde_code"].loc[str(year) :] = code
    return record


def rharm(record, breaks=None, two=TWO):
    record = apply_stage_one(record, ONE)
    series = split_record(record, ONE, two)
    breaks = find_rharm_breaks("A", series, two) if breaks is None else break_table(breaks)
    periods = estimate_periods(series, breaks, two)
    return breaks, periods, apply_stage_two(record, series, periods, ONE, two)


def flagged(record, flag, name=TEMPERATURE, year=slice(None), pressure=500):
    return has_flag(record[f"{name}_flag"].sel(pressure=pressure).loc[year], flag)


def test_stage_one_adds_the_published_terms_to_the_rs92_only():
    record = station(2003, 3, [(2003, 80), (2005, 123)])
    adjusted = apply_stage_one(record, ONE)
    night = {"time": "2004-06-01T00", "pressure": 500}
    after, before = adjusted.sel(night).squeeze(), record.sel(night).squeeze()
    assert float(after[TEMPERATURE] - before[TEMPERATURE]) == pytest.approx(0.09, abs=1e-4)
    assert float(after[EASTWARD] - before[EASTWARD]) == pytest.approx(0.09659, abs=1e-4)
    assert float(after[f"{TEMPERATURE}_uncertainty"]) == pytest.approx(np.hypot(0.25, 0.06))
    assert float(after[f"{EASTWARD}_uncertainty"]) == pytest.approx(np.hypot(0.15, 0.06779))
    assert after[DEPRESSION] < before[DEPRESSION]
    assert adjusted[DEPRESSION].sel(pressure=100).equals(record[DEPRESSION].sel(pressure=100))
    for year in ("2003", "2005"):
        for name in layout.PRIMARY:
            assert adjusted[name].loc[year].equals(record[name].loc[year])


def test_a_sounding_of_unknown_hour_borrows_its_neighbours_uncertainty():
    record = make_record(launch_times(3, "2008-06-01", hours=(12,)), pressure=[20])
    record["sonde_code"][:], record["hour_known"][2] = 80, False
    record[DEPRESSION][:] = 10
    doubt = apply_stage_one(record, ONE)[f"{TEMPERATURE}_uncertainty"].sel(pressure=20)
    assert doubt[2] == doubt[1] > np.hypot(0.25, 0.12) + 0.01


def test_other_sondes_follow_their_table(tmp_path):
    table = tmp_path / "sondes.csv"
    table.write_text(
        "sonde_code,variable,launches,pressure,adjustment,uncertainty\n"
        "117,air_temperature,day,1000,0,0.2\n117,air_temperature,day,250,-1,0.2\n"
        "117,relative_humidity,all,500,0.9,0.05\n"
    )
    record = station(2013, 2, [(2013, 117), (2014, 177)])
    adjusted = apply_stage_one(record, StageOneSettings(sonde_table=table))
    change = (adjusted[TEMPERATURE] - record[TEMPERATURE]).sel(pressure=500)
    assert change[:2].values == pytest.approx([0, -0.5], abs=1e-4)
    assert not change.loc["2014"].any()
    ratio = values_of(adjusted, RELATIVE_HUMIDITY) / values_of(record, RELATIVE_HUMIDITY)
    assert ratio[:2, 4] == pytest.approx(0.9, abs=1e-4)
    doubt = adjusted[f"{TEMPERATURE}_uncertainty"].sel(pressure=500)[1]
    assert float(doubt) == pytest.approx((0.2**2 + 0.15**2 + 0.25**2) ** 0.5)
    table.write_text(table.read_text() + "117,air_temperature,dusk,500,1,1\n")
    with pytest.raises(InputError, match="line 5: launches must be"):
        apply_stage_one(record, StageOneSettings(sonde_table=table))


def test_a_table_with_decimal_commas_may_part_thousands_by_a_point(tmp_path):
    table = tmp_path / "sondes.csv"
    table.write_text(f"{';'.join(SONDE_COLUMNS)}\n117;air_temperature;day;1.000;0,5;0,2\n")
    assert read_sonde_table(table).loc[0, ["pressure", "adjustment"]].tolist() == [1000, 0.5]


def test_a_users_flux_table_replaces_the_fit(tmp_path):
    table = tmp_path / "flux.csv"
    rows = [f"{p},{sun},2500,1500\n" for p in (10, 1000) for sun in (0, 90)]
    table.write_text("pressure,solar_elevation,clear,cloudy\n" + "".join(rows))
    record = make_record(["2012-06-01T12"], pressure=[100]).assign(sonde_code=("time", [80]))
    adjusted = apply_stage_one(record, StageOneSettings(flux_table=table)).sel(pressure=100)
    terms = radiation(100, 66, 2012, flux=lambda p, e: (np.array(2000.0), np.array(1000 / 12**0.5)))
    change = adjusted[TEMPERATURE] - record[TEMPERATURE].sel(pressure=100)
    assert change.item() == pytest.approx(terms.adjustment, abs=1e-3)
    assert adjusted[f"{TEMPERATURE}_adjustment_uncertainty"].item() == pytest.approx(
        terms.uncertainty, abs=1e-3
    )
    table.write_text("pressure,solar_elevation,clear,cloudy\n" + "".join(rows[1:]))
    with pytest.raises(InputError, match="a row for every pair"):
        apply_stage_one(record, StageOneSettings(flux_table=table))


def test_the_checks_admit_saturation_and_calm_and_replace_the_dry_code():
    record = make_record(launch_times(3), pressure=[500])
    record[DEPRESSION][:, 4] = [0, 30, 30, 5, 5, 90]
    record[TEMPERATURE][3, 4] = 169
    record[EASTWARD][:2, 4], record["northward_wind"][0, 4] = [0, 251], 0
    checked = check_record(record, np.arange(6) == 1, CheckSettings())
    assert flagged(checked, Flag.REJECTED, DEPRESSION).tolist() == [0, 0, 0, 1, 0, 1]
    assert flagged(checked, Flag.REJECTED, "northward_wind").tolist() == [0, 1, 0, 0, 0, 0]
    assert flagged(checked, Flag.ESTIMATED, DEPRESSION).tolist() == [0, 1, 0, 0, 0, 0]
    assert values_of(checked, RELATIVE_HUMIDITY)[1, 4] == pytest.approx(16, abs=0.01)
    assert checked[DEPRESSION][[0, 2], 4].values.tolist() == [0, 30]


@pytest.mark.parametrize(("two", "trend"), [(TWO, 0.03), (LITERAL, 0.2)], ids=["tested", "literal"])
def test_given_dates_planted_steps_are_removed_and_the_trend_is_kept(tmp_path, two, trend):
    record = station()
    record[TEMPERATURE] += trend * (decimal_year(record["time"]) - 2000)[:, None].astype("f4")
    clean = record[TEMPERATURE].sel(pressure=500).copy()
    record[TEMPERATURE].loc[:"2003"] += 2
    record[TEMPERATURE].loc[:"1999"] -= 5
    record[TEMPERATURE].loc["2001-03-01T12:00:00", 500] += 15
    _, periods, adjusted = rharm(record, [{"date": "2000-01-01"}, {"date": "2004-01-01"}], two)
    error = (adjusted[TEMPERATURE].sel(pressure=500) - clean).groupby("time.year").mean()
    assert np.abs(error - 0.09).max() < 0.3
    assert flagged(adjusted, Flag.REJECTED).sum() == 1
    assert flagged(adjusted, Flag.ADJUSTED, year="1996").all()
    assert not flagged(adjusted, Flag.ADJUSTED | Flag.UNADJUSTED, year="2005").any()
    doubt = adjusted[f"{TEMPERATURE}_adjustment_uncertainty"].sel(pressure=500)
    assert (doubt.loc["1997"].values > doubt.loc["2002"].values).all()
    assert doubt.loc["2002"].min() > 0
    for name in (TEMPERATURE, RELATIVE_HUMIDITY, EASTWARD):
        present = np.isfinite(values_of(adjusted, name)[:, 4])
        assert (adjusted[f"{name}_uncertainty"][present, 4] > 0).all()
    assert adjusted[DEPRESSION].min() >= 0
    periods.to_netcdf(tmp_path / "periods.nc")
    record = apply_stage_one(record, ONE)
    saved = xr.load_dataset(tmp_path / "periods.nc")
    assert apply_stage_two(record, split_record(record, ONE, TWO), saved, ONE, TWO).equals(adjusted)


def test_fitted_to_the_values_as_read_the_trend_carries_later_biases_back():
    record = station()
    record[TEMPERATURE][:] = 250
    record[TEMPERATURE].loc["1997":"2003"] += 2
    dates = [{"date": day, "variable": TEMPERATURE} for day in ("1997-01-01", "2004-01-01")]
    earliest = {}
    for reading in ("adjusted", "as read"):
        periods = rharm(record, dates, StageTwoSettings(later_values=reading, reading="literal"))[
            1
        ].to_dataframe()
        earliest[reading] = periods.query("level == 500 and launches == 'night'").iloc[-1]
    assert earliest["adjusted"]["adjustment"] == pytest.approx(0.09, abs=0.01)  # Stage I's residual
    assert earliest["as read"]["adjustment"] > 2


def test_humidity_above_250_hpa_stays_as_it_is_and_is_flagged_so():
    record = station()
    adjusted = rharm(record, [{"date": "2004-01-01"}])[2]
    assert adjusted[DEPRESSION].sel(pressure=100).equals(record[DEPRESSION].sel(pressure=100))
    assert flagged(adjusted, Flag.UNADJUSTED, DEPRESSION, pressure=100).all()
    assert not flagged(adjusted, Flag.UNADJUSTED, DEPRESSION, pressure=500).any()


def test_a_break_named_for_the_depression_adjusts_humidity_alone():
    periods = rharm(station(), [{"date": "2000-01-01", "variable": DEPRESSION, "launches": "day"}])[
        1
    ]
    assert periods.to_dataframe()[["variable", "level", "launches"]].values.tolist() == [
        [RELATIVE_HUMIDITY, 500, "day"]
    ]


def test_breaks_precede_stage_one_a_year_apart_and_a_large_step_is_found():
    record = station(1985, 25, [(1985, 37), (2004, 80)])
    record[TEMPERATURE].loc[:"1996"] += 3
    breaks = rharm(record, two=LITERAL)[0]
    for _, own in breaks.groupby(["variable", "level", "launches"]):
        assert own["test"].tolist() == [CUSUM] * (len(own) - 1) + [STAGE_ONE]
        assert own["date"].iloc[-1] == pd.Timestamp("2004")
        assert (own["date"].diff().dropna().dt.days >= 365).all()
    warm = breaks[(breaks["variable"] == TEMPERATURE) & (breaks["test"] == CUSUM)]
    assert len(warm) == 4
    assert (warm["date"] - pd.Timestamp("1997")).abs().max().days < 180
    assert level_coherence(warm, 500, 100, 61) == 1
    assert not ((breaks["variable"] == RELATIVE_HUMIDITY) & (breaks["level"] == "100")).any()


def test_a_constant_series_has_no_break_and_white_noise_has_only_as_printed():
    time = launch_times(9000, hours=(0,))
    noise = np.random.default_rng(0).normal(size=9000)
    flat, noisy = (
        LevelSeries(TEMPERATURE, 500, "night", time, 250.1 + size * noise, 0.0, 7000, None)
        for size in (0, 1)
    )
    assert find_rharm_breaks("A", [flat], LITERAL).empty
    assert len(find_rharm_breaks("A", [noisy], LITERAL)) > 0
    assert find_rharm_breaks("A", [flat, noisy], TWO).empty


def test_a_gap_restarts_the_sums_and_so_makes_a_break_of_its_own():
    day = np.delete(np.arange(9000), np.s_[1000:1020])
    time = launch_times(9000, hours=(0,))[day]
    warming = LevelSeries(TEMPERATURE, 500, "night", time, 250 + day / 9000, 0.0, 7000, None)
    breaks = find_rharm_breaks("A", [warming], LITERAL)
    assert at_restart(breaks, [warming], TWO).tolist() == [True, False]
    assert breaks["date"][0] == time[999]


@pytest.mark.parametrize(
    ("sondes", "rule", "runs", "note"),
    [
        ([(1995, 37), (2005, 80)], "never", True, None),
        ([(1995, 37), (2006, 80)], "without history", False, "does not have 5 years"),
        ([(1995, 37), (2006, 80)], "always", True, "the last 5 years serve"),
        ([], "without history", True, "Without a sonde history RHARM has no Stage I: the last"),
        ([], "never", False, "Without a sonde history RHARM has no Stage I: no breaks"),
    ],
)
def test_the_conditions_on_stage_one(sondes, rule, runs, note):
    breaks, _, adjusted = rharm(
        station(sondes=sondes), two=StageTwoSettings(without_stage_one=rule, reading="literal")
    )
    assert (len(breaks) > 0) == runs
    notes = [line for line in adjusted.attrs["notes"] if line not in (HARM, OVERSHOOT)]
    assert (note in notes[0]) if note else not notes
    assert runs or flagged(adjusted, Flag.UNADJUSTED, year="1996").all()


@pytest.mark.parametrize(("years", "has_room"), [(6, False), (12, True)])
def test_a_record_that_its_reference_nearly_fills_says_that_no_break_can_be_found(years, has_room):
    record = station(2001, years - 0.01, sondes=())
    record[TEMPERATURE].loc[:"2003"] += 3
    breaks, _, adjusted = rharm(record, two=LITERAL)
    assert (len(breaks) > 0) == has_room
    assert (
        any(note.startswith("Too short for RHARM") for note in adjusted.attrs["notes"]) != has_room
    )


def test_sixty_values_a_year_are_needed():
    for step, runs in (5, True), (7, False):  # 73 and 52 launches a year in each series
        assert (
            len(rharm(station().isel(time=slice(None, None, step)), two=LITERAL)[0]) > 0
        ) == runs


def test_a_later_sonde_without_a_table_is_flagged_and_is_no_reference():
    record = station(2000, 12, [(2000, 37), (2004, 80), (2010, 123)])
    shifted = record.copy(deep=True)
    shifted[TEMPERATURE].loc["2010":] += 5
    (_, periods, adjusted), (_, same, _) = (rharm(r, two=LITERAL) for r in (record, shifted))
    assert periods.sizes["period"] and periods.equals(same)
    assert flagged(adjusted, Flag.UNADJUSTED, year="2011").all()


@pytest.mark.parametrize(
    ("years", "sondes", "date", "test"),
    [
        (15, ((1995, 37), (2004, 80)), "1999-05-01", CUSUM),
        (15, ((1995, 37), (2004, 80)), "2004-01-01", STAGE_ONE),
        (6, (), "1998-05-01", CUSUM),
    ],
)
def test_by_default_a_planted_step_alone_is_found_and_removed(years, sondes, date, test):
    record = station(years=years, sondes=sondes)
    clean = record[TEMPERATURE].copy()
    record[TEMPERATURE].loc[record["time"] < np.datetime64(date), 500] += 3
    breaks, _, adjusted = rharm(record)
    warm = breaks[breaks["variable"] != RELATIVE_HUMIDITY]  # Stage I moves the humidity
    assert warm[["level", "test"]].values.tolist() == [["500", test]] * 2
    assert (warm["date"] - pd.Timestamp(date)).abs().max().days < 10
    assert abs(adjusted[TEMPERATURE] - clean).mean("time").max() < 0.2
    assert adjusted[EASTWARD].loc[:"2003"].equals(record[EASTWARD].loc[:"2003"])


@pytest.mark.parametrize(
    ("two", "warned"),
    [(TWO, False), (LITERAL, True), (StageTwoSettings(later_values="as read"), True)],
)
def test_the_literal_reading_says_that_it_can_do_harm(two, warned):
    assert (HARM in rharm(station(years=1, sondes=()), two=two)[2].attrs["notes"]) == warned


def test_stage_one_warns_of_its_humidity_only_as_printed():
    record = station(2005, 0.1, [(2005, 80)])
    assert list(apply_stage_one(record, ONE).attrs["notes"]) == [OVERSHOOT]
    assert not apply_stage_one(record, StageOneSettings(hygrometer_heating="sensor")).attrs["notes"]


def test_a_trial_of_the_rs92_does_not_start_stage_one():
    record = station(2000, 14, [(2000, 37), ("2004-03", 81), ("2004-05", 37), (2008, 80)])
    series = split_record(apply_stage_one(record, ONE), ONE, TWO)[0]
    assert series.stage_one_start == np.datetime64("2008")
    assert len(series.time) == record.sizes["time"] // 2


def test_noisier_years_get_a_larger_uncertainty():
    values = np.random.default_rng(0).normal(size=6000) * np.repeat([3, 1], 3000)
    found = residual_uncertainty(values, np.arange(6000) // 30, values[3000:], 0.3, 15)
    squares = (found**2).reshape(2, -1).mean(axis=1)
    assert squares == pytest.approx([0.3**2 + 0.9**2, 2 * 0.3**2], rel=0.1)


def unknown_hours():
    profiles = make_profiles()
    return profiles.assign(hour_known=~profiles["hour_known"])


ODD = {
    "one sounding": lambda: make_profiles(["2008-01-01T12"]),
    "wind only": lambda: make_profiles(variables=(layout.SPEED, layout.DIRECTION)),
    "no levels": lambda: make_profiles(pressure=[]),
    "no position": lambda: make_profiles(latitude=np.nan, longitude=np.nan),
    "unknown hours": unknown_hours,
    "daily, with a gap": lambda: make_profiles(
        np.append(launch_times(400, "1970", (12,)), launch_times(2000, "2004", (12,))),
        pressure=[500],
    ),
}


@pytest.mark.parametrize("kind", ODD)
def test_odd_records_pass_through_the_whole_method(kind, tmp_path):
    history = tmp_path / "history.csv"
    history.write_text("station,date,sonde_code\n72274,1960-01-01,80\n")
    profiles = ODD[kind]()
    config = {"rharm_stage_one": {"first_year": 2000}}
    breaks = pd.DataFrame(
        {"station": "72274", "date": ["1950-01-01", "1985-01-01", "1985-01-03", "2050-01-01"]}
    )
    for options in {}, {"history": history}, {"breaks": breaks}:
        named = pytest.warns(match="Without effect") if "breaks" in options else nullcontext()
        with named:
            result = homogenize(profiles, "rharm", config=config, **options)
        for name in (TEMPERATURE, RELATIVE_HUMIDITY, layout.SPEED, layout.DIRECTION):
            assert result[f"{name}_uncertainty"].notnull().equals(result[name].notnull())
            assert result[name].count() >= 0.98 * result[f"{name}_raw"].count()
