"""The step with which every method begins."""

import pandas as pd
import xarray as xr

from sondebook.archive.history import attach_history
from sondebook.archive.record import to_record
from sondebook.methods.recipe import Given, Step


def record_with_history(profiles: xr.Dataset, history: pd.DataFrame) -> xr.Dataset:
    """The soundings as read, on the mandatory levels, each with its sonde type."""
    return attach_history(to_record(profiles), history)


RECORD = Step("record", record_with_history, (Given.PROFILES, Given.HISTORY))
