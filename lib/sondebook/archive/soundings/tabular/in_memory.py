"""Soundings from a pandas DataFrame or an xarray Dataset."""

from typing import TypeAlias

import pandas as pd
import xarray as xr

from sondebook.archive.problems import Problems
from sondebook.archive.soundings.level_rules import apply_level_rules
from sondebook.archive.soundings.profiles import LEVEL_VARIABLES, SOUNDING_VARIABLES
from sondebook.archive.soundings.read_settings import ReadSettings
from sondebook.archive.soundings.tabular.frames import dataset_cells, frame_cells
from sondebook.archive.soundings.tabular.reader import cell_profiles
from sondebook.archive.stations.places import with_listed_places
from sondebook.core.errors import InputError

Table: TypeAlias = pd.DataFrame | xr.Dataset


def read_table(table: Table, settings: ReadSettings) -> list[xr.Dataset]:
    """One profiles Dataset for each station, as `read_file` gives them for a file."""
    name = "DataFrame" if isinstance(table, pd.DataFrame) else "Dataset"
    if isinstance(table, pd.DataFrame):
        cells = frame_cells(table)
    elif {*LEVEL_VARIABLES, *SOUNDING_VARIABLES} <= set(table) and "sources" in table.attrs:
        return [table]
    else:
        cells = dataset_cells(table, name, settings.columns)
    problems = Problems(name, settings.strict)
    stations = [
        apply_level_rules(part) for part in cell_profiles([cells], name, problems, settings)
    ]
    if not stations:
        raise InputError("holds no soundings", name)
    stations = problems.attach_to_all(stations)
    listed = settings.station_list
    return with_listed_places(stations, listed) if listed else stations
