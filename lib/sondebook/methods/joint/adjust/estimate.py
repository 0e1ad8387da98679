"""The joint method's adjustments: weather out, steps shrunk, and how sure they are."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.linalg import block_diag

from sondebook.core.break_table import break_table
from sondebook.core.levels import HUMID_LEVELS, LEVEL_NAMES, LEVELS
from sondebook.core.neighbour import Neighbour
from sondebook.core.settings import Section
from sondebook.methods.joint.adjust import series as channel
from sondebook.methods.joint.adjust.network_steps import (
    Expectations,
    Member,
    StepEvidence,
    network_steps,
)
from sondebook.methods.joint.adjust.patterns import (
    HUMIDITY_PER_KELVIN,
    ROTATION,
    SOLAR_HUMIDITIES,
    SOLAR_TEMPERATURES,
    step_patterns,
)
from sondebook.methods.joint.adjust.pooling import SizeMixture, pool_steps
from sondebook.methods.joint.adjust.series import (
    CHANNELS,
    CONTRASTS,
    MEANS,
    StepSeries,
    step_series,
)
from sondebook.methods.joint.covariance import correlation, smooth_kernel
from sondebook.methods.joint.dekads import PER_YEAR, coarsen, segment_means
from sondebook.methods.joint.prior import ALTITUDE, StepSettings
from sondebook.methods.joint.quantile_bands import BAND_CENTRES, BANDS

Floats = NDArray[np.floating]

_GROUPS = (
    channel.TEMPERATURES,
    channel.WINDS,
    channel.HUMIDITY_BANDS,
    channel.TEMPERATURE_CONTRASTS,
    channel.HUMIDITY_CONTRASTS,
)
_GENERIC_DEPTH = 1.0  # scale heights
_NO_SHRINKING = SizeMixture((30.0,), (1.0,))


@dataclass(frozen=True)
class AdjustmentSettings(Section):
    """How the joint method estimates its adjustments. Design choices."""

    section: ClassVar[str] = "joint_adjustment"

    shrink: bool = True
    """Shrink each step by how far natural variability could explain it."""
    use_other_channels: bool = True
    """Take weather out by the same soundings' other levels and variables."""
    slow_weight: float = 0.2
    """In telling how channels err together, the weight of half-year against ten-day means."""
    generic_weight: float = 0.05
    """And of any smooth pattern, for slow variability that the record is too short to show."""
    by_season: bool = True
    """Match humidity by season as well, where the seasons clearly differ."""
    memory_months: float = 24.0
    """The e-folding time of slow variability here: longer than in the search, since it is the
    slowest variability that a step's size can least be told from."""
    spread_factor: float = 1.5
    """Widens the posterior, which takes its fitted noise and priors as known. It is the ratio of
    real to stated errors on the simulated networks used in development."""
    members: int = 100
    """The size of the ensemble, from which the uncertainties also come."""
    seed: int = 0
    """With the station's id, the ensemble's seed."""

    def __post_init__(self) -> None:
        self.require(self.members >= 10, "members must be at least 10")
        for name in ("memory_months", "spread_factor"):
            self.require(getattr(self, name) > 0, f"{name} must be positive")
        self.require(self.seed >= 0, "seed cannot be negative")
        weights = (self.slow_weight, self.generic_weight)
        self.require(
            min(weights) >= 0 and sum(weights) < 1,
            "slow_weight and generic_weight must be 0 or more, and add up to less than 1",
        )


def estimate_offsets(
    filled: xr.Dataset,
    station: StepSeries | None,
    neighbours: Sequence[Neighbour],
    reference: xr.Dataset | None,
    settings: AdjustmentSettings,
    prior: StepSettings,
) -> xr.Dataset:
    """What to add in each segment to match the last, and an ensemble of how it may be wrong."""
    if station is None or len(station.starts) == 1:
        return _offset_dataset(station, filled, np.zeros((1 + settings.members, 0, ROTATION + 1)))
    shared = [neighbour.load() for neighbour in neighbours]
    if reference is not None:
        shared.append(step_series(reference, reference, break_table()))
    others = [Member(s.member.series.channels(MEANS), s.member.breaks) for s in shared if s]
    patterns = list(step_patterns(station, prior).values())
    basis = np.hstack(patterns)
    usual = np.maximum(np.sqrt((basis[:CHANNELS] ** 2).sum(axis=1)), 1e-3)
    group = np.repeat(np.arange(len(_GROUPS)), [len(columns) for columns in _GROUPS])

    def evidence_in(columns: slice, helpers: Sequence[Member], trend: float) -> StepEvidence:
        own = Member(station.member.series.channels(columns), station.member.breaks)
        size = usual[columns]
        return network_steps(
            own, helpers, Expectations(size, trend * size, group[columns], settings.memory_months)
        )

    # Day minus night holds next to no weather for neighbours to explain, and next to no trend.
    means = evidence_in(MEANS, others, prior.trend_per_step)
    contrasts = evidence_in(CONTRASTS, [], prior.trend_per_step * prior.roughness)
    weather = np.hstack([means.weather, contrasts.weather])
    posterior = pool_steps(
        np.concatenate([means.information, contrasts.information]),
        np.concatenate([means.score, contrasts.score]),
        _error_correlation(station.member, weather, settings),
        [pattern[:CHANNELS] for pattern in patterns],
        [prior.mixture if settings.shrink else _NO_SHRINKING] * len(patterns),
    )
    random = np.random.default_rng([settings.seed, zlib.crc32(filled.attrs["station"].encode())])
    departures = settings.spread_factor * posterior.draw(settings.members, random)
    coefficients = np.concatenate([posterior.mean[None], departures])
    return _offset_dataset(station, filled, coefficients @ basis.T)


