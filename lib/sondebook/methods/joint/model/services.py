"""Which stations change their sondes together, and which of their breaks are one change."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sondebook.methods.joint.model.members import NO_SONDES, Breaks
from sondebook.methods.joint.settings import SearchSettings
from sondebook.stats.gaussian import as_correlation, matrix_power

Floats = NDArray[np.floating]

# Design choices. Two neighbours may belong to one service, which makes some of its changes at all
# of its stations: within a month, or over some months.
SAME_SERVICE = 0.4
_LAG_MONTHS, _LAG_CHANCES = np.array([0.7, 4.0]), np.array([0.6, 0.4])
_SITE_TO_SITE = 0.95  # the correlation of one change's steps at two sites


def lag_density(months: Floats) -> Floats:
    """The probability per month of a lag between one change's dates at two stations."""
    lag = months[..., None] / _LAG_MONTHS
    return np.exp(-(lag**2) / 2) @ (_LAG_CHANCES / _LAG_MONTHS) / np.sqrt(2 * np.pi)


class Services:
    """What the dates of some stations' breaks say of their services."""

    def __init__(self, stations: Sequence[Breaks], search: SearchSettings) -> None:
        self.owner = np.repeat(np.arange(len(stations)), [len(each) for each in stations])
        self.times, self.probability, self._sondes = (
            np.concatenate([getattr(each, name) for each in stations])
            for name in ("times", "probability", "sondes")
        )
        national, at = search.national_chance, self.owner[:, None] == np.arange(len(stations))
        # On (break, break): how much likelier the lag is by sharing than by chance.
        shared = national * self.probability * lag_density(self.times[:, None] - self.times)
        shared *= 12 * search.years_between_breaks
        by_station = 1 - national + shared @ at
        evidence = at.T @ np.log(1 + self.probability[:, None] * (by_station - 1))
        odds = (
            SAME_SERVICE / (1 - SAME_SERVICE) * np.exp(np.minimum((evidence + evidence.T) / 2, 30))
        )
        self.same = odds / (1 + odds)
        """On (station, station): the probability that they are of one service."""
        ratio = self.same[self.owner][:, self.owner] * shared / by_station[:, self.owner]
        self._same_change = np.sqrt(ratio * ratio.T)

    def step_correlation(self) -> Floats:
        """On (break, break). A history settles which are one change, whatever the dates."""
        sondes = self._sondes
        documented = (sondes[:, None] != NO_SONDES) & (sondes != NO_SONDES)
        same = np.where(documented, sondes[:, None] == sondes, self._same_change)
        same = np.where(self.owner[:, None] == self.owner, np.eye(len(same)), same)
        same = as_correlation(matrix_power(same, 1, 1e-6))
        return _SITE_TO_SITE * same + (1 - _SITE_TO_SITE) * np.eye(len(same))
