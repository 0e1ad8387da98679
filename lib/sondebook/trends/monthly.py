"""Monthly anomalies of a station, under the completeness rule of Dai et al. (2011, section 6)."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core import layout
from sondebook.core.flags import Flag, has_flag
from sondebook.core.layout import (
    DEPRESSION,
    EASTWARD,
    ENSEMBLE,
    FROM_ADJUSTMENT,
    NORTHWARD,
    RAW,
    TEMPERATURE,
)
from sondebook.physics import humidity
from sondebook.physics.daily_cycle import largest_amplitude
from sondebook.stats.monthly_means import Launches, launch_month
from sondebook.trends.settings import DEFAULTS, TrendSettings

TREND_VARIABLES = tuple(name for name in layout.UNITS if name != layout.DIRECTION)
REFERENCE, ADJUSTMENT, UNADJUSTED = "_reference", "_adjustment", "_unadjusted"
FOR_HOURS, FROM_HOURS = "_hour_allowance", "_hour_uncertainty"
JOINT_ENSEMBLE = "joint_ensemble"
ADJUSTED_TO_REFERENCE = "adjusted_to_reference"

_FACTS = {"station": "", "latitude": np.nan, "longitude": np.nan}
_MARKS = ("mobile", "simulated", JOINT_ENSEMBLE)


def monthly_anomalies(
    record: xr.Dataset,
    reference: xr.Dataset | None = None,
    settings: TrendSettings = DEFAULTS,
    adjusted_to_reference: bool = False,
) -> xr.Dataset:
    """Anomalies on (``time``, ``pressure``), for every month from the first to the last.

    ``record`` is a finished station or any plain record. Each variable comes with those of these
    that the input allows:

    - ``_raw``, and ``_adjustment``, the mean of homogenized minus raw;
    - ``_reference``, from `sondebook.archive.reference.series.reference_at`, at the same soundings;
    - ``_adjustment_uncertainty``, and ``_ensemble`` with a monthly ``segment_index``;
    - ``_unadjusted``, the share of values so flagged;
    - ``_hour_allowance`` for changes of launch hour, and its ``_hour_uncertainty``.

    ``adjusted_to_reference`` says that the method has used the ``reference``, if there is one.
    """
    period = _period(record["time"].to_numpy(), settings)
    launches = launches_of(record, period)
    values = with_derived(record, period)
    references = {} if reference is None else with_derived(reference, period)

    monthly: dict[str, Any] = {}
    for name, value in values.items():
        dims = ("time", "pressure")[: value.ndim]
        if np.isnan(value).all() and (
            name + RAW not in record or np.isnan(record[name + RAW].to_numpy()).all()
        ):
            nothing = np.full((len(launches.months), *value.shape[1:]), np.nan, np.float32)
            endings = ("", RAW, ADJUSTMENT) if name + RAW in record else ("",)
            monthly |= {name + ending: (dims, nothing) for ending in endings}
            continue
        versions = {}
        if name + RAW in record:
            versions[name + RAW] = record[name + RAW].to_numpy()[period]
        if name in references:
            versions[name + REFERENCE] = np.where(np.isnan(value), np.nan, references[name])
        largest, raw = daily_bound(record, name), versions.get(name + RAW)
        rules = (settings.min_days, settings.base_period, largest)
        anomalies, (shift, uncertainty) = launches.anomalies_and_allowance(value, *rules, raw)
        monthly[name] = (dims, anomalies)
        monthly |= {key: (dims, launches.anomalies(v, *rules)) for key, v in versions.items()}
        if launches.hour_changes:
            monthly |= {name + FOR_HOURS: (dims, shift), name + FROM_HOURS: (dims, uncertainty)}
        if name + RAW in versions and name in (*layout.PRIMARY, layout.PRECIPITABLE_WATER):
            monthly[name + ADJUSTMENT] = (dims, launches.means(value - versions[name + RAW]))
        if name + FROM_ADJUSTMENT in record:
            uncertainty = record[name + FROM_ADJUSTMENT].to_numpy()[period]
            monthly[name + FROM_ADJUSTMENT] = (dims, launches.means(uncertainty))
        if f"{name}_flag" in record:
            flagged = has_flag(record[f"{name}_flag"].to_numpy()[period], Flag.UNADJUSTED)
            if flagged.any():
                monthly[name + UNADJUSTED] = (dims, launches.means(flagged + 0 * value))
        if name + ENSEMBLE in record:
            members = record[name + ENSEMBLE].transpose("member", "segment", "pressure")
            monthly[name + ENSEMBLE] = (members.dims, members.to_numpy())
    if "segment_index" in record:
        segment = launches.means(record["segment_index"].to_numpy()[period])
        monthly["segment_index"] = ("time", np.nan_to_num(segment).round().astype(np.int32))

    attrs = {key: record.attrs.get(key, unknown) for key, unknown in _FACTS.items()}
    attrs |= {key: bool(record.attrs.get(key)) for key in _MARKS}
    attrs[ADJUSTED_TO_REFERENCE] = adjusted_to_reference and reference is not None
    months = launches.months.astype("datetime64[s]")
    return xr.Dataset(monthly, {"time": months, "pressure": record["pressure"].to_numpy()}, attrs)


def launches_of(record: xr.Dataset, rows: slice | NDArray[np.intp]) -> Launches:
    """Some of a record's rows, sorted into months."""
    time = record["time"].to_numpy()[rows]
    series = record["series"].to_numpy()[rows] if "series" in record else np.zeros(len(time))
    return Launches(time, series, layout.is_monthly(record))


