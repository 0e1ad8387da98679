"""From a method's adjusted record to the dataset that users get."""

from collections.abc import Collection
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sondebook.archive.history.changes import mark_documented
from sondebook.core.flags import Flag, with_flag
from sondebook.core.layout import (
    DEPRESSION,
    DIRECTION,
    FROM_ADJUSTMENT,
    HEIGHT,
    PRIMARY,
    REPORTED,
    SPEED,
    TEMPERATURE,
    WIND_COMPONENTS,
    at_surface,
)
from sondebook.core.levels import HUMIDITY_TOP_HPA, held_levels
from sondebook.core.random_error import RandomErrorSettings
from sondebook.finish.all_levels import LevelMap, adjust_levels, describe_levels, observed_changes
from sondebook.finish.derived import complete, raw_values
from sondebook.finish.precipitable_water import WaterSettings, precipitable_water
from sondebook.finish.uncertainty import measurement_parts, period_starts, with_uncertainties
from sondebook.finish.undetected import USUAL_ALLOWANCE, UndetectedSettings
from sondebook.finish.unsearched import with_verdict
from sondebook.methods.common import RECORD
from sondebook.methods.recipe import Given, Method, Step
from sondebook.methods.watch.recipe import VERDICT
from sondebook.methods.watch.verdict import Verdict
from sondebook.quality.ranges import RangeSettings, impossible, outside, too_fast

_SURFACE = at_surface("")


def finish(
    profiles: xr.Dataset,
    record: xr.Dataset,
    adjusted: xr.Dataset,
    breaks: pd.DataFrame,
    random: RandomErrorSettings,
    water: WaterSettings,
    ranges: RangeSettings,
    undetected: UndetectedSettings = USUAL_ALLOWANCE,
    verdict: Verdict | None = None,
    treated: Collection[str] = PRIMARY,
) -> xr.Dataset:
    """Set every variable beside its raw value, flags and uncertainties.

    ``treated`` names the variables that the method homogenizes.
    """
    dates = period_starts(breaks)
    adjusted, own = with_uncertainties(adjusted, dates, treated, random, undetected)
    if verdict:
        adjusted = with_verdict(adjusted, verdict, undetected)
        own = None if own is None else with_verdict(own, verdict, undetected)
    ground, random = record["surface_air_pressure"].to_numpy(), random.for_rows_of(record)
    aloft = _complete_aloft(record, adjusted, ground, random)
    aloft |= measurement_parts(record, adjusted, aloft)
    surface = complete(
        _surface(adjusted), raw_values(_surface(record), ground), ground, ground, random
    )
    variables: dict[Any, Any] = {n: (("time", "pressure"), values) for n, values in aloft.items()}
    variables |= {at_surface(name): ("time", values) for name, values in surface.items()}
    for source in (adjusted, record):
        variables |= {n: source.variables[n] for n in source.data_vars if n not in variables}
    station = xr.Dataset(variables, record.coords, adjusted.attrs)
    after_break = np.zeros(station.sizes["time"] + 1, bool)
    after_break[np.searchsorted(record["time"].to_numpy(), breaks["date"].to_numpy())] = True
    after_break[0] = False  # a date up to the first sounding divides nothing
    impossible = _impossible_humidity(profiles, ranges)
    column = precipitable_water(profiles, station, water, impossible, dates, own, undetected)
    column["after_break"] = after_break[:-1]
    return station.assign({name: ("time", values) for name, values in column.items()})


def finish_profiles(
    profiles: xr.Dataset, station: xr.Dataset, random: RandomErrorSettings, ranges: RangeSettings
) -> xr.Dataset:
    """The same variables as `finish` gives, at every reported level."""
    levels = LevelMap(profiles)
    reported = {str(n): v.to_numpy() for n, v in profiles.items() if v.dims == ("level",)}
    raw = raw_values(reported, levels.pressure)
    changes = observed_changes(station, PRIMARY)
    adjusted = adjust_levels(levels, raw, changes, station)
    treated = adjusted | describe_levels(levels, raw, changes, adjusted, station)
    for name in PRIMARY:
        rejected = levels.between & _out_of_range(name, raw, levels.pressure, ranges)
        treated[name][rejected] = np.nan
        treated[f"{name}_flag"][rejected] = Flag.REJECTED
    _mark_high_humidity(treated, levels.pressure)
    ground = station["surface_air_pressure"].to_numpy()[levels.sounding]
    finished = complete(treated, raw, levels.pressure, ground, random.for_rows_of(profiles))
    result = profiles.assign({name: ("level", values) for name, values in finished.items()})
    return result.assign(sonde_code=station["sonde_code"]).assign_attrs(station.attrs)


