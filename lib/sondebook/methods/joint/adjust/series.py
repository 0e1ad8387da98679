"""The series in which the joint method measures a station's steps."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.break_table import ALL, PHASED, SURFACE, UPPER_AIR
from sondebook.core.flags import Flag, has_flag
from sondebook.core.layout import DEPRESSION, EASTWARD, NORTHWARD, TEMPERATURE, UNKNOWN_SONDE
from sondebook.core.levels import HUMID_LEVELS, LEVEL_NAMES, LEVELS, with_surface
from sondebook.core.variable_groups import measured_with
from sondebook.methods.joint.covariance import column_means
from sondebook.methods.joint.dekads import (
    PER_MONTH,
    Dekads,
    coarsen,
    dekad_of,
    segment_means,
    side_by_side,
    without_scraps,
)
from sondebook.methods.joint.launch_series import Launches, without_stray_pairs
from sondebook.methods.joint.network.members import NO_SONDES, Breaks, Member
from sondebook.methods.joint.network.variability import seasonal_variance
from sondebook.methods.joint.prior import FIRST_JOLT, StepSettings, lag_pull
from sondebook.methods.joint.quantile_bands import (
    BAND_CENTRES,
    BANDS,
    band_influence,
    band_means,
    shift_at,
)
from sondebook.physics.humidity import ZERO_CELSIUS
from sondebook.physics.solar import daylight
from sondebook.stats.seasons import DAYS_PER_YEAR

Floats = NDArray[np.floating]

_WIDTHS = (LEVELS, 2 * (LEVELS - 1), HUMID_LEVELS * BANDS, LEVELS, HUMID_LEVELS, HUMID_LEVELS)
CHANNELS = sum(_WIDTHS)
TEMPERATURES, WINDS, HUMIDITY_BANDS, TEMPERATURE_CONTRASTS, HUMIDITY_CONTRASTS, JOLTS = np.split(
    np.arange(CHANNELS), np.cumsum(_WIDTHS)[:-1]
)
MEANS, CONTRASTS = slice(0, sum(_WIDTHS[:3])), slice(sum(_WIDTHS[:3]), CHANNELS)

_YEAR = np.timedelta64(round(DAYS_PER_YEAR * 86400), "s")
_SENSORS = (TEMPERATURE, DEPRESSION, EASTWARD)
_REFLECTED_SHARE = 0.4  # a design choice, checked on simulated networks
_SAMPLE = 4000  # launches that show how humidity responds to lag
_FEWEST_VALUES = 60  # three in the narrowest band
_COLD = ZERO_CELSIUS - 40  # below this, many services reported no humidity (Dai et al. 2011)
_NOTICEABLE_GAP, _ENOUGH_WARM = 0.1, 0.4  # shares of a level's soundings


@dataclass(frozen=True)
class StepSeries:
    """A station's ten-day anomalies under its breaks; compact enough to share."""

    member: Member
    starts: NDArray[np.datetime64]
    """The first sounding of each segment."""
    ends: NDArray[np.datetime64]
    """And the last."""
    spans: NDArray[np.datetime64]
    """On (segment, 2): the earliest and the latest that it may have begun."""
    phased: NDArray[np.bool_]
    """By segment: whether its sonde was phased in over that span."""
    reach: NDArray[np.bool_]
    """On (break, sensor, level): where it applies, for temperature, humidity and wind."""
    nodes: Floats
    """On (segment, level, band): the band means of dewpoint depression."""
    estimated: Floats
    """Likewise: the share of each band that stands in for artificial dry reports."""
    node_temperatures: Floats
    """On (level, band): the mean temperature of the air in each band."""
    node_lags: Floats
    """And its mean `lag_pull`."""
    jolt_response: Floats
    """On (level, 2): the mean size of that pull, and its change for each unit of lag."""
    mean_wind: Floats
    mean_daylight: float
    daylight_contrast: float
    calm_daylight: Floats
    """By level: the mean daylight when calm seasons count for more, as they do in the fit."""
    lean: Floats
    """By segment: -1 if it has only 00 UTC launches, 1 if only 12 UTC, and 0 if both in turn."""
    step_lean: Floats
    """By break: the same for the launches that both of its sides have."""
    other_sun: Floats
    """On (break and then segment, 2): how the daylight and its contrast then differed from the
    record's, because the launch hours did."""

    @property
    def years(self) -> Floats:
        """By segment."""
        return (self.ends - self.starts) / _YEAR

    @property
    def gap_years(self) -> Floats:
        """By break: the time without soundings."""
        return (self.starts[1:] - self.ends[:-1]) / _YEAR


