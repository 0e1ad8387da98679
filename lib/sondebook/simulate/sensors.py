"""What an instrument does to the air it measures: random error, and biases that change in steps."""

from dataclasses import dataclass, field, fields, replace

import numpy as np
from numpy.typing import NDArray

from sondebook.physics import humidity
from sondebook.simulate import climate, hygrometers
from sondebook.simulate.atmosphere import DRIEST_PERCENT, SCALE_HEIGHT_M, Air
from sondebook.simulate.hygrometers import ASCENT_SPEED
from sondebook.simulate.settings import NetworkSettings
from sondebook.simulate.waves import Floats

_ALOFT = np.arange(len(climate.COLUMN_HPA)) > 0  # the surface values come from a screen
_SIZE_SPREAD = 0.3  # of the logarithm of a step's size
# Typical tropospheric air, over which the size of a humidity step is measured.
_TYPICAL_KELVIN, _TYPICAL_PERCENT = np.meshgrid([280.0, 267, 252, 238, 224], [15.0, 35, 55, 80])


def _no_profile() -> NDArray[np.float64]:
    return np.zeros(len(climate.COLUMN_HPA))


@dataclass(frozen=True)
class Bias:
    """An instrument's systematic errors; also the difference between two instruments."""

    night: NDArray[np.float64] = field(default_factory=_no_profile)
    """Temperature error by column, K."""
    sun: NDArray[np.float64] = field(default_factory=_no_profile)
    """Further temperature error under a high sun, K."""
    humidity: NDArray[np.float64] = field(default_factory=lambda: np.zeros(4))
    """Weights of ln RH's error: everywhere, in dry air, in cold air and in sunshine."""
    lag: float = 0.0
    """Share of the level below that a cold hygrometer still reports."""
    north: float = 0.0
    """Degrees added to the wind's direction."""
    screen_humidity: float = 0.0
    """Error of ln RH at the surface."""
    lag_seconds: float = 0.0
    """The thermometer's response time at the ground; it grows as the air thins."""
    pressure: float = 0.0
    """What the pressure sensor reads too much, hPa."""
    response_seconds: float = 0.0
    """The hygrometer's response time at -40 °C."""
    dry_floor: float = 0.0
    """The lowest relative humidity that it shows, %."""
    curve: NDArray[np.float64] = field(default_factory=lambda: np.zeros(hygrometers.CURVE_SHAPES))
    """Weights of the shapes of `hygrometers.bent`, %RH."""
    whole_kelvins: float = 0.0
    """Above 0 where depressions are reported in whole kelvins."""

    def plus(self, other: "Bias", weight: float = 1.0) -> "Bias":
        """This bias with ``weight`` times another added."""
        names = [item.name for item in fields(self)]
        return Bias(**{n: getattr(self, n) + weight * getattr(other, n) for n in names})


def sunshine(elevation: NDArray[np.floating]) -> NDArray[np.floating]:
    """Solar heating as a share of its greatest: none below -4°, and half by about 8°."""
    return 1 - np.exp(-np.maximum(elevation + 4, 0) / 17)


def _coldness(temperature: NDArray[np.floating]) -> NDArray[np.floating]:
    return np.clip((humidity.ZERO_CELSIUS - temperature) / 50, 0, 1.4)


def _sensed_humidity(
    weights: NDArray[np.floating], percent: Floats, temperature: Floats, sun: Floats | float
) -> Floats:
    everywhere, dry, cold, sunlit = (float(weight) for weight in weights)
    logarithm = np.log(percent / 100) * float(np.exp(-dry))
    return 100 * np.exp(logarithm + everywhere + cold * _coldness(temperature) + sunlit * sun)


def temperature_step(rng: np.random.Generator, kelvin: float) -> Bias:
    """How an older thermometer differs: more with height, and mostly warmer in the sun."""
    altitude = climate.ALTITUDE
    bend = np.sin(np.pi * (rng.uniform(1, 2.5) * altitude + rng.uniform(0, 2)))
    night = (
        rng.normal(0, 0.6) + rng.normal(0, 0.9) * altitude + rng.normal(0, 0.3) * bend
    ) * _ALOFT
    sun = rng.normal(0.7, 1.4) * (0.1 + altitude ** rng.uniform(0.8, 1.6)) * _ALOFT
    size = np.sqrt(np.mean(np.square([night[_ALOFT], (night + 0.8 * sun)[_ALOFT]])))
    scale = kelvin * rng.lognormal(0, _SIZE_SPREAD) / size
    return Bias(night=scale * night, sun=scale * sun)