def _mark_high_humidity(treated: dict[str, NDArray[Any]], pressure: NDArray[Any]) -> None:
    """Above 100 hPa humidity is unadjusted, also where no mandatory level there has any."""
    high = (pressure < HUMIDITY_TOP_HPA) & np.isfinite(treated[DEPRESSION])
    flag, shared = f"{DEPRESSION}_flag", treated[DEPRESSION + FROM_ADJUSTMENT]
    treated[flag] = with_flag(treated[flag], Flag.UNADJUSTED, high)
    shared[high & ~(shared > 0)] = USUAL_ALLOWANCE.depression_above_100_hpa


def _impossible_humidity(profiles: xr.Dataset, ranges: RangeSettings) -> NDArray[np.bool_]:
    wrong = outside(profiles[TEMPERATURE].to_numpy(), ranges.temperature)
    return wrong | outside(profiles[DEPRESSION].to_numpy(), ranges.dew_point_depression)


def _out_of_range(
    name: str, raw: dict[str, NDArray[Any]], pressure: NDArray[Any], ranges: RangeSettings
) -> NDArray[np.bool_]:
    """The only check that a level between the mandatory ones gets: it forms no series to test."""
    if name in WIND_COMPONENTS:
        turned = outside(raw[DIRECTION], ranges.wind_direction) & (raw[SPEED] != 0)
        wrong = outside(raw[SPEED], ranges.wind_speed) | too_fast(raw[SPEED], pressure, ranges)
        return (wrong | turned) & np.isfinite(raw[name])
    wrong = impossible(name, raw[name], pressure, ranges)
    return wrong & np.isfinite(pressure) if name == HEIGHT else wrong


def _complete_aloft(
    record: xr.Dataset, adjusted: xr.Dataset, ground: NDArray[Any], random: RandomErrorSettings
) -> dict[str, NDArray[Any]]:
    """`complete` on the mandatory levels, without work on those that the station never reports."""
    reported, treated = _aloft(record), _aloft(adjusted)
    pressure = record["pressure"].to_numpy().astype(np.float32)
    held = np.zeros(len(pressure), bool)
    for arrays, name in product((reported, treated), (*PRIMARY, *REPORTED)):
        if name in arrays and not held.all():
            held |= held_levels(arrays[name]) | held_levels(arrays[f"{name}_flag"])
    if held.all():
        return complete(treated, raw_values(reported, pressure), pressure, ground[:, None], random)
    reported, treated = ({n: a[:, held] for n, a in some.items()} for some in (reported, treated))
    raw = raw_values(reported, pressure[held])
    whole = {}
    for name, part in complete(treated, raw, pressure[held], ground[:, None], random).items():
        empty = np.nan if part.dtype.kind == "f" else 0
        whole[name] = np.full((len(ground), len(held)), empty, part.dtype)
        whole[name][:, held] = part
    return whole


def _aloft(record: xr.Dataset) -> dict[str, NDArray[Any]]:
    variables = record.variables.items()
    return {str(name): v.to_numpy() for name, v in variables if v.dims == ("time", "pressure")}


def _surface(record: xr.Dataset) -> dict[str, NDArray[Any]]:
    variables = ((str(name), variable) for name, variable in record.variables.items())
    return {n.removeprefix(_SURFACE): v.to_numpy() for n, v in variables if n.startswith(_SURFACE)}


@cache
def finished_step(method: Method) -> Step:
    """The step that gives a method's ``stations/<id>.nc``."""
    needs = (Given.PROFILES, RECORD, method.adjusted, method.breaks)
    settings = (RandomErrorSettings, WaterSettings, RangeSettings, UndetectedSettings)
    function = partial(finish, treated=method.variables)
    return Step(f"{method.name}.finished", function, (*needs, *settings, VERDICT), cached=False)


@cache
def profiles_step(method: Method) -> Step:
    """The step that gives a method's ``profiles/<id>.nc``."""
    needs = (Given.PROFILES, finished_step(method), RandomErrorSettings, RangeSettings)
    return Step(f"{method.name}.profiles", finish_profiles, needs, cached=False)


def listed_breaks(
    profiles: xr.Dataset, breaks: pd.DataFrame, history: pd.DataFrame
) -> pd.DataFrame:
    """The breaks that divide the record, each marked as documented or not."""
    first, last = profiles["time"].to_numpy()[[0, -1]]
    inside = breaks[breaks["date"].between(first, last, "right")].reset_index(drop=True)
    inside.attrs = {}
    return mark_documented(inside, history)


@cache
def documented_breaks_step(method: Method) -> Step:
    """The step that gives a method's rows of ``breaks.csv``."""
    needs = (Given.PROFILES, method.breaks, Given.HISTORY)
    return Step(f"{method.name}.documented", listed_breaks, needs)
