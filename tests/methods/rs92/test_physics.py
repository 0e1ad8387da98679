from dataclasses import astuple
from math import exp, hypot

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator

from sondebook.methods.rharm.stage_one import gruan_like
from sondebook.methods.rharm.stage_one.actinic_flux import FluxModel, fit_flux
from sondebook.methods.rs92.comparisons import uncorrected, with_nrbc
from sondebook.methods.rs92.nrbc import NrbcSettings, corrected_humidity
from sondebook.methods.rs92.published import interpolate_grid, vaisala_correction
from support import rs92_checks as checks


def warmer(celsius, by):
    return exp(
        17.62 * (celsius + by) / (243.12 + celsius + by) - 17.62 * celsius / (243.12 + celsius)
    )


@pytest.mark.parametrize(
    ("pressure", "sun", "table", "cloud"),
    [(500, 45, 0.15, 0.6), (200, 10, 0.20, 0.6), (1013.25, 60, 0.09, 0.4), (100, 20, 0.34, 0.6)],
)
@pytest.mark.parametrize("propagation", ["printed", "plain"])
def test_nrbc_equals_a_hand_calculation(pressure, sun, table, cloud, propagation):
    heating = cloud * table
    printed, plain = (0.1 + cloud * 0.05) * table, hypot(0.1 * table, cloud * 0.05)
    step = printed if propagation == "printed" else plain
    first = warmer(-30, 13 * (heating + step)) - warmer(-30, 13 * (heating - step))
    second = warmer(-30, 16 * heating) - warmer(-30, 10 * heating)
    found = corrected_humidity(40, 243.15, pressure, sun, NrbcSettings(propagation=propagation))
    assert found == pytest.approx((40 * warmer(-30, 13 * heating), 20 * hypot(first, second)))


@given(st.floats(1, 100), st.floats(180, 320), st.floats(1, 1100), st.floats(-90, 90))
def test_nrbc_only_moistens_and_only_in_sunlight(percent, kelvin, pressure, sun):
    corrected, doubt = corrected_humidity(percent, kelvin, pressure, sun)
    assert corrected >= percent
    assert doubt >= 0
    assert sun >= -4 or (corrected, doubt) == (percent, 0)


def test_the_table_is_read_in_log_pressure_and_held_at_its_edges():
    assert vaisala_correction([1e5**0.5, 1100, 0.1], 45) == pytest.approx([0.21, 0.07, 0.98])


@pytest.mark.parametrize(
    ("year", "vaisala", "g", "g_doubt"), [(2005, 0.14, 13, 4), (2012, 0.15, 6.5, 2)]
)
def test_gruan_like_processing_equals_a_hand_calculation(year, vaisala, g, g_doubt):
    terms = gruan_like.radiation(500, 45, year, flux=lambda p, e: (np.array(600.0), np.array(90.0)))
    heating = (0.18 * (600 / 500 / 5) ** 0.55 + vaisala) / 2
    added, doubt = vaisala - heating + 0.09, hypot(heating * 0.15, heating / 5, 0.2, 0.06)
    assert terms == pytest.approx((vaisala, heating, added, doubt))

    def percent(g, warming):
        return 1.0387 * 40 * warmer(-20 + added, g * warming)

    parts = (
        (percent(g, added + doubt) - percent(g, added - doubt)) / 2,
        (percent(g + g_doubt, added) - percent(g - g_doubt, added)) / 2,
        percent(g, added) * 0.0591 / 1.0387,
    )
    found = gruan_like.adjusted_humidity(40, 253.15, 500, year, terms)
    assert found == pytest.approx((percent(g, added), hypot(*parts)))


@pytest.mark.parametrize("sun", [-30, np.nan])
def test_without_sunlight_only_the_residual_is_added(sun):
    assert gruan_like.radiation([10, 500], sun, 2012).adjustment == pytest.approx([0.14, 0.09])


def test_the_flux_fit_recovers_a_model():
    pressure, sun = np.random.default_rng(0).uniform([10, -8], [1000, 60], (500, 2)).T
    model = FluxModel(200, 800, 0.5, 10, 60)
    assert astuple(fit_flux(pressure, sun, *model(pressure, sun))) == pytest.approx(astuple(model))


@pytest.fixture(scope="module")
def ascents(shared):
    return checks.rs92_ascents(shared)


def test_the_shipped_flux_is_the_fit_to_the_real_ascents(ascents):
    fitted = checks.flux_fitted_to(ascents.values())
    assert astuple(FluxModel()) == pytest.approx(astuple(fitted), rel=0.01)


@pytest.mark.parametrize("name", checks.DAYTIME)
def test_nrbc_brings_real_humidity_to_gruans(ascents, name):
    read = uncorrected(ascents[name])
    assert checks.humidity_error(read, ascents[name]) == pytest.approx(-3, abs=0.2)
    assert abs(checks.humidity_error(with_nrbc(read), ascents[name])) < 1.2


@pytest.mark.parametrize("name", checks.ASCENTS)
def test_the_temperature_correction_is_gruans_also_when_left_out_of_the_fit(ascents, name):
    others = checks.flux_fitted_to(ascent for key, ascent in ascents.items() if key != name)
    assert checks.temperature_error(ascents[name]) < 0.1
    assert checks.temperature_error(ascents[name], others) < 0.1


def test_a_grid_in_any_order_is_read_as_scipy_reads_it():
    random = np.random.default_rng(0)
    grid = pd.DataFrame(random.normal(size=(4, 3)), [1000.0, 300, 50, 5], [-4.0, 10, 90])
    pressure, sun = random.uniform(5, 1000, 50), np.append(random.uniform(-4, 90, 49), np.nan)
    axes = np.log(grid.index), grid.columns.to_numpy()
    lookup = RegularGridInterpolator(axes, grid.to_numpy(), bounds_error=False)
    expected = lookup(np.column_stack([np.log(pressure), sun]))
    np.testing.assert_allclose(interpolate_grid(grid, pressure, sun), expected, atol=1e-12)