def humidity_step(rng: np.random.Generator, kelvin: float) -> Bias:
    """How an older hygrometer differs: mostly slower, and wetter in dry air (Dai et al. 2011)."""
    weights = rng.normal([-0.015, 0.04, 0, 0], [0.05, 0.12, 0.14, 0.03])
    sensed = _sensed_humidity(weights, _TYPICAL_PERCENT, _TYPICAL_KELVIN, 0.4)
    error = np.log(sensed / _TYPICAL_PERCENT) / humidity.log_saturation_slope(_TYPICAL_KELVIN)
    scale = kelvin * rng.lognormal(0, _SIZE_SPREAD) / np.sqrt(np.mean(error**2))
    return Bias(humidity=scale * weights, lag=rng.uniform(0, 0.025) * kelvin)


def wind_step(rng: np.random.Generator, degrees: float) -> Bias:
    """A tracking antenna that was aligned differently."""
    return Bias(north=degrees * rng.choice([-1, 1]) * rng.lognormal(0, _SIZE_SPREAD))


def screen_step(rng: np.random.Generator, settings: NetworkSettings) -> Bias:
    """A surface screen that was moved or replaced."""
    warm, moist = rng.choice([-1, 1], 2) * rng.lognormal(0, _SIZE_SPREAD, 2)
    return Bias(
        night=warm * settings.break_kelvin * ~_ALOFT,
        screen_humidity=0.03 * moist * settings.humidity_break_kelvin,
    )


def rs92_heating(pressure: Floats, elevation: Floats) -> Floats:
    """Warming of the RS92's hygrometer in K: 13 times the thermometer's (Wang et al. 2013, Eq. 1).

    The thermometer's is a smooth curve near their scaled table, and on purpose not that table,
    so that no correction is exact here.
    """
    thermometer = np.interp(
        -np.log(pressure), -np.log([1000, 500, 200, 50]), [0.03, 0.08, 0.17, 0.28]
    )
    return (13 * thermometer * sunshine(elevation)).astype(np.float32)


def _misplaced_temperature(air: Air, bias: Bias) -> Floats:
    """The error from reading the air of another level: one just passed, or one wrongly labelled."""
    pressure = climate.COLUMN_HPA[1:]
    seconds = bias.lag_seconds * np.sqrt(pressure[0] / pressure)
    lower = seconds * ASCENT_SPEED / SCALE_HEIGHT_M - bias.pressure / pressure  # in ln p
    error = np.gradient(air.temperature[:, 1:], np.log(pressure), axis=1) * lower
    return np.pad(error, ((0, 0), (1, 0))).astype(np.float32)


def with_noise(air: Air, rng: np.random.Generator, kelvin: NDArray[np.float64] | float) -> Air:
    """Add random error; a fifth of its variance is one sonde's calibration, the same all the way.

    With 0.6 K go 6 % of the relative humidity and 1.2 m/s in each wind component.
    """
    count, columns = air.temperature.shape
    noise = 0.8**0.5 * rng.standard_normal((4, count, columns), np.float32)
    noise[:, :, 1:] += 0.2**0.5 * rng.standard_normal((4, count, 1), np.float32)
    noise *= (kelvin * climate.NOISE).astype(np.float32)
    return replace(
        air,
        temperature=air.temperature + noise[0],
        relative_humidity=(air.relative_humidity * np.exp(0.1 * noise[1])).clip(
            DRIEST_PERCENT, 100
        ),
        eastward=air.eastward + 2 * noise[2],
        northward=air.northward + 2 * noise[3],
    )


def with_bias(air: Air, bias: Bias, elevation: Floats, heated: bool = False) -> Air:
    """What an instrument reads, given the sun's elevation at each value; ``heated`` is the RS92."""
    sun, percent = sunshine(elevation), air.relative_humidity.copy()
    if bias.response_seconds > 0:
        percent = hygrometers.responded(air, bias.response_seconds)
    lag = min(bias.lag, 0.4) * _coldness(air.temperature[:, 2:])
    percent[:, 2:] *= (percent[:, 1:-1] / percent[:, 2:]) ** lag
    if bias.humidity.any():
        percent = _sensed_humidity(bias.humidity, percent, air.temperature, sun)
    if bias.curve.any():
        percent = hygrometers.bent(percent, bias.curve)
    if bias.dry_floor > 0:
        percent = np.maximum(percent, np.float32(bias.dry_floor))
    if heated:
        warmed = air.temperature + rs92_heating(air.pressure, elevation)
        saturation = humidity.saturation_vapour_pressure
        percent *= saturation(air.temperature) / saturation(warmed)
    percent[:, 0] = air.relative_humidity[:, 0] * np.exp(bias.screen_humidity)
    turn = (np.deg2rad(bias.north) * _ALOFT).astype(np.float32)
    error = (bias.night + bias.sun * sun).astype(np.float32)
    if bias.lag_seconds or bias.pressure:
        error += _misplaced_temperature(air, bias)
    return replace(
        air,
        temperature=air.temperature + error,
        relative_humidity=percent.clip(DRIEST_PERCENT, 100),
        eastward=air.eastward * np.cos(turn) + air.northward * np.sin(turn),
        northward=air.northward * np.cos(turn) - air.eastward * np.sin(turn),
    )
