"""The kinds of step that a change of instrument can bring, as patterns over the channels."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from sondebook.core.levels import HUMID_LEVELS, LEVELS
from sondebook.methods.joint.adjust.series import (
    CHANNELS,
    HUMIDITY_BANDS,
    HUMIDITY_CONTRASTS,
    JOLTS,
    TEMPERATURE_CONTRASTS,
    TEMPERATURES,
    WINDS,
    StepSeries,
)
from sondebook.methods.joint.covariance import leading_factor
from sondebook.methods.joint.dekads import segment_means
from sondebook.methods.joint.prior import (
    BAND_SHAPES,
    COLDNESS,
    IS_ALOFT,
    StepSettings,
    growth_with_height,
    rotation_pattern,
)
from sondebook.methods.joint.quantile_bands import BAND_EDGES, BANDS

Floats = NDArray[np.floating]

# Below the channels, a pattern has rows for what is not observed directly.
SOLAR_TEMPERATURES = CHANNELS + np.arange(LEVELS)
SOLAR_HUMIDITIES = CHANNELS + LEVELS + np.arange(HUMID_LEVELS)
HUMIDITY_PER_KELVIN = SOLAR_HUMIDITIES + HUMID_LEVELS
HUMIDITY_LAG = HUMIDITY_PER_KELVIN + HUMID_LEVELS
NIGHT_TEMPERATURES = HUMIDITY_LAG[-1] + 1 + np.arange(LEVELS)
ROTATION = int(NIGHT_TEMPERATURES[-1]) + 1
ROWS = ROTATION + 1

_NOISE_SHARE = 0.03
_ESTIMATE_KELVIN = 4.0  # a design choice: 4 and 10 score alike on simulated networks
_SWING = 5.0  # K: the usual departure of a level's temperature from its mean


@dataclass(frozen=True)
class Scales:
    """Factors on the usual sizes: by level for temperature and its contrast, one for humidity."""

    temperature: Floats | float = 1.0
    contrast: Floats | float = 1.0
    humidity: float = 1.0


def rows_of(reach: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The rows that belong to the chosen (sensor, level)s."""
    warm, moist, wind = reach[0], reach[1, :HUMID_LEVELS], reach[2, 1:].any()
    rows = np.full(ROWS, wind)  # one angle turns the wind at every level
    for block in (TEMPERATURES, TEMPERATURE_CONTRASTS, SOLAR_TEMPERATURES, NIGHT_TEMPERATURES):
        rows[block] = warm
    for block in (HUMIDITY_CONTRASTS, JOLTS, SOLAR_HUMIDITIES, HUMIDITY_PER_KELVIN, HUMIDITY_LAG):
        rows[block] = moist
    rows[HUMIDITY_BANDS] = np.repeat(moist, BANDS)
    return rows


def leaning(rows: Floats, lean: Floats | float) -> Floats:
    """On (row, ...): with the means of both launches replaced by those of the one that is flown."""
    result = rows.copy()
    result[TEMPERATURES] += lean / 2 * rows[TEMPERATURE_CONTRASTS]
    result[HUMIDITY_BANDS] += lean / 2 * rows[HUMIDITY_CONTRASTS].repeat(BANDS, axis=0)
    return result


def under_sun(rows: Floats, light: Floats | float, contrast: Floats | float) -> Floats:
    """On (row, ...): as launches show them that have so much more daylight, and contrast of it."""
    result, warm, moist = rows.copy(), rows[SOLAR_TEMPERATURES], rows[SOLAR_HUMIDITIES]
    result[TEMPERATURES] += light * warm
    result[TEMPERATURE_CONTRASTS] += contrast * warm
    result[HUMIDITY_BANDS] += light * moist.repeat(BANDS, axis=0)
    result[HUMIDITY_CONTRASTS] += contrast * moist
    return result


def step_patterns(
    station: StepSeries, prior: StepSettings, scales: Scales | None = None
) -> dict[str, Floats]:
    """By kind, the (row, coefficient) matrix that turns standard normal numbers into a step."""
    scales, growth = scales or Scales(), growth_with_height()
    warm = prior.temperature * growth * scales.temperature
    smooth = leading_factor(prior.smooth(warm))
    sunlit = leading_factor(prior.smooth(prior.solar_temperature * growth * scales.contrast))
    rough = np.sqrt(prior.rough(warm))
    uneven = np.sqrt(prior.rough(prior.temperature * growth * scales.contrast))
    drift = leading_factor(prior.smooth(np.full(LEVELS, prior.wind))[1:, 1:], 0.98)
    turn = rotation_pattern(station.mean_wind, prior.rotation)[:, None]

    def by_night(block: Floats) -> Floats:
        return _rows((TEMPERATURES, block), (NIGHT_TEMPERATURES, block))

    kinds = {
        "temperature": by_night(smooth),
        "solar temperature": _rows(
            (TEMPERATURES, station.calm_daylight[:, None] * sunlit),
            (TEMPERATURE_CONTRASTS, station.daylight_contrast * sunlit),
            (SOLAR_TEMPERATURES, sunlit),
        ),
        "rough temperature": by_night(rough[:, 1:]),
        "rough contrast": _rows((TEMPERATURE_CONTRASTS, uneven[:, 1:])),
        "surface temperature": np.hstack(
            [by_night(rough[:, :1]), _rows((TEMPERATURE_CONTRASTS, uneven[:, :1]))]
        ),
        "rotation": _rows((WINDS, turn), (np.array([ROTATION]), np.array([[prior.rotation]]))),
        "other wind": _rows((WINDS, block_diag(drift, drift))),
    }
    moist = _humidity_patterns(station, prior)
    return kinds | {kind: scales.humidity * pattern for kind, pattern in moist.items()}


