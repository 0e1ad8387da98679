"""Humidity's monthly statistics, and how they respond to a change of hygrometer."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.special import comb

from sondebook.core.layout import DEPRESSION, TEMPERATURE
from sondebook.core.levels import HUMID_LEVELS, with_surface
from sondebook.methods.joint.quantile_bands import BAND_CENTRES, BANDS, band_means
from sondebook.methods.joint.series.channels import ORDER_STATISTICS
from sondebook.methods.joint.series.launches import Launches, month_of
from sondebook.physics.humidity import ZERO_CELSIUS, relative_humidity_from_depression

Floats = NDArray[np.floating]

# The reporting practices of Dai et al. (2011, section 2).
_COLD, _DRY_PERCENT, _ARTIFICIAL_DEPRESSION = ZERO_CELSIUS - 40, 20.0, 30.0
_NOTICEABLE_GAP, _ENOUGH_WARM = 0.1, 0.4  # shares of a level's soundings
FEWEST_VALUES = 60  # three in the narrowest band
_FIRST_COUPLED = 3  # the level from which humidity is compared with that below, clear of the ground
_DRIEST_PERCENT = 5.0  # below this, the logarithm of RH is mostly a sensor's noise


@dataclass(frozen=True)
class HumidityClimate:
    """What the patterns of a step need to know of a station. Axes are (humid level, band)."""

    nodes: Floats
    """The band means of dewpoint depression, K."""
    temperatures: Floats
    """The mean temperature of the air in each band, K."""
    lags: Floats
    """Its mean `lag_pull`."""
    response: Floats
    """With a first axis: a band's share in each order statistic, and in the contrast."""
    coupling: Floats
    """By level alone: the change of the correlation with the level below, for each unit of lag."""


def log_humidity(temperature: Floats, depression: Floats) -> Floats:
    """The logarithm of relative humidity, on (time, humid level)."""
    relative = relative_humidity_from_depression(temperature[:, :HUMID_LEVELS], depression)
    return np.log(np.maximum(relative, _DRIEST_PERCENT))


def lag_pull(temperature: Floats, depression: Floats) -> Floats:
    """On (time, humid level): how much drier the level below is, as a logarithm; 0 at the first."""
    pull = np.diff(log_humidity(temperature, depression), axis=1, prepend=np.nan)
    pull[:, :2] = 0
    return pull


