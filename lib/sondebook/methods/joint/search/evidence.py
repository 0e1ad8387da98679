"""Everything in a station's soundings that a change of instrument could move."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.linalg import block_diag

from sondebook.core.layout import DEPRESSION, EASTWARD, NORTHWARD, TEMPERATURE
from sondebook.core.levels import HUMID_LEVELS, LEVELS, with_surface
from sondebook.methods.joint.dekads import Dekads, segment_means, side_by_side, without_scraps
from sondebook.methods.joint.launch_series import Launches
from sondebook.methods.joint.prior import (
    BAND_SHAPES,
    COLDNESS,
    ERUPTION_KELVIN,
    FIRST_JOLT,
    IS_ALOFT,
    StepSettings,
    growth_with_height,
    lag_pull,
    rotation_pattern,
)
from sondebook.methods.joint.quantile_bands import BAND_CENTRES
from sondebook.physics.humidity import ZERO_CELSIUS, relative_humidity_from_depression
from sondebook.physics.solar import daylight

Floats = NDArray[np.floating]

_WIDTHS = {
    "temperature": LEVELS,
    "humidity": HUMID_LEVELS,
    "wind": 2 * (LEVELS - 1),
    "tails": 6 * HUMID_LEVELS,
    "practices": 2,
    "temperature contrast": LEVELS,
    "humidity contrast": HUMID_LEVELS,
}
_ENDS = np.cumsum(list(_WIDTHS.values()))
COLUMNS = {
    name: np.arange(end - width, end)
    for (name, width), end in zip(_WIDTHS.items(), _ENDS, strict=True)
}
FAMILIES = tuple(name for name in COLUMNS if name != "tails")  # the tails go with humidity
SHARED = slice(0, int(COLUMNS["wind"][-1]) + 1)
"""The channels in which neighbours can tell the weather."""
CONTRASTED = slice(0, LEVELS + HUMID_LEVELS)

_VARIABLES = (TEMPERATURE, DEPRESSION, EASTWARD, NORTHWARD)
_STATISTICS = 7  # of humidity, on each level
_EXTREME_LAUNCHES = 21
_LEAST_PERCENT = 0.1
_ICE_PER_KELVIN = 0.0097  # the log of saturation over water less that over ice, below freezing
_TAIL = 0.12  # the share of a level's humidities that count as its dry, and as its wet, tail
# The reporting practices of Dai et al. (2011, section 2).
_COLD, _DRY_HUMIDITY, _ARTIFICIAL_DEPRESSION = ZERO_CELSIUS - 40, 20.0, 30.0
_SAMPLE = 4000  # launches; every other one of these shows how humidity responds to a step
_PRACTICE_NOISE = 0.15  # a share of reports never counts as steadier than this


@dataclass(frozen=True)
class Family:
    """Channels whose weather, and whose steps, hang together."""

    name: str
    columns: NDArray[np.intp]
    prior: Floats
    """The covariance of a usual step."""
    least_noise: Floats
    """A floor under each channel's ten-day noise, for series that stand still."""
    trend: Floats
    """Each channel's usual real trend, per decade."""
    eruption: Floats
    """Each channel's usual response to a great eruption."""


