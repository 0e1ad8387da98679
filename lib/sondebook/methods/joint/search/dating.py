"""From the month of a break to the sounding, with an interval."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.layout import DEPRESSION, EASTWARD, NORTHWARD, TEMPERATURE
from sondebook.core.levels import HUMID_LEVELS, with_surface
from sondebook.methods.joint.model.mixture import shares
from sondebook.methods.joint.search.date_evidence import (
    along_step,
    launch_evidence,
    monthly_evidence,
    new_shares,
)
from sondebook.methods.joint.search.rounds import Findings
from sondebook.methods.joint.search.segmentation import Candidate
from sondebook.methods.joint.series import humidity
from sondebook.methods.joint.series.launches import Launches, in_months

Floats = NDArray[np.floating]
Times = NDArray[np.datetime64]

_WINDOW_MONTHS, _TRIED_MONTHS = 30, 10  # to either side
_TAIL = 0.12  # the share of a level's humidities that count as its dry, and as its moist, tail
_TELLING = 2.0  # the log Bayes factor from which a sensor's launches are asked
_INTERVAL = (0.025, 0.5, 0.975)
# A change is sudden, or old and new stock are flown side by side for some months.
_PHASE_MONTHS, _PHASE_CHANCES = np.array([0, 2, 4, 6]), (0.8, 0.07, 0.07, 0.06)
_PHASED = 0.8  # the probability from which a change is treated as phased in


class Dating:
    """A station's launches, to be asked which instrument each resembles."""

    def __init__(self, record: xr.Dataset, findings: Findings, documented: Times) -> None:
        self._launches, self._findings, self._documented = Launches.of(record), findings, documented
        names = (TEMPERATURE, DEPRESSION, EASTWARD, NORTHWARD)
        self._values = [with_surface(record, name)[self._launches.rows] for name in names]

    def date(self, found: Candidate, others: Sequence[int]) -> tuple[Times, bool]:
        """A break's earliest, likeliest and latest date, and whether it was phased in.

        ``others`` are the months of the other steps. Time is counted where there are data.
        """
        launches = self._launches
        occupied = np.unique(launches.month)
        distance = (
            np.searchsorted(occupied, launches.month) - np.searchsorted(occupied, found.month) + 0.5
        )
        near = np.abs(distance) < _WINDOW_MONTHS
        for other in others:
            near &= launches.month > other if other < found.month else launches.month < other - 1
        near |= np.abs(distance) < 1
        window = slice(np.flatnonzero(near)[0], np.flatnonzero(near)[-1] + 1)
        time, distance = launches.time[window], distance[window]
        months, first, month, count = np.unique(
            launches.month[window], return_index=True, return_inverse=True, return_counts=True
        )
        place = month + (np.arange(len(time), dtype=float) - first[month]) / count[month]
        tried = np.flatnonzero(np.abs(distance) < _TRIED_MONTHS)[1:]
        shapes = np.array([new_shares(place[tried], n, len(months)) for n in _PHASE_MONTHS])
        # On (length of the change, tried launch): the log of the posterior.
        series, scale = along_step(self._findings.series, found.likely_step, months, found.month)
        table = monthly_evidence(series, months, distance[first], shapes, scale)
        # The month on either side may be of either sonde, if there are others to learn from.
        doubtful = int(min(-distance[0], distance[-1]) >= 2)
        side = (np.sign(distance) * (np.abs(distance) > doubtful)).astype(int)
        features = [self._features(s, window) for s, f in found.by_sensor.items() if f > _TELLING]
        if features and not launches.are_means:
            table[0] += launch_evidence(features, time, launches.sign[window], month, side)[tried]
        table += np.log(np.outer(_PHASE_CHANCES, self._chances(time)[tried]))
        posterior = shares(table.ravel()).reshape(table.shape)
        places = np.searchsorted(np.cumsum(posterior.sum(axis=0)), _INTERVAL)
        dates, by_phase = time[tried[np.minimum(places, len(tried) - 1)]], posterior.sum(axis=1)
        if by_phase[1:].sum() < _PHASED:
            return dates, False
        half = np.timedelta64(int(30 * by_phase @ _PHASE_MONTHS / by_phase[1:].sum() / 2), "D")
        return dates[1] + np.array([-1, 0, 1]) * half, True

    def _chances(self, time: Times) -> Floats:
        """The prior probability that each launch is the new sonde's first."""
        hazard, place = self._findings.hazard, in_months(time) - self._launches.first
        expected = np.interp(place, np.arange(len(hazard)) + 0.5, np.cumsum(hazard))
        chance = np.diff(expected, prepend=0)
        named = np.searchsorted(
            time, self._documented[(self._documented > time[0]) & (self._documented <= time[-1])]
        )
        chance[named] += np.interp(place[named], np.arange(len(hazard)), hazard) * 10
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
