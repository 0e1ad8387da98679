"""What is left of a humidity step, season by season, after the match for the whole year."""

import numpy as np
from numpy.typing import NDArray

from sondebook.methods.joint.quantile_bands import BANDS, band_means, shift_at
from sondebook.stats.seasons import decimal_year

Floats = NDArray[np.floating]

SEASONS = ("DJF", "MAM", "JJA", "SON")
_FEWEST_VALUES = 40  # in one season of one year
_FEWEST_YEARS = 2
# Seasons must differ by this many times the variance between years before any of it is removed.
# About six independent numbers describe the difference, so chance passes it one time in fifty.
_CLEARLY = 2.5


def _season_position(time: NDArray[np.datetime64]) -> Floats:
    """Seasons since the start of the era; whole at mid-January, mid-April and so on."""
    return len(SEASONS) * (decimal_year(time) - 1 / 24)


def seasonal_shifts(
    time: NDArray[np.datetime64],
    values: Floats,
    segment: NDArray[np.intp],
    segments: int,
    anchor: int,
) -> tuple[Floats, Floats]:
    """Nodes and shifts, on (segment, season, band), that give each segment the anchor's seasons."""
    nodes = np.full((segments, len(SEASONS), BANDS), np.nan)
    shifts, years = np.zeros(nodes.shape), np.zeros(nodes.shape[:2])
    known = np.isfinite(values)
    quarter = np.round(_season_position(time[known])).astype(int)
    starts = np.flatnonzero(np.diff(quarter, prepend=-1) | np.diff(segment[known], prepend=-1))
    pieces = zip(starts, np.split(values[known], starts[1:]), strict=False)
    full = [(start, piece) for start, piece in pieces if len(piece) >= _FEWEST_VALUES]
    if not full:
        return nodes, shifts
    first = np.array([start for start, _ in full])
    bands = np.array([band_means(np.sort(piece)) for _, piece in full])
    cell = (segment[known][first], quarter[first] % len(SEASONS))
    totals = np.zeros(nodes.shape)
    np.add.at(totals, cell, bands)
    np.add.at(years, cell, 1)
    usable = np.flatnonzero(years.min(axis=1) >= _FEWEST_YEARS)
    if len(usable) < 2:
        return nodes, shifts
    nodes[usable] = totals[usable] / years[usable, :, None]
    squares = np.zeros(nodes.shape)
    np.add.at(squares, cell, (bands - nodes[cell]) ** 2)
    between_years = squares[usable].sum(axis=0) / (years[usable] - 1).sum(axis=0)[:, None]
    cycle = nodes - nodes.mean(axis=1, keepdims=True)
    target = usable[np.abs(usable - anchor).argmin()]
    for index in usable[usable != target]:
        difference = cycle[target] - cycle[index]
        chance = between_years * (1 / years[index] + 1 / years[target])[:, None] * 3 / 4
        ratio = np.mean(difference**2 / (chance + chance.mean() / 10 + 1e-6))
        shifts[index] = difference * max(1 - (_CLEARLY / max(ratio, 1e-6)) ** 2, 0)
    return nodes, shifts


def seasonal_shift_at(
    time: NDArray[np.datetime64], values: Floats, nodes: Floats, shifts: Floats
) -> Floats:
    """One segment's shift of each value, blended between the two nearest seasons."""
    position, total = _season_position(time), np.zeros(len(values))
    for season in range(len(SEASONS)):
        apart = np.abs((position - season + 2) % len(SEASONS) - 2)
        weight = np.clip(1.5 - 2 * apart, 0, 1)
        total += weight * shift_at(values, nodes[season], shifts[season])
    return total
