"""The search's findings as the table of breaks, and as evidence for the report."""

import numpy as np
import pandas as pd
import xarray as xr

from sondebook.core.break_table import GAP, INSTRUMENT, PHASED, break_table
from sondebook.core.layout import PRIMARY
from sondebook.core.levels import with_surface
from sondebook.methods.joint.dekads import FEWEST_SOUNDINGS_A_MONTH, dekad_start
from sondebook.methods.joint.search.experience import Findings
from sondebook.methods.joint.search.settings import SearchSettings

_LONG_GAP = np.timedelta64(365, "D")
_DIGITS = 3  # as stored, so that a table that is read back gives the same adjustments


def listed_breaks(findings: Findings, settings: SearchSettings) -> pd.DataFrame:
    """A row for each break that is adjusted."""
    rows, flown = [], dekad_start(findings.flown)
    for index, each in enumerate(findings.found):
        assert findings.shown is not None
        earliest, date, latest = findings.dates[index]
        place = np.searchsorted(flown, date, side="right") - 1
        after_gap = place > 0 and flown[place] - flown[place - 1] > _LONG_GAP
        rows.append(
            {
                "station": findings.station,
                "date": date,
                "method": "joint",
                "size": findings.shown.size[index],
                "statistic": each.log_odds,
                "threshold": settings.log_odds,
                "date_earliest": earliest,
                "date_latest": latest,
                "test": max(each.by_family, key=lambda name: each.by_family[name]),
                "probability": round(each.probability, _DIGITS),
                "kind": GAP if after_gap else PHASED if findings.phased[index] else INSTRUMENT,
                "shows_in": findings.shown.shows_in[index],
            }
        )
    return break_table(rows).drop_duplicates("date", ignore_index=True)


def what_it_lacks(record: xr.Dataset, settings: SearchSettings) -> str:
    """Why a record cannot be searched, if it cannot."""
    time = record["time"].to_numpy().astype("datetime64[M]")
    timed = record["series"].to_numpy() >= 0
    reported = np.any(
        [np.isfinite(with_surface(record, n)).any(axis=1) for n in PRIMARY[:3]], axis=0
    )
    counts = np.unique(time[timed & reported], return_counts=True)[1]
    full, needed = int((counts >= FEWEST_SOUNDINGS_A_MONTH).sum()), settings.shortest_record_months
    if full >= needed:
        return ""
    lack = f"the record has {len(counts)} months with soundings at known hours"
    if full < len(counts):
        lack += f", but only {full} with {FEWEST_SOUNDINGS_A_MONTH} or more"
    if not timed.all():
        lack += f" ({(~timed).sum()} soundings have no hour)"
    lack += f", and the search for breaks needs {needed}."
    return f"{lack} Its uncertainty allows for changes that went unseen."


def shown_evidence(findings: Findings, breaks: pd.DataFrame) -> xr.Dataset | None:
    """`Method.evidence`. A break that a review has taken out becomes a near miss."""
    if findings.shown is None:
        return None
    evidence = findings.shown.evidence
    dates = evidence["date"].to_numpy().astype("datetime64[s]")
    dates[: len(findings.dates)] = findings.dates[:, 1]
    accepted = evidence["accepted"].to_numpy() & np.isin(dates, breaks["date"].to_numpy())
    return evidence.assign(date=("candidate", dates), accepted=("candidate", accepted))
