"""A value's total uncertainty, and the part of it that is the sonde's own random error.

The total joins three parts: the adjustment's, the measurement's, and representativity, which is
the weather too small and brief for any other launch to share.
"""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from sondebook.core.flags import Flag, has_flag
from sondebook.core.layout import (
    DEPRESSION,
    FROM_ADJUSTMENT,
    HEIGHT,
    MANDATORY_HPA,
    MEAN_OF_LAUNCHES,
    MEASUREMENT,
    RELATIVE_HUMIDITY,
    TEMPERATURE,
    TOTAL,
    WIND_COMPONENTS,
    at_surface,
    is_monthly,
)
from sondebook.core.levels import HUMID_LEVELS, has_values, with_surface
from sondebook.core.random_error import RandomErrorSettings
from sondebook.methods.noise.by_sonde import WIND, error_of_sum, usual_error
from sondebook.methods.noise.pieces import Noise, Pieces
from sondebook.physics.humidity import log_saturation_slope, relative_humidity_from_depression
from sondebook.physics.hydrostatic import height_change, usual_ground_pressure

Floats = NDArray[np.floating]

_GRID = ("time", "pressure")


class _Errors:
    """Each sensor's random error and measurement error, on (time, level) with the surface first."""

    def __init__(self, record: xr.Dataset, least: RandomErrorSettings, dates: ArrayLike) -> None:
        self._record, self._least = record, least.for_rows_of(record)
        self._pieces = Pieces(record, dates)

    def _usual(self, variable: str) -> Floats:
        table = np.array([usual_error(variable, sonde) for sonde in self._pieces.types])
        return table * (MEAN_OF_LAUNCHES**-0.5 if is_monthly(self._record) else 1)

    def _noise(self, variable: str, least: float, *names: str) -> tuple[Floats, Floats]:
        usual = self._usual(variable)
        # Distant neighbours exaggerate the table's profile, so its errors stand for variances.
        own = self._pieces.noise(least, usual, *(self._record[name].to_numpy() for name in names))
        random, excess = own or Noise(np.maximum(usual, least), 0 * usual)
        return random, np.minimum(np.hypot(least, excess), random)

    def _spread(self, errors: Floats) -> Floats:
        """The surface has other instruments, or repeats the lowest level, and takes its error."""
        return self._pieces.by_sounding(np.column_stack([errors[:, 0], errors]))

    def thermometer(self) -> dict[str, tuple[Floats, Floats]]:
        """Temperature, and the height that is integrated from it."""
        random, measured = self._noise(TEMPERATURE, self._least.temperature, TEMPERATURE)
        found = {TEMPERATURE: (self._spread(random), self._spread(measured))}
        if not has_values(self._record, HEIGHT):
            return found
        pressure = self._record["surface_air_pressure"].to_numpy()
        ground = usual_ground_pressure(pressure, self._record.attrs["elevation"])
        metres = height_change(np.eye(len(MANDATORY_HPA)), np.asarray(ground)).T
        # WMO's TEMP code gives metres below 500 hPa, and decametres from there up.
        rounding = np.where(MANDATORY_HPA > 500, 1, 10) / np.sqrt(12)
        rounding *= MEAN_OF_LAUNCHES**-0.5 if is_monthly(self._record) else 1
        whole = error_of_sum(random[:, None] * metres, TEMPERATURE)
        own = np.minimum(measured @ metres.T, whole)  # one thermometer errs alike all the way up
        # Waves shorter than a layer cancel in the true integral, which the heights themselves show.
        whole = np.fmax(np.fmin(whole, self._pieces.most(self._record[HEIGHT].to_numpy())), own)
        whole, own = (
            self._pieces.by_sounding(
                np.hypot(np.pad(e, ((0, 0), (1, 0))), [rounding[0], *rounding])
            )
            for e in (whole, own)
        )
        return found | {HEIGHT: (whole, own)}

    def wind(self) -> dict[str, tuple[Floats, Floats]]:
        """Both components."""
        random, measured = self._noise(WIND, self._least.wind_component, *WIND_COMPONENTS)
        return dict.fromkeys(WIND_COMPONENTS, (self._spread(random), self._spread(measured)))

    def hygrometer(self) -> dict[str, tuple[Floats, Floats]]:
        """The random error in K of depression, and the measurement's in %RH.

        A hygrometer errs by a share of its reading, and that share triples from the ground to
        500 hPa. Each level is read alone, as adjacent ones share a third of their error or more.
        An estimate keeps its own uncertainty.
        """
        record, least = self._record, self._least.relative_humidity
        kelvin, depression = with_surface(record, TEMPERATURE), with_surface(record, DEPRESSION)
        estimated = has_flag(with_surface(record, f"{DEPRESSION}_flag", 0), Flag.ESTIMATED)
        humidity = np.maximum(relative_humidity_from_depression(kelvin, depression), 1e-6)
        read = np.where(estimated, np.nan, humidity)[:, 1:]
        typical = np.sqrt(np.nansum(read**2, axis=0) / np.maximum(np.isfinite(read).sum(axis=0), 1))
        read[:, HUMID_LEVELS - 1 :] = np.nan
        usual = self._usual(RELATIVE_HUMIDITY)
        share, excess = self._pieces.noise(
            least / 100,
            usual**2,
            read / np.maximum(typical, 1e-6),
            in_height=False,
        ) or Noise(usual, 0 * usual)
        slope = log_saturation_slope(kelvin - depression)
        random = np.maximum(self._spread(share), least / humidity) / slope
        random = np.where(estimated, with_surface(record, DEPRESSION + TOTAL), random)
        return {DEPRESSION: (random, self._spread(np.hypot(least, excess * typical)))}


def with_total_uncertainty(
    record: xr.Dataset, least: RandomErrorSettings, dates: ArrayLike = ()
) -> xr.Dataset:
    """Add the random errors to the uncertainty of the adjustments; sondes change at ``dates``.

    The random error is the station's own for each period, or where there are too few launches
    that of its type of sonde. Variables without any value are passed over.
    """
    errors = _Errors(record, least, dates)
    found = errors.thermometer()
    if has_values(record, DEPRESSION):
        found |= errors.hygrometer()
    if any(has_values(record, name) for name in WIND_COMPONENTS):
        found |= errors.wind()
    variables: dict[str, Any] = {}
    for name, (random, measured) in found.items():
        places = {at_surface(name): (_GRID[:1], random[:, 0]), name: (_GRID, random[:, 1:])}
        for key, (dims, error) in places.items():
            shared = record.variables.get(key + FROM_ADJUSTMENT)
            shared_variance = 0 if shared is None else np.fmax(shared.data**2, 0)
            variables[key + TOTAL] = (dims, np.sqrt(error**2 + shared_variance, dtype=np.float32))
        stem = RELATIVE_HUMIDITY if name == DEPRESSION else name
        variables[stem + MEASUREMENT] = (_GRID, np.ascontiguousarray(measured[:, 1:]))
    return record.assign(variables)