def _error_correlation(station: Member, weather: Floats, settings: AdjustmentSettings) -> Floats:
    """How the channels' unexplained weather, quick and slow, goes together."""
    if not settings.use_other_channels:
        return np.eye(CHANNELS)
    series = station.series.without(station.breaks)
    residuals = series.values - weather
    residuals -= segment_means(residuals, np.searchsorted(station.breaks, series.numbers))
    quick = correlation(residuals * np.sqrt(series.counts), floor=0.02)
    slow = np.nan_to_num(coarsen(residuals, series.counts, PER_YEAR // 2)[0])
    slow /= np.maximum(np.linalg.norm(slow, axis=0), 1e-12)
    mixed = (1 - settings.slow_weight - settings.generic_weight) * quick
    mixed += settings.slow_weight * slow.T @ slow + settings.generic_weight * _generic_correlation()
    # With many channels and few years, some combinations look quiet by chance.
    doubt = 0.1 * CHANNELS / (CHANNELS + series.counts.any(axis=1).sum())
    mixed *= 1 - doubt
    np.fill_diagonal(mixed, 1)
    return mixed


def _generic_correlation() -> Floats:
    """Errors that are alike in nearby levels and bands of one variable, and in nothing else."""
    levels = np.exp(-np.abs(ALTITUDE[:, None] - ALTITUDE) / _GENERIC_DEPTH)
    levels[0, 1:] = levels[1:, 0] = 0
    humid, aloft = levels[:HUMID_LEVELS, :HUMID_LEVELS], levels[1:, 1:]
    bands = np.kron(humid, smooth_kernel(BAND_CENTRES, 1.0))
    return block_diag(levels, aloft, aloft, bands, levels, humid)


def _offset_dataset(station: StepSeries | None, filled: xr.Dataset, steps: Floats) -> xr.Dataset:
    """``steps`` is on (best estimate and then departures from it, break, row)."""
    later = np.cumsum(steps[:, ::-1], axis=1)[:, ::-1]
    offsets = np.concatenate([later, np.zeros((len(steps), 1, steps.shape[2]))], axis=1)
    light, contrast = (station.mean_daylight, station.daylight_contrast) if station else (0, 0)
    solar, moist_solar = offsets[..., SOLAR_TEMPERATURES], offsets[..., SOLAR_HUMIDITIES]
    bands = offsets[..., channel.HUMIDITY_BANDS].reshape(*offsets.shape[:2], HUMID_LEVELS, BANDS)
    level, humid = ("segment", "level"), ("segment", "humid_level")
    terms = {
        "temperature_night": (level, offsets[..., channel.TEMPERATURES] - light * solar, "K"),
        "temperature_solar": (level, solar, "K"),
        "temperature_series": (
            level,
            offsets[..., channel.TEMPERATURE_CONTRASTS] - contrast * solar,
            "K",
        ),
        "depression_night": ((*humid, "band"), bands - light * moist_solar[..., None], "K"),
        "depression_solar": (humid, moist_solar, "K"),
        "depression_series": (
            humid,
            offsets[..., channel.HUMIDITY_CONTRASTS] - contrast * moist_solar,
            "K",
        ),
        "depression_per_kelvin": (humid, offsets[..., HUMIDITY_PER_KELVIN], "1"),
        "wind_rotation": (("segment",), offsets[..., ROTATION], "degree"),
    }
    nodes = station.nodes if station else np.full((1, HUMID_LEVELS, BANDS), np.nan)
    warmth = station.node_temperatures if station else nodes[0]
    result = xr.Dataset(
        {
            "depression_nodes": ((*humid, "band"), nodes, {"units": "K"}),
            "node_temperatures": (("humid_level", "band"), warmth, {"units": "K"}),
        },
        coords={
            "start": ("segment", station.starts if station else filled["time"].to_numpy()[:1]),
            "level": list(LEVEL_NAMES[:LEVELS]),
            "humid_level": list(LEVEL_NAMES[:HUMID_LEVELS]),
            "band": BAND_CENTRES,
        },
        attrs={"station": filled.attrs["station"], "method": "joint"},
    )
    for name, (dims, values, units) in terms.items():
        result[name] = (dims, values[0], {"units": units})
        result[f"{name}_ensemble"] = (("member", *dims), values[1:].astype("f4"), {"units": units})
    return result