def solar_heating(elevation: xr.DataArray) -> Floats:
    """How much of its greatest solar error a sonde of unknown type has, from 0 at night to 1.

    A bare wire, like the RS92's, is heated almost fully by a low sun. Light from the ground and
    the clouds grows with the sine of the elevation. An unknown sonde is taken to lie between.
    """
    reflected = np.maximum(np.sin(np.deg2rad(elevation.to_numpy())), 0)
    return (1 - _REFLECTED_SHARE) * daylight(elevation) + _REFLECTED_SHARE * reflected


def segment_starts(time: NDArray[np.datetime64], breaks: pd.DataFrame) -> NDArray[np.datetime64]:
    """The first sounding of each segment; dates outside the record divide nothing."""
    rows = np.unique([0, *np.searchsorted(time, breaks["date"].to_numpy("datetime64[s]"))])
    return time[rows[rows < len(time)]].astype("datetime64[s]")


def segment_of(time: NDArray[np.datetime64], starts: NDArray[np.datetime64]) -> NDArray[np.intp]:
    """Each sounding's segment."""
    return np.maximum(np.searchsorted(starts, time, side="right") - 1, 0)


def comparable_humidity(
    observed: xr.Dataset, filled: xr.Dataset, segment: NDArray[np.intp]
) -> Floats:
    """Dewpoint depression on (time, level), where all segments sample the same weather.

    An artificial dry report counts, with its replacement, as its rank is known. A report left out
    in the cold does not. A level is then compared in warm air only or, if it has too little of
    that, only between the segments that report in the cold.
    """
    reported = np.isfinite(with_surface(observed, DEPRESSION)[:, :HUMID_LEVELS])
    if not reported.any():
        return np.full(reported.shape, np.nan, np.float32)
    depression = np.where(reported, with_surface(filled, DEPRESSION)[:, :HUMID_LEVELS], np.nan)
    temperature = with_surface(observed, TEMPERATURE)[:, :HUMID_LEVELS]
    cold, unknown = temperature < _COLD, temperature * 0
    lost = segment_means((cold & ~reported) + unknown, segment)
    lost -= segment_means(cold + unknown, segment) * segment_means(
        np.where(cold, np.nan, ~reported + unknown), segment
    )
    cut_off = lost > _NOTICEABLE_GAP
    is_warm = segment_means(~cold + unknown, np.zeros_like(segment))[0] > _ENOUGH_WARM
    depression[np.where(is_warm, cold & cut_off.any(axis=0), cut_off)] = np.nan
    return depression


