"""What the search saw, for a reader to judge: the series that carried each break, and its size."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core import layout
from sondebook.core.break_table import SURFACE
from sondebook.core.levels import HUMID_LEVELS, LEVEL_NAMES, LEVELS
from sondebook.methods.joint.covariance import column_means, spread
from sondebook.methods.joint.dekads import PER_MONTH, Dekads, coarsen, dekad_start, segment_means
from sondebook.methods.joint.search.evidence import COLUMNS
from sondebook.methods.joint.search.scanner import Searched
from sondebook.methods.joint.search.segmentation import Found

Floats = NDArray[np.floating]

_WINDOW_MONTHS = 60  # to either side, over which a size is read off
_EXPLAINED = 0.95  # a channel of which others explain less is shown as it is
_SIZED = {
    layout.TEMPERATURE: (COLUMNS["temperature"], slice(None)),
    layout.RELATIVE_HUMIDITY: (COLUMNS["humidity"], slice(HUMID_LEVELS)),
    layout.EASTWARD: (COLUMNS["wind"][: LEVELS - 1], slice(1, None)),
    layout.NORTHWARD: (COLUMNS["wind"][LEVELS - 1 :], slice(1, None)),
}


def _channel_names() -> list[tuple[str, str]]:
    """Each channel's label and unit."""
    places = ["the surface" if name == SURFACE else f"{name} hPa" for name in LEVEL_NAMES]
    moist = places[:HUMID_LEVELS]
    blocks = [
        ("Temperature at {}", "K", places),
        ("Relative humidity at {}", "%", moist),
        ("Eastward wind at {}", "m/s", places[1:]),
        ("Northward wind at {}", "m/s", places[1:]),
        ("Dewpoint depression at {}", "K", moist),
        ("Share of very dry reports at {}", "1", moist),
        ("Share of very moist reports at {}", "1", moist),
        ("Change of humidity from the level below {}", "%", moist),
        ("Highest humidity around {}, as a logarithm", "1", moist),
        ("Lowest humidity around {}, as a logarithm", "1", moist),
        ("Share of {}", "1", ["cold levels with a humidity", "dry levels given as 30 K"]),
        ("Temperature at {}, 12 minus 00 UTC", "K", places),
        ("Relative humidity at {}, 12 minus 00 UTC", "%", moist),
    ]
    return [(text.format(place), unit) for text, unit, where in blocks for place in where]


_NAMES = _channel_names()


@dataclass(frozen=True)
class Shown:
    """``evidence`` is `Method.evidence`; the rest is by listed break."""

    evidence: xr.Dataset
    size: Floats
    shows_in: Sequence[str]


def show(
    anomalies: Dekads,
    searched: Searched,
    found: Sequence[Found],
    missed: Sequence[Found],
    odds: Floats,
) -> Shown:
    """Pick the channel in which each break and near miss stands out most."""
    monthly = coarsen(anomalies.values, anomalies.counts, PER_MONTH)[0]
    months = np.arange(len(monthly))
    steps = np.array(sorted([*(each.month for each in found), *searched.other_steps]), int)
    fitted = segment_means(monthly, np.searchsorted(steps, months, side="right"))
    noise = np.maximum(spread(monthly - fitted), 1e-6)
    columns = {family.name: family.columns for family in searched.families}
    candidates = [*found, *missed]
    sizes = np.array([_size(monthly, each.month, steps) for each in candidates])
    sizes = sizes.reshape(len(candidates), len(noise))
    carriers = []
    for each, size in zip(candidates, sizes, strict=True):
        ranks = {n: (np.isfinite(size[columns[n]]).any(), b) for n, b in each.by_family.items()}
        among = np.intersect1d(columns[max(ranks, key=ranks.__getitem__)], anomalies.used)
        carriers.append(int(among[np.argmax(np.nan_to_num(np.abs(size) / noise, nan=-1)[among])]))
    channels = list(dict.fromkeys(carriers)) or anomalies.used[:1].tolist()
    labels = {
        channel: _NAMES[channel][0]
        + (", less the weather around" if searched.unshared[channel] < _EXPLAINED else "")
        for channel in channels
    }
    by_level = np.full((len(candidates), len(_SIZED), LEVELS), np.nan, np.float32)
    for index, (among, levels) in enumerate(_SIZED.values()):
        by_level[:, index, levels] = sizes[:, among]
    time = dekad_start(anomalies.numbers[::PER_MONTH])
    grid, values = ("series", "month"), monthly[:, channels].T.astype("f4")
    evidence = xr.Dataset(
        {
            "shown": (grid, values),
            "fitted": (grid, fitted[:, channels].T.astype("f4") + 0 * values),
            "odds": ("month", np.where(odds > -1e6, odds, np.nan).astype("f4")),
            "date": ("candidate", time[[each.month for each in candidates]]),
            "probability": ("candidate", np.array([each.probability for each in candidates])),
            "accepted": ("candidate", np.arange(len(candidates)) < len(found)),
            "carried_by": ("candidate", np.array([labels[c] for c in carriers], object)),
            "size": (("candidate", "variable", "level"), by_level),
        },
        {
            "series": list(labels.values()),
            "units": ("series", [_NAMES[channel][1] for channel in channels]),
            "month": time,
            "variable": list(_SIZED),
            "level": list(LEVEL_NAMES),
        },
    )
    listed = carriers[: len(found)]
    names = [f"{_NAMES[channel][0]} ({_NAMES[channel][1]})" for channel in listed]
    return Shown(evidence, sizes[np.arange(len(found)), np.array(listed, int)], names)


def _size(monthly: Floats, month: int, steps: NDArray[np.intp]) -> Floats:
    """Later less earlier, over the nearest months with data and no other step.

    A channel that has none on one side is read across the next step.
    """
    rows = np.flatnonzero(np.isfinite(monthly).any(axis=1))
    first, last = (
        steps[steps < month].max(initial=0),
        steps[steps > month].min(initial=len(monthly)),
    )
    before = rows[(rows >= first) & (rows < month)][-_WINDOW_MONTHS:]
    after = rows[(rows >= month) & (rows < last)][:_WINDOW_MONTHS]
    sides = np.array([column_means(monthly[side]) for side in (before, after)])
    for side, outward in zip(sides, (monthly[:month][::-1], monthly[month:]), strict=True):
        lacking = outward[:, np.isnan(side)]
        nearest = np.cumsum(np.isfinite(lacking), axis=0) <= _WINDOW_MONTHS
        side[np.isnan(side)] = column_means(np.where(nearest, lacking, np.nan))
    return sides[1] - sides[0]
