"""The sonde codes that come with the soundings themselves, read as a history."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.archive.history.sonde_codes import code_table, doubtful_from, reassigned_on
from sondebook.core.layout import MEAN_OF_LAUNCHES, SONDE_CODE, UNKNOWN_SONDE, is_monthly

Codes = NDArray[np.int16]
Times = NDArray[np.datetime64]

ORIGIN = "soundings"
_UNSPECIFIED = (9, 90)  # Common Code Table C-2
# A design choice: a change must explain 30 launches, and so a type that is flown for less than a
# month between two spells of another is no change, but stock that alternates.
_LAUNCHES_A_CHANGE = 30


class Reported(NamedTuple):
    """The launches that name their sonde, with the code as it was reported."""

    time: Times
    code: Codes
    launches: int = 1
    """For how many each entry stands."""


def reported_codes(profiles: xr.Dataset) -> Reported | None:
    """What some profiles say of their sondes, if anything."""
    if SONDE_CODE not in profiles:
        return None
    code = profiles[SONDE_CODE].to_numpy()
    named = code != UNKNOWN_SONDE
    time = profiles["time"].to_numpy().astype("datetime64[s]")
    return Reported(time[named], code[named], MEAN_OF_LAUNCHES if is_monthly(profiles) else 1)


def launch_codes(time: Times, reported: Codes) -> Codes:
    """Three-digit codes for launches in order of time. One without a code takes that around it.

    >>> days = np.arange("2020-01-01", "2020-01-07", dtype="datetime64[D]")
    >>> launch_codes(days, np.int16([41, -1, 141, -1, 177, -1])).tolist()
    [141, 141, 141, -1, 177, -1]
    """
    codes = reported.astype(np.int16)
    for code in np.unique(reported).tolist():
        own = np.flatnonzero(reported == code)
        if (doubtful := doubtful_from(code, time[own[0]])) is not None:
            codes[own[time[own] >= doubtful]] = UNKNOWN_SONDE
        elif reassigned_on(code) is not None:
            codes[own] += 100
    codes[~np.isin(codes, code_table().index) | np.isin(codes, _UNSPECIFIED)] = UNKNOWN_SONDE
    named = np.flatnonzero(codes != UNKNOWN_SONDE)
    around = np.pad(codes[named], 1, constant_values=UNKNOWN_SONDE)
    after = np.searchsorted(named, np.arange(len(codes))) + 1
    return np.where(around[after - 1] == around[after], around[after], codes)


def _prevailing(kinds: NDArray[np.intp], launches: NDArray[Any]) -> NDArray[np.intp]:
    """For runs of one kind each, the kinds that fit most launches with fewest changes (Viterbi)."""
    score = np.zeros(kinds.max() + 1)
    origins = np.empty((len(kinds), len(score)), np.intp)
    for run, (kind, count) in enumerate(zip(kinds, launches, strict=True)):
        switched = score.max() - _LAUNCHES_A_CHANGE
        origins[run] = np.where(score >= switched, np.arange(len(score)), score.argmax())
        score = np.maximum(score, switched)
        score[kind] += count
    path = np.full(len(kinds), score.argmax())
    for run in range(len(kinds) - 1, 0, -1):
        path[run - 1] = origins[run, path[run]]
    return path


def lasting_changes(parts: Sequence[Reported | None]) -> list[dict[str, Any]]:
    """The ``date`` and new ``sonde_code`` of each change of the prevailing type; the first wins.

    >>> days = np.arange("2020-01-01", "2021-01-01", dtype="datetime64[D]")
    >>> codes = np.where(np.arange(366) < 182, 141, 177)
    >>> codes[50:60] = 177
    >>> lasting_changes([Reported(days, codes)])
    [{'date': '2020-07-01', 'sonde_code': 177}]
    """
    given = [part for part in parts if part is not None and len(part.time)]
    if not given:
        return []
    time, first = np.unique(np.concatenate([part.time for part in given]), return_index=True)
    reported = np.concatenate([part.code for part in given])[first]
    codes = launch_codes(time, reported)
    time, codes = time[codes != UNKNOWN_SONDE], codes[codes != UNKNOWN_SONDE]
    starts = np.flatnonzero(np.diff(codes, prepend=UNKNOWN_SONDE))
    if len(starts) < 2:
        return []
    types, kinds = np.unique(codes[starts], return_inverse=True)
    path = _prevailing(kinds, np.diff(starts, append=len(codes)) * given[0].launches)
    return [
        {"date": str(time[starts[run]]), SONDE_CODE: int(types[path[run]])}
        for run in np.flatnonzero(np.diff(path)) + 1
    ]
