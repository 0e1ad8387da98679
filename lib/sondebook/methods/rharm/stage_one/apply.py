"""RHARM's Stage I for a station's record: Madonna et al. 2022, sections 3.1 and 3.2."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sondebook.archive.history.sonde_codes import family_codes
from sondebook.core.flags import Flag, has_flag, with_flag
from sondebook.core.layout import DEPRESSION, RELATIVE_HUMIDITY, TEMPERATURE, WIND_COMPONENTS
from sondebook.core.log import logged
from sondebook.methods.rharm.fields import Field, fields_of, with_fields
from sondebook.methods.rharm.stage_one import gruan_like
from sondebook.methods.rharm.stage_one.gruan_like import StageOneSettings
from sondebook.methods.rharm.stage_one.user_tables import read_flux_table, read_sonde_table
from sondebook.methods.rs92.published import along_pressure
from sondebook.methods.rs92.sunlight import level_solar_elevation
from sondebook.stats.seasons import calendar_year

Rows = NDArray[np.intp]
Floats = NDArray[np.floating]
Changes = dict[str, tuple[Floats, Floats]]  # by variable: new values, and the change's uncertainty

OVERSHOOT = (
    "RHARM's Stage I can do harm, as it makes the RS92 moister than GRUAN does: for humidity "
    'use [rharm_stage_one] hygrometer_heating = "sensor", or the joint method.'
)


def rs92_changes(
    values: dict[str, Floats], pressure: Any, sun: Any, year: Any, settings: StageOneSettings
) -> Changes:
    """The GRUAN-like processing of temperature, relative humidity and wind, on any levels."""
    flux = read_flux_table(settings.flux_table) if settings.flux_table else gruan_like.FITTED_FLUX
    terms = gruan_like.radiation(pressure, sun, year, settings, flux)
    changes: Changes = {
        TEMPERATURE: (values[TEMPERATURE] + terms.adjustment, terms.uncertainty),
        RELATIVE_HUMIDITY: gruan_like.adjusted_humidity(
            values[RELATIVE_HUMIDITY], values[TEMPERATURE], pressure, year, terms, settings
        ),
    }
    for name in WIND_COMPONENTS:
        residual, doubt = gruan_like.wind_residual(name, pressure, terms.heating > 0)
        changes[name] = (values[name] + residual, doubt)
    return changes


def _table_changes(
    values: dict[str, Floats], pressure: Any, sun: Any, rows: pd.DataFrame
) -> Changes:
    """The adjustments of one sonde type; NaN where its table has none."""
    applies = {"all": True, "day": sun > 0, "night": sun <= 0}
    rows, changes = rows.rename(columns={"pressure": "pressure_hPa"}), {}
    for name, measured in values.items():
        term, doubt = np.full((2, *measured.shape), np.nan)
        for launches, where in applies.items():
            own = rows[(rows["variable"] == name) & (rows["launches"] == launches)]
            if len(own):
                term = np.where(where, along_pressure(own, "adjustment", pressure), term)
                doubt = np.where(where, along_pressure(own, "uncertainty", pressure), doubt)
        is_factor = name == RELATIVE_HUMIDITY
        changes[name] = (
            (measured * term, measured * doubt) if is_factor else (measured + term, doubt)
        )
    return changes


def _borrow_uncertainty(
    doubt: Floats, sun_known: NDArray[np.bool_], cloudy: Any, time: Any
) -> None:
    """Give soundings under an unknown sun the uncertainty of the nearest one with the same sky."""
    for sky in (cloudy, ~cloudy):
        lenders, borrowers = np.flatnonzero(sky & sun_known), np.flatnonzero(sky & ~sun_known)
        if len(lenders) and len(borrowers):
            nearest = pd.Index(time[lenders]).get_indexer(time[borrowers], method="nearest")
            doubt[borrowers] = np.fmax(doubt[lenders[nearest]], doubt[borrowers])


def _apply(
    field: Field, rows: Rows, where: Any, change: tuple[Floats, Floats], noise: float
) -> int:
    values, doubt = change
    # GRUAN's own products come corrected.
    where = where & np.isfinite(values) & ~has_flag(field.flags[rows], Flag.CORRECTED)
    systematic = np.hypot(doubt, field.systematic[rows])
    field.values[rows] = np.where(where, values, field.values[rows])
    field.systematic[rows] = np.where(where, systematic, field.systematic[rows])
    field.total[rows] = np.where(where, np.hypot(systematic, noise), field.total[rows])
    field.flags[rows] = with_flag(field.flags[rows], Flag.CORRECTED, where)
    return int(where.sum())


def apply_stage_one(record: xr.Dataset, settings: StageOneSettings) -> xr.Dataset:
    """Adjust the RS92 by physics and other sondes by table; such values get `Flag.CORRECTED`."""
    time, code, pressure = (record[name].to_numpy() for name in ("time", "sonde_code", "pressure"))
    year = calendar_year(time)
    is_rs92 = np.isin(code, family_codes("RS92"))
    groups: list[tuple[Any, pd.DataFrame | None]] = [(is_rs92, None)]
    if settings.sonde_table:
        by_code = read_sonde_table(settings.sonde_table).groupby("sonde_code")
        groups += [((code == own) & ~is_rs92, table) for own, table in by_code]
    groups = [(np.flatnonzero(chosen & (year >= settings.first_year)), t) for chosen, t in groups]
    if not any(len(rows) for rows, _ in groups):
        return record

    fields, count = fields_of(record), 0
    for rows, table in (group for group in groups if len(group[0])):
        values = {name: field.values[rows] for name, field in fields.items()}
        if table is None:
            sun = level_solar_elevation(
                record, rows, settings.ascent_speed, settings.release_lead_minutes
            )
            changes = rs92_changes(values, pressure, sun, year[rows, None], settings)
            cloudy = (values[RELATIVE_HUMIDITY] > settings.cloudy_percent).any(axis=1)
            for name in (TEMPERATURE, RELATIVE_HUMIDITY):
                _borrow_uncertainty(changes[name][1], np.isfinite(sun[:, 0]), cloudy, time[rows])
        else:
            sun = record["solar_elevation"].to_numpy()[rows, None]
            changes = _table_changes(values, pressure, sun, table)
        for name, change in changes.items():
            random, interpolation = settings.by_variable(name)
            noise = random if table is None else float(np.hypot(random, interpolation))
            levels = (pressure >= settings.humidity_top_hpa) | (name != RELATIVE_HUMIDITY)
            count += _apply(fields[name], rows, levels, change, noise)
    adjusted = with_fields(record, fields, settings.humidity_top_hpa)
    moistened = is_rs92[:, None] & has_flag(fields[RELATIVE_HUMIDITY].flags, Flag.CORRECTED)
    moistened &= ~has_flag(record[f"{DEPRESSION}_flag"].to_numpy(), Flag.CORRECTED)
    notes = [OVERSHOOT] if settings.hygrometer_heating == "printed" and moistened.any() else []
    return logged(adjusted, {"rharm_stage_one_values": count}, notes)
