"""When a simulated station launches, and how far each balloon gets."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sondebook.simulate.climate import ALTITUDE
from sondebook.simulate.places import Place
from sondebook.simulate.settings import NetworkSettings

_QUARTER_DAY = np.timedelta64(6 * 3600, "s")
_MISSED_SHARE = 0.03
_OUTAGES_PER_DECADE, _OUTAGE_DAYS = 1.5, 20.0  # the median of a wide log-normal law
_FAILED_SENSOR_SHARE = 0.015
_EARLY_BURST_SHARE = 0.04


@dataclass(frozen=True)
class Launches:
    """One entry for each sounding."""

    time: NDArray[np.datetime64]
    release: NDArray[np.datetime64]
    step: NDArray[np.float64]
    """Half-days since the start of the record."""
    top: NDArray[np.float64]
    """Where the balloon bursts, on the scale of `ALTITUDE`."""
    has_humidity: NDArray[np.bool_]
    has_wind: NDArray[np.bool_]


def half_days(settings: NetworkSettings) -> int:
    """The number of regular launch times."""
    start, end = settings.span
    return int((end - start) // (2 * _QUARTER_DAY))


def every_half_day(settings: NetworkSettings) -> Launches:
    """00 and 12 UTC without a gap."""
    step = np.arange(half_days(settings))
    time, always = settings.span[0] + 2 * step * _QUARTER_DAY, np.ones(len(step), bool)
    return Launches(time, time, step.astype(float), np.full(len(step), np.inf), always, always)


def hour_change(settings: NetworkSettings, place: Place) -> np.datetime64:
    """When a country moves from 03 and 15 UTC to 00 and 12; the start if it never does."""
    when = settings.generator("launch hour", place.country).random()
    # Steps of the golden ratio spread the countries evenly, so that every network has its share.
    chance = (settings.generator("launch hours").random() + 0.618 * place.country) % 1
    days = int((0.1 + 0.3 * when) * half_days(settings) / 2) * (chance < settings.hour_change_share)
    return settings.span[0] + 4 * days * _QUARTER_DAY


def _cut_back(settings: NetworkSettings, place: Place, count: int) -> NDArray[np.bool_]:
    """The quarter-days whose launch a station gives up; half of such stations never made it."""
    chance, which, when = settings.generator("once a day", place.index).random(3)
    quarter = np.arange(count)
    given_up = (quarter % 4 == 2 * (which < 0.5)) & (quarter >= (1.8 * when - 0.9) * count)
    return given_up & (chance < settings.once_daily_share)


def schedule(settings: NetworkSettings, place: Place) -> Launches:
    """Launches at 00 and 12 UTC with gaps, and a few in between."""
    rng = settings.generator("launches", place.index)
    count = 2 * half_days(settings) - 1
    quarter = np.arange(count)
    time = settings.span[0] + quarter * _QUARTER_DAY
    early = rng.integers(30, 56) + rng.integers(-8, 9, count)
    chance = rng.random((5, count))
    flown = (quarter % 2 == 0) | (chance[0] < settings.off_hour_share)
    flown &= ~_cut_back(settings, place, count)
    time = time + (time < hour_change(settings, place)) * (quarter % 2 == 0) * (_QUARTER_DAY // 2)
    top = np.full(count, ALTITUDE[-1] + 1)
    failing = _FAILED_SENSOR_SHARE * settings.gaps
    if settings.gaps:
        flown &= chance[1] > _MISSED_SHARE
        for _ in range(rng.poisson(_OUTAGES_PER_DECADE * settings.years / 10)):
            first, days = rng.integers(count), min(_OUTAGE_DAYS * rng.lognormal(), 300)
            flown[first : first + min(int(4 * days), count // 4)] = False
        # Balloons improve: the median burst rises from about 18 to 8 hPa.
        top = rng.normal(np.linspace(0.88, 1.05, count), 0.12).clip(0.3)
        top = np.where(chance[2] < _EARLY_BURST_SHARE, rng.uniform(0.1, 0.7, count), top)
    return Launches(
        time=time[flown],
        release=(time - early * np.timedelta64(60, "s"))[flown],
        step=quarter[flown] / 2,
        top=top[flown],
        has_humidity=chance[3, flown] >= failing,
        has_wind=chance[4, flown] >= failing,
    )
