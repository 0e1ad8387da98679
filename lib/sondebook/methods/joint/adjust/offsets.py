"""The joint method's adjustment as a Dataset, which can be saved, edited and handed back."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.layout import ENSEMBLE, UNKNOWN_SONDE
from sondebook.core.levels import HUMID_LEVELS, LEVEL_NAMES
from sondebook.core.neighbour import Neighbour
from sondebook.methods.joint.adjust.periods import Periods
from sondebook.methods.joint.model.bias import estimate_bias
from sondebook.methods.joint.model.changes import STEP, Bias, KnownStep
from sondebook.methods.joint.model.members import Member, most_useful
from sondebook.methods.joint.model.patterns import TERMS
from sondebook.methods.joint.quantile_bands import BAND_CENTRES, BAND_EDGES, BANDS
from sondebook.methods.joint.series.humidity import comparable_humidity, depression_nodes
from sondebook.methods.joint.series.launches import in_months, month_start
from sondebook.methods.joint.series.monthly import MonthlySeries
from sondebook.methods.joint.settings import (
    AdjustmentSettings,
    NeighbourSettings,
    SearchSettings,
    StepSettings,
)

Floats = NDArray[np.floating]

DRIFT, WALK, UNDETECTED = "_drift", "_walk", "_undetected"
_LEVEL, _HUMID, _BANDS = ("level",), ("humid_level",), ("humid_level", "band")
_STORED = {
    "temperature_night": (_LEVEL, "K"),
    "temperature_solar": (_LEVEL, "K"),
    "temperature_series": (_LEVEL, "K"),
    "depression_night": (_BANDS, "K"),
    "depression_solar": (_HUMID, "K"),
    "depression_series": (_HUMID, "K"),
    "depression_per_kelvin": (_HUMID, "1"),
    "depression_lag": (_HUMID, "K"),
    "wind_rotation": ((), "degree"),
}
_DRIFTING = ("temperature_night", "temperature_solar", "depression_night")


def fit_bias(
    series: MonthlySeries,
    periods: Periods,
    own: Member,
    neighbours: Sequence[Neighbour],
    reference: Member | None,
    settings: AdjustmentSettings,
    prior: StepSettings,
    search: SearchSettings,
    reach: NeighbourSettings,
    known: Sequence[KnownStep] = (),
) -> Bias:
    """Fit the station together with its neighbours and the reference, under the listed breaks."""
    others = most_useful(own, [(n.load(), n.distance_km) for n in neighbours], reach.used)
    starts, ends = in_months(periods.starts), in_months(periods.ends)
    members = [*others, *filter(None, [reference]), own]
    return estimate_bias(
        series,
        members,
        (starts[0], ends[-1]),
        periods.reach,
        starts[1:] - ends[:-1],
        settings,
        prior,
        search,
        known,
    )


def _term(values: Floats, name: str) -> Floats:
    """One term from values whose last axis holds all."""
    shape = {0: (), 1: (-1,), 2: (HUMID_LEVELS, BANDS)}[len(_STORED[name][0])]
    return values[..., TERMS[name]].reshape(*values.shape[:-1], *shape)


def offset_dataset(
    observed: xr.Dataset,
    filled: xr.Dataset,
    series: MonthlySeries,
    periods: Periods,
    bias: Bias,
    settings: AdjustmentSettings,
) -> xr.Dataset:
    """A term is what to add in each segment, and its ``_ensemble`` how that may be wrong.

    Its ``_walk`` is added too, along straight lines between the knots, and ``_undetected`` is how
    that may be wrong. Its ``_drift`` is zero, and there to be edited: it is added in proportion,
    from -½ at the segment's start to ½ at its end.
    """
    starts, ends = in_months(periods.starts), in_months(periods.ends)
    year = settings.consistent_with
    anchor = ends[-1] if year is None else float(np.clip(12 * (year - 1970), starts[0], ends[-1]))
    kinds = np.array([change.kind for change in bias.changes])
    listed = kinds == STEP

    def to_come(times: Floats) -> Floats:
        """On (time, change): the share of each change that lies between then and the anchor."""
        return np.column_stack([c.done(np.array(anchor)) - c.done(times) for c in bias.changes])

    knots, errors = np.unique([*bias.knots, anchor]), bias.errors.transpose(2, 0, 1)
    by_segment, by_knot = to_come(ends) * listed, to_come(knots) * ~listed
    values, members, walk = (
        by_segment @ bias.removed,
        by_segment.astype("f4") @ errors,
        by_knot @ bias.removed,
    )
    variables: dict[str, Any] = {}
    for name, (dims, unit) in _STORED.items():
        variables[name] = (("segment", *dims), _term(values, name), unit)
        variables[name + ENSEMBLE] = (("member", "segment", *dims), _term(members, name), unit)
        if name in _DRIFTING:
            variables[name + DRIFT] = (("segment", *dims), 0 * _term(values, name), unit)
            variables[name + WALK] = (("knot", *dims), _term(walk, name), unit)
    undetected, sun = by_knot.astype("f4") @ errors, np.float32(series.heating.mean())
    night, solar = (_term(undetected, f"temperature_{part}") for part in ("night", "solar"))
    drying = _term(undetected, "depression_night") @ np.diff(BAND_EDGES).astype("f4")
    segment = np.searchsorted(observed["time"].to_numpy(), periods.starts[1:])
    nodes = [
        depression_nodes(part) for part in np.split(comparable_humidity(observed, filled), segment)
    ]
    variables |= {
        "temperature" + UNDETECTED: (("member", "knot", *_LEVEL), night + sun * solar, "K"),
        "depression" + UNDETECTED: (("member", "knot", *_HUMID), drying, "K"),
        "wind_rotation" + UNDETECTED: (
            ("member", "knot"),
            _term(undetected, "wind_rotation"),
            "degree",
        ),
        "depression_nodes": (
            ("segment", *_BANDS),
            np.where(np.isnan(nodes).all(axis=0), series.humidity.nodes, nodes),
            "K",
        ),
        "node_temperatures": (_BANDS, series.humidity.temperatures, "K"),
        "node_lags": (_BANDS, series.humidity.lags, "1"),
    }
    month, types = np.floor(knots), np.vstack([[UNKNOWN_SONDE] * 2, periods.types])
    sondes = {"old_sonde": ("segment", types[:, 0]), "new_sonde": ("segment", types[:, 1])}
    # In the order in which a saved copy is read back, so that sums over both round alike.
    return xr.Dataset(
        {
            name: (dims, np.asarray(values, order="C"), {"units": unit})
            for name, (dims, values, unit) in variables.items()
        },
        coords={
            "start": ("segment", periods.starts),
            "end": ("segment", periods.ends),
            "start_earliest": ("segment", periods.spans[:, 0]),
            "start_latest": ("segment", periods.spans[:, 1]),
            "phased": ("segment", periods.phased),
            "knot": month_start(month)
            + (month_start(month + 1) - month_start(month)) * (knots - month),
            "level": list(LEVEL_NAMES),
            "humid_level": list(LEVEL_NAMES[:HUMID_LEVELS]),
            "band": BAND_CENTRES,
            **(sondes if (types != UNKNOWN_SONDE).any() else {}),
        },
        attrs={
            "station": series.station,
            "method": "joint",
            "anchor_segment": int(np.searchsorted(starts, anchor, "right")) - 1,
        },
    )
