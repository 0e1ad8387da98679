"""A record as RHARM's series, each with the recent part that Stage II takes as its reference."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.flags import Flag, has_flag
from sondebook.core.layout import RELATIVE_HUMIDITY, UNKNOWN_SONDE
from sondebook.methods.rharm.fields import stored_as, values_of
from sondebook.methods.rharm.stage_one.gruan_like import StageOneSettings
from sondebook.methods.rharm.stage_one.user_tables import VARIABLES
from sondebook.methods.rharm.stage_two.level_series import LevelSeries, StageTwoSettings
from sondebook.methods.rs92.sunlight import day_hour
from sondebook.stats.seasons import seasonal_cycle

Times = NDArray[np.datetime64]
_DAY, _YEAR = np.timedelta64(1, "D"), np.timedelta64(365, "D")


def day_and_night(record: xr.Dataset) -> dict[str, NDArray[np.intp]]:
    """The soundings of the two launch series."""
    series, day = record["series"].to_numpy(), day_hour(record)
    return {"day": np.flatnonzero(series == day), "night": np.flatnonzero(series == 12 - day)}


def levels_of(record: xr.Dataset, variable: str, top_hpa: float) -> Iterator[tuple[int, float]]:
    """The columns and pressures at which a variable is adjusted."""
    for column, pressure in enumerate(record["pressure"].to_numpy().tolist()):
        if variable != RELATIVE_HUMIDITY or pressure >= top_hpa:
            yield column, pressure


def is_informative(time: Times, settings: StageTwoSettings) -> bool:
    """Whether enough years, counted back from the last value, hold enough values (section 3.3.1).

    The last of them must be whole, give or take a month.
    """
    if not len(time) or time[-1] - time[0] < settings.reference_years * _YEAR - _YEAR // 12:
        return False
    per_year = np.bincount((time[-1] - time) // _YEAR)
    return bool(np.sum(per_year >= settings.values_per_year) >= settings.reference_years)


def stand_in_start(time: Times, settings: StageTwoSettings) -> int | None:
    """Where the most recent years that would do as a Stage I begin."""
    years_back = (time[-1] - time) // _YEAR
    full = np.flatnonzero(np.bincount(years_back) >= settings.values_per_year)
    if len(full) < settings.reference_years:
        return None
    if not settings.is_literal:  # no slope is learnt from the reference, so one period will do
        return int(np.sum((time[-1] - time) / _DAY > settings.shortest_period_days))
    return int(np.sum(years_back > full[settings.reference_years - 1]))


def _stage_one_start(time: Times, in_stage_one: NDArray[np.bool_]) -> np.datetime64 | None:
    """The first Stage I sounding, passing over trials that years of an older sonde follow."""
    rows = np.flatnonzero(in_stage_one)
    if not len(rows):
        return None
    # Stage I's lead from each of its soundings on. One launch in three still makes it the sonde.
    others = rows - np.arange(len(rows))
    lead = 2 * (len(rows) - np.arange(len(rows))) - (others[-1] - others)
    return time[rows[lead.argmax()]]


def has_history(record: xr.Dataset) -> bool:
    """Whether the sonde of any sounding is known."""
    return bool((record["sonde_code"].to_numpy() != UNKNOWN_SONDE).any())


def may_stand_in(record: xr.Dataset, settings: StageTwoSettings) -> bool:
    """Whether the last years may serve as the reference where Stage I falls short."""
    rule = settings.without_stage_one
    return rule == "always" or (rule == "without history" and not has_history(record))


def split_record(
    record: xr.Dataset, one: StageOneSettings, settings: StageTwoSettings
) -> list[LevelSeries]:
    """Split a record that Stage I has seen into its series.

    Where Stage I is the reference, later values that it could not adjust are left out.
    """
    time = record["time"].to_numpy().astype("datetime64[s]")
    corrected = {
        name: has_flag(record[f"{stored_as(name)}_flag"].to_numpy(), Flag.CORRECTED)
        for name in VARIABLES
    }
    in_stage_one = np.any([flags.any(axis=1) for flags in corrected.values()], axis=0)
    measured = np.any(
        [np.isfinite(record[stored_as(n)].to_numpy()).any(axis=1) for n in VARIABLES], 0
    )
    start = _stage_one_start(time[measured], in_stage_one[measured])
    stand_in, found = may_stand_in(record, settings), []
    for name in VARIABLES:
        grid = values_of(record, name)
        for launches, rows in day_and_night(record).items():
            values, treated, when = grid[rows].T, corrected[name][rows].T, time[rows]
            cycles = _cycles(when, values, settings.harmonics)
            for column, pressure in levels_of(record, name, one.humidity_top_hpa):
                used = np.isfinite(values[column])
                if not used.any():
                    continue
                own_start, first = None, None
                if is_informative(when[used & treated[column]], settings):
                    used &= treated[column] | (when < start)
                    own_start, first = start, int(np.sum(when[used] < start))
                elif stand_in:
                    first = stand_in_start(when[used], settings)
                cycle = 0.0 if cycles is None else cycles[column, used]
                series = (when[used], values[column, used].astype(float), cycle, first, own_start)
                found.append(LevelSeries(name, pressure, launches, *series))
    return found


def _cycles(time: Times, values: NDArray[np.floating], count: int) -> NDArray[np.float64] | None:
    if not count or not len(time):
        return None
    cycles = seasonal_cycle(time, values.T, count).T
    return cycles - cycles.mean(axis=1, keepdims=True)
