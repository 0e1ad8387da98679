"""The default method: one set of breaks from all the evidence, and steps shrunk to do no harm."""

from dataclasses import dataclass
from typing import ClassVar

import pandas as pd
import xarray as xr

from sondebook.core.log import logged
from sondebook.core.random_error import RandomErrorSettings
from sondebook.core.settings import Section
from sondebook.methods.common import REFERENCE
from sondebook.methods.fill.recipe import FILLED
from sondebook.methods.joint.adjust.apply import apply_offsets
from sondebook.methods.joint.adjust.estimate import AdjustmentSettings, estimate_offsets
from sondebook.methods.joint.adjust.humidity import with_seasons
from sondebook.methods.joint.adjust.series import step_series
from sondebook.methods.joint.prior import StepSettings
from sondebook.methods.joint.random_error import with_total_uncertainty
from sondebook.methods.joint.search.breaks import find_breaks, find_breaks_alone, share_evidence
from sondebook.methods.joint.search.evidence import gather_evidence
from sondebook.methods.joint.search.segmentation import SearchSettings
from sondebook.methods.recipe import Given, Method, Nearby, Step
from sondebook.methods.rs92.recipe import CORRECTED


@dataclass(frozen=True)
class NeighbourSettings(Section):
    """The stations whose weather the joint method takes out. Design choices."""

    section: ClassVar[str] = "joint_neighbours"

    radius_km: float = 1500.0
    """Beyond about this distance, stations share little weather."""
    max_neighbours: int = 11
    """The nearest are used; more would add time and little else."""

    def __post_init__(self) -> None:
        self.require(self.radius_km >= 0, "radius_km cannot be negative")
        self.require(self.max_neighbours >= 0, "max_neighbours cannot be negative")


def reference_record(record: xr.Dataset, reference: xr.Dataset | None) -> xr.Dataset | None:
    """The user's reference as if it were a station that launched at the same times."""
    if reference is None:
        return None
    launches = {name: record[name] for name in ("series", "slot", "solar_elevation")}
    return reference.assign(launches)


def homogenized(
    observed: xr.Dataset,
    filled: xr.Dataset,
    offsets: xr.Dataset,
    search: SearchSettings,
    random: RandomErrorSettings,
) -> xr.Dataset:
    """Apply the adjustments, and give every value its uncertainty."""
    adjusted = with_total_uncertainty(apply_offsets(observed, filled, offsets), random)
    hours_known = filled["time"].to_numpy()[filled["series"].to_numpy() >= 0]
    months = pd.Series(hours_known.astype("datetime64[M]")).nunique()
    if months >= search.shortest_record_months or offsets.sizes["segment"] > 1:
        return adjusted
    reason = (
        f"Not homogenized: the record has {months} months with soundings at known hours, "
        f"and the search for breaks needs {search.shortest_record_months}."
    )
    return logged(adjusted, notes=[reason])


_SEARCH = (Given.HISTORY, SearchSettings, StepSettings)

TWIN = Step("joint.twin", reference_record, (CORRECTED, REFERENCE))
EVIDENCE = Step("joint.evidence", gather_evidence, (CORRECTED,))
LONE_BREAKS = Step("joint.lone_breaks", find_breaks_alone, (CORRECTED, EVIDENCE, *_SEARCH))
SHARED_EVIDENCE = Step("joint.shared_evidence", share_evidence, (EVIDENCE, LONE_BREAKS))
BREAKS = Step(
    "joint.breaks",
    find_breaks,
    (
        CORRECTED,
        EVIDENCE,
        LONE_BREAKS,
        Nearby(SHARED_EVIDENCE, NeighbourSettings),
        TWIN,
        *_SEARCH,
    ),
)
SERIES = Step("joint.series", step_series, (CORRECTED, FILLED, BREAKS))
OFFSETS = Step(
    "joint.offsets",
    estimate_offsets,
    (
        FILLED,
        SERIES,
        Nearby(SERIES, NeighbourSettings),
        TWIN,
        AdjustmentSettings,
        StepSettings,
    ),
)
ADJUSTMENT = Step(
    "joint.adjustment", with_seasons, (CORRECTED, FILLED, OFFSETS, AdjustmentSettings)
)
ADJUSTED = Step(
    "joint.adjusted",
    homogenized,
    (CORRECTED, FILLED, ADJUSTMENT, SearchSettings, RandomErrorSettings),
)

JOINT = Method("joint", BREAKS, ADJUSTMENT, ADJUSTED)