def practice_patterns(station: StepSeries, prior: StepSettings) -> list[Floats]:
    """By break: the step that estimates make in their bands, which says nothing of the sensor."""
    levels = leading_factor(prior.profile(np.ones(HUMID_LEVELS)), 0.99)
    shapes = _ESTIMATE_KELVIN * np.kron(levels, np.eye(BANDS))
    changes = np.abs(np.diff(station.estimated, axis=0)).reshape(-1, len(shapes), 1)
    return [_rows((HUMIDITY_BANDS, change * shapes)) for change in changes]


def _humidity_patterns(station: StepSeries, prior: StepSettings) -> dict[str, Floats]:
    nodes = station.nodes.reshape(len(station.nodes), -1)
    usual = segment_means(nodes, np.zeros(len(nodes), int))[0]
    size = prior.depression_step(usual)[:, None]
    by_level, ones = size.reshape(HUMID_LEVELS, BANDS).mean(axis=1), np.ones(HUMID_LEVELS)
    rough = np.sqrt(prior.rough(ones))
    sunlit = leading_factor(prior.smooth(by_level / 2 * (1 + COLDNESS)), 0.99)

    def bands(levels: Floats, across: Floats = BAND_SHAPES) -> tuple[NDArray[np.intp], Floats]:
        return HUMIDITY_BANDS, size * np.kron(levels, across)

    colder, calibration, warmer = (
        prior.calibration_steps(station.node_temperatures + swing, usual.reshape(-1, BANDS))
        * IS_ALOFT[:HUMID_LEVELS, None, None]
        for swing in (-_SWING, 0, _SWING)
    )
    lag = prior.lag_step(station.node_temperatures, usual.reshape(-1, BANDS))
    lagging, (jolt, response) = leading_factor(prior.smooth(ones), 0.95), station.jolt_response.T
    return {
        "lag": _rows(
            (HUMIDITY_BANDS, (lag * station.node_lags).reshape(-1, 1) * lagging.repeat(BANDS, 0)),
            (HUMIDITY_LAG, lag @ np.diff(BAND_EDGES)[:, None] * lagging),
            (JOLTS, prior.lag * response[:, None] * lagging),
        ),
        # Noise and rounding also make a profile jolt, and are left in it.
        "noise": _rows((JOLTS, _NOISE_SHARE * jolt[:, None] * leading_factor(prior.profile(ones)))),
        "calibration": _rows(
            (HUMIDITY_BANDS, calibration.reshape(len(usual), -1)),
            (HUMIDITY_PER_KELVIN, np.diff(BAND_EDGES) @ (warmer - colder) / (2 * _SWING)),
        ),
        "humidity": _rows(bands(leading_factor(prior.smooth(ones), 0.99))),
        "cold humidity": _rows(bands(leading_factor(prior.smooth(COLDNESS), 0.99))),
        "solar humidity": _rows(
            (HUMIDITY_BANDS, station.mean_daylight * np.repeat(sunlit, BANDS, axis=0)),
            (HUMIDITY_CONTRASTS, station.daylight_contrast * sunlit),
            (SOLAR_HUMIDITIES, sunlit),
        ),
        "rough humidity": _either(
            bands(rough[:, 1:] * (1 + COLDNESS[:, None]), BAND_SHAPES[:, :3]),
            (HUMIDITY_CONTRASTS, by_level[:, None] * rough[:, 1:]),
        ),
        "surface humidity": _either(
            bands(rough[:, :1] / 2), (HUMIDITY_CONTRASTS, by_level[:, None] * rough[:, :1] / 2)
        ),
    }


def _rows(*parts: tuple[NDArray[np.intp], Floats]) -> Floats:
    """A pattern in which the same coefficients move all these rows."""
    pattern = np.zeros((ROWS, parts[0][1].shape[1]))
    for rows, block in parts:
        pattern[rows] = block
    return pattern


def _either(*parts: tuple[NDArray[np.intp], Floats]) -> Floats:
    """A pattern in which each set of rows has its own coefficients."""
    return np.hstack([_rows(part) for part in parts])
