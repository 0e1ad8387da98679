"""Applying the joint method's adjustments, each with its flag, uncertainty and ensemble."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.flags import Flag, has_flag, with_flag
from sondebook.core.layout import (
    DEPRESSION,
    EASTWARD,
    ENSEMBLE,
    FROM_ADJUSTMENT,
    HEIGHT,
    NORTHWARD,
    PRIMARY,
    TEMPERATURE,
)
from sondebook.core.levels import HUMID_LEVELS, LEVELS, has_values, split_surface, with_surface
from sondebook.core.speed.threads import in_threads
from sondebook.methods.joint.adjust.covariates import Covariates
from sondebook.methods.joint.adjust.humidity import humidity_shift, usable_nodes
from sondebook.methods.joint.adjust.offsets import DRIFT
from sondebook.methods.joint.quantile_bands import BAND_EDGES, BANDS
from sondebook.methods.joint.series.channels import IS_ALOFT
from sondebook.methods.joint.series.monthly import row_means
from sondebook.methods.joint.sondes.types import UNDECIDED, segments_by_type
from sondebook.physics.hydrostatic import height_change, usual_ground_pressure

Floats = NDArray[np.floating]

# A map from value to value cannot follow all that a sensor's error depends on. This share of a
# humidity adjustment is added to its uncertainty; it is the scatter seen on simulated networks.
UNMAPPED_SHARE = 0.4
# Likewise, no one curve of heating against the sun's elevation fits every thermometer.
SOLAR_SHAPE_SHARE = 0.25
# K. A humidity adjustment less certain than a day's weather was extrapolated from other levels.
_MERE_GUESS = 10.0


Change = tuple[Floats, Floats]
"""Shift and uncertainty on (time, level)."""


def apply_offsets(observed: xr.Dataset, filled: xr.Dataset, offsets: xr.Dataset) -> xr.Dataset:
    """Add the adjustments to every primary variable that has values."""
    when = Covariates(filled, offsets)
    names = [name for name in PRIMARY if has_values(filled, name)]
    changes = _changes(names, observed, filled, when, offsets)
    by_type = segments_by_type(filled, offsets)
    segment = np.where(by_type == UNDECIDED, when.segment, by_type)
    _adjust_as(segment, np.flatnonzero(segment != when.segment), changes, observed, filled, offsets)
    _blend_near_breaks(changes, observed, filled, offsets, by_type == UNDECIDED)
    piece, ensembles = _ensembles(filled, when, offsets)
    variables: dict[str, Any] = {"segment_index": ("time", piece.astype(np.int16))}
    anchor = offsets.attrs.get("anchor_segment", when.segment[-1])
    for name, (shift, spread) in changes.items():
        values = with_surface(filled, name)
        moved = np.isfinite(values) & (shift != 0)
        flags = with_flag(with_surface(filled, f"{name}_flag"), Flag.ADJUSTED, moved)
        values = (values + np.where(moved, shift, 0)).astype(np.float32)
        if name == DEPRESSION:
            flags, values = with_flag(flags, Flag.CLIPPED, values < 0), np.maximum(values, 0)
            left = np.isfinite(values) & (segment != anchor)[:, None] & ~moved
            left &= ~has_flag(flags, Flag.ESTIMATED)  # made from the latest sonde's reports
            flags = with_flag(flags, Flag.UNADJUSTED, left)
        earlier = np.nan_to_num(with_surface(filled, name + FROM_ADJUSTMENT))
        variables |= split_surface(name, values) | split_surface(f"{name}_flag", flags)
        variables |= split_surface(name + FROM_ADJUSTMENT, np.hypot(earlier, spread, dtype="f4"))
    for name in (name for name in PRIMARY if name not in changes):
        variables |= split_surface(name + FROM_ADJUSTMENT, np.zeros((len(piece), LEVELS), "f4"))
    for name, members in ensembles.items():
        dims = ("member", "segment", "pressure")
        variables[name + ENSEMBLE] = (dims, members[..., 1:].astype(np.float32))
    return filled.assign(variables).assign_attrs(joint_ensemble=int("knot" in offsets.coords))


def _changes(
    names: Collection[str],
    observed: xr.Dataset,
    filled: xr.Dataset,
    when: Covariates,
    offsets: xr.Dataset,
) -> dict[str, Change]:
    sensors: dict[Callable[..., dict[str, Change]], set[str]] = {
        _temperature_and_height: {TEMPERATURE, HEIGHT},
        partial(_humidity, observed): {DEPRESSION},
        _wind: {EASTWARD, NORTHWARD},
    }
    used = [sensor for sensor, measured in sensors.items() if not measured.isdisjoint(names)]
    parts = in_threads(lambda sensor: sensor(filled, when, offsets), used)
    return {name: change for part in parts for name, change in part.items() if name in names}


def _adjust_as(
    segment: NDArray[np.intp],
    rows: NDArray[np.intp],
    changes: dict[str, Change],
    observed: xr.Dataset,
    filled: xr.Dataset,
    offsets: xr.Dataset,
) -> None:
    """Give some launches the adjustment of another segment than that of their date."""
    if not len(rows):
        return
    rows = rows[np.argsort(segment[rows], kind="stable")]  # `Covariates` takes segments in order
    observed, filled = observed.isel(time=rows), filled.isel(time=rows)
    own = _changes(changes, observed, filled, Covariates(filled, offsets, segment[rows]), offsets)
    for name, (shift, spread) in changes.items():
        shift[rows], spread[rows] = own[name]


def _blend_near_breaks(
    changes: dict[str, Change],
    observed: xr.Dataset,
    filled: xr.Dataset,
    offsets: xr.Dataset,
    in_doubt: NDArray[np.bool_],
) -> None:
    """Within a break's span a sounding may be of either sonde, which adds to its uncertainty.

    Where the new sonde was phased in, the adjustment passes from the one to the other as well.
    """
    if "phased" not in offsets or offsets.sizes["segment"] == 1:
        return
    time = filled["time"].to_numpy()
    first, date, last = (offsets[f"start{end}"].to_numpy() for end in ("_earliest", "", "_latest"))
    nearest = np.searchsorted(date[1:-1] + np.diff(date[1:]) / 2, time).clip(0, len(date) - 2) + 1
    rows = np.flatnonzero(in_doubt & (time >= first[nearest]) & (time < last[nearest]))
    if not len(rows):
        return
    new, time = nearest[rows], time[rows]
    edge = np.where(time < date[new], first[new], last[new])
    other = (0.5 * (time - edge) / (date[new] - edge))[:, None]  # the chance of the other sonde
    observed, filled = observed.isel(time=rows), filled.isel(time=rows)
    before, after = (
        _changes(changes, observed, filled, Covariates(filled, offsets, segment), offsets)
        for segment in (new - 1, new)
    )
    phased = offsets["phased"].to_numpy().astype(bool)[new, None]
    for name, (shift, spread) in changes.items():
        apart = (after[name][0] - before[name][0]) * np.where(time < date[new], 1, -1)[:, None]
        shift[rows] += phased * other * apart
        spread[rows] = np.sqrt(spread[rows] ** 2 + other * (1 - phased * other) * apart**2)


def _lifted(warming: Floats, ground: Any) -> Floats:
    aloft = height_change(warming[..., 1:], np.asarray(ground))
    return np.concatenate([np.zeros_like(aloft[..., :1]), aloft], axis=-1)


def _usual_ground(record: xr.Dataset) -> np.float32:
    measured = record["surface_air_pressure"].to_numpy()
    return np.float32(usual_ground_pressure(measured, record.attrs["elevation"]))


def _temperature_and_height(
    record: xr.Dataset, when: Covariates, offsets: xr.Dataset
) -> dict[str, Change]:
    terms = when.factors(offsets, "temperature")
    warming = when.total([offsets[name].to_numpy() for name in terms], list(terms.values()))
    for name in ("temperature_night", "temperature_solar"):
        if (walk := when.undetected.walk(offsets, name)) is not None:
            warming += walk * terms[name][:, None]
    factors = [factor for name, factor in terms.items() if name + ENSEMBLE in offsets]
    members = [offsets[name + ENSEMBLE].to_numpy() for name in terms if name + ENSEMBLE in offsets]
    unseen = when.undetected.members["temperature"]
    heating = offsets["temperature_solar"].to_numpy().astype("f4")[when.segment]
    variance = when.spread(members, factors) ** 2 + when.undetected.variance(unseen)
    variance += (SOLAR_SHAPE_SHARE * heating) ** 2 * when.light[:, None]
    lift, doubt = np.zeros((2, *warming.shape), "f4")
    if np.isfinite(record[HEIGHT].to_numpy()).any():
        ground, usual = record["surface_air_pressure"].to_numpy(), _usual_ground(record)
        lift = _lifted(warming, np.where(ground > 0, ground, usual))
        doubt = when.spread([_lifted(member, usual) for member in members], factors)
        doubt = np.sqrt(doubt**2 + when.undetected.variance(_lifted(unseen, usual)))
    return {TEMPERATURE: (warming, np.sqrt(variance)), HEIGHT: (lift, doubt)}


def _band_members(offsets: xr.Dataset, light: float) -> tuple[Floats, Floats]:
    """On (member, segment, level, band): the humidity adjustments' errors, and their drifts'."""
    night, solar = (offsets[f"depression_{t}{ENSEMBLE}"].to_numpy() for t in ("night", "solar"))
    drift = offsets.get(f"depression_night{DRIFT}{ENSEMBLE}")
    return night + light * solar[..., None], 0 * night if drift is None else drift.to_numpy()


def _humidity(
    observed: xr.Dataset, filled: xr.Dataset, when: Covariates, offsets: xr.Dataset
) -> dict[str, Change]:
    depression = with_surface(filled, DEPRESSION)[:, :HUMID_LEVELS]
    whole = np.zeros((2, len(depression), LEVELS), np.float32)
    if np.isnan(depression).all():
        return {DEPRESSION: (whole[0], whole[1])}
    shift, nodes = humidity_shift(depression, when, offsets), usable_nodes(offsets)
    steps, drifts = (np.mean(m**2, axis=0) for m in _band_members(offsets, when.light.mean()))
    known, more = np.zeros((2, *depression.shape), np.float32)
    for segment, span in enumerate(when.spans):
        for level in np.flatnonzero(np.isfinite(nodes[segment, :, 0])):
            cell, values = (segment, level), depression[span, level]
            place = np.interp(values, nodes[cell], np.arange(BANDS)).round()
            band = np.nan_to_num(place).astype(np.intp)
            known[span, level] = np.interp(values, nodes[cell], np.sqrt(steps[cell]))
            more[span, level] = drifts[cell][band] * when.position[span] ** 2
    more += when.undetected.variance(when.undetected.members["depression"])
    solar, series = (offsets[f"depression_{t}{ENSEMBLE}"].to_numpy() for t in ("solar", "series"))
    more += np.mean(solar**2 + series**2, axis=0)[when.segment] / 4

    # An estimate says little of one day's humidity, so stretching it would only add noise. One
    # for a cold day already comes from recent sondes; those for dry days move as one.
    flags = with_surface(filled, f"{DEPRESSION}_flag")[:, :HUMID_LEVELS]
    estimated = has_flag(flags, Flag.ESTIMATED)
    if estimated.any():
        replaced = estimated & np.isfinite(with_surface(observed, DEPRESSION)[:, :HUMID_LEVELS])
        together = when.segment_means(np.where(replaced, shift, np.nan))
        shift = np.where(estimated, together * replaced, shift)
    spread = np.sqrt(known**2 + more + (UNMAPPED_SHARE * shift) ** 2)
    shift[known > _MERE_GUESS] = 0
    whole[..., :HUMID_LEVELS] = np.nan_to_num([shift, spread])
    return {DEPRESSION: (whole[0], whole[1])}


def _wind(record: xr.Dataset, when: Covariates, offsets: xr.Dataset) -> dict[str, Change]:
    angle = np.deg2rad(offsets["wind_rotation"].to_numpy()).astype("f4")[when.segment, None]
    variance = np.mean(offsets["wind_rotation" + ENSEMBLE].to_numpy() ** 2, axis=0)[when.segment]
    variance = variance + when.undetected.variance(when.undetected.members["wind_rotation"])[:, 0]
    doubt, aloft = np.deg2rad(np.sqrt(variance)).astype("f4")[:, None], IS_ALOFT.astype("f4")
    # The surface wind comes from a mast, and a component without its partner cannot be turned.
    eastward, northward = with_surface(record, EASTWARD), with_surface(record, NORTHWARD)
    aloft = aloft * np.isfinite(eastward + northward)
    eastward, northward = np.nan_to_num(eastward), np.nan_to_num(northward)
    return {
        name: (
            (along * (np.cos(angle) - 1) + across * np.sin(angle)) * aloft,
            np.abs(across) * doubt * aloft,
        )
        for name, along, across in (
            (EASTWARD, eastward, northward),
            (NORTHWARD, northward, -eastward),
        )
    }


def _ensembles(
    record: xr.Dataset, when: Covariates, offsets: xr.Dataset
) -> tuple[NDArray[np.intp], dict[str, Floats]]:
    """Each sounding's piece of a segment, and each variable's errors on (member, piece, level).

    Pieces are a few years long, so that drifts and the changes that were not found can tilt trends.
    """
    age = np.floor(when.undetected.place).clip(max=np.ceil(when.undetected.place.max()) - 1)
    piece = np.cumsum(np.append(False, (np.diff(when.segment) != 0) | (np.diff(age) != 0)))
    position, place = (
        np.bincount(piece, part) / np.bincount(piece)
        for part in (when.position, when.undetected.place)
    )
    segment, light = when.segment[np.searchsorted(piece, np.arange(len(place)))], when.light.mean()
    warming, drying, turn = (
        when.undetected.at(each, place) for each in when.undetected.members.values()
    )
    for name in (n for n in when.factors(offsets, "temperature") if n + ENSEMBLE in offsets):
        factor = position[:, None] if name.endswith(DRIFT) else 1
        factor = factor * (light if "solar" in name else "night" in name)
        warming += factor * offsets[name + ENSEMBLE].to_numpy()[:, segment]
    steps, drifts = (part @ np.diff(BAND_EDGES) for part in _band_members(offsets, light))
    drying += steps[:, segment] + position[:, None] * drifts[:, segment]
    turn += offsets["wind_rotation" + ENSEMBLE].to_numpy()[:, segment, None]
    turn = np.deg2rad(turn) * IS_ALOFT
    eastward, northward = (
        row_means(with_surface(record, name).T) for name in (EASTWARD, NORTHWARD)
    )
    return piece, {
        TEMPERATURE: warming,
        HEIGHT: _lifted(warming, _usual_ground(record)),
        DEPRESSION: np.pad(drying, ((0, 0), (0, 0), (0, LEVELS - HUMID_LEVELS))),
        EASTWARD: turn * northward,
        NORTHWARD: -turn * eastward,
    }
