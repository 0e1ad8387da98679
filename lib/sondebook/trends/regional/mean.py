"""A weighted mean of stations in which one that enters or leaves makes no step."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

Floats = NDArray[np.float64]

# The offsets are fixed only up to a constant. This slight pull toward zero chooses it, and lets
# stations that share no month keep their own anomalies.
_RIDGE = 1e-7


class OffsetMean:
    """The series r of the least-squares fit y(s, t) = r(t) + a(s), with weights on (s, t).

    The offsets a are fitted over the months of ``period``. They take up whatever sets a station
    above the others, such as a base period of its own.

    >>> values = np.array([[0.0, 1, 2, 3], [np.nan, np.nan, 12, 13]])
    >>> held = np.isfinite(values)
    >>> np.diff(OffsetMean(held / held.sum(0), slice(None)).of(values)).round(3).tolist()
    [1.0, 1.0, 1.0]
    """

    def __init__(self, weights: Floats, period: slice) -> None:
        self._weights, self._period = weights, period
        self._gaps = np.where(weights.any(0), 0, np.nan)
        own = weights[:, period]
        overlap, totals = own @ own.T, own.sum(1)
        self.is_joined = connected_components(overlap > 0, return_labels=False) == 1
        """Whether common months link all the stations."""
        normal = np.diag(totals * (1 + _RIDGE) + 1e-300) - overlap
        self._factor = linalg.cho_factor(normal, check_finite=False)

    def plain(self, values: NDArray[np.floating]) -> Floats:
        """The weighted mean of (station, month) values, without offsets."""
        return (self._weights * np.nan_to_num(values)).sum(0) + self._gaps

    def of(self, values: NDArray[np.floating]) -> Floats:
        """The series of (station, month) values."""
        weighted = self._weights * np.nan_to_num(values)
        return self._without_offsets(weighted.sum(0), weighted[:, self._period].sum(1)) + self._gaps

    def of_members(
        self, segments: NDArray[np.intp], errors: Sequence[NDArray[np.floating]]
    ) -> Floats:
        """The series on (member, month) of errors that are constant within segments.

        ``segments`` is on (station, month), and each station's ``errors`` on (segment, member).
        """
        starts = np.cumsum([0, *map(len, errors)])
        station, month = np.nonzero(self._weights)
        cells = (month, starts[station] + segments[station, month])
        shape = (segments.shape[1], starts[-1])
        shares = sparse.csr_array((self._weights[station, month], cells), shape)
        every = np.concatenate(errors)
        own = np.add.reduceat(shares[self._period].sum(0)[:, None] * every, starts[:-1])
        return self._without_offsets(shares @ every, own).T + self._gaps

    def _without_offsets(self, by_month: Floats, by_station: Floats) -> Floats:
        above = by_station - self._weights[:, self._period] @ by_month[self._period]
        return by_month - self._weights.T @ linalg.cho_solve(
            self._factor, above, check_finite=False
        )