def daily_bound(record: xr.Dataset, name: str) -> NDArray[np.float64]:
    """By level, the largest amplitude of the daily cycle; only temperature's has a known bound."""
    if name != TEMPERATURE:
        return np.full(record.sizes["pressure"] if name != layout.PRECIPITABLE_WATER else 1, np.inf)
    place = (float(record.attrs.get(key, np.nan)) for key in ("latitude", "elevation"))
    return largest_amplitude(record["pressure"].to_numpy(), *place)


def as_rows(monthly: xr.Dataset, name: str) -> NDArray[np.float32]:
    """A variable as (level, month), with one level for precipitable water."""
    return np.atleast_2d(monthly.variables[name].to_numpy().T)


def _period(time: NDArray[np.datetime64], settings: TrendSettings) -> slice:
    year = launch_month(time).astype("datetime64[Y]").astype(int) + 1970
    first, last = settings.first_year, settings.last_year
    return slice(
        None if first is None else np.searchsorted(year, first),
        None if last is None else np.searchsorted(year, last, side="right"),
    )


def with_derived(record: xr.Dataset, period: slice = slice(None)) -> dict[str, NDArray[Any]]:
    """The variables that have trends; in a plain record, as they follow from the primary ones."""
    names = [name for name in TREND_VARIABLES if name in layout.PRIMARY or name + RAW in record]
    found = {name: record[name].to_numpy()[period] for name in names if name in record}
    if TEMPERATURE in found and DEPRESSION in found:
        temperature, depression = found[TEMPERATURE], found[DEPRESSION]
        if layout.RELATIVE_HUMIDITY not in found:
            relative = humidity.relative_humidity_from_depression(temperature, depression)
            found[layout.RELATIVE_HUMIDITY] = relative
        if layout.SPECIFIC_HUMIDITY not in found:
            pressure = record["pressure"].to_numpy().astype(np.float32)
            specific = humidity.specific_humidity_from_dew_point(temperature - depression, pressure)
            found[layout.SPECIFIC_HUMIDITY] = specific
    if EASTWARD in found and NORTHWARD in found and layout.SPEED not in found:
        found[layout.SPEED] = np.hypot(found[EASTWARD], found[NORTHWARD])
    return found
