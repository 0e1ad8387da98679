"""What a station shows its neighbours: its temperatures, heights and winds, and little else."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.layout import DIRECTION, EASTWARD, HEIGHT, NORTHWARD, SPEED, TEMPERATURE
from sondebook.core.levels import has_values, held_levels
from sondebook.errors.climatology import at_heights, climatology_rows
from sondebook.errors.pilot_levels import pilot_winds
from sondebook.errors.settings import DEFAULTS, VARIABLES, ErrorSettings
from sondebook.physics.wind import wind_from_components

Times = NDArray[np.datetime64]


@dataclass(frozen=True)
class Field:
    """One variable on (time, level)."""

    time: Times
    levels: NDArray[np.float64]
    values: NDArray[np.float32]
    climatology: NDArray[np.float32] | None = None
    """On (`sondebook.errors.climatology.season_and_hour`, level), where the user gave a grid."""

    def on(self, levels: NDArray[np.float64]) -> Self:
        """The same on other levels, with NaN on those that it lacks."""
        if np.array_equal(levels, self.levels):
            return self
        same = levels[:, None] == self.levels

        def moved(values: NDArray[np.float32]) -> NDArray[np.float32]:
            columns = values.take(same.argmax(1), axis=1)
            columns[:, ~same.any(1)] = np.nan
            return columns

        normal = None if self.climatology is None else moved(self.climatology)
        return replace(self, levels=levels, values=moved(self.values), climatology=normal)


@dataclass(frozen=True)
class Observations:
    """A station's fields, by variable and by kind of level: ``"pressure"`` or ``"height"``."""

    station: str
    latitude: float
    longitude: float
    fields: dict[tuple[str, str], Field]

    def only(self, variable: str, levels: Collection[float], kind: str = "pressure") -> Self:
        """One variable on some levels."""
        if (variable, kind) not in self.fields:
            return replace(self, fields={})
        whole = self.fields[variable, kind]
        part = whole.on(whole.levels[np.isin(whole.levels, list(levels))])
        return replace(self, fields={(variable, kind): part})

    def when(self, chosen: Callable[[Times], NDArray[np.bool_]]) -> Self:
        """The launches at the times that ``chosen`` accepts."""
        fields = {}
        for key, whole in self.fields.items():
            kept = chosen(whole.time)
            fields[key] = replace(whole, time=whole.time[kept], values=whole.values[kept])
        return replace(self, fields=fields)


def observations_of(
    record: xr.Dataset,
    profiles: xr.Dataset | None = None,
    climatology: xr.Dataset | None = None,
    settings: ErrorSettings = DEFAULTS,
) -> Observations:
    """Summarize a record, with the pilot-balloon winds of its profiles.

    Launches of unknown hour are left out, as nothing is known to be simultaneous with them.
    ``climatology`` is what `sondebook.archive.reference.series.reference_climatology` gives.
    """
    time, pressure = record["time"].to_numpy(), record["pressure"].to_numpy()
    timed = record["hour_known"].to_numpy() if "hour_known" in record else np.ones(len(time), bool)
    values: dict[str, Any] = {n: record[n].to_numpy() for n in (TEMPERATURE, HEIGHT) if n in record}
    if has_values(record, EASTWARD):
        wind = wind_from_components(record[EASTWARD].to_numpy(), record[NORTHWARD].to_numpy())
        values |= _winds(*wind, settings)
    normals = {} if climatology is None else climatology_rows(climatology)
    fields = {
        (name, "pressure"): _field(time, timed, pressure, values[name], normals.get(name))
        for name in VARIABLES
        if name in values
    }
    if profiles is not None:
        heights = np.array(settings.heights_m, float)
        soundings, *pilot = pilot_winds(profiles, heights, settings.height_tolerance_m)
        time, timed = (profiles[name].to_numpy()[soundings] for name in ("time", "hour_known"))
        normals = at_heights(normals, heights)
        for name, winds in _winds(pilot[0], pilot[1], settings).items():
            fields[name, "height"] = _field(time, timed, heights, winds, normals.get(name))
    fixed = not record.attrs.get("mobile")
    place = [float(record.attrs[key]) if fixed else np.nan for key in ("latitude", "longitude")]
    present = {key: field for key, field in fields.items() if len(field.time)}
    return Observations(record.attrs["station"], place[0], place[1], present)


def _winds(speed: Any, direction: Any, settings: ErrorSettings) -> dict[str, Any]:
    # A speed that comes back from components may be a rounding error above what was reported.
    strong = speed > settings.min_wind_speed + 1e-4
    return {SPEED: speed, DIRECTION: np.where(strong, direction, np.nan)}


def _field(time: Times, timed: Any, levels: Any, values: Any, climatology: Any) -> Field:
    """Only the launches and the levels that have a value."""
    field = Field(time, levels, np.asarray(values, np.float32), climatology)
    field = field.on(levels[held_levels(values)])
    kept = timed & np.isfinite(field.values).any(1)
    return replace(field, time=time[kept], values=np.ascontiguousarray(field.values[kept]))