def step_series(
    observed: xr.Dataset,
    filled: xr.Dataset,
    temperatures: tuple[Dekads, Dekads] | None,
    breaks: pd.DataFrame,
) -> StepSeries | None:
    """Reduce a record to its channels; None if no sounding has a known hour."""
    if temperatures is None:
        return None
    launches, time = Launches.of_record(filled), filled["time"].to_numpy()
    starts = segment_starts(time, breaks)
    segment = segment_of(time, starts)
    depression = comparable_humidity(observed, filled, segment)[launches.rows]
    by_launch = segment[launches.rows]
    nodes, influence, matched = _bands(depression, by_launch, len(starts))
    winds = [with_surface(filled, name)[launches.rows, 1:] for name in (EASTWARD, NORTHWARD)]
    temperature = with_surface(filled, TEMPERATURE)[launches.rows, :HUMID_LEVELS]
    jolts = np.abs(lag_pull(temperature, matched))
    jolts[:, :FIRST_JOLT] = np.nan
    mean, contrast = launches.means(*winds, influence, matched, jolts)
    dekads, hour_changes = dekad_of(starts[1:]), launches.hour_changes()
    steps = np.union1d(dekads, hour_changes)
    mean = launches.stepwise(mean, contrast, steps)
    parts = (
        launches.stepwise(*temperatures, steps),
        mean.channels(slice(-2 * HUMID_LEVELS)),
        without_stray_pairs(temperatures[1], steps),
        without_stray_pairs(contrast.channels(slice(-2 * HUMID_LEVELS, -HUMID_LEVELS)), steps),
        mean.channels(slice(-HUMID_LEVELS, None)),
    )
    series = without_scraps(side_by_side(*parts))
    probability, spans, phased, reach = _described(breaks, time, starts)
    own = Breaks(dekads, probability, _sonde_pairs(filled, starts))
    member = Member(series, own, hour_changes).deseasonalized()

    heating = solar_heating(filled["solar_elevation"])
    ends = time[np.append(np.searchsorted(time, starts[1:]), len(time)) - 1]
    return StepSeries(
        member,
        starts,
        ends,
        spans,
        phased,
        reach,
        nodes,
        _estimated_shares(filled, launches, depression, by_launch, len(starts)),
        _by_band(temperature, matched, ZERO_CELSIUS),
        _by_band(lag_pull(temperature, depression), matched, 0.0),
        _jolt_response(temperature, matched),
        segment_means(series.values[:, WINDS], np.zeros(len(series.values), int))[0],
        *launches.daylight(heating),
        _calm_daylight(member, launches, heating),
        launches.leans(dekads)[0],
        launches.leans(steps)[1][np.searchsorted(steps, dekads)],
        launches.daylight_at(heating, np.append(dekads, dekad_of(starts + (ends - starts) / 2))),
    )


def _described(
    breaks: pd.DataFrame, time: NDArray[np.datetime64], starts: NDArray[np.datetime64]
) -> tuple[Floats, NDArray[np.datetime64], NDArray[np.bool_], NDArray[np.bool_]]:
    """Each break's probability, each segment's span and phasing, and each break's reach."""
    probability, phased = np.zeros(len(starts)), np.zeros(len(starts), bool)
    spans, reach = np.column_stack([starts, starts]), np.zeros((len(starts), 3, LEVELS), bool)
    levels = np.array(LEVEL_NAMES)
    for row in breaks.itertuples():
        date = np.datetime64(row.date, "s")
        if not time[0] < date <= time[-1]:
            continue
        index = np.searchsorted(starts, date)
        probability[index] = max(probability[index], np.nan_to_num(row.probability, nan=1.0))
        # An interval that does not hold the date was left behind when the date was edited.
        if row.date_earliest <= row.date <= row.date_latest:
            spans[index], phased[index] = (row.date_earliest, row.date_latest), row.kind == PHASED
        named = (levels == row.level) | (row.level == ALL)
        named |= (levels != SURFACE) & (row.level == UPPER_AIR)
        sensors = _SENSORS if row.variable == ALL else measured_with(row.variable)
        sensors = tuple(EASTWARD if name == NORTHWARD else name for name in sensors)
        reach[index] |= np.isin(_SENSORS, sensors)[:, None] & named
    return probability[1:].clip(0, 1), spans, phased, reach[1:]


def _sonde_pairs(record: xr.Dataset, starts: NDArray[np.datetime64]) -> NDArray[np.int64]:
    """One number for the documented sondes on the two sides of each break, if they differ."""
    if "sonde_code" not in record:
        return np.full(len(starts) - 1, NO_SONDES)
    time, codes = record["time"].to_numpy(), record["sonde_code"].to_numpy().astype(np.int64)
    sides = starts[1:] + np.array([[-1], [1]]) * np.timedelta64(90, "D")
    old, new = codes[np.searchsorted(time, sides).clip(0, len(time) - 1)]
    known = (old != new) & (old != UNKNOWN_SONDE) & (new != UNKNOWN_SONDE)
    return np.where(known, 1000 * old + new, NO_SONDES)


