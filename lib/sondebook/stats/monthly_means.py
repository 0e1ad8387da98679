"""Monthly means and anomalies that a changing launch schedule does not disturb."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sondebook.core.speed.kernels import kernel
from sondebook.stats.hour_steps import expected_variance, step_between
from sondebook.stats.launch_hours import hour_of_day, launch_hour_changes, shared_hours, usual_hours

Floats = NDArray[np.float64]

_UNKNOWN_HOUR, _GROUPS = 8, 9  # launches are grouped by the nearest multiple of three hours


class Allowance(NamedTuple):
    """By month: what to add to a plain mean to have it at the last schedule's hours, and its
    standard uncertainty. Both are zero from the last change of hour on.
    """

    shift: NDArray[np.float32]
    uncertainty: NDArray[np.float32]


def _group(hour: Any) -> Any:
    return (hour + 1) // 3 % 8


class Launches:
    """Rising launch times, sorted into calendar months and by their hour.

    ``series`` is negative where the hour is unknown.
    """

    def __init__(self, time: NDArray[np.datetime64], series: NDArray[Any]) -> None:
        month = time.astype("datetime64[M]")
        self.months = np.arange(month[0], month[-1] + 1) if len(month) else month
        # The arrays run over whole years, so that they fold into (year, calendar month).
        self._lead = int(month[0].astype(int) % 12) if len(month) else 0
        self._years = (self._lead + len(self.months) + 11) // 12
        self._month = np.searchsorted(self.months, month) + self._lead
        self._day = time.astype("datetime64[D]").astype(np.int64)
        start, end = month.astype(time.dtype), (month + 1).astype(time.dtype)
        self._phase = (time - start) / (end - start) - 0.5
        known = np.asarray(series) >= 0
        self.hour_changes = launch_hour_changes(time[known])
        dates = np.array([change.date for change in self.hour_changes], time.dtype)
        schedule = np.searchsorted(dates, time, side="right")
        self._hours = [usual_hours(time[known & (schedule == s)]) for s in range(len(dates) + 1)]
        group = np.where(known, _group(hour_of_day(time)), _UNKNOWN_HOUR)
        self._labels, self._series = np.unique(_GROUPS * schedule + group, return_inverse=True)
        self._series_count = max(len(self._labels), 1)

    def means(self, values: NDArray[Any]) -> NDArray[np.float32]:
        """Plain monthly means of a series, or of each column of (time, column) values."""
        count, total, _, _ = self._sums(values)
        return self._trimmed(_ratio(total.sum(0), count.sum(0), np.nan), values)

    def anomalies(self, values: NDArray[Any], min_days: int) -> NDArray[np.float32]:
        """Departures from the mean seasonal cycle; NaN in months with under ``min_days`` days.

        >>> time = np.arange("2000", "2003", dtype="datetime64[D]")
        >>> warm_2001 = (time.astype("datetime64[Y]") == np.datetime64("2001")) * 3.0
        >>> Launches(time, np.zeros(len(time))).anomalies(warm_2001, 10)[::12].round(1).tolist()
        [-1.0, 2.0, -1.0]
        """
        if values.ndim == 2 and not (held := ~np.isnan(values).all(0)).all():
            result = np.full((len(self.months), len(held)), np.nan, np.float32)
            if held.any():
                result[:, held] = self.anomalies(values[:, held], min_days)
            return result
        count, total, phase, days = self._sums(values)
        total = total - count * self._offsets(count, total)[0]
        launches = count.sum(0)
        mean = np.where(days >= min_days, _ratio(total.sum(0), launches), np.nan)
        # A month observed only in its first or last days is moved along the cycle to its middle.
        cycle = _seasonal_cycle(mean)
        per_month = np.nan_to_num(np.roll(cycle, -1, 0) - np.roll(cycle, 1, 0)) / 2
        mean = mean - per_month * _ratio(phase, launches)
        return self._trimmed(mean - _seasonal_cycle(mean), values)

    def hour_allowance(self, values: NDArray[Any]) -> Allowance:
        """What lasting changes of launch hour have done to the plain monthly means."""
        if not self.hour_changes:
            return Allowance(*np.zeros((2, len(self.months), *values.shape[1:]), np.float32))
        count, total, _, _ = self._sums(values)
        offsets, variances = self._offsets(count, total)
        earlier = count * (self._labels < _GROUPS * len(self.hour_changes))[:, None, None, None]
        parts = (_ratio((earlier * p).sum(0), count.sum(0)) for p in (-offsets, variances**0.5))
        return Allowance(*(self._trimmed(part, values) for part in parts))

    def _offsets(self, count: Floats, total: Floats) -> tuple[Floats, Floats]:
        """How far each group lies above the mean of the last schedule's usual hours.

        Within a schedule, hours are compared in the months that both have. Two schedules are
        joined by an hour that both have, or else by `step_between`, whose variance is given too.
        """
        if not self.hour_changes:
            return _series_offsets(count, total), np.zeros(1)
        offsets, variances = np.zeros((2, len(count), 1, *count.shape[2:]))
        owns = [self._labels // _GROUPS == index for index in range(len(self._hours))]
        by_hour, means, squares = [], [], []
        for own, hours in zip(owns, self._hours, strict=True):
            found = _series_offsets(count[own], total[own])
            usual = [np.argmax(self._labels[own] % _GROUPS == _group(hour)) for hour in hours]
            flown = count[own][usual].sum((1, 2), keepdims=True) > 0
            offsets[own] = found - _ratio((found[usual] * flown).sum(0), flown.sum(0))
            by_hour.append(dict(zip(hours, offsets[own][usual], strict=True)))
            spread = _ratio((offsets[own][usual] ** 2 * flown).sum(0), flown.sum(0))
            squares.append(np.where(flown.sum(0) > 1, spread, np.nan).mean((0, 1)))
            centred = (total[own] - count[own] * offsets[own]).sum(0)
            means.append(_ratio(centred, count[own].sum(0), np.nan))
        amplitude = np.sqrt(2 * np.fmax.reduce(squares))
        for old, new in pairwise(range(len(owns))):
            both = self._hours[old], self._hours[new]
            if shared := shared_hours(*both):
                step, variance = (
                    by_hour[old][shared[0][0]] - by_hour[new][shared[0][1]],
                    np.zeros(1),
                )
            else:
                expected = expected_variance(*both, amplitude) if all(both) else np.nan * amplitude
                step, variance = step_between(means[old], means[new], expected)
            offsets[self._labels < _GROUPS * new] -= step
            variances[self._labels < _GROUPS * new] += variance
        return offsets, variances

    def _sums(self, values: NDArray[Any]) -> tuple[Floats, Floats, Floats, Floats]:
        """Count and total by (series, year, month, column); phase and days of all series."""
        columns = np.ascontiguousarray(values if values.ndim == 2 else values[:, None], np.float32)
        shape = (self._years, 12, columns.shape[1])
        by_series = np.zeros((2, self._series_count, self._years * 12, shape[2]))
        pooled = np.zeros((2, self._years * 12, shape[2]))
        launches = self._month, self._series, self._day, self._phase
        _accumulate(columns, *launches, np.full(shape[2], -(2**62)), by_series, pooled)
        count, total = by_series.reshape(2, self._series_count, *shape)
        phase, days = pooled.reshape(2, *shape)
        return count, total, phase, days

    def _trimmed(self, by_year: Floats, like: NDArray[Any]) -> NDArray[np.float32]:
        by_month = by_year.reshape(self._years * 12, *like.shape[1:])
        return by_month[self._lead : self._lead + len(self.months)].astype(np.float32)


def _ratio(above: Floats, below: Floats, otherwise: Floats | float = 0.0) -> Floats:
    return np.where(below > 0, above / np.where(below > 0, below, 1), otherwise)


def _series_offsets(count: Floats, total: Floats) -> Floats:
    """How far each series lies above the fullest one, by calendar month.

    Only months that both have are compared: a series that covers part of the record would
    otherwise carry that part's climate in its offset. Without any, their means are compared.
    """
    fullest = np.argmax(count.sum((1, 2), keepdims=True), axis=0, keepdims=True)
    main_count, main_total = (np.take_along_axis(a, fullest, 0) for a in (count, total))
    weight = _ratio(count * main_count, count + main_count)
    gap = weight * (_ratio(total, count) - _ratio(main_total, main_count))
    own, main = (
        _ratio(sums.sum(1, keepdims=True), counts.sum(1, keepdims=True), np.nan)
        for sums, counts in ((total, count), (main_total, main_count))
    )
    all_year = _ratio(
        gap.sum((1, 2), keepdims=True), weight.sum((1, 2), keepdims=True), np.nan_to_num(own - main)
    )
    return _ratio(gap.sum(1, keepdims=True), weight.sum(1, keepdims=True), all_year)


def _seasonal_cycle(mean: Floats) -> Floats:
    """Twelve means fitted together with a line, so that they take up none of the trend."""
    valid = np.isfinite(mean)
    count = valid.sum(0).astype(float)
    month = np.arange(len(mean) * 12.0).reshape(len(mean), 12, 1) * valid
    values = np.where(valid, mean, 0)
    centre = _ratio(month.sum(0), count)
    offset = (month - centre) * valid
    slope = _ratio((offset * values).sum((0, 1)), (offset**2).sum((0, 1)))
    middle = _ratio(month.sum((0, 1)), count.sum(0))
    return _ratio(values.sum(0), count, np.nan) - slope * (centre - middle)


@kernel()
def _accumulate(
    values: NDArray[np.float32],
    month: NDArray[np.intp],
    series: NDArray[np.intp],
    day: NDArray[np.int64],
    phase: Floats,
    last_day: NDArray[np.int64],
    by_series: Floats,
    pooled: Floats,
) -> None:
    for launch in range(len(values)):
        row, today, part = values[launch], day[launch], phase[launch]
        count = by_series[0, series[launch], month[launch]]
        total = by_series[1, series[launch], month[launch]]
        phases, days = pooled[0, month[launch]], pooled[1, month[launch]]
        for column in range(len(row)):
            valid = np.isfinite(row[column])
            count[column] += valid
            total[column] += row[column] if valid else 0.0
            phases[column] += part if valid else 0.0
            days[column] += valid & (last_day[column] != today)
            last_day[column] = today if valid else last_day[column]
