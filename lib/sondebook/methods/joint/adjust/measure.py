"""What the data say of a station's steps and drifts, channel by channel and with no prior."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from sondebook.core.levels import HUMID_LEVELS
from sondebook.core.neighbour import Neighbour
from sondebook.methods.joint.adjust import series as channel
from sondebook.methods.joint.adjust.patterns import step_patterns
from sondebook.methods.joint.adjust.series import CHANNELS, MEANS, StepSeries
from sondebook.methods.joint.adjust.settings import AdjustmentSettings
from sondebook.methods.joint.covariance import correlation, smooth_kernel
from sondebook.methods.joint.dekads import PER_YEAR, coarsen, dekad_start, segment_means
from sondebook.methods.joint.network.members import Member, NeighbourSettings, most_useful
from sondebook.methods.joint.network.steps import Expectations, Network
from sondebook.methods.joint.prior import ALTITUDE, ERUPTION_KELVIN, StepSettings
from sondebook.methods.joint.quantile_bands import BAND_CENTRES

Floats = NDArray[np.floating]

GROUPS = (
    channel.TEMPERATURES,
    channel.WINDS,
    channel.HUMIDITY_BANDS,
    channel.TEMPERATURE_CONTRASTS,
    channel.HUMIDITY_CONTRASTS,
    channel.JOLTS,
)
_GENERIC_DEPTH = 1.0  # scale heights
_WHOLE_COLUMN = 0.7


@dataclass(frozen=True)
class Measured:
    """The unknowns are each break's step, and then each segment's drift from start to end."""

    information: Floats
    """On (channel, unknown, unknown): the inverse covariance of the estimate."""
    score: Floats
    """On (channel, unknown): the information times the estimate."""
    error_correlation: Floats
    sensitivity: Floats
    """By channel: the information on one more step, which the station's whole service makes in the
    middle of its longest segment."""
    usual: Floats
    """By channel: the usual step, before any learning."""
    probability: Floats
    """By break."""
    years: Floats
    """By segment."""


def measure_steps(
    station: StepSeries | None,
    neighbours: Sequence[Neighbour],
    reference: Member | None,
    settings: AdjustmentSettings,
    prior: StepSettings,
    reach: NeighbourSettings,
) -> Measured | None:
    """Fit the station together with its neighbours and the reference."""
    if station is None:
        return None
    own = station.member
    shared = [(series.member, n.distance_km) for n in neighbours if (series := n.load())]
    flown, distances = [m.series.flown for m, _ in shared], [distance for _, distance in shared]
    others = [shared[i][0] for i in most_useful(own.series.flown, flown, distances, reach.used)]
    others += [reference] if reference else []
    expected, shapes = _expectations(station, settings, prior), _drifts_and_probe(station)
    probe = np.arange(shapes.shape[1]) == shapes.shape[1] - 1
    size = len(own.breaks) + shapes.shape[1] + 1
    moments, weather = np.zeros((CHANNELS, size, size)), np.zeros(own.series.values.shape)
    used = own.series.used
    # Day minus night holds next to no weather for neighbours to explain.
    # And each site aligns its own antenna, whatever sonde it flies.
    winds, means = np.isin(used, channel.WINDS), used < MEANS.stop
    for chosen, helpers in ((means & ~winds, others), (winds, others), (~means, [])):
        columns, tied = used[chosen], chosen is not winds
        if len(columns):
            members = [member.channels(columns) for member in (own, *helpers)]
            network = Network(members[0], members[1:], expected.channels(columns))
            around = network.weather()
            network.fit_own_noise(around)
            moments[columns] = network.moments(shapes, probe & tied, tied)
            weather[:, columns] = around.values
    information, link = moments[:, :-2, :-2], moments[:, :-2, -2]
    vague = information + np.eye(size - 2) / expected.step[:, None, None] ** 2
    taken = (link * np.linalg.solve(vague, link[..., None])[..., 0]).sum(axis=1)
    return Measured(
        information,
        moments[:, :-2, -1],
        _error_correlation(own, weather, settings).astype("f4"),
        np.maximum(moments[:, -2, -2] - taken, 0),
        expected.step,
        own.breaks.probability,
        station.years,
    )


def _expectations(
    station: StepSeries, settings: AdjustmentSettings, prior: StepSettings
) -> Expectations:
    basis = np.hstack(list(step_patterns(station, prior).values()))
    usual = np.maximum(np.sqrt((basis[:CHANNELS] ** 2).sum(axis=1)), 1e-3)
    trend, eruption = prior.humidity_trend * usual, np.zeros(CHANNELS)
    trend[channel.WINDS] = prior.trend_per_step * usual[channel.WINDS]
    trend[channel.TEMPERATURES] = prior.temperature_trends()
    eruption[channel.TEMPERATURES] = ERUPTION_KELVIN
    group = np.repeat(np.arange(len(GROUPS)), [len(columns) for columns in GROUPS])
    return Expectations(usual, trend, eruption, eruption > 0, group, settings.memory_months)


def _drifts_and_probe(station: StepSeries) -> Floats:
    """On (dekad, shape): a ramp from -½ to ½ over each segment, and a step within the longest."""
    time = dekad_start(station.member.series.numbers)[:, None] + np.timedelta64(5, "D")
    length = np.maximum(station.ends - station.starts, np.timedelta64(1, "D"))
    position = (time - station.starts) / length - 0.5
    ramps = np.where(np.abs(position) <= 0.5, position, 0)
    return np.column_stack([ramps, position[:, np.argmax(length)] > 0])


def _error_correlation(station: Member, weather: Floats, settings: AdjustmentSettings) -> Floats:
    """How the channels' unexplained weather, quick and slow, goes together."""
    result, used = np.eye(CHANNELS), station.series.used
    if not (settings.use_other_channels and len(used)):
        return result
    series = station.series.channels(used).without(station.steps)
    residuals = series.values - weather[:, used]
    residuals -= segment_means(residuals, np.searchsorted(station.steps, series.numbers))
    quick = correlation(residuals * np.sqrt(series.counts), floor=0.02)
    slow = np.nan_to_num(coarsen(residuals, series.counts, PER_YEAR // 2)[0])
    slow /= np.maximum(np.linalg.norm(slow, axis=0), 1e-12)
    mixed = (1 - settings.slow_weight - settings.generic_weight) * quick
    mixed += settings.slow_weight * slow.T @ slow
    mixed += settings.generic_weight * _generic_correlation()[np.ix_(used, used)]
    # With many channels and few years, some combinations look quiet by chance.
    mixed *= 1 - 0.1 * CHANNELS / (CHANNELS + series.counts.any(axis=1).sum())
    np.fill_diagonal(mixed, 1)
    result[np.ix_(used, used)] = mixed
    return result


def _generic_correlation() -> Floats:
    """Slow errors: alike in nearby levels of one variable, and wet or dry in the whole column."""
    levels = np.exp(-np.abs(ALTITUDE[:, None] - ALTITUDE) / _GENERIC_DEPTH)
    humid, aloft = levels[:HUMID_LEVELS, :HUMID_LEVELS], levels[1:, 1:]
    bands = _WHOLE_COLUMN + (1 - _WHOLE_COLUMN) * np.kron(humid, smooth_kernel(BAND_CENTRES, 1.0))
    return block_diag(levels, aloft, aloft, bands, levels, humid, humid)
