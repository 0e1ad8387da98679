"""How close a homogenized record comes to the truth.

Each station gives a *tally* of sums, which add up over stations and networks; `skill` turns
tallies into scores. Efficiency is 1 - RMSE after / RMSE before, against the series without
instrument biases.

Scored are the values on the mandatory levels (humidity up to 100 hPa) that were reported and are
no planted gross error. A value that a method rejects counts as left unchanged, so every method is
scored on the same values. Monthly means and trends are taken by level, at 00 and 12 UTC apart.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sondebook.core import layout
from sondebook.core.break_table import SURFACE, break_table
from sondebook.finish.recipe import finished_step
from sondebook.methods.common import RECORD
from sondebook.methods.recipe import Method, Step
from sondebook.simulate.scoring.breaks import count_breaks
from sondebook.simulate.truth import Truth
from sondebook.stats.seasons import DAYS_PER_YEAR, fit_columns

SCALES = ("daily", "monthly", "trend")
HUMIDITY_TOP_HPA = 100.0
_FEWEST_IN_MONTH = 10  # as in Dai et al. (2011)
_FEWEST_TREND_MONTHS = 24
_STORAGE_ERROR = 0.011  # the truth is stored in hundredths

Array = NDArray[np.float64]


def efficiency(after: Any, before: Any, truth: Any) -> float:
    """1 - RMSE after / RMSE before, over the values that all three have.

    >>> efficiency([1.5, np.nan], [3.0, 9.0], [1.0, 1.0])
    0.75
    """
    errors = np.array([after, before], float) - np.asarray(truth, float)
    squares = np.square(errors[:, np.isfinite(errors).all(axis=0)]).sum(axis=1)
    return 1 - _ratio(*squares) ** 0.5


def _ratio(part: float, whole: float) -> float:
    return float(part / whole) if whole > 0 else np.nan


def monthly_means(time: NDArray[np.datetime64], values: Array) -> Array:
    """(time, level) values as (month, level at 00 UTC then at 12 UTC); NaN in thin months."""
    month = time.astype("datetime64[M]").astype(int)
    hour = time.astype("datetime64[h]").astype(int) % 24
    hour = np.where(hour % 12 == 3, hour - 3, hour)  # the launches before a change of hour
    means = []
    for launch in layout.LAUNCH_SERIES:
        months = pd.DataFrame(values[hour == launch]).groupby(month[hour == launch])
        full = months.mean().where(months.count() >= _FEWEST_IN_MONTH)
        means.append(full.reindex(range(month.min(), month.max() + 1)).to_numpy(float))
    return np.hstack(means)


def _trends(monthly: Array) -> Array:
    """Least-squares slopes per decade of the columns that have at least half of their months."""
    decades = (np.arange(len(monthly)) - len(monthly) / 2) / 120
    slopes = fit_columns(np.column_stack([np.ones(len(monthly)), decades]), monthly)[1]
    enough = np.isfinite(monthly).sum(axis=0) >= max(len(monthly) / 2, _FEWEST_TREND_MONTHS)
    return np.where(enough, slopes, np.nan)


def _covered(key: str, error: Array, uncertainty: Array) -> dict[str, float]:
    """A value without a stated uncertainty is not covered."""
    within = np.abs(error) <= 2 * uncertainty + _STORAGE_ERROR
    return {f"{key}.covered": within.sum(), f"{key}.cases": np.isfinite(error).sum()}


def _variable_tally(
    name: str, result: xr.Dataset, raw: Array, truth: xr.Dataset, early: NDArray[np.bool_]
) -> dict:
    """``early`` marks the soundings before the last true break."""
    time, target = truth["time"].to_numpy(), truth[name].to_numpy().astype(float)
    scored = np.isfinite(raw + target)
    if f"{name}_gross_error" in truth:
        scored &= ~truth[f"{name}_gross_error"].to_numpy()
    if name == layout.DEPRESSION:
        scored &= truth["pressure"].to_numpy() >= HUMIDITY_TOP_HPA
    given = np.where(scored, result[name].to_numpy(), np.nan)
    before = np.where(scored, raw - target, np.nan)
    after = np.where(np.isnan(given), before, given - target)
    tally = {
        "values": scored.sum(),
        "lost": (scored & np.isnan(given)).sum(),
        "change": np.nansum((after - before) ** 2),
    }
    monthly = {"before": monthly_means(time, before), "after": monthly_means(time, after)}
    for when, daily in ("before", before), ("after", after):
        for scale, error in zip(
            SCALES, (daily, monthly[when], _trends(monthly[when])), strict=True
        ):
            tally[f"{scale}.{when}"] = np.nansum(error**2)
            tally[f"{scale}.count"] = np.isfinite(error).sum()
    if f"{name}_uncertainty" in result and f"{name}_atmosphere" in truth:
        error = given - truth[f"{name}_atmosphere"].to_numpy()
        tally |= _covered("total", error, result[f"{name}_uncertainty"].to_numpy())
    if f"{name}_adjustment_uncertainty" in result:
        spread = result[f"{name}_adjustment_uncertainty"].to_numpy()
        tally |= _covered("adjustment", given - target, spread)
        tally |= _covered("left", (given - target)[early], spread[early])
        # Where nothing was wrong and nothing done, any uncertainty covers the truth.
        touched = np.fmax(np.abs(monthly["before"]), np.abs(monthly["after"])) > _STORAGE_ERROR
        error = np.where(touched, monthly["after"], np.nan)
        tally |= _covered("touched", error, monthly_means(time, np.where(scored, spread, np.nan)))
    return {f"{name}.{key}": float(value) for key, value in tally.items()}


def station_tally(
    result: xr.Dataset,
    raw: xr.Dataset,
    truth: xr.Dataset,
    found: pd.DataFrame,
    true: pd.DataFrame,
    names: Iterable[str] = layout.PRIMARY,
) -> dict[str, float]:
    """One station's sums, from its records after and before, and its breaks found and true."""
    time = np.intersect1d(truth["time"].to_numpy(), raw["time"].to_numpy())
    result, raw, truth = (
        data if np.array_equal(data["time"], time) else data.reindex(time=time)
        for data in (result, raw, truth)
    )
    tally = {f"breaks.{key}": float(count) for key, count in count_breaks(found, true).items()}
    tally["breaks.near_hits"] = count_breaks(found, true, DAYS_PER_YEAR)["hits"]
    tally["decades"] = (time[-1] - time[0]) / np.timedelta64(1, "D") / DAYS_PER_YEAR / 10
    dates = true.loc[true["level"] != SURFACE, "date"].to_numpy("datetime64[s]")
    early = np.searchsorted(np.sort(dates), time, side="right") < len(dates)
    for name in names:
        tally |= _variable_tally(name, result, raw[name].to_numpy().astype(float), truth, early)
    return tally


