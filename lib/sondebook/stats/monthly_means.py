"""Monthly means and anomalies that a changing launch schedule does not disturb."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sondebook.core.levels import held_levels
from sondebook.core.speed.kernels import kernel
from sondebook.stats.hour_steps import Sums, daily_waves, hour_offsets, taken_twice
from sondebook.stats.launch_hours import hour_of_day, launch_hour_changes, usual_hours

Floats = NDArray[np.float64]

_UNKNOWN_HOUR, _GROUPS = 8, 9  # launches are grouped by the nearest multiple of three hours
_EARLY = np.timedelta64(2, "h")  # a launch this long before 00 UTC stands for it
# Design choices: the years that stand in for a base period that a record lacks, and how many
# finished years are enough to do without the unfinished one.
_FEWEST_BASE_YEARS, _ENOUGH_FINISHED_YEARS = 10, 3
_LASTING_SHARE = 0.1  # of the fullest schedule's launches, for one to set the record's hours

Base = tuple[int, int] | None


class Allowance(NamedTuple):
    """By month: what to add to a plain mean to have it at the hours of the last lasting
    schedule, and its standard uncertainty. Both are zero during that schedule.
    """

    shift: NDArray[np.float32]
    uncertainty: NDArray[np.float32]


def _group(hour: Any) -> Any:
    return (hour + 1) // 3 % 8


def launch_month(time: NDArray[np.datetime64]) -> NDArray[np.datetime64]:
    """The month that each launch counts for. One from 22 UTC on stands for the next day's 00 UTC.

    >>> launch_month(np.array(["2021-03-31T21", "2021-03-31T23"], "M8[s]")).astype(str).tolist()
    ['2021-03', '2021-04']
    """
    return (time + _EARLY).astype("datetime64[M]")


class Launches:
    """Rising launch times, sorted into calendar months and by their hour.

    ``series`` is negative where the hour is unknown. If the rows ``are_means`` of whole months,
    each makes its month complete.
    """

    def __init__(
        self, time: NDArray[np.datetime64], series: NDArray[Any], are_means: bool = False
    ) -> None:
        month, self._are_means = launch_month(time), are_means
        self.months = np.arange(month[0], month[-1] + 1) if len(month) else month
        # The arrays run over whole years, so that they fold into (year, calendar month).
        self._lead = int(month[0].astype(int) % 12) if len(month) else 0
        self._years = (self._lead + len(self.months) + 11) // 12
        self._month = np.searchsorted(self.months, month) + self._lead
        self._day = (time + _EARLY).astype("datetime64[D]").astype(np.int64)
        start, end = (
            (self.months + n).astype(time.dtype)[self._month - self._lead] for n in (0, 1)
        )
        self._phase = ((time - start) / (end - start) - 0.5) * (not are_means)
        known = np.asarray(series) >= 0
        self.hour_changes = launch_hour_changes(time[known])
        dates = np.array([change.date for change in self.hour_changes], time.dtype)
        schedule = np.searchsorted(dates, time, side="right")
        group = np.where(known, _group(hour_of_day(time)), _UNKNOWN_HOUR)
        self._labels, self._series = np.unique(_GROUPS * schedule + group, return_inverse=True)
        self._series_count = max(len(self._labels), 1)
        if self.hour_changes:
            cells = 24 * self._series + hour_of_day(time)
            by_hour = np.bincount(cells, known, 24 * self._series_count).reshape(-1, 24)
            # Launches at unknown hours have no waves, and so stand for the day's mean.
            self._waves = _ratio(by_hour @ daily_waves(np.arange(24)), by_hour.sum(1)[:, None])
            # A few launches at new hours are no reason to move a whole record.
            launches = np.bincount(schedule[known])
            last = np.flatnonzero(launches >= _LASTING_SHARE * launches.max())[-1]
            self._is_latest = self._labels // _GROUPS == last
            latest = time[known & (schedule == last)]
            self._latest = daily_waves(usual_hours(latest) or hour_of_day(latest)).mean(0)

    def means(self, values: NDArray[Any]) -> NDArray[np.float32]:
        """Plain monthly means of a series, or of each column of (time, column) values."""
        sums, _, _ = self._sums(values)
        return self._trimmed(_ratio(sums.total.sum(0), sums.number.sum(0), np.nan), values)

    def anomalies(
        self,
        values: NDArray[Any],
        min_days: int,
        base: Base = None,
        largest: ArrayLike = np.inf,
        raw: NDArray[Any] | None = None,
    ) -> NDArray[np.float32]:
        """Departures from the mean seasonal cycle; NaN in months with under ``min_days`` days.

        The cycle is that of the years `base_months` picks, or without a ``base`` of all.
        ``largest`` bounds the daily cycle's amplitude in each column. For homogenized values,
        the ``raw`` ones show how much of a change of hour the method has already taken out.

        >>> time = np.arange("2000", "2003", dtype="datetime64[D]")
        >>> warm_2001 = (time.astype("datetime64[Y]") == np.datetime64("2001")) * 3.0
        >>> Launches(time, np.zeros(len(time))).anomalies(warm_2001, 10)[::12].round(1).tolist()
        [-1.0, 2.0, -1.0]
        """
        return self.anomalies_and_allowance(values, min_days, base, largest, raw)[0]

    def anomalies_and_allowance(
        self,
        values: NDArray[Any],
        min_days: int,
        base: Base = None,
        largest: ArrayLike = np.inf,
        raw: NDArray[Any] | None = None,
    ) -> tuple[NDArray[np.float32], Allowance]:
        """The `anomalies`, and what lasting changes of launch hour did to the plain means."""
        found = np.zeros((3, len(self.months), *values.shape[1:]), np.float32)
        found[0] = np.nan
        held: Any = ...
        if values.ndim == 2 and not (some := held_levels(values)).all():
            held, largest = np.s_[:, some], np.broadcast_to(largest, some.shape)[some]
        if (values := values[held]).size:
            read = raw[held] if raw is not None and self.hour_changes else None
            sums, phase, days = self._sums(values)
            offsets, variances = self._offsets(sums, largest, values, read)
            parts = [self._anomalies(sums, offsets, phase, days, min_days, base)]
            if self.hour_changes:
                others, count = (
                    sums.number * ~self._is_latest[:, None, None, None],
                    sums.number.sum(0),
                )
                parts += [_ratio((others * p).sum(0), count) for p in (-offsets, variances**0.5)]
            for whole, part in zip(found, parts, strict=False):
                whole[held] = self._trimmed(part, values)
        return found[0], Allowance(*found[1:])

    def _anomalies(
        self, sums: Sums, offsets: Floats, phase: Floats, days: Floats, min_days: int, base: Base
    ) -> Floats:
        total = sums.total - sums.number * offsets
        launches, enough = sums.number.sum(0), days >= (1 if self._are_means else min_days)
        mean = np.where(enough, _ratio(total.sum(0), launches), np.nan)
        usual = base_months(np.isfinite(mean), self.months, base)
        # A month observed only in its first or last days is moved along the cycle to its middle.
        cycle = _seasonal_cycle(np.where(usual, mean, np.nan))
        per_month = np.nan_to_num(np.roll(cycle, -1, 0) - np.roll(cycle, 1, 0)) / 2
        mean = mean - per_month * _ratio(phase, launches)
        return mean - _seasonal_cycle(np.where(usual, mean, np.nan))

    def _offsets(
        self, sums: Sums, largest: ArrayLike, values: NDArray[Any], raw: NDArray[Any] | None
    ) -> tuple[Floats, Floats]:
        """How far each group lies above the last schedule's usual hours, and the variance of that.

        The fitted daily cycle gives it. Within the last schedule, hours are then compared in the
        months that both have, as they are at a station that never changed its hours.
        """
        if not self.hour_changes:
            return _series_offsets(sums.number, sums.total), np.zeros(1)
        schedule = self._labels // _GROUPS
        offsets, variances = hour_offsets(sums, self._waves, schedule, self._latest, largest)
        offsets, last = offsets[:, None], self._is_latest
        if raw is not None and np.nan_to_num(adjustments := values - raw).any():
            twice = taken_twice(sums, offsets, self._sums(adjustments)[0], schedule)
            limit = 2 * np.asarray(largest)
            offsets = np.clip(offsets - (twice - twice[last][0])[:, None, None], -limit, limit)
        number = sums.number[last]
        rest = _series_offsets(number, sums.total[last] - number * offsets[last])
        launches = number.sum(1, keepdims=True)
        offsets[last] += rest - _ratio((rest * launches).sum(0), launches.sum(0))
        return offsets, variances[:, None, None]

    def _sums(self, values: NDArray[Any]) -> tuple[Sums, Floats, Floats]:
        """The sums of each series; and on (year, month, column) the phase and days of all."""
        columns = np.ascontiguousarray(values if values.ndim == 2 else values[:, None], np.float32)
        shape = (self._years, 12, columns.shape[1])
        by_series = np.zeros((3, self._series_count, self._years * 12, shape[2]))
        pooled = np.zeros((2, self._years * 12, shape[2]))
        launches = self._month, self._series, self._day, self._phase
        _accumulate(columns, *launches, np.full(shape[2], -(2**62)), by_series, pooled)
        phase, days = pooled.reshape(2, *shape)
        return Sums(*by_series.reshape(3, self._series_count, *shape)), phase, days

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


def base_months(
    held: NDArray[np.bool_],
    months: NDArray[np.datetime64],
    base: Base,
    enough: int = _FEWEST_BASE_YEARS,
) -> NDArray[np.bool_]:
    """Of the ``held`` cells on (year, calendar month, column), those that set the seasonal cycle.

    They are those of the base years. Where these are not ``enough``, they are the ten nearest.
    An unfinished last year is left out, so that its new months move no earlier anomaly.
    """
    if base is None or not len(months):
        return held
    first, last = months[[0, -1]].astype(int)
    year = 1970 + first // 12 + np.arange(len(held))
    if last % 12 < 11:
        held = held.copy()
        held[-1] &= held[:-1].sum(0) < _ENOUGH_FINISHED_YEARS
    distance = np.maximum(base[0] - year, year - base[1]).clip(0)
    order = np.argsort(distance, kind="stable")
    rank = held[order].cumsum(0)[np.argsort(order)]
    within = held & (distance == 0)[:, None, None]
    return np.where(within.sum(0) >= enough, within, held & (rank <= _FEWEST_BASE_YEARS))


def rebased(series: NDArray[np.floating], months: NDArray[np.datetime64], base: Base) -> Floats:
    """Rows of consecutive ``months``, less the seasonal cycle that each has in the base years."""
    lead = int(months[0].astype(int) % 12)
    padding = ((lead, -(lead + len(months)) % 12), (0, 0))
    folded = np.pad(series.T.astype(float), padding, constant_values=np.nan)
    folded = folded.reshape(-1, 12, len(series))
    usual = np.where(base_months(np.isfinite(folded), months, base, 1), folded, np.nan)
    return (folded - _seasonal_cycle(usual)).reshape(-1, len(series))[lead : lead + len(months)].T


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
        squares = by_series[2, series[launch], month[launch]]
        phases, days = pooled[0, month[launch]], pooled[1, month[launch]]
        for column in range(len(row)):
            valid = np.isfinite(row[column])
            count[column] += valid
            total[column] += row[column] if valid else 0.0
            squares[column] += np.float64(row[column]) ** 2 if valid else 0.0
            phases[column] += part if valid else 0.0
            days[column] += valid & (last_day[column] != today)
            last_day[column] = today if valid else last_day[column]
