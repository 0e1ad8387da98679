"""Random errors, representativity errors and biases: the rows of ``errors.csv``."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sondebook.core.layout import HEIGHT, TEMPERATURE, UNITS
from sondebook.core.neighbour import Neighbour
from sondebook.errors.bias import station_bias
from sondebook.errors.observations import Observations
from sondebook.errors.pairs import SERIES, compare
from sondebook.errors.settings import DEFAULTS, VARIABLES, ErrorSettings
from sondebook.physics.standard_atmosphere import hectopascals_per_metre
from sondebook.stats.variogram import Curve, fit_line, fit_saturating, fit_statistics

Floats = NDArray[np.float64]

LINEAR, SATURATING = "linear", "saturating"
ESTIMATORS = (LINEAR, SATURATING)
PRESSURE_ERROR = "air_pressure"
COLUMNS = (
    "station",
    "variable",
    "pressure",
    "estimator",
    "random_error",
    "representativity_error",
    "bias",
    "height",  # m, where the level is one of the pilot balloons' and has no pressure
    "units",
    "status",
    "neighbours",
    "nearest_km",
    "overlap",  # the mean number of simultaneous values in a pair
    "random_variance",  # c₀ / 2, with its sign
    "random_variance_se",
    "representativity_variance",
    "representativity_variance_se",
    "r_squared",
    "residual_sd",
    "variation",
    "p_value",
    "length_km",
    "normal_anderson_darling",  # the share of pairs that pass
    "normal_jarque_bera",
    "bias_se",
    "climatology",
    "latitude",
    "longitude",
)

_PARAMETERS = {LINEAR: 2, SATURATING: 3}
_LENGTHS = 40
_SERIES_AT_ONCE = 200


def station_errors(
    own: Observations, neighbours: Sequence[Neighbour], settings: ErrorSettings = DEFAULTS
) -> pd.DataFrame:
    """A row for each variable, level and estimator; its status says if it has no estimate."""
    series = [
        {"variable": variable, "pressure": np.nan, "height": np.nan, kind: level}
        for (variable, kind), field in own.fields.items()
        for level in field.levels[np.isfinite(field.values).any(0)]
    ] or [{"variable": TEMPERATURE, "pressure": np.nan, "height": np.nan}]
    table = pd.DataFrame([row | {"estimator": name} for row in series for name in ESTIMATORS])
    table = table.assign(station=own.station, neighbours=0, status=_too_few(settings))
    if not own.fields:
        table["status"] = "no temperature, height or wind at a known hour"
    elif np.isnan(own.latitude + own.longitude):
        table["status"] = f"{_too_few(settings)}: the station has no fixed position"
    elif neighbours:
        found = estimate_errors(compare(own, neighbours, settings), settings)
        keys = [*SERIES, "estimator"]
        table = table[keys].merge(found, "left", keys) if len(found) else table
        table = table.fillna({"status": _too_few(settings), "neighbours": 0})
    table = table.assign(units=table["variable"].map(UNITS)).reindex(columns=COLUMNS)
    table = pd.concat([table, _as_pressure(table)], ignore_index=True).astype({"neighbours": int})
    return table.assign(latitude=own.latitude, longitude=own.longitude)


def estimate_errors(
    pairs: pd.DataFrame,
    settings: ErrorSettings = DEFAULTS,
    estimators: Sequence[str] = ESTIMATORS,
) -> pd.DataFrame:
    """Fit every series in a table of `sondebook.errors.pairs.compare`, of one station or many.

    The settings' radii and fewest neighbours apply anew, so that one table serves many of them.
    """
    radius = pairs["variable"].map(dict(zip(VARIABLES, settings.radii_km, strict=True)))
    pairs = pairs[pairs["distance_km"] <= radius.astype(float)]
    if pairs.empty:
        return pd.DataFrame(columns=COLUMNS)
    grouped = pairs.groupby(SERIES, dropna=False, sort=False)
    row, rank = grouped.ngroup().to_numpy(), grouped.cumcount().to_numpy()
    numbers = pairs.select_dtypes("number")
    stacked = np.full((numbers.shape[1], row.max() + 1, rank.max() + 1), np.nan)
    stacked[:, row, rank] = numbers.to_numpy().T
    points = dict(zip(numbers.columns, stacked, strict=True))

    shared = {n: pairs[n].to_numpy()[rank == 0] for n in (*SERIES, "latitude", "longitude")}
    shared |= _describe(points, settings) | {"units": [UNITS[n] for n in shared["variable"]]}
    enough = shared["neighbours"] >= settings.min_neighbours
    tables = [pd.DataFrame(shared | _fit(points, enough, name, settings)) for name in estimators]
    return pd.concat(tables, ignore_index=True).reindex(columns=COLUMNS)


def fit_curve(estimator: str, distance: Floats, variance: Floats, settings: ErrorSettings) -> Curve:
    """One estimator's curves through (series, neighbour) points."""
    if estimator == LINEAR:
        return fit_line(distance, variance, settings.representativity_km)
    lengths = np.geomspace(settings.length_range_km[0], settings.length_range_km[1], _LENGTHS)
    blocks = (slice(i, i + _SERIES_AT_ONCE) for i in range(0, len(distance), _SERIES_AT_ONCE))
    curves = [
        fit_saturating(distance[some], variance[some], settings.representativity_km, lengths)
        for some in blocks
    ]
    return Curve(*map(np.concatenate, zip(*curves, strict=True)))


