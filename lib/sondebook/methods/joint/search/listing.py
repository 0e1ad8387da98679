"""The search's findings as the table of breaks, and as evidence for the report."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sondebook.archive.history.changes import documented_changes
from sondebook.core import layout
from sondebook.core.break_table import GAP, INSTRUMENT, PHASED, break_table
from sondebook.core.levels import LEVEL_NAMES, LEVELS, with_surface
from sondebook.methods.joint.search.dating import Dating
from sondebook.methods.joint.search.rounds import Findings
from sondebook.methods.joint.search.scan import GROUP
from sondebook.methods.joint.search.segmentation import Candidate
from sondebook.methods.joint.series import channels as channel
from sondebook.methods.joint.series.launches import FEWEST_SOUNDINGS_A_MONTH, month_start
from sondebook.methods.joint.series.monthly import row_means
from sondebook.methods.joint.settings import SearchSettings

_LONG_GAP = 12  # months
_DIGITS = 3  # as stored, so that a table that is read back gives the same adjustments
_EXPLAINED = 0.95  # a channel of which others explain less is not said to have weather taken out
_SIZED = {
    layout.TEMPERATURE: channel.TEMPERATURES,
    layout.DEPRESSION: channel.MEAN_DEPRESSIONS,
    layout.EASTWARD: channel.WINDS[: LEVELS - 1],
    layout.NORTHWARD: channel.WINDS[LEVELS - 1 :],
}


def _carrier(findings: Findings, found: Candidate) -> int:
    """The place of the channel in which a break stands out most, of its clearest sensor."""
    sensor = max(found.by_sensor, key=found.by_sensor.__getitem__, default="")
    standardized = np.nan_to_num(np.abs(found.step) / found.error)
    return int(np.argmax(standardized * (GROUP[findings.member.channels] == sensor)))


def listed_breaks(
    record: xr.Dataset, findings: Findings, history: pd.DataFrame, settings: SearchSettings
) -> pd.DataFrame:
    """A row for each break that is adjusted, dated to the sounding."""
    if not findings.breaks:
        return break_table()
    member, time = findings.member, record["time"].to_numpy()
    dating = Dating(
        record, findings, documented_changes(history, (time[0], time[-1]))["date"].to_numpy("M8[s]")
    )
    steps = {
        *(each.month for each in findings.breaks),
        *(member.other_steps - member.first).round().astype(int),
    }
    flown, rows = member.flown, []
    for each in findings.breaks:
        (earliest, date, latest), phased = dating.date(
            each, [m for m in steps if abs(m - each.month) > 1]
        )
        place = np.searchsorted(month_start(flown), date, side="right") - 1
        after_gap = place > 0 and flown[place] - flown[place - 1] > _LONG_GAP
        shown = member.channels[carrier := _carrier(findings, each)]
        rows.append(
            {
                "station": record.attrs["station"],
                "date": date,
                "method": "joint",
                "size": each.step[carrier],
                "statistic": each.log_odds,
                "threshold": settings.log_odds,
                "date_earliest": earliest,
                "date_latest": latest,
                "test": str(channel.EVIDENCE[shown]),
                "probability": round(each.probability, _DIGITS),
                "kind": GAP if after_gap else PHASED if phased else INSTRUMENT,
                "shows_in": f"{channel.LABELS[shown]} ({channel.UNITS[shown]})".removesuffix(
                    " (1)"
                ),
            }
        )
    return break_table(rows).drop_duplicates("date", ignore_index=True)


def _months(count: int) -> str:
    return f"{count} month{'' if count == 1 else 's'}"


def what_it_lacks(record: xr.Dataset, settings: SearchSettings) -> str:
    """Why a record cannot be searched, if it cannot."""
    time = record["time"].to_numpy().astype("datetime64[M]")
    timed = record["series"].to_numpy() >= 0
    reported = np.any(
        [np.isfinite(with_surface(record, n)).any(axis=1) for n in layout.PRIMARY[:3]], axis=0
    )
    needed = settings.shortest_record_months
    if record.attrs.get("monthly_means"):
        months = len(np.unique(time[reported]))
        lack = f"the record has {_months(months)}, and the search for breaks needs {needed}."
        return lack if months < needed else ""
    counts = np.unique(time[timed & reported], return_counts=True)[1]
    if (full := int((counts >= FEWEST_SOUNDINGS_A_MONTH).sum())) >= needed:
        return ""
    lack = f"the record has {_months(len(counts))} with soundings at known hours"
    if full < len(counts):
        lack += f", but only {full} with {FEWEST_SOUNDINGS_A_MONTH} or more"
    if not timed.all():
        lack += f" ({(~timed).sum()} soundings have no hour)"
    lack += f", and the search for breaks needs {needed}."
    return f"{lack} Its uncertainty allows for changes that went unseen."


def shown_evidence(
    findings: Findings, listed: pd.DataFrame, breaks: pd.DataFrame
) -> xr.Dataset | None:
    """`Method.evidence`. A break that a review has taken out becomes a near miss."""
    if not findings.series.size:
        return None
    member, candidates = findings.member, [*findings.breaks, *findings.runners_up]
    time, carriers = month_start(member.months), [_carrier(findings, each) for each in candidates]
    labels = {
        place: channel.LABELS[member.channels[place]]
        + ", less the neighbour composite" * bool(findings.unshared[place] < _EXPLAINED)
        for place in carriers or [0]
    }
    values = findings.series[list(labels)]
    steps = np.append([each.month for each in findings.breaks], member.other_steps - member.first)
    pieces = np.split(values, np.sort(steps).round().astype(int), axis=1)
    fitted = np.hstack([row_means(piece)[:, None] + 0 * piece for piece in pieces])
    dates, count = time[[each.month for each in candidates]], len(findings.breaks)
    if count:
        found = listed["date"].to_numpy("M8[s]")
        dates[:count] = found[np.abs(dates[:count, None] - found).argmin(axis=1)]
    accepted = (np.arange(len(dates)) < count) & np.isin(dates, breaks["date"].to_numpy())
    return xr.Dataset(
        {
            "shown": (("series", "month"), values),
            "fitted": (("series", "month"), fitted.astype("f4")),
            "odds": ("month", findings.odds.astype("f4")),
            "date": ("candidate", dates),
            "probability": ("candidate", np.array([each.probability for each in candidates])),
            "accepted": ("candidate", accepted),
            "carried_by": ("candidate", np.array([labels[place] for place in carriers], object)),
            "size": (("candidate", "variable", "level"), _sizes(candidates, member.channels)),
        },
        {
            "series": list(labels.values()),
            "units": ("series", [channel.UNITS[member.channels[place]] for place in labels]),
            "month": time,
            "variable": list(_SIZED),
            "level": list(LEVEL_NAMES),
        },
    )


def _sizes(candidates: list[Candidate], channels: NDArray[np.intp]) -> NDArray[np.float32]:
    steps = np.full((len(candidates), channel.CHANNELS), np.nan)
    steps[:, channels] = np.reshape([each.step for each in candidates], (-1, len(channels)))
    sizes = np.full((len(candidates), len(_SIZED), LEVELS), np.nan, np.float32)
    for index, block in enumerate(_SIZED.values()):
        sizes[:, index, channel.LEVEL[block]] = steps[:, block]
    return sizes
