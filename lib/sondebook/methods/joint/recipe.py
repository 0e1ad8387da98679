"""The default method: one set of breaks from all the evidence, and steps shrunk to do no harm."""

from functools import partial

import xarray as xr

from sondebook.core.log import logged
from sondebook.core.random_error import RandomErrorSettings
from sondebook.methods.common import REFERENCE
from sondebook.methods.fill.recipe import FILLED
from sondebook.methods.joint import reference
from sondebook.methods.joint.adjust.apply import apply_offsets
from sondebook.methods.joint.adjust.estimate import estimate_offsets
from sondebook.methods.joint.adjust.humidity import with_seasons
from sondebook.methods.joint.adjust.measure import measure_steps
from sondebook.methods.joint.adjust.series import step_series
from sondebook.methods.joint.adjust.settings import AdjustmentSettings
from sondebook.methods.joint.adjust.sizes import size_likelihood
from sondebook.methods.joint.events import listed_events
from sondebook.methods.joint.network.launches import quick_anomalies, temperature_means
from sondebook.methods.joint.network.members import NeighbourSettings
from sondebook.methods.joint.prior import StepSettings
from sondebook.methods.joint.random_error import with_total_uncertainty
from sondebook.methods.joint.reference import ReferenceSettings
from sondebook.methods.joint.search.breaks import search_again, search_alone
from sondebook.methods.joint.search.evidence import gather_evidence
from sondebook.methods.joint.search.listing import listed_breaks, shown_evidence, what_it_lacks
from sondebook.methods.joint.search.settings import SearchSettings
from sondebook.methods.recipe import Given, Method, Nearby, Step
from sondebook.methods.review import reviewed
from sondebook.methods.rs92.recipe import CORRECTED


def homogenized(
    observed: xr.Dataset,
    filled: xr.Dataset,
    offsets: xr.Dataset,
    search: SearchSettings,
    random: RandomErrorSettings,
) -> xr.Dataset:
    """Apply the adjustments, and give every value its uncertainty."""
    dates = offsets["start"].to_numpy()[1:]
    adjusted = with_total_uncertainty(apply_offsets(observed, filled, offsets), random, dates)
    if len(dates) or not (lack := what_it_lacks(filled, search)):
        return adjusted
    return logged(adjusted, notes=[f"Not homogenized: {lack}"])


def _near(step: Step) -> Nearby:
    return Nearby(step, NeighbourSettings)


def _again(name: str, earlier: Step, last: bool = False) -> Step:
    needs = (CORRECTED, EVIDENCE, earlier, _near(EVIDENCE), _near(earlier), TWIN_MEMBER, *_SEARCH)
    return Step(name, partial(search_again, last=last), (*needs, NeighbourSettings))


_SEARCH = (Given.HISTORY, SearchSettings, StepSettings)

QUICK = Step("joint.quick", quick_anomalies, (CORRECTED,))
TEMPERATURES = Step("joint.temperatures", temperature_means, (CORRECTED, QUICK, _near(QUICK)))
EVIDENCE = Step("joint.evidence", gather_evidence, (CORRECTED, TEMPERATURES))
ALONE = Step("joint.alone", search_alone, (CORRECTED, EVIDENCE, *_SEARCH))

TWIN = Step("joint.twin", reference.reference_record, (CORRECTED, REFERENCE), cached=False)
TWIN_TEMPERATURES = Step(
    "joint.twin_temperatures", reference.reference_temperatures, (CORRECTED, TWIN, TEMPERATURES)
)
TWIN_EVIDENCE = Step("joint.twin_evidence", reference.reference_evidence, (TWIN, TWIN_TEMPERATURES))
AGAINST_TWIN = Step(
    "joint.against_twin",
    reference.compare,
    (CORRECTED, EVIDENCE, TWIN_EVIDENCE, ALONE, SearchSettings, StepSettings),
)
TWIN_FLAWS = Step(
    "joint.twin_flaws",
    reference.reference_flaws,
    (AGAINST_TWIN, Nearby(AGAINST_TWIN, ReferenceSettings), ReferenceSettings),
)
TWIN_MEMBER = Step("joint.twin_member", reference.as_member, (TWIN_EVIDENCE, TWIN_FLAWS))
TWIN_SERIES = Step(
    "joint.twin_series", reference.reference_series, (TWIN, TWIN_TEMPERATURES, TWIN_FLAWS)
)

FINDINGS = _again("joint.findings", _again("joint.second", _again("joint.first", ALONE)), last=True)
BREAKS = reviewed(Step("joint.breaks", listed_breaks, (FINDINGS, SearchSettings)))
SHOWN = Step("joint.shown", shown_evidence, (FINDINGS, BREAKS))
EVENTS = Step("joint.events", listed_events, (CORRECTED, TWIN_FLAWS))

SERIES = Step("joint.series", step_series, (CORRECTED, FILLED, TEMPERATURES, BREAKS))
MEASURED = Step(
    "joint.measured",
    measure_steps,
    (SERIES, _near(SERIES), TWIN_SERIES, AdjustmentSettings, StepSettings, NeighbourSettings),
)
SIZES = Step("joint.sizes", size_likelihood, (MEASURED, StepSettings))
OFFSETS = Step(
    "joint.offsets",
    estimate_offsets,
    (
        FILLED,
        SERIES,
        MEASURED,
        SIZES,
        _near(SIZES),
        AdjustmentSettings,
        StepSettings,
        SearchSettings,
    ),
    cached=False,  # the adjustment holds all of it
)
ADJUSTMENT = Step(
    "joint.adjustment", with_seasons, (CORRECTED, FILLED, SERIES, OFFSETS, AdjustmentSettings)
)
ADJUSTED = Step(
    "joint.adjusted",
    homogenized,
    (CORRECTED, FILLED, ADJUSTMENT, SearchSettings, RandomErrorSettings),
)

JOINT = Method("joint", BREAKS, ADJUSTMENT, ADJUSTED, SHOWN, EVENTS)