@dataclass(frozen=True)
class Evidence:
    """Ten-day means of every channel, and what is needed to form the channels again."""

    series: Dekads
    tail_limits: Floats
    humidity_response: Floats
    """On (humidity channel, shape): how a relative change of the depression moves each."""
    daylight_contrast: float
    hour_changes: NDArray[np.int64]
    """The dekads in which the launch hours changed."""

    def families(self, prior: StepSettings) -> list[Family]:
        """The families, with priors in this station's own units."""
        growth, sunny = growth_with_height(), prior.roughness + abs(self.daylight_contrast)
        moist = np.concatenate([COLUMNS["humidity"], COLUMNS["tails"]])
        response = prior.humidity * self.humidity_response
        size = np.sqrt((response**2).sum(axis=1))
        levels = prior.profile(np.ones(HUMID_LEVELS)) + prior.smooth(COLDNESS)
        statistics = len(moist) // HUMID_LEVELS
        # A sensor mostly bends the distribution smoothly, but any one statistic may move alone.
        bent = np.tile(levels, (statistics, statistics)) * (response @ response.T)
        alone = np.kron(np.eye(statistics), levels) * np.outer(size, size) * prior.roughness**2
        winds = self.series.values[:, COLUMNS["wind"]]
        turn = rotation_pattern(segment_means(winds, np.zeros(len(winds), int))[0], prior.rotation)
        drift = prior.smooth(np.full(LEVELS, prior.wind))[1:, 1:]
        priors = {
            "temperature": prior.profile(prior.temperature * growth),
            "humidity": bent + alone,
            "wind": np.outer(turn, turn) + block_diag(drift, drift),
            "practices": np.eye(2),
            "temperature contrast": prior.profile(sunny * prior.solar_temperature * growth),
            "humidity contrast": prior.profile(sunny * size[:HUMID_LEVELS] / 2),
        }
        families = []
        for name, covariance in priors.items():
            least = np.sqrt(np.diag(covariance)) * (
                _PRACTICE_NOISE if name == "practices" else 0.05
            )
            columns = moist if name == "humidity" else COLUMNS[name]
            share = prior.trend_per_step if name == "wind" else prior.humidity_trend
            trend, eruption = share * np.sqrt(np.diag(covariance)), np.zeros(len(columns))
            if name == "temperature":
                trend, eruption = prior.temperature_trends(), ERUPTION_KELVIN
            least = np.maximum(least, 1e-6)
            families.append(Family(name, columns, covariance, least, trend, eruption))
        return families

    def by_launch(self, record: xr.Dataset, launches: Launches, window: slice) -> Floats:
        """The same channels for single launches; a contrast is taken with the launch before."""
        rows = launches.rows[window]
        columns = [with_surface(record, name)[rows] for name in _VARIABLES]
        values = np.hstack(_channels(columns, self.tail_limits), dtype=np.float32)
        contrast = np.diff(values[:, CONTRASTED], axis=0, prepend=np.nan)
        factor = np.where(launches.paired[window], launches.sign[window], np.nan)
        return np.hstack([values, contrast * factor[:, None]])


