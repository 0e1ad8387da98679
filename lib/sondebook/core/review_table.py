"""A review of breaks: dates to force or forbid while the search goes on."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from sondebook.core.break_table import FORBID, FORCE, break_table

FORCED = "forced"  # the ``test`` of a break that a review put there
# What a row of a review says beside its action.
DECISIVE = (
    "station",
    "date",
    "variable",
    "level",
    "launches",
    "kind",
    "date_earliest",
    "date_latest",
)
# A design choice: dates within a season are one change, as for a break and a documented change.
REACH = pd.Timedelta(days=90)


def review_table(rows: Iterable[Mapping[str, Any]] = ()) -> pd.DataFrame:
    """A break table with an ``action``; a forbidden date without an interval gets `REACH`.

    >>> row = review_table([{"date": "2001-04-01", "action": "forbid"}]).iloc[0]
    >>> str(row["date_earliest"].date()), str(row["date_latest"].date())
    ('2001-01-01', '2001-06-30')
    """
    given = list(rows)
    parts = [
        break_table(row for row in given if row["action"] == action).assign(action=action)
        for action in (FORBID, FORCE)
    ]
    forbidden, date = parts[0], parts[0]["date"]
    forbidden["date_earliest"] = forbidden["date_earliest"].fillna(date - REACH).clip(upper=date)
    forbidden["date_latest"] = forbidden["date_latest"].fillna(date + REACH).clip(lower=date)
    table = pd.concat(parts).astype({"action": object})
    return table.sort_values(["station", "date"], kind="stable", ignore_index=True)
