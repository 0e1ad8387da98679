"""One simulated station: its reports, the truth behind them, and its breaks."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sondebook.archive.soundings.profiles import PRESSURE, build_profiles
from sondebook.core import layout
from sondebook.physics.solar import solar_elevation
from sondebook.simulate import climate, reporting, sensors
from sondebook.simulate.atmosphere import Air, atmosphere
from sondebook.simulate.eras import Era, flown_eras, station_eras
from sondebook.simulate.hygrometers import ASCENT_SPEED
from sondebook.simulate.launches import Launches, schedule
from sondebook.simulate.places import Place
from sondebook.simulate.reporting import Values
from sondebook.simulate.settings import FIXED_LEVELS, NetworkSettings
from sondebook.simulate.truth import true_breaks, truth_record

_TOP_SECONDS = 31000 / ASCENT_SPEED
_WIND = (layout.SPEED, layout.DIRECTION, *layout.WIND_COMPONENTS)


@dataclass(frozen=True)
class SimulatedStation:
    """What a station reports, and what only the simulation knows."""

    profiles: xr.Dataset
    truth: xr.Dataset
    breaks: pd.DataFrame


def as_measured(
    air: Air,
    eras: list[Era],
    era_of: NDArray[np.intp],
    place: Place,
    release: NDArray[np.datetime64],
    last: np.datetime64,
) -> Air:
    """Pass each era's soundings through its instruments, under the sun of each level's time.

    ``last`` is when the last era ends.
    """
    start, end = (
        solar_elevation(release + np.timedelta64(int(s), "s"), place.latitude, place.longitude)
        for s in (0, _TOP_SECONDS)
    )
    elevation = (start[:, None] + np.outer(end - start, climate.ALTITUDE)).astype(np.float32)
    parts, ends = [], [*(era.start for era in eras[1:]), last]
    for index, era in enumerate(eras):
        own, heated = era_of == index, era.generation.heated
        part = sensors.with_bias(air.take(own), era.bias, elevation[own], heated)
        if era.drift and ends[index] > era.start:
            new = sensors.with_bias(air.take(own), era.bias.plus(era.drift), elevation[own], heated)
            to_come = (ends[index] - release[own]) / (ends[index] - era.start)
            part = part.toward(new, to_come.clip(0, 1).astype(np.float32)[:, None])
        parts.append(part)
    by_era = Air(*(np.concatenate([getattr(p, item.name) for p in parts]) for item in fields(Air)))
    return by_era.take(np.argsort(np.argsort(era_of, kind="stable")))


def _reached(pressure: NDArray[np.float32], launches: Launches) -> NDArray[np.bool_]:
    """The levels between the ground and the burst, each pressure only once."""
    burst = climate.COLUMN_HPA[0] * (climate.COLUMN_HPA[-1] / climate.COLUMN_HPA[0]) ** launches.top
    reached = (pressure < pressure[:, :1]) & (pressure >= burst[:, None])
    significant = pressure[:, FIXED_LEVELS:]
    repeated = np.diff(significant, axis=1, prepend=np.inf) == 0
    reached[:, FIXED_LEVELS:] &= ~np.isin(significant, layout.MANDATORY_HPA) & ~repeated
    reached[:, 0] = True
    return reached


def _with_gaps(values: Values, launches: Launches, settings: NetworkSettings) -> Values:
    reached = _reached(values[PRESSURE], launches)
    reached[:, 1:FIXED_LEVELS] &= ~np.isin(layout.MANDATORY_HPA, settings.omitted_hpa)
    working = {layout.DEPRESSION: launches.has_humidity} | dict.fromkeys(_WIND, launches.has_wind)
    result = {}
    for name, array in values.items():
        present = reached & working[name][:, None] if name in working else reached
        result[name] = np.where(present, array, np.float32(np.nan))
    return result


def _profiles(values: Values, place: Place, launches: Launches) -> xr.Dataset:
    pressure = values[PRESSURE]
    count, width = pressure.shape
    order = np.argsort(-pressure, axis=1, kind="stable") + width * np.arange(count)[:, None]
    order = order[np.isfinite(pressure.take(order))]
    climbed = np.log(pressure[:, :1] / pressure) / np.log(pressure[:, :1] / climate.COLUMN_HPA[-1])
    levels: dict[str, Any] = {
        PRESSURE: pressure.take(order),
        "elapsed_time": np.rint(_TOP_SECONDS * climbed.take(order)).astype(np.float32),
        "is_surface": order % width == 0,
    }
    levels |= {name: values[name].take(order) for name in layout.REPORTED if name in values}
    soundings: dict[str, Any] = {
        "time": launches.time,
        "level_count": np.isfinite(pressure).sum(axis=1),
        "release_time": launches.release,
        "latitude": np.full(count, place.latitude),
        "longitude": np.full(count, place.longitude),
    }
    profiles = build_profiles(place.station, "simulation", soundings, levels, simulated=True)
    return profiles.assign_attrs(_attributes(place))


def _attributes(place: Place) -> dict[str, Any]:
    position = {name: getattr(place, name) for name in ("latitude", "longitude", "elevation")}
    return {"station": place.station, "name": f"Simulated {place.index + 1}"} | position


def simulate_station(settings: NetworkSettings, place: Place) -> SimulatedStation:
    """Fly one station's sondes through the network's weather."""
    launches, eras = schedule(settings, place), station_eras(settings, place)
    era_of = flown_eras(settings, place, eras, launches.time)
    air = atmosphere(settings, place, launches)
    kelvin = settings.noise_kelvin * np.array([era.noise for era in eras])[era_of, None]
    noisy = sensors.with_noise(air, settings.generator("noise", place.index), kelvin)
    biased = as_measured(noisy, eras, era_of, place, launches.release, settings.span[1])
    exact, unbiased, measured = (
        reporting.primary_values(state, place.elevation) for state in (air, noisy, biased)
    )
    unbiased = reporting.rounded(unbiased, settings.rounding)

    rng = settings.generator("reports", place.index)
    reports = reporting.with_significant_levels(measured, settings.levels - FIXED_LEVELS, rng)
    coarse = np.array([era.bias.whole_kelvins > 0 for era in eras])[era_of]
    reports = reporting.in_whole_kelvins(reports, coarse)
    reports = reporting.with_practices(
        reporting.rounded(reports, settings.rounding),
        np.array([era.generation.thirty_kelvin for era in eras])[era_of],
        np.array([era.generation.cold_cut_off for era in eras])[era_of],
    )
    reports = _with_gaps(reports, launches, settings)
    errors = {name: reports[name][:, :FIXED_LEVELS] - unbiased[name] for name in layout.PRIMARY}
    rng = settings.generator("gross errors", place.index)
    reports, gross = reporting.with_gross_errors(reports, unbiased, launches.time, rng, settings)

    truth = truth_record(launches.time, _with_gaps(unbiased, launches, settings), exact, gross)
    return SimulatedStation(
        _profiles(reports, place, launches),
        truth.assign_attrs(_attributes(place), title="Truth of a simulated station"),
        true_breaks(place.station, eras, era_of, launches.time, errors),
    )
