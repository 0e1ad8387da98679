"""Steps that are no fault of the sonde: they are listed, and the values are left alone."""

import pandas as pd
import xarray as xr

from sondebook.core.break_table import LAUNCH_HOUR, REFERENCE_JUMP, break_table
from sondebook.methods.joint.search.reference import Inhomogeneities
from sondebook.methods.joint.series.launches import Launches, month_start
from sondebook.stats.launch_hours import launch_hour_changes


def listed_events(record: xr.Dataset, reference: Inhomogeneities) -> pd.DataFrame:
    """A row for each change of launch hour, and for each jump of the reference."""
    time = Launches.of(record).time
    changes = launch_hour_changes(time) if len(time) else []
    rows = [{"date": change.date, "kind": LAUNCH_HOUR, "test": str(change)} for change in changes]
    rows += [{"date": date, "kind": REFERENCE_JUMP} for date in month_start(reference.jumps)]
    return break_table(
        row | {"station": record.attrs["station"], "method": "joint"} for row in rows
    )
