"""The steps that any method may begin with: the record, and the reference beside it."""

from pathlib import Path

import pandas as pd
import xarray as xr

from sondebook.archive.history.changes import attach_history
from sondebook.archive.reference.series import (
    Extract,
    reference_at,
    reference_climatology,
    reference_coverage,
)
from sondebook.archive.soundings.record import to_record
from sondebook.core.errors import InputError
from sondebook.core.layout import is_monthly
from sondebook.methods.recipe import Given, Step


def record_with_history(profiles: xr.Dataset, history: pd.DataFrame) -> xr.Dataset:
    """The soundings as read, on the mandatory levels, each with its sonde type."""
    return attach_history(to_record(profiles), history)


RECORD = Step("record", record_with_history, (Given.PROFILES, Given.HISTORY), cached=False)


def single_launches(record: xr.Dataset) -> xr.Dataset:
    """The record as it is, for a method whose tests and corrections hold for no means."""
    if is_monthly(record):
        raise InputError(
            f"station {record.attrs['station']} has monthly means, and this method is made for "
            "single launches; use the method joint"
        )
    return record


def _reference(path: Path | Extract | None, record: xr.Dataset) -> xr.Dataset | None:
    return None if path is None else reference_at(path, record)


def _climatology(path: Path | Extract | None, record: xr.Dataset) -> xr.Dataset | None:
    return None if path is None else reference_climatology(path, record)


REFERENCE = Step("reference", _reference, (Given.REFERENCE, RECORD))
CLIMATOLOGY = Step("climatology", _climatology, (Given.REFERENCE, RECORD))
COVERAGE = Step("coverage", reference_coverage, (REFERENCE,))
