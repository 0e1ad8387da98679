"""Every region, height and kind of launch of some runs: the tables and the series."""

from collections.abc import Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from sondebook.core.layout import UNITS
from sondebook.stats.trend_fit import slope_weights
from sondebook.trends.regional.areas import Ground
from sondebook.trends.regional.estimate import estimate, without_stations
from sondebook.trends.regional.fields import Field, Height, fields_of
from sondebook.trends.regional.request import Request
from sondebook.trends.regional.series_file import SeriesFile
from sondebook.trends.regional.station_series import ALL
from sondebook.trends.regional.store import Store
from sondebook.trends.regional.tropopause import TROPOPAUSE
from sondebook.trends.settings import DEFAULTS

COLUMNS = (
    *("run", "region", "variable", "pressure", "layer", "launches", "trend_raw", "trend"),
    *("trend_uncertainty", "adjustment_uncertainty", "trend_low", "trend_high", "stations"),
    *("variability_uncertainty", "trend_raw_uncertainty", "significant", "status", "units"),
    *("first_year", "last_year", "months", "first_month", "last_month", "stations_left_out"),
    *("area_share", "covers", "unadjusted_share", "adjustment_errors", "trend_reference"),
    *("trend_minus_reference", "trend_minus_reference_uncertainty", "reference_circular"),
)
STATION_COLUMNS = (
    *("run", "station", "variable", "pressure", "layer", "months", "used", "trend_raw", "trend"),
    *("latitude", "longitude"),
)


class Analysis(NamedTuple):
    """What ``trends.csv``, ``stations.csv`` and ``series.nc`` hold."""

    table: pd.DataFrame
    stations: pd.DataFrame
    series: xr.Dataset


def analyse(stores: Mapping[str, Store], request: Request) -> Analysis:
    """The regional means of the runs, which are given by name."""
    rows: dict[tuple[str, str, str, Height, str], dict[str, Any]] = {}
    stations, series = [], SeriesFile(list(stores), request)
    for run, store in stores.items():
        insides = [area.holds(store.places) for area in request.areas]
        grounds = [Ground(area.box, store.places) for area in request.areas]
        wanted = np.flatnonzero(np.any(insides, axis=0))
        absent = set(wanted.tolist())
        for name, launches in product(request.variables, request.launches):
            for height, field in fields_of(store, wanted, name, launches, request):
                for area, inside, ground in zip(request.areas, insides, grounds, strict=True):
                    found = estimate(field, inside, ground, store.places, request)
                    rows[run, area.name, name, height, launches] = found.row
                    series.add(run, area.name, name, height, launches, found.series)
                if launches == ALL:
                    own = _station_rows(field, store.places, request)
                    stations.append(own.assign(run=run, variable=name, **_where(height)))
                    absent -= set(field.stations.tolist())
        if absent:
            without = store.places.iloc[sorted(absent)].reset_index(names="station")
            stations.append(without.assign(run=run, months=0, used=False))

    asked = [layer.name for layer in request.layers] + [TROPOPAUSE]

    def order(height: Height) -> tuple[bool, float]:
        if isinstance(height, str):
            return True, asked.index(height) if height in asked else -1
        return False, -height

    table, nothing = [], without_stations(request).row
    years = dict(zip(("first_year", "last_year"), request.years, strict=True))
    held = {name: {key[3] for key in rows if key[2] == name} for name in request.variables}
    for run, area, name in product(stores, request.areas, request.variables):
        for height, launches in product(sorted(held[name], key=order), request.launches):
            key = {"run": run, "region": area.name, "variable": name, "launches": launches}
            row = rows.get((run, area.name, name, height, launches), nothing)
            table.append(
                key | _where(height) | row | years | {"units": f"{UNITS[name]} per decade"}
            )
    by_station = pd.concat(stations, ignore_index=True) if stations else pd.DataFrame()
    heights = sorted(set[Height]().union(*held.values()), key=order)
    return Analysis(
        pd.DataFrame(table, columns=COLUMNS),
        by_station.reindex(columns=STATION_COLUMNS),
        series.dataset(heights),
    )


def _where(height: Height) -> dict[str, Any]:
    is_layer = isinstance(height, str)
    return {"pressure": np.nan if is_layer else height, "layer": height if is_layer else None}


def _station_rows(field: Field, places: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Each station's months of the period, whether they were enough, and its own trends."""
    values, raw = (field.parts[part][:, request.period] for part in ("homogenized", "raw"))
    months = np.isfinite(values).sum(1)
    table = places.iloc[field.stations][["latitude", "longitude"]].reset_index(names="station")
    for column, series in (("trend_raw", raw + 0 * values), ("trend", values)):
        slope = (slope_weights(series) * np.nan_to_num(series)).sum(1)
        enough = np.isfinite(series).sum(1) >= DEFAULTS.shortest_months
        table[column] = np.where(enough, slope, np.nan)
    return table.assign(months=months, used=months >= request.months_needed)
