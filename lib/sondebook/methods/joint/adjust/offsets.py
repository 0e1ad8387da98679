"""The joint method's adjustment as a Dataset, which can be saved, edited and handed back."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.layout import ENSEMBLE
from sondebook.core.levels import HUMID_LEVELS, LEVEL_NAMES
from sondebook.methods.joint.adjust import patterns as row
from sondebook.methods.joint.adjust import series as channel
from sondebook.methods.joint.adjust.series import StepSeries
from sondebook.methods.joint.quantile_bands import BAND_CENTRES, BANDS

Floats = NDArray[np.floating]

DRIFT, UNSEEN = "_drift", "_unseen"
_DRIFTING = ("temperature_night", "temperature_solar", "depression_night")


def _terms(rows: Floats, light: float, contrast: float) -> dict[str, tuple[Any, Floats, str]]:
    """Dimensions, values and unit of each term, from values on (..., pattern row)."""
    solar, moist_solar = rows[..., row.SOLAR_TEMPERATURES], rows[..., row.SOLAR_HUMIDITIES]
    bands = rows[..., channel.HUMIDITY_BANDS].reshape(*rows.shape[:-1], HUMID_LEVELS, BANDS)
    series, moist_series = (
        rows[..., columns]
        for columns in (channel.TEMPERATURE_CONTRASTS, channel.HUMIDITY_CONTRASTS)
    )
    level, humid = ("level",), ("humid_level",)
    return {
        "temperature_night": (level, rows[..., row.NIGHT_TEMPERATURES], "K"),
        "temperature_solar": (level, solar, "K"),
        "temperature_series": (level, series - contrast * solar, "K"),
        "depression_night": ((*humid, "band"), bands - light * moist_solar[..., None], "K"),
        "depression_solar": (humid, moist_solar, "K"),
        "depression_series": (humid, moist_series - contrast * moist_solar, "K"),
        "depression_per_kelvin": (humid, rows[..., row.HUMIDITY_PER_KELVIN], "1"),
        "depression_lag": (humid, rows[..., row.HUMIDITY_LAG], "K"),
        "wind_rotation": ((), rows[..., row.ROTATION], "degree"),
    }


def offset_dataset(
    record: xr.Dataset, station: StepSeries | None, steps: Floats, drifts: Floats, unseen: Floats
) -> xr.Dataset:
    """``steps`` and ``drifts`` are on (best estimate and then departures from it, unknown, row).

    A term is what to add in each segment, on average. Its ``_drift`` is added in proportion, from
    -½ at the segment's start to ½ at its end. Its ``_unseen`` is the standard deviation of what
    the changes that were not found add up to in a decade.
    """
    later = np.cumsum(steps[:, ::-1], axis=1)[:, ::-1]
    offsets = np.concatenate([later, np.zeros((len(steps), 1, steps.shape[2]))], axis=1)
    sun = (station.mean_daylight, station.daylight_contrast) if station else (0.0, 0.0)
    time, blank = record["time"].to_numpy(), np.full((1, HUMID_LEVELS, BANDS), np.nan)
    starts = station.starts if station else time[:1]
    bands = ("humid_level", "band")
    variables: dict[str, Any] = {
        "depression_nodes": (("segment", *bands), station.nodes if station else blank, "K"),
        "node_temperatures": (bands, station.node_temperatures if station else blank[0], "K"),
        "node_lags": (bands, station.node_lags if station else blank[0], "1"),
    }
    terms = _terms(offsets, *sun)
    terms |= {n + DRIFT: term for n, term in _terms(-drifts, *sun).items() if n in _DRIFTING}
    for name, (dims, values, units) in terms.items():
        variables[name] = (("segment", *dims), values[0], units)
        variables[name + ENSEMBLE] = (("member", "segment", *dims), values[1:].astype("f4"), units)
    variables |= {
        "temperature" + UNSEEN: ("level", unseen[channel.TEMPERATURES], "K"),
        "depression" + UNSEEN: (bands, unseen[channel.HUMIDITY_BANDS].reshape(-1, BANDS), "K"),
        "wind_rotation" + UNSEEN: ((), unseen[row.ROTATION], "degree"),
    }
    # In the order in which a saved copy is read back, so that sums over both round alike.
    return xr.Dataset(
        {
            name: (dims, np.asarray(values, order="C"), {"units": unit})
            for name, (dims, values, unit) in variables.items()
        },
        coords={
            "start": ("segment", starts),
            "end": ("segment", station.ends if station else time[-1:]),
            "start_earliest": ("segment", station.spans[:, 0] if station else starts),
            "start_latest": ("segment", station.spans[:, 1] if station else starts),
            "phased": ("segment", station.phased if station else [False]),
            "level": list(LEVEL_NAMES),
            "humid_level": list(LEVEL_NAMES[:HUMID_LEVELS]),
            "band": BAND_CENTRES,
        },
        attrs={"station": record.attrs["station"], "method": "joint"},
    )
