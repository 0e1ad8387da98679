from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from sondebook.core.errors import InputError
from sondebook.core.flags import Flag, has_flag
from sondebook.core.layout import DEPRESSION, TEMPERATURE
from sondebook.core.neighbour import Neighbour
from sondebook.methods.fill.dry_practice import (
    PracticeSettings,
    practice_in_force,
    practice_periods,
)
from sondebook.methods.fill.sampling_fill import fill_sampling
from sondebook.methods.fill.vapour_regression import FillSettings, fit_regressions
from sondebook.physics.humidity import depression_from_relative_humidity
from support.humidity_record import (
    awkward_records,
    between,
    humidity_record,
    relative_humidity,
    with_cold_cutoff,
    with_dry_practice,
)

TRUTH = humidity_record(years=14)
FAULTY = with_cold_cutoff(with_dry_practice(TRUTH, "1991-03-01", "1993-10-01"), "1990", "1994")
DEFAULTS = FillSettings()


def regressions_of(record, settings=DEFAULTS):
    return fit_regressions(record, practice_in_force(record, PracticeSettings()), settings)


def fill(record, neighbours=(), settings=DEFAULTS):
    practice = practice_in_force(record, PracticeSettings())
    return fill_sampling(record, practice, regressions_of(record, settings), neighbours, settings)


def neighbour(name, record, distance):
    return Neighbour(name, 0.0, 0.0, distance, lambda: regressions_of(record))


def estimated(record):
    return has_flag(record[f"{DEPRESSION}_flag"], Flag.ESTIMATED)


def test_finds_the_start_and_end_of_each_period_of_the_practice():
    periods = practice_periods(fill(with_dry_practice(FAULTY, "1997-01-01", "1998-06-01")))
    planted = np.array(
        [["1991-03-01", "1993-10-01"], ["1997-01-01", "1998-06-01"]], "datetime64[s]"
    )
    assert np.abs(periods.to_numpy() - planted).max() <= np.timedelta64(4, "D")


@pytest.mark.parametrize("report", [np.round, lambda values: np.minimum(values, 30)])
def test_whole_degrees_or_a_cap_at_30_are_not_the_practice(report):
    record = TRUTH.assign({DEPRESSION: report(TRUTH[DEPRESSION] * 1.3)})
    assert (record[DEPRESSION] == 30).sum() > 200
    filled = fill(record)
    assert not filled["dry_practice"].any()
    xr.testing.assert_equal(filled[DEPRESSION], record[DEPRESSION])


@pytest.mark.parametrize("form", ["linear", "logarithmic"])
def test_estimates_are_flagged_near_the_truth_and_honest(form):
    before = FAULTY.copy(deep=True)
    filled = fill(FAULTY, settings=FillSettings(form=form))
    xr.testing.assert_identical(FAULTY, before)

    guessed = estimated(filled)
    observed = FAULTY[DEPRESSION].values
    np.testing.assert_array_equal(filled[DEPRESSION].values[~guessed], observed[~guessed])
    assert filled[DEPRESSION].sel(pressure=slice(1000, 100)).notnull().all()
    assert filled[DEPRESSION].sel(pressure=50, time="1992").isnull().mean() > 0.9

    error = (filled[DEPRESSION] - TRUTH[DEPRESSION]).values
    uncertainty = filled[f"{DEPRESSION}_uncertainty"].values
    assert np.isnan(uncertainty[~guessed]).all()
    assert 0.9 < np.mean(np.abs(error[guessed]) < 2 * uncertainty[guessed]) < 0.99
    replaced = guessed & (observed == 30)
    assert relative_humidity(filled).values[replaced].max() <= 20.001
    assert np.abs(error[replaced].mean()) < 1.5
    assert np.abs(error[guessed & ~replaced].mean()) < 1.5


def test_the_slope_is_that_of_clausius_clapeyron_when_humidity_is_fixed():
    depression = depression_from_relative_humidity(TRUTH[TEMPERATURE], 50.0)
    cold = regressions_of(TRUTH.assign({DEPRESSION: depression}), FillSettings(form="logarithmic"))
    latent_heat_over_gas_constant = 2.59e6 / 461.5  # over water near -40 °C
    assert cold["cold"].slope == pytest.approx(latent_heat_over_gas_constant, rel=0.03)
    assert cold["cold"].correlation > 0.99


def test_without_recent_years_or_a_neighbour_30_k_becomes_16_percent():
    filled = fill(with_dry_practice(humidity_record(years=1), "1990", "1991").sel(time="1990"))
    assert filled["dry_practice"].all()
    assert estimated(filled).sum() > 100
    np.testing.assert_allclose(relative_humidity(filled).values[estimated(filled)], 16, atol=1e-3)
    assert "16 % relative humidity" in filled.attrs["notes"][-1]


def test_takes_the_nearest_sound_regression():
    never_cold = with_cold_cutoff(TRUTH, "1990", "2100")
    empty = never_cold.assign({DEPRESSION: never_cold[DEPRESSION].where(TRUTH[TEMPERATURE] > 244)})
    empty["surface_dew_point_depression"] = empty["surface_dew_point_depression"] * np.nan
    assert not estimated(fill(empty)).any()
    filled = fill(empty, [neighbour("B", empty, 100), neighbour("C", TRUTH, 300)])
    assert filled.attrs["notes"] == [
        "The cold regression has no data; that of C, 300 km away, is used."
    ]
    assert abs((filled[DEPRESSION] - TRUTH[DEPRESSION]).values[estimated(filled)].mean()) < 1.5


def test_a_weak_fit_takes_the_neighbours_slope():
    own = regressions_of(FAULTY)
    weak = own | {"cold": replace(own["cold"], slope=0.0, correlation=0.1)}
    practice = practice_in_force(FAULTY, PracticeSettings())
    borrowed = fill_sampling(FAULTY, practice, weak, [neighbour("B", FAULTY, 90)], DEFAULTS)
    xr.testing.assert_equal(borrowed[DEPRESSION], fill(FAULTY)[DEPRESSION])
    assert "weak (r = 0.10)" in borrowed.attrs["notes"][-1]


def test_rejected_values_and_years_without_a_hygrometer_stay_empty():
    record = FAULTY.copy(deep=True)
    record[f"{DEPRESSION}_flag"].loc[{"time": "1991-01", "pressure": 200}] = Flag.REJECTED
    for name in (DEPRESSION, "surface_dew_point_depression"):
        record[name] = record[name].where(~between(record, "1990", "1991"))
    filled = fill(record)[DEPRESSION]
    assert filled.sel(time="1990").isnull().all()
    assert filled.sel(time="1991-01", pressure=200).isnull().all()
    assert filled.sel(time="1991-02", pressure=200).notnull().all()


def test_a_30_k_report_without_temperature_is_dropped_and_counted():
    record = FAULTY.copy(deep=True)
    row, column = np.argwhere(record[DEPRESSION].values[1200:] == 30)[0] + [1200, 0]
    record[TEMPERATURE][row, column] = np.nan
    filled = fill(record)
    assert np.isnan(filled[DEPRESSION][row, column])
    assert filled.attrs["counts"]["dry_reports_dropped_without_temperature"] == 1


@pytest.mark.parametrize(("name", "record"), awkward_records().items())
def test_survives_awkward_records(name, record):
    filled = fill(record)
    assert filled[DEPRESSION].count() == record[DEPRESSION].count()
    assert bool(filled["dry_practice"].all()) == (name == "constant")


def test_refuses_a_period_that_is_not_two_years():
    with pytest.raises(InputError, match="regression_years"):
        FillSettings(regression_years=(2005, 1999))
