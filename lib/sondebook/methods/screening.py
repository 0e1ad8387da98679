"""The quality control with which every method begins."""

import xarray as xr

from sondebook.methods.common import RECORD
from sondebook.methods.recipe import Step
from sondebook.quality.outliers import OutlierSettings
from sondebook.quality.ranges import RangeSettings
from sondebook.quality.screen import Screen, ScreeningSettings
from sondebook.stats.changepoints.snht import SnhtSettings

SCREEN_SETTINGS = (ScreeningSettings, RangeSettings, OutlierSettings, SnhtSettings)


def screen_record(
    record: xr.Dataset,
    screening: ScreeningSettings,
    ranges: RangeSettings,
    outliers: OutlierSettings,
    snht: SnhtSettings,
) -> xr.Dataset:
    """The primary variables as read, with gross errors flagged and set to NaN."""
    return Screen(screening, ranges, outliers, snht).apply(record)


SCREENED = Step("screened", screen_record, (RECORD, *SCREEN_SETTINGS))
