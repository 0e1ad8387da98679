import numpy as np
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from sondebook.core.layout import UNITS
from sondebook.finish.rounding import rounded

SIZES = st.floats(2.0**-20, 2.0**15, width=32)


def station(name, value, raw, total, shared):
    endings = ("", "_raw", "_uncertainty", "_adjustment_uncertainty")
    arrays = np.broadcast_arrays(*map(np.atleast_1d, (value, raw, total, shared)))
    return xr.Dataset(
        {name + e: ("time", a.astype("f4")) for e, a in zip(endings, arrays, strict=True)}
    )


@given(st.sampled_from(list(UNITS)), SIZES, SIZES, SIZES, st.floats(0, 1))
def test_a_value_moves_by_a_twentieth_of_its_uncertainty_at_most(name, value, raw, doubt, share):
    before = station(name, [value, raw, np.nan], raw, doubt, doubt * share)
    after = rounded(before)
    assert abs(float(after[name][0]) - value) <= doubt / 20 * (1 + 1e-6)
    assert after[name][1] == raw and np.isnan(after[name][2])
    assert after[f"{name}_raw"].identical(before[f"{name}_raw"])
    total, shared = after[f"{name}_uncertainty"], after[f"{name}_adjustment_uncertainty"]
    assert (abs(total / doubt - 1) <= 1 / 32).all() and (shared <= total).all()
    assert (abs(shared - doubt * share) <= doubt * share / 16 + 1e-30).all()


def test_a_constant_adjustment_keeps_its_mean_and_loses_its_digits():
    raw = 273.15 + np.arange(-300, 300) / 10
    after = rounded(station("air_temperature", raw + 0.237, raw, 5, 1))["air_temperature"].values
    assert abs(np.mean(after - raw) - 0.237) < 0.004
    assert (after * 32 % 1 == 0).all()
