"""Giving every method's values the same three uncertainties."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.layout import (
    DEPRESSION,
    DIRECTION,
    FROM_ADJUSTMENT,
    HEIGHT,
    MEASUREMENT,
    PRIMARY,
    RELATIVE_HUMIDITY,
    SPEED,
    TEMPERATURE,
    TOTAL,
    WIND_COMPONENTS,
    at_surface,
    is_monthly,
)
from sondebook.core.levels import held_levels
from sondebook.core.random_error import RandomErrorSettings
from sondebook.finish.derived import humidity_per_kelvin
from sondebook.finish.undetected import (
    UndetectedSettings,
    with_allowance,
    with_unadjusted,
    with_what_ensembles_lack,
    without_allowance,
)
from sondebook.methods.noise.total import with_total_uncertainty
from sondebook.physics.humidity import relative_humidity_from_depression

_MEASURED = (TEMPERATURE, RELATIVE_HUMIDITY, *WIND_COMPONENTS, HEIGHT)
_SHORTEST_PERIOD = np.timedelta64(365, "D")  # in less, a season would pass for a sonde
_CODED_DEGREES, _KNOT = 5, 1852 / 3600  # the steps of WMO's TEMP code


def period_starts(breaks: pd.DataFrame) -> NDArray[np.datetime64]:
    """The dates of the breaks, a year apart or more; of close ones, that with most rows."""
    dates, rows = np.unique(breaks["date"].to_numpy("datetime64[s]"), return_counts=True)
    kept: list[np.datetime64] = []
    for date in dates[np.argsort(-rows, kind="stable")]:
        if all(abs(date - other) >= _SHORTEST_PERIOD for other in kept):
            kept.append(date)
    return np.sort(np.array(kept, "datetime64[s]"))


def _in_depression(record: xr.Dataset) -> xr.Dataset:
    """Restate in K what a method that works on relative humidity says of it."""
    given = [end for end in (TOTAL, FROM_ADJUSTMENT) if RELATIVE_HUMIDITY + end in record]
    if not given:
        return record
    values = {name: record[name].to_numpy() for name in (TEMPERATURE, DEPRESSION)}
    values[RELATIVE_HUMIDITY] = relative_humidity_from_depression(*values.values())
    per_kelvin = humidity_per_kelvin(values)
    restated = {DEPRESSION + end: record[RELATIVE_HUMIDITY + end] / per_kelvin for end in given}
    return record.drop_vars([RELATIVE_HUMIDITY + end for end in given]).assign(restated)


def with_uncertainties(
    adjusted: xr.Dataset,
    dates: NDArray[np.datetime64],
    treated: Collection[str],
    random: RandomErrorSettings,
    undetected: UndetectedSettings,
) -> tuple[xr.Dataset, xr.Dataset | None]:
    """Add what a method has not allowed for. Where it states a larger total, that stands.

    Second comes the record before the allowance for undetected breaks, if humidity got one.
    """
    adjusted = with_what_ensembles_lack(_in_depression(adjusted), undetected)
    names, own = (
        without_allowance(adjusted, treated),
        with_unadjusted(adjusted, treated, undetected),
    )
    stated = with_allowance(own, names, undetected)
    return _with_random_errors(stated, random, dates), own if DEPRESSION in names else None


def _with_random_errors(
    stated: xr.Dataset, random: RandomErrorSettings, dates: NDArray[np.datetime64]
) -> xr.Dataset:
    if TEMPERATURE + MEASUREMENT in stated:
        return stated
    whole = with_total_uncertainty(stated, random, dates)
    totals = (key + TOTAL for name in PRIMARY for key in (name, at_surface(name)))
    return whole.assign(
        {
            key: (whole[key].dims, np.fmax(whole[key].to_numpy(), stated[key].to_numpy()))
            for key in totals
            if key in stated
        }
    )


def wind_rounding(speed: NDArray[Any], direction: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """On (time, level), what coding in knots and 5° adds to each component, in a level's winds.

    The speed's rounding lies along the wind, and the direction's across it.
    """
    is_coded = ~(np.abs(np.rint(direction / _CODED_DEGREES) * _CODED_DEGREES - direction) > 0.01)
    across, eastward = (np.deg2rad(_CODED_DEGREES) * speed) ** 2, np.sin(np.deg2rad(direction)) ** 2
    count = np.maximum(np.isfinite(speed + direction).sum(axis=0), 1)
    variances = (
        np.nansum(_KNOT**2 * along + across * (1 - along), axis=0) / count / 12
        for along in (eastward, 1 - eastward)
    )
    return {
        name: is_coded.all(axis=1, keepdims=True) * np.sqrt(variance, dtype=np.float32)
        for name, variance in zip(WIND_COMPONENTS, variances, strict=True)
    }


def measurement_parts(
    record: xr.Dataset, stated: xr.Dataset, aloft: dict[str, NDArray[Any]]
) -> dict[str, NDArray[Any]]:
    """The sonde's own random error, on every level that the station ever reports.

    It is not masked where a value is missing, and so takes next to no room in a file.
    """
    parts, rounding = {}, {}
    if not is_monthly(record) and not np.isnan(aloft[SPEED]).all():
        rounding = wind_rounding(record[SPEED].to_numpy(), record[DIRECTION].to_numpy())
    for name in _MEASURED:
        reported = held_levels(aloft[name])
        error = np.full(aloft[name].shape, np.nan, np.float32)
        if reported.any():
            own = stated[name + MEASUREMENT].to_numpy()
            if name in rounding:
                own = np.sqrt(own**2 + rounding[name] ** 2)
            np.fmin(own, aloft[name + TOTAL], out=error, where=reported)
        parts[name + MEASUREMENT] = error
    return parts
