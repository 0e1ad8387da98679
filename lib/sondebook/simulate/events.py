"""Real changes of climate that can pass for changes of instrument.

The dates are history's. Sizes and shapes are design choices that resemble what was observed.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from sondebook.simulate.climate import COLUMN_HPA
from sondebook.simulate.places import Place
from sondebook.simulate.settings import NetworkSettings
from sondebook.stats.seasons import DAYS_PER_YEAR

Array = NDArray[np.float64]

_ERUPTIONS = ((1963.2, 1.0), (1982.25, 0.8), (1991.45, 1.0))  # Agung, El Chichón, Pinatubo
_PACIFIC_SHIFT = 1977.0
_QBO_YEARS = 28 / 12
_SUDDEN_WARMINGS_PER_WINTER = 0.6


@dataclass(frozen=True)
class Departures:
    """What the events add, on (time, column)."""

    kelvin: Array
    moisture: Array
    """In standard deviations of the weather's humidity."""
    eastward: Array


def _profile(by_hpa: dict[int, float]) -> Array:
    """Values at falling pressures, interpolated to the columns."""
    return np.interp(-np.log(COLUMN_HPA), -np.log(list(by_hpa)), list(by_hpa.values()))


def _bell(distance: float, width: float) -> float:
    return float(np.exp(-((distance / width) ** 2)))


def _pulse(since: Array, rise: float, decay: Array | float) -> Array:
    """A linear rise to 1, then an exponential decay."""
    return np.clip(since / rise, 0, 1) * np.exp(-np.maximum(since - rise, 0) / decay)


def _monthly_index(settings: NetworkSettings, name: str, memory: list[float], year: Array) -> Array:
    """An autoregressive index of unit variance, which all stations share."""
    from scipy.signal import lfilter

    months = settings.start_year + np.arange(-240, 12 * settings.years + 2) / 12
    index = lfilter([1], memory, settings.generator(name).standard_normal(len(months)))
    return np.interp(year, months, index / index.std())


def eruptions(settings: NetworkSettings, place: Place, year: Array) -> Array:
    """Aerosol warms the stratosphere and cools below; afterwards it stays a little cooler aloft."""
    aloft = _profile({200: 0, 100: 0.5, 50: 1, 30: 1, 10: 0.4})
    below = _profile({300: 1, 150: 0})
    spread = 0.45 + 0.55 * _bell(place.latitude, 35)
    peaks = settings.generator("eruptions").uniform(2, 3, len(_ERUPTIONS))
    total = np.zeros((len(year), len(COLUMN_HPA)))
    for (start, strength), peak in zip(_ERUPTIONS, peaks, strict=True):
        since = year - start
        warming = spread * _pulse(since, 0.35, 1.0) - 0.12 * expit(3 * (since - 2))
        total += strength * peak * (warming * aloft - 0.13 * _pulse(since, 1.0, 1.3) * below)
    return total


def _quasi_biennial(settings: NetworkSettings, place: Place, year: Array) -> tuple[Array, Array]:
    """Winds that descend over the equator: warm under westerly shear, cool in the subtropics."""
    start = settings.generator("QBO phase").random()
    wander = 0.15 * _monthly_index(settings, "QBO", [1, -1.9, 0.9025], year)
    phase = 2 * np.pi * (year / _QBO_YEARS + start + wander) - 1.6 * np.log(COLUMN_HPA / 30)
    size = _profile({150: 0, 100: 0.12, 70: 0.35, 50: 0.7, 30: 1, 10: 0.9})
    equator = _bell(place.latitude, 14)
    kelvin = 2.5 * (equator - 0.4 * _bell(abs(place.latitude) - 30, 13))
    return kelvin * size * np.cos(phase), 20 * equator * size * np.sin(phase)


def _pacific(settings: NetworkSettings, place: Place, year: Array) -> tuple[Array, Array]:
    """El Niño about every four years, and the shift of 1977 as a lasting, weak one."""
    shift = expit(6 * (year - _PACIFIC_SHIFT))
    index, delayed = (
        _monthly_index(settings, "ENSO", [1, -1.82, 0.845], year - lag) for lag in (0, 0.35)
    )
    east = place.longitude % 360
    tropics = _bell(place.latitude, 28)
    warming = tropics * _profile({1000: 0.25, 500: 0.35, 250: 0.5, 150: 0.3, 70: -0.5, 20: 0})
    alaska = _bell(place.latitude - 62, 15) * _bell(east - 215, 40) * _profile({850: 1, 250: 0})
    # The rain leaves the western Pacific for the date line.
    wetter = _bell(place.latitude, 22) * (_bell(east - 200, 35) - _bell(east - 135, 30))
    moistening = 0.3 * wetter * _profile({1000: 0.3, 700: 1, 300: 1, 100: 0})
    kelvin = (delayed + shift) * warming + (0.3 * index + shift) * alaska
    return kelvin, (index + 0.7 * shift) * moistening


def _polar_winters(settings: NetworkSettings, place: Place, year: Array) -> Array:
    """Sudden warmings in the north, a vortex that differs each year, and the ozone hole."""
    north, cap = place.latitude > 0, expit((abs(place.latitude) - 60) / 5)
    rng = settings.generator("polar winters", int(north))
    total = np.zeros((len(year), len(COLUMN_HPA)))
    sudden = _profile({400: 0, 200: 0.2, 100: 0.4, 50: 0.6, 10: 1})
    fading = _profile({100: 40, 10: 12}) / DAYS_PER_YEAR
    for winter in range(settings.start_year, settings.start_year + settings.years + 1):
        chance, onset, kelvin = rng.uniform([0, -0.04, 18], [1, 0.18, 32])
        near = np.abs(year[:, 0] - winter) < 1
        since = year[near] - winter
        if north and chance < _SUDDEN_WARMINGS_PER_WINTER:
            total[near] += kelvin * sudden * _pulse(since - onset, 6 / DAYS_PER_YEAR, fading)
        late_winter = np.exp(-(((since - (0.15 if north else -0.18)) / 0.12) ** 2))
        total[near] += rng.normal(0, 3) * late_winter * _profile({400: 0, 100: 1})
    from_spring = (year - (0.23 if north else 0.86) + 0.5) % 1 - 0.5
    hole = np.clip((year - 1979) / 18, 0, 1) * np.exp(-((from_spring / 0.12) ** 2))
    total -= (2.5 if north else 7) * hole * _profile({400: 0, 200: 0.5, 100: 1, 50: 0.9, 10: 0})
    return cap * total


def departures(settings: NetworkSettings, place: Place, year: Array) -> Departures:
    """All events at one place; ``year`` is a column of decimal years."""
    oscillation, eastward = _quasi_biennial(settings, place, year)
    pacific, moisture = _pacific(settings, place, year)
    kelvin = eruptions(settings, place, year) + _polar_winters(settings, place, year)
    return Departures(kelvin + oscillation + pacific, moisture, eastward)
