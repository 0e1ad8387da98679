"""From the month of a break to the sounding, with an interval."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.layout import DEPRESSION, EASTWARD, NORTHWARD, TEMPERATURE
from sondebook.core.levels import HUMID_LEVELS, with_surface
from sondebook.methods.joint.model.mixture import shares
from sondebook.methods.joint.search.segmentation import Candidate
from sondebook.methods.joint.series import humidity
from sondebook.methods.joint.series.launches import Launches, in_months
from sondebook.methods.joint.series.monthly import row_means
from sondebook.stats.seasons import fit_columns, harmonics

Floats = NDArray[np.floating]

_WEATHER_LAUNCHES = 20  # ten days of launches, after which weather has forgotten itself
_OUTLIER = 4.0  # standard deviations
_WINDOW_MONTHS, _DOUBTFUL_MONTHS = 26, 2  # to either side
_TAIL = 0.12  # the share of a level's humidities that count as its dry, and as its moist, tail
_TELLING = 2.0  # the log Bayes factor from which a sensor's launches are asked
_NEW_EVIDENCE = 0.4  # the share of the launches' evidence that the monthly means lack
_GAP = np.timedelta64(90, "D")  # a break in the month after so long a silence lies within it
_RIDGE = 0.1
_INTERVAL = (0.025, 0.5, 0.975)
# A change is sudden, or old and new stock are flown side by side for some months.
_PHASE_DAYS, _PHASE_CHANCES = (0, 60, 120, 180), (0.8, 0.07, 0.07, 0.06)
_PHASED = 0.8  # the probability from which a change is treated as phased in


class Dating:
    """A station's launches, to be asked which instrument each resembles."""

    def __init__(self, record: xr.Dataset, documented: NDArray[np.datetime64]) -> None:
        self._launches, self._documented = Launches.of(record), documented
        names = (TEMPERATURE, DEPRESSION, EASTWARD, NORTHWARD)
        self._values = [with_surface(record, name)[self._launches.rows] for name in names]

    def date(self, found: Candidate, others: Sequence[int]) -> tuple[NDArray[np.datetime64], bool]:
        """A break's earliest, likeliest and latest date, and whether it was phased in.

        ``others`` are the months of the other steps. Time is counted where there are data.
        """
        launches = self._launches
        if launches.are_means:
            near = np.abs(found.months - found.month) <= 12
            months = found.months[near][
                np.searchsorted(np.cumsum(shares(found.curve[near])), _INTERVAL)
            ]
            return launches.time[np.searchsorted(launches.month, months)], False
        occupied = np.unique(launches.month)
        first = np.searchsorted(launches.month, found.month)
        if launches.time[first] - launches.time[first - 1] > _GAP:
            return launches.time[[first] * 3], False
        distance = (
            np.searchsorted(occupied, launches.month) - np.searchsorted(occupied, found.month) + 0.5
        )
        near = np.abs(distance) < _WINDOW_MONTHS
        for other in others:
            near &= launches.month > other if other < found.month else launches.month < other - 1
        near |= np.abs(distance) < 1
        window = slice(np.flatnonzero(near)[0], np.flatnonzero(near)[-1] + 1)
        time, distance = launches.time[window], distance[window]
        doubtful = min(_DOUBTFUL_MONTHS, int(min(-distance[0], distance[-1]) / 2))
        side = (np.sign(distance) * (np.abs(distance) > doubtful)).astype(int)
        projection = sum(
            (
                _discriminant(self._features(sensor, window), time, launches.sign[window], side)
                for sensor, factor in found.by_sensor.items()
                if factor > _TELLING
            ),
            np.zeros(len(time)),
        )
        posterior = date_posterior(time, projection, side, self._chances(found, time))
        places = np.searchsorted(np.cumsum(posterior.sum(axis=0)), _INTERVAL)
        dates, by_phase = time[np.minimum(places, len(time) - 1)], posterior.sum(axis=1)
        if by_phase[1:].sum() < _PHASED:
            return dates, False
        half = np.timedelta64(int(by_phase @ _PHASE_DAYS / by_phase[1:].sum() / 2), "D")
        return dates[1] + np.array([-1, 0, 1]) * half, True

    def _chances(self, found: Candidate, time: NDArray[np.datetime64]) -> Floats:
        """That each launch is the new sonde's first, by the monthly series and the history."""
        place = in_months(time) - self._launches.first
        # A month that holds the break may have been counted to either side.
        by_month = np.convolve(shares(found.curve), np.ones(3) / 3)[1:-1]
        elapsed = np.diff(place, prepend=place[0])
        chance = (np.interp(place, found.months, by_month, 0, 0) + 1e-4) * np.minimum(elapsed, 1)
        named = np.searchsorted(
            time, self._documented[(self._documented > time[0]) & (self._documented <= time[-1])]
        )
        chance[named] += np.interp(place[named], found.months, by_month, 0, 0) * 10
        return chance + 1e-12

    def _features(self, sensor: str, window: slice) -> Floats:
        """On (launch, feature): the single launch's counterparts of a sensor's channels."""
        temperature, depression, *winds = (values[window] for values in self._values)
        if sensor == "wind":
            return np.hstack(winds)
        if sensor == "practices":
            return humidity.practices(temperature, depression)
        if sensor == "coupling":
            return np.abs(
                np.diff(humidity.log_humidity(temperature, depression[:, :HUMID_LEVELS]), axis=1)
            )
        if sensor == "temperature":
            values, more = temperature, []
        else:
            values = depression[:, :HUMID_LEVELS]
            ordered, count = np.sort(values, axis=0), np.isfinite(values).sum(axis=0)
            moist, dry = (
                np.take_along_axis(ordered, (q * count).astype(int)[None], 0)
                for q in (_TAIL, 1 - _TAIL)
            )
            logarithm = humidity.log_humidity(temperature, values)
            more = [np.exp(logarithm), (values <= moist) + 0 * values, (values >= dry) + 0 * values]
        factor = np.where(self._launches.paired, self._launches.sign, np.nan)[window, None]
        return np.hstack([values, (values - np.roll(values, 1, axis=0)) * factor, *more])


