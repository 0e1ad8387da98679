"""From readings to reports: rounding, old practices, gross errors and significant levels."""

import numpy as np
from numpy.typing import NDArray

from sondebook.archive.soundings.profiles import PRESSURE
from sondebook.core import layout
from sondebook.physics.humidity import ZERO_CELSIUS, depression_from_relative_humidity
from sondebook.physics.wind import components_from_wind, wind_from_components
from sondebook.simulate.atmosphere import Air
from sondebook.simulate.settings import FIXED_LEVELS, NetworkSettings
from sondebook.simulate.waves import Floats
from sondebook.stats.seasons import seasonal_cycle

Values = dict[str, Floats]
Masks = dict[str, NDArray[np.bool_]]

_KNOT = 1852 / 3600
_LARGEST_CODED_DEPRESSION = 49.0
# Dai et al. (2011, section 2)
_DRY_PERCENT, _DRY_DEPRESSION, _COLD_KELVIN = 20.0, 30.0, ZERO_CELSIUS - 40


def primary_values(air: Air, elevation: float) -> Values:
    """Pressure and the primary variables, unrounded."""
    return {
        PRESSURE: air.pressure,
        layout.TEMPERATURE: air.temperature,
        layout.DEPRESSION: depression_from_relative_humidity(
            air.temperature, air.relative_humidity
        ),
        layout.EASTWARD: air.eastward,
        layout.NORTHWARD: air.northward,
        layout.HEIGHT: air.height(elevation),
    }


def _to_step(values: Floats, step: Floats | float) -> Floats:
    return (np.rint(values / step) * step).astype(np.float32)


def rounded(values: Values, coded: bool) -> Values:
    """Round to IGRA's tenths and, if ``coded``, first as WMO's TEMP messages do.

    Those give depressions above 5 K in whole degrees, wind in knots and 5°, and heights from
    500 hPa up in decametres.
    """
    depression, height = values[layout.DEPRESSION], values[layout.HEIGHT]
    speed, direction = wind_from_components(values[layout.EASTWARD], values[layout.NORTHWARD])
    if coded:
        depression = np.where(depression > 5, np.rint(depression), depression)
        depression = np.minimum(depression, _LARGEST_CODED_DEPRESSION)
        speed, direction = _to_step(speed, _KNOT), _to_step(direction, 5)
        height = np.where(values[PRESSURE] <= 500, _to_step(height, 10), height)
    return with_wind(
        {
            PRESSURE: values[PRESSURE],
            layout.TEMPERATURE: _to_step(values[layout.TEMPERATURE] - ZERO_CELSIUS, 0.1)
            + ZERO_CELSIUS,
            layout.DEPRESSION: _to_step(depression, 0.1),
            layout.HEIGHT: np.rint(height),
        },
        speed,
        direction,
    )


def with_wind(values: Values, speed: Floats, direction: Floats) -> Values:
    """Set the wind as IGRA holds it, and the components that follow from that."""
    speed, direction = _to_step(speed, 0.1), np.rint(direction)
    direction = np.where(speed == 0, 0, np.where(direction == 0, 360, direction))
    eastward, northward = components_from_wind(speed, direction)
    wind = {layout.SPEED: speed, layout.DIRECTION: direction}
    return values | wind | {layout.EASTWARD: eastward, layout.NORTHWARD: northward}


def in_whole_kelvins(values: Values, soundings: NDArray[np.bool_]) -> Values:
    """In the soundings marked, round every depression aloft to a whole kelvin."""
    coarse = (values[PRESSURE] < values[PRESSURE][:, :1]) & soundings[:, None]
    depression = values[layout.DEPRESSION]
    return values | {layout.DEPRESSION: np.where(coarse, np.rint(depression), depression)}


def with_practices(
    values: Values, thirty_kelvin: NDArray[np.bool_], cold_cut_off: NDArray[np.bool_]
) -> Values:
    """In the soundings marked, report dry air as 30 K and no humidity in cold air aloft."""
    temperature, depression = values[layout.TEMPERATURE], values[layout.DEPRESSION].copy()
    aloft = values[PRESSURE] < values[PRESSURE][:, :1]
    dry = depression > depression_from_relative_humidity(temperature, _DRY_PERCENT)
    depression[dry & aloft & thirty_kelvin[:, None]] = _DRY_DEPRESSION
    depression[(temperature < _COLD_KELVIN) & aloft & cold_cut_off[:, None]] = np.nan
    return values | {layout.DEPRESSION: depression}


def with_gross_errors(
    values: Values,
    clean: Values,
    time: NDArray[np.datetime64],
    rng: np.random.Generator,
    settings: NetworkSettings,
) -> tuple[Values, Masks]:
    """Spoil a few values of the fixed columns by multiples of the spread of ``clean`` weather."""
    spoiled, masks = dict(values), {}
    sample = slice(None, None, 1 + 2 * (len(time) // 4000))  # odd, to take both launch hours
    for name in layout.PRIMARY:
        spread = (clean[name][sample] - seasonal_cycle(time[sample], clean[name][sample])).std(0)
        if name != layout.NORTHWARD:  # one bad wind spoils both components
            chosen = rng.random(clean[name].shape, np.float32) < settings.gross_error_rate
        masks[name] = chosen & np.isfinite(values[name][:, :FIXED_LEVELS])
        if name == layout.HEIGHT:
            masks[name][:, 0] = False
        rows, columns = np.nonzero(masks[name])
        sign = 1 if name == layout.DEPRESSION else rng.choice([-1, 1], len(rows))
        error = sign * settings.gross_error_sigmas * rng.uniform(0.9, 1.1, len(rows))
        spoiled[name] = values[name].copy()
        spoiled[name][rows, columns] += np.round(error * spread[columns], name != layout.HEIGHT)
    wind = wind_from_components(spoiled[layout.EASTWARD], spoiled[layout.NORTHWARD])
    return with_wind(spoiled, *wind), masks


def with_significant_levels(values: Values, count: int, rng: np.random.Generator) -> Values:
    """Append columns at random pressures: the fixed levels interpolated, with fine structure."""
    fixed = values[PRESSURE]
    ground, soundings = fixed[:, :1], len(fixed)
    # One level in each of `count` layers, which are thinner near the ground.
    share = ((np.arange(count) + rng.uniform(0.1, 0.9, (soundings, count))) / max(count, 1)) ** 2
    pressure = np.minimum(ground * (10.5 / ground) ** share, ground - 0.5).round(1).astype("f4")
    upper = 1 + np.searchsorted(-layout.MANDATORY_HPA, -pressure, side="right")
    row = np.arange(soundings)[:, None]
    lower = np.where(fixed[row, upper - 1] < ground, upper - 1, 0)
    below, above = row * FIXED_LEVELS + lower, row * FIXED_LEVELS + upper
    weight = np.log(fixed.take(below) / pressure) / np.log(fixed.take(below) / fixed.take(above))
    result = {PRESSURE: pressure}
    for name in layout.PRIMARY:
        result[name] = (1 - weight) * values[name].take(below) + weight * values[name].take(above)
    fine = rng.standard_normal((4, soundings, count), np.float32) * np.sqrt(weight * (1 - weight))
    result[layout.TEMPERATURE] += 1.5 * fine[0]
    result[layout.DEPRESSION] *= np.exp(0.3 * fine[1])
    result[layout.EASTWARD] += 2 * fine[2]
    result[layout.NORTHWARD] += 2 * fine[3]
    return {name: np.hstack([values[name], result[name]]) for name in result}
