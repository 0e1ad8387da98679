"""Dropping the digits of computed values that mean nothing, so that the files compress.

Steps are powers of two, which leave the last bits of a float zero.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core import layout
from sondebook.core.layout import ENSEMBLE, FROM_ADJUSTMENT, MEASUREMENT, RAW, TOTAL, at_surface
from sondebook.core.speed.threads import in_threads

Floats = NDArray[np.float32]

_SHARE = np.float32(0.1)  # of the uncertainty, the largest step
_EXPONENT = np.uint32(0x7F800000)
# Design choices. However uncertain a value is, its step stays well under that of the reports: a
# constant adjustment then gets no bias from rounding, and the variables go on agreeing.
_COARSEST = {
    layout.TEMPERATURE: 2.0**-5,
    layout.DEPRESSION: 2.0**-5,
    layout.RELATIVE_HUMIDITY: 2.0**-3,
    layout.EASTWARD: 2.0**-5,
    layout.NORTHWARD: 2.0**-5,
    layout.SPEED: 2.0**-5,
    layout.DIRECTION: 2.0**-4,
    layout.HEIGHT: 2.0**-2,
}
_COARSEST_SHARE = np.float32(2.0**-7)  # of an amount of water, which spans powers of ten
_AMOUNTS = (layout.RELATIVE_HUMIDITY, layout.SPECIFIC_HUMIDITY, layout.PRECIPITABLE_WATER)


def rounded(finished: xr.Dataset) -> xr.Dataset:
    """Round what was computed. Raw values, and those equal to them, stay."""
    variables, changed = finished.variables, dict[str, Any]()
    for part in in_threads(partial(_rounded_quantity, variables), layout.UNITS):
        changed |= part
    for name in (str(name) for name in finished if str(name).endswith(ENSEMBLE)):
        changed[name] = variables[name].copy(data=few_digits(variables[name].to_numpy()))
    return xr.Dataset(
        {n: variables[n] for n in finished} | changed, finished.coords, finished.attrs
    )


def _rounded_quantity(
    variables: Mapping[Any, xr.Variable], quantity: str
) -> dict[str, xr.Variable]:
    """Its values and uncertainties, aloft and at the surface."""
    changed: dict[str, xr.Variable] = {}
    for name in (n for n in (quantity, at_surface(quantity)) if n + TOTAL in variables):
        value, raw, total, shared = (
            variables[name + ending].to_numpy() for ending in ("", RAW, TOTAL, FROM_ADJUSTMENT)
        )
        if np.isnan(value).all():
            continue
        near = to_step(value, rounding_step(quantity, value, total))
        np.putmask(near, value == raw, value)
        total = few_digits(total)
        # The adjustment's part is the less well known, and varies from value to value.
        shared = np.minimum(few_digits(shared, 4), total)
        arrays = {"": near, TOTAL: total, FROM_ADJUSTMENT: shared}
        if name + MEASUREMENT in variables:
            measured = few_digits(variables[name + MEASUREMENT].to_numpy())
            arrays[MEASUREMENT] = np.where(measured > total, total, measured)
        changed |= {name + e: variables[name + e].copy(data=a) for e, a in arrays.items()}
    return changed


def rounding_step(quantity: str, value: Floats, uncertainty: Floats) -> Floats:
    """The largest power of two that is at most a tenth of the uncertainty, and fine enough.

    >>> rounding_step("air_temperature", np.float32([250, 250]), np.float32([0.2, 9])).tolist()
    [0.015625, 0.03125]
    """
    limit = np.minimum(uncertainty * _SHARE, np.float32(_COARSEST.get(quantity, np.inf)))
    if quantity in _AMOUNTS:
        limit = np.minimum(limit, np.abs(value) * _COARSEST_SHARE)
    return (limit.astype(np.float32, copy=False).view(np.uint32) & _EXPONENT).view(np.float32)


def to_step(values: Floats, step: Floats) -> Floats:
    """The nearest multiples; a value whose step is zero or unknown stays as it is."""
    with np.errstate(all="ignore"):
        near = np.rint(values / step) * step
    np.putmask(near, ~np.isfinite(near), values)
    return near


def few_digits(uncertainty: Floats, significant: int = 5) -> Floats:
    """Round to so many significant bits: five are within about 3 %, and four within 6 %.

    >>> few_digits(np.float32([0.15, 100, np.nan])).tolist()
    [0.1484375, 100.0, nan]
    """
    dropped = np.finfo(np.float32).nmant + 1 - significant
    bits = uncertainty.astype(np.float32, copy=False).view(np.uint32)
    return ((bits + np.uint32(1 << dropped - 1)) & ~np.uint32((1 << dropped) - 1)).view(np.float32)