def _discriminant(
    features: Floats, time: NDArray[np.datetime64], sign: Floats, side: NDArray[np.intp]
) -> Floats:
    """Fisher's: negative for a launch that looks like before, and positive if like after.

    ``side`` is -1 for launches surely before, 1 for those surely after and 0 for the doubtful.
    """
    known = np.isfinite(features)
    features = features[
        :, np.minimum(known[side < 0].sum(axis=0), known[side > 0].sum(axis=0)) >= _WEATHER_LAUNCHES
    ]
    if not features.size:
        return np.zeros(len(time))
    seasons = harmonics(time, 2 if time[-1] - time[0] > np.timedelta64(730, "D") else 0)
    design = np.column_stack([side, seasons, sign])
    fitted = fit_columns(design[side != 0], features[side != 0])
    centred = features - design[:, 1:] @ fitted[1:]
    residuals = (centred - side[:, None] * fitted[0])[side != 0]
    size = np.sqrt(row_means(residuals.T**2) + 0.01 * fitted[0] ** 2) + 1e-9
    scaled = np.nan_to_num(residuals / size)
    covariance = scaled.T @ scaled / len(scaled)
    np.fill_diagonal(covariance, 1 + _RIDGE)
    return np.nan_to_num(centred / size) @ np.linalg.solve(covariance, fitted[0] / size)


def date_posterior(
    time: NDArray[np.datetime64], projection: Floats, side: NDArray[np.intp], chance: Floats
) -> Floats:
    """On (phase, launch): the probability of the change's length, and of its middle launch."""
    if not ((side < 0).any() and (side > 0).any()):
        return np.outer(_PHASE_CHANCES, chance / chance.sum())
    before, after = (_expected(time, projection, side == each) for each in (-1, 1))
    noise = (projection - np.where(side < 0, before, after))[side != 0]
    width = min(_WEATHER_LAUNCHES, max(len(noise) // 10, 1))
    sums = np.convolve(noise, np.ones(width), "valid")
    variance = max(np.mean(sums**2) / width, noise.var(), 1e-12) / _NEW_EVIDENCE
    limit = np.abs(after - before) / 2 + _OUTLIER * noise.std()
    support = (
        np.clip(projection - (before + after) / 2, -limit, limit) * (after - before) / variance
    )
    sudden = np.cumsum(support[::-1])[::-1]
    daily = 1 / max(np.median(np.diff(time) / np.timedelta64(1, "D")), 0.25)
    rows = [sudden + np.log(chance)]
    for days in _PHASE_DAYS[1:]:
        # A ramp is the mean of the steps within it, and fits better by its share of each level.
        count = max(min(round(days * daily), len(time) // 2), 1)
        box = np.full(count, 1 / count)
        padded = np.pad(sudden, (count // 2, (count - 1) // 2), "edge")
        gain = np.convolve((after - before) ** 2 / variance, box, "same") * count / 12
        rows.append(
            np.convolve(padded, box, "valid") + gain + np.log(np.convolve(chance, box, "same"))
        )
    table = np.array(rows) + np.log(_PHASE_CHANCES)[:, None]
    return shares(table.ravel()).reshape(table.shape)


def _expected(time: NDArray[np.datetime64], projection: Floats, known: NDArray[np.bool_]) -> Floats:
    """One instrument's mean, with its annual cycle if it was in use for most of a year."""
    seasons = len(np.unique(time[known].astype("datetime64[M]").astype(int) % 12))
    design = harmonics(time, int(seasons >= 10))
    return design @ np.linalg.lstsq(design[known], projection[known])[0]
