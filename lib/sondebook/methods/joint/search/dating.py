"""From the month of a break to the sounding, with an interval."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.methods.joint.covariance import column_means, fill_from_others
from sondebook.methods.joint.dekads import PER_MONTH
from sondebook.methods.joint.launch_series import Launches
from sondebook.methods.joint.mixture import shares
from sondebook.methods.joint.search.components import Components
from sondebook.methods.joint.search.evidence import Evidence
from sondebook.methods.joint.search.segmentation import Found
from sondebook.stats.seasons import harmonics

Floats = NDArray[np.floating]

_WEATHER_LAUNCHES = 20  # ten days of launches, after which weather has forgotten itself
_OUTLIER = 4.0
_MOST_OF_A_YEAR = 10  # months
_WINDOW_MONTHS, _DOUBTFUL_MONTHS = 26, 2  # to either side
_INTERVAL = (0.025, 0.5, 0.975)
# A change is sudden, or old and new stock are flown side by side for some months.
_PHASE_DAYS, _PHASE_CHANCES = (0, 60, 120, 180), (0.8, 0.07, 0.07, 0.06)
_PHASED = 0.8  # the probability from which a change is treated as phased in


@dataclass(frozen=True)
class Dating:
    """What is needed to date a station's breaks."""

    record: xr.Dataset
    launches: Launches
    evidence: Evidence
    expected: Floats
    """On (dekad, channel): the seasons, and the weather that the neighbours explain."""
    chance: Floats
    parts: Sequence[Components]

    def date(self, found: Found, months: Sequence[int]) -> tuple[NDArray[np.datetime64], bool]:
        """A break's earliest, likeliest and latest date, and whether it was phased in.

        ``months`` are those of all steps. Time is counted where there are data.
        """
        row = self.launches.dekad - self.evidence.series.first
        occupied = np.unique(row)
        centre = np.searchsorted(occupied, PER_MONTH * found.month)
        distance = np.searchsorted(occupied, row) - centre + 0.5
        near = np.abs(distance) < PER_MONTH * _WINDOW_MONTHS
        doubtful = _DOUBTFUL_MONTHS
        for other in set(months) - {found.month}:
            clear = PER_MONTH * (other + np.sign(found.month - other))
            near &= row >= clear if other < found.month else row < clear
            doubtful = min(doubtful, (abs(other - found.month) - 1) // 2)
        window = slice(np.flatnonzero(near)[0], np.flatnonzero(near)[-1] + 1)
        side = (np.sign(distance) * (np.abs(distance) > PER_MONTH * doubtful))[window].astype(int)
        anomalies = self.evidence.by_launch(self.record, self.launches, window)
        anomalies -= self.expected[row[window]]
        series, time = self.launches.sign[window].astype(np.intp), self.launches.time[window]
        projection = discriminant(anomalies, series, side, self.parts, found.contrast)
        posterior = date_posterior(time, projection, side, self.chance[window])
        places = np.searchsorted(np.cumsum(posterior.sum(axis=0)), _INTERVAL)
        dates, by_phase = time[np.minimum(places, len(time) - 1)], posterior.sum(axis=1)
        if by_phase[1:].sum() < _PHASED:
            return dates, False
        half = np.timedelta64(int(by_phase @ _PHASE_DAYS / by_phase[1:].sum() / 2), "D")
        return dates[1] + np.array([-1, 0, 1]) * half, True


def discriminant(
    anomalies: Floats,
    series: NDArray[np.intp],
    side: NDArray[np.intp],
    parts: Sequence[Components],
    contrast: Floats,
) -> Floats:
    """One number for each launch: negative if it looks like before, positive if like after.

    ``side`` is -1 for launches surely before, 1 for those surely after and 0 for the doubtful.
    """
    centred = np.full(anomalies.shape, np.nan)
    for rows in (series == each for each in np.unique(series)):
        before, after = (column_means(anomalies[rows & (side == s)]) for s in (-1, 1))
        centred[rows] = anomalies[rows] - (before + after) / 2
    edges = np.cumsum([part.weights.shape[1] for part in parts])[:-1]
    projection = np.zeros(len(anomalies))
    for part, weights in zip(parts, np.split(contrast, edges), strict=True):
        filled = fill_from_others(centred[:, part.columns], part.covariance)
        projection += filled @ (part.weights @ weights)
    return projection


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
    variance = max(np.mean(sums**2) / width, noise.var(), 1e-12)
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
    design = harmonics(time, int(seasons >= _MOST_OF_A_YEAR))
    return design @ np.linalg.lstsq(design[known], projection[known])[0]