def method_tally(
    get: Callable[[Step, str], Any],
    method: Method | None,
    station: str,
    truth: xr.Dataset,
    true: pd.DataFrame,
) -> dict[str, float]:
    """`station_tally` of a method, or of the raw record for None; ``get`` is a pipeline's."""

    raw = get(RECORD, station)
    if method is None:
        return station_tally(raw, raw, truth, break_table(), true)
    result, found = get(finished_step(method), station), get(method.breaks, station)
    return station_tally(result, raw, truth, found, true)


def network_tallies(
    get: Callable[[Step, str], Any],
    method: Method | None,
    truth: Truth,
    stations: Iterable[str] | None = None,
) -> pd.DataFrame:
    """A row of `method_tally` for each station, with whether it is ``remote``."""
    rows = {}
    for station in truth.stations.index if stations is None else stations:
        true = truth.breaks[truth.breaks["station"] == station]
        rows[station] = method_tally(get, method, station, truth.record(station), true)
    return pd.DataFrame.from_dict(rows, orient="index").join(truth.stations["remote"])


def pooled_efficiency(tallies: pd.DataFrame, scale: str, *names: str) -> float:
    """Efficiency over these stations and variables, on one of `SCALES`."""
    after, before = (
        sum(tallies[f"{name}.{scale}.{when}"].sum() for name in names)
        for when in ("after", "before")
    )
    count = sum(tallies[f"{name}.{scale}.count"].sum() for name in names)
    # Stations without a bias have no error but that of storage, and so no efficiency.
    return 1 - _ratio(after, before) ** 0.5 if before > count * _STORAGE_ERROR**2 else np.nan


def pooled_ratio(tallies: pd.DataFrame, part: str, whole: str) -> float:
    """One sum over another; NaN where the method gave neither."""
    return _ratio(tallies[part].sum(), tallies[whole].sum()) if part in tallies else np.nan