def _too_few(settings: ErrorSettings) -> str:
    return f"too few neighbours ({settings.min_neighbours} needed)"


def _describe(points: dict[str, Floats], settings: ErrorSettings) -> dict[str, Any]:
    neighbours = np.isfinite(points["count"]).sum(1)
    biases = [
        station_bias({n: p[row, :count] for n, p in points.items()}, settings.min_neighbours)
        if count >= settings.min_neighbours
        else (np.nan, np.nan, "")
        for row, count in enumerate(neighbours)
    ]
    found: dict[str, Any] = dict(
        zip(("bias", "bias_se", "climatology"), zip(*biases, strict=True), strict=True)
    )
    for test in ("anderson_darling", "jarque_bera"):
        tested = np.isfinite(points[f"{test}_p"]).sum(1)
        passed = (points[f"{test}_p"] > settings.normality_level).sum(1)
        found[f"normal_{test}"] = passed / np.where(tested > 0, tested, np.nan)
    return found | {
        "neighbours": neighbours,
        "nearest_km": np.nanmin(points["distance_km"], 1),
        "overlap": np.nanmean(points["count"], 1),
    }


def _fit(
    points: dict[str, Floats], enough: NDArray[np.bool_], estimator: str, settings: ErrorSettings
) -> dict[str, Any]:
    measured = points["variance" if estimator == LINEAR else "anomaly_variance"]
    variance = np.where(enough[:, None], measured, np.nan)
    curve = fit_curve(estimator, points["distance_km"], variance, settings)
    problems = {
        _too_few(settings): ~enough,
        "no fit: the distances or the differences do not vary": np.isnan(curve.intercept),
        "negative intercept": curve.intercept < 0,
        "variance falls with distance": curve.rise < 0,
    }
    return fit_statistics(variance, curve.fitted, _PARAMETERS[estimator]) | {
        "estimator": estimator,
        "status": np.select(list(problems.values()), list(problems), "ok"),
        "random_error": _root(curve.intercept / 2),
        "representativity_error": _root(curve.rise),
        "random_variance": curve.intercept / 2,
        "random_variance_se": curve.intercept_error / 2,
        "representativity_variance": curve.rise,
        "representativity_variance_se": curve.rise_error,
        "length_km": curve.length_km,
    }


def _root(variance: Floats) -> Floats:
    return np.sqrt(np.where(variance >= 0, variance, np.nan))


def _as_pressure(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of geopotential height again, as errors of pressure."""
    rows = table[table["variable"] == HEIGHT]
    scale = hectopascals_per_metre(rows["pressure"].to_numpy(float))
    roots = ("random_error", "representativity_error", "bias", "bias_se")
    squares = ("residual_sd", *(name for name in COLUMNS if "_variance" in name))
    scaled = {n: rows[n] * scale for n in roots} | {n: rows[n] * scale**2 for n in squares}
    return rows.assign(variable=PRESSURE_ERROR, units="hPa", **scaled)