def comparable_humidity(observed: xr.Dataset, filled: xr.Dataset) -> Floats:
    """Dewpoint depression on (time, humid level), where all years sample the same weather.

    An artificial dry report counts, with its replacement, as its rank is known. A report left out
    in the cold does not. A level is then compared in warm air only or, if it has too little of
    that, only between the times that report in the cold.
    """
    reported = np.isfinite(with_surface(observed, DEPRESSION)[:, :HUMID_LEVELS])
    depression = np.where(reported, with_surface(filled, DEPRESSION)[:, :HUMID_LEVELS], np.nan)
    if not reported.any():
        return depression
    temperature = with_surface(observed, TEMPERATURE)[:, :HUMID_LEVELS]
    cold, warm = temperature < _COLD, temperature >= _COLD
    _, starts, quarter = np.unique(month_of(observed["time"]) // 3, True, True)
    colds, warms, cold_gaps, warm_gaps = (
        np.add.reduceat(marks, starts, dtype=float)
        for marks in (cold, warm, cold & ~reported, warm & ~reported)
    )
    lost = cold_gaps - colds * warm_gaps / np.maximum(warms, 1)
    cut_off = (lost > _NOTICEABLE_GAP * (colds + warms)) & (cold_gaps > colds / 2)
    is_warm = warm.sum(axis=0) > _ENOUGH_WARM * (cold | warm).sum(axis=0)
    for_a_year = cut_off.sum(axis=0) >= min(4, len(starts))
    depression[np.where(is_warm, cold & for_a_year, cut_off[quarter])] = np.nan
    return depression


def practices(temperature: Floats, depression: Floats) -> Floats:
    """On (time, 2): the share of cold levels with a humidity, and of dry ones given as 30 K."""
    temperature, depression = temperature[:, 1:HUMID_LEVELS], depression[:, 1:HUMID_LEVELS]
    dry = relative_humidity_from_depression(temperature, depression) < _DRY_PERCENT
    artificial = np.abs(depression - _ARTIFICIAL_DEPRESSION) < 0.01
    pairs = (np.isfinite(depression), temperature < _COLD), (artificial, dry)
    chosen, among = np.array([[(a & b).sum(axis=1), b.sum(axis=1)] for a, b in pairs]).transpose(
        1, 2, 0
    )
    return chosen / np.where(among > 0, among, np.nan)


def order_statistics(launches: Launches, depression: Floats) -> tuple[Floats, Floats]:
    """The statistics on (statistic, level, month), and `HumidityClimate.response`."""
    place = np.arange(len(depression)) - np.searchsorted(launches.month, launches.month)
    size, years = place.max(initial=0) + 1, -(-launches.months // 12)
    count, rank = np.arange(size + 1)[:, None], np.arange(size)
    # The chance that a value of this rank is the r-th of m drawn from the month.
    chances = np.array(
        [
            comb(rank, r - 1) * comb(count - 1 - rank, m - r) / np.maximum(comb(count, m), 1)
            for r, m in ORDER_STATISTICS.values()
        ]
    )
    statistics = np.full((len(chances), HUMID_LEVELS, launches.months), np.nan)
    response = np.zeros((len(chances) + 1, HUMID_LEVELS, BANDS))
    for level in np.flatnonzero(np.isfinite(depression).any(axis=0)):
        table = np.full((12 * years, size), np.nan, np.float32)
        table[launches.month, place] = depression[:, level]
        ordered = np.sort(table, axis=1)
        weights = chances[:, np.isfinite(ordered).sum(axis=1)]
        total = weights.sum(axis=2)
        means = (weights * np.nan_to_num(ordered)).sum(axis=2) / np.where(total > 0, total, np.nan)
        statistics[:, level] = means[:, : launches.months]
        response[:-1, level] = _band_shares(_yearly_ranks(ordered), weights)
        ranks = _yearly_ranks(table)[launches.month, place]
        ranks[np.isnan(depression[:, level])] = np.nan
        noon, midnight = _band_shares(ranks, np.array([launches.sign > 0, launches.sign < 0]))
        response[-1, level] = (noon - midnight) * (noon.any() and midnight.any())
    return statistics, response


def _yearly_ranks(table: Floats) -> Floats:
    """Each (month, launch) value's quantile within its year, which few breaks disturb."""
    by_year = table.reshape(-1, 12 * table.shape[1])
    ranks = np.empty(by_year.shape)
    np.put_along_axis(
        ranks, np.argsort(by_year, kind="stable"), np.arange(by_year.shape[1]) + 0.5, 1
    )
    return (ranks / np.maximum(np.isfinite(by_year).sum(axis=1), 1)[:, None]).reshape(table.shape)


def _band_shares(quantiles: Floats, weights: NDArray[np.generic]) -> Floats:
    """On (set of weights, band): how the weights fall between the bands' centres."""
    known = np.isfinite(quantiles)
    place = np.interp(quantiles[known], BAND_CENTRES, np.arange(BANDS))
    shares = weights[:, known] @ np.maximum(1 - np.abs(place[:, None] - np.arange(BANDS)), 0)
    return shares / np.maximum(shares.sum(axis=1, keepdims=True), 1e-9)


def couplings(launches: Launches, logarithm: Floats) -> tuple[Floats, Floats, Floats]:
    """The correlation of humidity with the level below, which a sensor's lag raises.

    The result is that and its count on (level, month), and `HumidityClimate.coupling`.
    """
    below = np.roll(logarithm, 1, axis=1).astype(float)
    below[:, :_FIRST_COUPLED] = np.nan
    own, below = logarithm + 0 * below, below + 0 * logarithm
    (x, count), (y, _) = launches.means(own), launches.means(below)
    own, below = own - x.T[launches.month], below - y.T[launches.month]
    xx, yy, xy = (launches.means(product)[0] for product in (own**2, below**2, own * below))
    correlation = xy / np.sqrt(np.where((xx * yy > 1e-8) & (count >= 10), xx * yy, np.nan))
    xx, yy, xy = (np.nansum(part, axis=1) + 1e-9 for part in (xx, yy, xy))
    return correlation, count, (1 - xy**2 / (xx * yy)) * np.sqrt(yy / xx).clip(max=3)


def by_band(quantity: Floats, depression: Floats, otherwise: float) -> Floats:
    """On (level, band): a quantity's mean, along a line through the depression's ranks."""
    result = np.full((HUMID_LEVELS, BANDS), otherwise)
    for level, values in enumerate(depression.T):
        rows = np.flatnonzero(np.isfinite(values + quantity[:, level]))
        if len(rows) >= FEWEST_VALUES:
            means = band_means(quantity[rows[np.argsort(values[rows], kind="stable")], level])
            result[level] = np.polyval(np.polyfit(BAND_CENTRES, means, 1), BAND_CENTRES)
    return result


def depression_nodes(depression: Floats, fewest: int = FEWEST_VALUES) -> Floats:
    """On (level, band): the band means of (time, level) values; NaN where there are too few."""
    nodes = np.full((HUMID_LEVELS, BANDS), np.nan)
    counts = np.isfinite(depression).sum(axis=0)
    for level in np.flatnonzero(counts >= fewest):
        nodes[level] = band_means(np.sort(depression[:, level])[: counts[level]])
    return nodes