def _calm_daylight(member: Member, launches: Launches, heating: Floats) -> Floats:
    """Near the poles a step is measured in the calm summer, when the sun is always up."""
    series = member.series.channels(TEMPERATURES).without(member.steps)
    monthly = coarsen(series.values, series.counts, PER_MONTH)[0].T[..., None]
    segment = np.searchsorted(member.steps, series.numbers[1::PER_MONTH, None])
    calm = 1 / seasonal_variance(monthly, segment)[:, :12]
    month, light = launches.dekad // PER_MONTH % 12, np.nan_to_num(heating[launches.rows], nan=0.5)
    by_month = [
        np.bincount(month[rows], light[rows], 12)
        / np.maximum(np.bincount(month[rows], None, 12), 1)
        for rows in (launches.sign == sign for sign in np.unique(launches.sign))
    ]
    calm = calm * (np.bincount(month, None, 12) > 0)
    return calm @ np.mean(by_month, axis=0) / calm.sum(axis=1)


def _jolt_response(temperature: Floats, depression: Floats) -> Floats:
    """Lag a sample both ways. Each level keeps its distribution, as it does in the series."""
    sample = slice(None, None, 2 * (len(depression) // _SAMPLE) + 1)
    temperature, depression = temperature[sample], depression[sample]
    depression = depression + np.random.default_rng(0).uniform(-0.25, 0.25, depression.shape)
    lag = StepSettings().lag_step(temperature, depression) * lag_pull(temperature, depression)
    means = []
    for sign in (-1, 1):
        lagged = np.empty(depression.shape)
        order = np.argsort(depression + sign * np.nan_to_num(lag), axis=0)
        np.put_along_axis(lagged, order, np.sort(depression, axis=0), axis=0)
        means.append(np.nan_to_num(column_means(np.abs(lag_pull(temperature, lagged)))))
    return np.column_stack([means[1] + means[0], (means[1] - means[0]) / StepSettings.lag]) / 2


def _by_band(quantity: Floats, depression: Floats, otherwise: float) -> Floats:
    """On (level, band): a quantity's mean, along a straight line through the ranks."""
    result = np.full((HUMID_LEVELS, BANDS), otherwise)
    for level, values in enumerate(depression.T):
        rows = np.flatnonzero(np.isfinite(values + quantity[:, level]))
        if len(rows) >= _FEWEST_VALUES:
            means = band_means(quantity[rows[np.argsort(values[rows])], level])
            result[level] = np.polyval(np.polyfit(BAND_CENTRES, means, 1), BAND_CENTRES)
    return result


def _estimated_shares(
    filled: xr.Dataset,
    launches: Launches,
    depression: Floats,
    segment: NDArray[np.intp],
    count: int,
) -> Floats:
    flags = with_surface(filled, f"{DEPRESSION}_flag", 0)[launches.rows, :HUMID_LEVELS]
    estimated = has_flag(flags, Flag.ESTIMATED) & np.isfinite(depression)
    shares = np.zeros((count, HUMID_LEVELS, BANDS))
    for level in np.flatnonzero(estimated.any(axis=0)):
        for index in np.unique(segment[estimated[:, level]]):
            rows = np.flatnonzero((segment == index) & np.isfinite(depression[:, level]))
            if len(rows) >= _FEWEST_VALUES:
                ranked = rows[np.argsort(depression[rows, level])]
                shares[index, level] = band_means(estimated[ranked, level] * 1.0)
    return shares


def _bands(
    depression: Floats, segment: NDArray[np.intp], count: int
) -> tuple[Floats, Floats, Floats]:
    """Each segment's band means, each value's influence on them, and the values roughly matched.

    Day and night are compared on matched values, since a sensor that stretches the distribution
    also stretches the real daily cycle, and the match already undoes that.
    """
    nodes = np.full((count, HUMID_LEVELS, BANDS), np.nan)
    influence = np.full((len(depression), HUMID_LEVELS, BANDS), np.nan, np.float32)
    matched = np.full(depression.shape, np.nan, np.float32)
    for level, values in enumerate(np.ascontiguousarray(depression.T)):
        known = np.flatnonzero(np.isfinite(values))
        parts = np.split(known, np.searchsorted(segment[known], np.arange(1, count)))
        target = None
        for index, rows in reversed(list(enumerate(parts))):
            if len(rows) >= _FEWEST_VALUES:
                own = values[rows]
                here, influence[rows, level] = band_influence(own)
                nodes[index, level], target = here, here if target is None else target
                matched[rows, level] = own + shift_at(own, here, target - here)
    return nodes, influence.reshape(len(depression), -1), matched
