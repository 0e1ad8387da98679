"""Applying the joint method's adjustments, each with its flag, uncertainty and ensemble."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.flags import Flag, has_flag, with_flag
from sondebook.core.layout import (
    DEPRESSION,
    EASTWARD,
    FROM_ADJUSTMENT,
    HEIGHT,
    NORTHWARD,
    TEMPERATURE,
)
from sondebook.core.levels import HUMID_LEVELS, LEVELS, split_surface, with_surface
from sondebook.methods.joint.adjust.humidity import Circumstances, humidity_shift, usable_nodes
from sondebook.methods.joint.dekads import segment_means
from sondebook.methods.joint.quantile_bands import BAND_EDGES
from sondebook.physics.hydrostatic import height_change, usual_ground_pressure

Floats = NDArray[np.floating]

# A map from value to value cannot follow all that a sensor's error depends on. This share of a
# humidity adjustment is added to its uncertainty; it is the scatter seen on simulated networks.
_UNMAPPED_SHARE = 0.3
# Likewise, no one curve of heating against the sun's elevation fits every thermometer.
_SOLAR_SHAPE_SHARE = 0.25
# K. A humidity adjustment less certain than a day's weather was extrapolated from other levels.
_MERE_GUESS = 10.0


def apply_offsets(observed: xr.Dataset, filled: xr.Dataset, offsets: xr.Dataset) -> xr.Dataset:
    """Add the adjustments to every primary variable."""
    when = Circumstances(filled, offsets)
    changes = (
        _temperature_and_height(filled, when, offsets)
        | _humidity(observed, filled, when, offsets)
        | _wind(filled, when, offsets)
    )
    variables: dict[str, Any] = {"segment_index": ("time", when.segment.astype(np.int16))}
    for name, (shift, spread, ensemble) in changes.items():
        values = with_surface(filled, name)
        moved = np.isfinite(values) & (shift != 0)
        flags = with_flag(with_surface(filled, f"{name}_flag"), Flag.ADJUSTED, moved)
        values = (values + np.where(moved, shift, 0)).astype(np.float32)
        if name == DEPRESSION:
            flags, values = with_flag(flags, Flag.CLIPPED, values < 0), np.maximum(values, 0)
            left = np.isfinite(values) & (when.segment < when.segment[-1])[:, None] & ~moved
            left &= ~has_flag(flags, Flag.ESTIMATED)  # made from the latest sonde's reports
            flags = with_flag(flags, Flag.UNADJUSTED, left)
        earlier = np.nan_to_num(with_surface(filled, name + FROM_ADJUSTMENT))
        variables |= split_surface(name, values) | split_surface(f"{name}_flag", flags)
        variables |= split_surface(name + FROM_ADJUSTMENT, np.hypot(earlier, spread, dtype="f4"))
        dims = ("member", "segment", "pressure")
        variables[f"{name}_ensemble"] = (dims, ensemble[..., 1:].astype(np.float32))
    return filled.assign(variables)


Change = tuple[Floats, Floats, Floats]
"""Shift and uncertainty on (time, level), and the ensemble on (member, segment, level)."""


def _members(offsets: xr.Dataset, name: str) -> list[Floats]:
    return [offsets[f"{name}_{term}_ensemble"].to_numpy() for term in ("night", "solar", "series")]


def _spread(terms: list[Floats], when: Circumstances) -> Floats:
    """The standard deviation of night + light × solar + half × series, for each sounding."""
    stacked = np.stack(terms)
    moments = np.einsum("imsl,jmsl->sijl", stacked, stacked) / stacked.shape[1]
    factors = np.column_stack([np.ones_like(when.light), when.light, when.half])
    products = (factors[:, :, None] * factors[:, None, :]).reshape(len(factors), -1)
    parts = [products[span] @ m.reshape(9, -1) for span, m in zip(when.spans, moments, strict=True)]
    return np.sqrt(np.maximum(np.concatenate(parts), 0))


def _temperature_and_height(
    record: xr.Dataset, when: Circumstances, offsets: xr.Dataset
) -> dict[str, Change]:
    night = offsets["temperature_night"].to_numpy().astype("f4")
    warming = night[when.segment] + when.by_daylight(offsets, "temperature")
    terms = _members(offsets, "temperature")
    ground = record["surface_air_pressure"].to_numpy()
    usual = np.float32(usual_ground_pressure(ground, record.attrs["elevation"]))

    def lifted(change: Floats, pressure: Any) -> Floats:
        aloft = height_change(change[..., 1:], np.asarray(pressure))
        return np.concatenate([np.zeros_like(aloft[..., :1]), aloft], axis=-1)

    heights = [lifted(term, usual) for term in terms]
    lift = lifted(warming, np.where(ground > 0, ground, usual))
    heating = offsets["temperature_solar"].to_numpy().astype("f4")[when.segment]
    spread = np.hypot(
        _spread(terms, when), _SOLAR_SHAPE_SHARE * heating * when.light[:, None] ** 0.5
    )
    light = when.light.mean()
    return {
        TEMPERATURE: (warming, spread, terms[0] + light * terms[1]),
        HEIGHT: (lift, _spread(heights, when), heights[0] + light * heights[1]),
    }


def _humidity(
    observed: xr.Dataset, filled: xr.Dataset, when: Circumstances, offsets: xr.Dataset
) -> dict[str, Change]:
    depression = with_surface(filled, DEPRESSION)[:, :HUMID_LEVELS]
    shift = humidity_shift(depression, when, offsets)
    night, solar, series = _members(offsets, "depression")
    bands = night + when.light.mean() * solar[..., None]
    nodes, by_band = usable_nodes(offsets), np.sqrt(np.mean(bands**2, axis=0))
    spread = np.zeros(depression.shape, np.float32)
    for segment, span in enumerate(when.spans[:-1]):
        for level in range(HUMID_LEVELS):
            cell = (segment, level)
            spread[span, level] = np.interp(depression[span, level], nodes[cell], by_band[cell])
    contrast = np.sqrt(np.mean(solar**2 + series**2, axis=0))[when.segment] / 2

    # An estimate says little of one day's humidity, so stretching it would only add noise. One
    # for a cold day already comes from recent sondes; those for dry days move as one.
    estimated = has_flag(with_surface(filled, f"{DEPRESSION}_flag"), Flag.ESTIMATED)[
        :, :HUMID_LEVELS
    ]
    replaced = estimated & np.isfinite(with_surface(observed, DEPRESSION)[:, :HUMID_LEVELS])
    if estimated.any():
        together = segment_means(np.where(replaced, shift, np.nan), when.segment)
        shift = np.where(estimated, together * replaced, shift)
    guessed = spread > _MERE_GUESS
    spread = np.sqrt(spread**2 + contrast**2 + (_UNMAPPED_SHARE * shift) ** 2)
    shift[guessed] = 0
    higher = LEVELS - HUMID_LEVELS
    ensemble = np.pad(bands @ np.diff(BAND_EDGES), ((0, 0), (0, 0), (0, higher)))
    shift, spread = (np.pad(np.nan_to_num(a), ((0, 0), (0, higher))) for a in (shift, spread))
    return {DEPRESSION: (shift, spread, ensemble)}


def _wind(record: xr.Dataset, when: Circumstances, offsets: xr.Dataset) -> dict[str, Change]:
    aloft = (np.arange(LEVELS) > 0).astype("f4")  # the surface wind comes from a mast
    angle = np.deg2rad(offsets["wind_rotation"].to_numpy()).astype("f4")[when.segment, None]
    members = np.deg2rad(offsets["wind_rotation_ensemble"].to_numpy())
    doubt = np.sqrt(np.mean(members**2, axis=0))[when.segment, None] * aloft
    eastward, northward = with_surface(record, EASTWARD), with_surface(record, NORTHWARD)
    changes = {}
    for name, along, across in ((EASTWARD, eastward, northward), (NORTHWARD, northward, -eastward)):
        shift = (along * (np.cos(angle) - 1) + across * np.sin(angle)) * aloft
        usual = segment_means(across, np.zeros(len(across), int))[0] * aloft
        changes[name] = (shift, np.abs(across) * doubt, members[..., None] * usual)
    return changes