def gather_evidence(
    record: xr.Dataset, temperatures: tuple[Dekads, Dekads] | None
) -> Evidence | None:
    """Reduce a record to ten-day means; None if no sounding has a known hour.

    ``temperatures`` are their means and contrasts, which the neighbours have helped to form.
    """
    if temperatures is None:
        return None
    launches = Launches.of_record(record)
    columns = [with_surface(record, name)[launches.rows] for name in _VARIABLES]
    temperature, depression = (column[:, :HUMID_LEVELS] for column in columns[:2])
    relative = relative_humidity_from_depression(temperature, depression)
    limits = np.array([_tail_limits(column) for column in relative.T]).T
    mean, contrast = launches.means(*_channels(columns, limits)[1:])
    sample = slice(None, None, 2 * (len(relative) // _SAMPLE) + 1)
    response = _humidity_response(temperature[sample], depression[sample], limits)
    _, difference = launches.daylight(daylight(record["solar_elevation"]))
    parts = (temperatures[0], mean, temperatures[1], contrast.channels(slice(HUMID_LEVELS)))
    return Evidence(
        without_scraps(side_by_side(*parts)).compact(),
        limits,
        response,
        difference,
        launches.hour_changes(),
    )


def _tail_limits(humidity: Floats) -> Floats:
    known = humidity[np.isfinite(humidity)]
    return np.quantile(known, [_TAIL, 1 - _TAIL]) if len(known) else np.zeros(2)


def _statistics(temperature: Floats, depression: Floats, tail_limits: Floats) -> list[Floats]:
    temperature, depression = temperature[:, :HUMID_LEVELS], depression[:, :HUMID_LEVELS]
    relative = relative_humidity_from_depression(temperature, depression)
    if np.isnan(depression).all():
        return [relative] * _STATISTICS
    unknown = relative * 0
    dry, wet = relative <= tail_limits[0], relative >= tail_limits[1]
    # A sensor that lags smooths the profile. The lowest levels may lie next to the ground.
    jolt = np.abs(relative - np.roll(relative, 1, axis=1))
    jolt[:, :FIRST_JOLT] = np.nan
    logarithm = np.log(np.maximum(relative, _LEAST_PERCENT))
    over_ice = logarithm + _ICE_PER_KELVIN * np.maximum(ZERO_CELSIUS - temperature, 0)
    ends = [_extreme(over_ice), -_extreme(-logarithm)]
    return [relative, depression, dry + unknown, wet + unknown, jolt, *ends]


def _extreme(values: Floats) -> Floats:
    """The largest value in the launches and levels around each.

    Clouds pin the moist end of the scale, and the sensor's floor the dry end, whatever the weather.
    """
    highest = _running_maximum(values, _EXTREME_LAUNCHES)
    highest[:, 1:] = _running_maximum(highest[:, 1:].T, 3).T
    return np.where(np.isfinite(values) & IS_ALOFT[:HUMID_LEVELS], highest, np.nan)


def _running_maximum(values: Floats, width: int) -> Floats:
    """Of so many rows around each, skipping gaps; the span doubles with each pass."""
    highest, span = np.pad(values, ((width // 2, width // 2), (0, 0)), "edge"), 1
    while step := min(span, width - span):
        highest, span = np.fmax(highest[:-step], highest[step:]), span + step
    return highest


def _humidity_response(temperature: Floats, depression: Floats, tail_limits: Floats) -> Floats:
    """Bend a sample both ways by each shape, and see what the statistics do."""
    if np.isnan(depression).all():
        return np.zeros((_STATISTICS * HUMID_LEVELS, BAND_SHAPES.shape[1] + 1))
    # Reports come in steps of up to 1 K, which would make the tails move in jerks.
    dithered = depression + np.random.default_rng(0).uniform(-0.5, 0.5, depression.shape)
    rank = dithered.argsort(axis=0).argsort(axis=0) / np.maximum(np.isfinite(dithered).sum(0), 1)
    usual, whole = StepSettings(), np.zeros(len(depression), int)

    def means(bent: Floats) -> Floats:
        return segment_means(np.hstack(_statistics(temperature, bent, tail_limits)), whole)[0]

    bends = [
        usual.depression_step(dithered) * np.interp(rank, BAND_CENTRES, s) for s in BAND_SHAPES.T
    ]
    changes = [means(dithered + bend) - means(dithered - bend) for bend in bends]
    lag = usual.lag_step(temperature[:, :HUMID_LEVELS], dithered) * lag_pull(temperature, dithered)
    changes.append(2 * (means(dithered + np.nan_to_num(lag)) - means(dithered)))
    return np.column_stack(changes) / (2 * usual.humidity)


def _channels(columns: list[Floats], tail_limits: Floats) -> list[Floats]:
    temperature, depression, eastward, northward = columns
    depression = depression[:, :HUMID_LEVELS]
    relative, *tails = _statistics(temperature, depression, tail_limits)
    cold = temperature[:, 1:HUMID_LEVELS] < _COLD
    dry = relative[:, 1:] < _DRY_HUMIDITY
    artificial = np.abs(depression[:, 1:] - _ARTIFICIAL_DEPRESSION) < 0.01
    return [
        temperature,
        relative,
        eastward[:, 1:],
        northward[:, 1:],
        *tails,
        _share(np.isfinite(depression[:, 1:]), among=cold),
        _share(artificial, among=dry),
    ]


def _share(chosen: NDArray[np.bool_], among: NDArray[np.bool_]) -> Floats:
    total, some = (
        marks.astype(np.float32) @ np.ones((among.shape[1], 1), np.float32)
        for marks in (among, chosen & among)
    )
    return some / np.where(total > 0, total, np.nan)
