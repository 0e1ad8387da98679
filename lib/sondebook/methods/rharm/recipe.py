"""Madonna et al. 2022: physics for the recent sondes, then statistics for the years before them."""

from collections.abc import Sequence

import pandas as pd
import xarray as xr

from sondebook.core.layout import DEPRESSION, TEMPERATURE, WIND_COMPONENTS
from sondebook.methods.common import single_launches
from sondebook.methods.fill.dry_practice import PracticeSettings, practice_in_force
from sondebook.methods.recipe import Method, Step
from sondebook.methods.review import reviewed
from sondebook.methods.rharm.checks import CheckSettings, check_record
from sondebook.methods.rharm.stage_one.apply import apply_stage_one
from sondebook.methods.rharm.stage_one.gruan_like import StageOneSettings
from sondebook.methods.rharm.stage_two.apply import apply_stage_two
from sondebook.methods.rharm.stage_two.breaks import find_rharm_breaks
from sondebook.methods.rharm.stage_two.level_series import LevelSeries, StageTwoSettings
from sondebook.methods.rharm.stage_two.periods import estimate_periods
from sondebook.methods.rharm.stage_two.series import split_record
from sondebook.methods.screening import SCREENED


def checked_record(
    record: xr.Dataset, practice: PracticeSettings, checks: CheckSettings
) -> xr.Dataset:
    """The screened record after RHARM's own checks."""
    return check_record(single_launches(record), practice_in_force(record, practice), checks)


def station_breaks(
    record: xr.Dataset, all_series: Sequence[LevelSeries], settings: StageTwoSettings
) -> pd.DataFrame:
    """The breaks of every series, under the station's id."""
    return find_rharm_breaks(record.attrs["station"], all_series, settings)


_BOTH = (StageOneSettings, StageTwoSettings)

RHARM_CHECKED = Step(
    "rharm.checked", checked_record, (SCREENED, PracticeSettings, CheckSettings), cached=False
)
RHARM_STAGE_ONE = Step("rharm.stage_one", apply_stage_one, (RHARM_CHECKED, StageOneSettings))
RHARM_SERIES = Step("rharm.series", split_record, (RHARM_STAGE_ONE, *_BOTH), cached=False)
RHARM_BREAKS = reviewed(
    Step("rharm.breaks", station_breaks, (RHARM_STAGE_ONE, RHARM_SERIES, StageTwoSettings))
)
RHARM_PERIODS = Step(
    "rharm.periods", estimate_periods, (RHARM_SERIES, RHARM_BREAKS, StageTwoSettings)
)
RHARM_ADJUSTED = Step(
    "rharm.adjusted", apply_stage_two, (RHARM_STAGE_ONE, RHARM_SERIES, RHARM_PERIODS, *_BOTH)
)

_TREATED = (TEMPERATURE, DEPRESSION, *WIND_COMPONENTS)
RHARM = Method("rharm", RHARM_BREAKS, RHARM_PERIODS, RHARM_ADJUSTED, variables=_TREATED)
