"""The evidence behind the joint method's breaks, month by month, for a reader to inspect."""

import numpy as np
import pandas as pd

from sondebook.methods.joint.dekads import PER_MONTH, dekad_of, dekad_start
from sondebook.methods.joint.prior import StepSettings
from sondebook.methods.joint.search.evidence import Evidence
from sondebook.methods.joint.search.scanner import PEAK_MONTHS, scanner_for


def odds_by_month(evidence: Evidence, breaks: pd.DataFrame, prior: StepSettings) -> pd.DataFrame:
    """Each family's log Bayes factor for a break in each month, from the station's own soundings.

    The breaks are taken as known, but for one that lies within half a year of the month.
    """
    series = evidence.series
    index = pd.DatetimeIndex(dekad_start(series.numbers[::PER_MONTH]))
    months = np.unique((dekad_of(breaks["date"].to_numpy()) - series.first + 1) // PER_MONTH)
    months = months[(months > 0) & (months < len(index))]
    scanner = scanner_for(series, evidence.families(prior), months.tolist(), prior)
    if scanner is None:
        return pd.DataFrame(index=index)
    odds = scanner.log_bayes_factors(months.tolist())
    for month in months:
        near = np.abs(np.arange(len(index)) - month) < PEAK_MONTHS
        odds[:, near] = scanner.log_bayes_factors(months[months != month].tolist())[:, near]
    return pd.DataFrame(odds.T, index, [part.family for part in scanner.parts])
