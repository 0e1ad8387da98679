"""The joint method's adjustments: steps and drifts shrunk to do no harm, and how sure they are."""

import zlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.neighbour import Neighbour
from sondebook.methods.joint.adjust.measure import Measured
from sondebook.methods.joint.adjust.offsets import offset_dataset
from sondebook.methods.joint.adjust.patterns import (
    ROWS,
    leaning,
    practice_patterns,
    rows_of,
    step_patterns,
    under_sun,
)
from sondebook.methods.joint.adjust.pooling import Unknown, pool_steps
from sondebook.methods.joint.adjust.series import CHANNELS, StepSeries
from sondebook.methods.joint.adjust.settings import AdjustmentSettings
from sondebook.methods.joint.adjust.sizes import drift_scale, learnt_scales
from sondebook.methods.joint.mixture import SizeMixture
from sondebook.methods.joint.prior import StepSettings
from sondebook.methods.joint.search.settings import SearchSettings

Floats = NDArray[np.floating]

_NO_SHRINKING = SizeMixture((30.0,), (1.0,))
_DRIFTING = ("temperature", "solar temperature", "surface temperature", "calibration")
# Design choices, checked on planted steps.
_CLEAR_DRIFT = 12.0  # squared standard errors, from which the latest sonde's drift is removed
# Squared standard errors, summed over the channels, at which half of all changes are found: this
# much, and the second figure times the root of the number of channels.
_NOTICED, _NOTICED_GROWTH = 7.0, 4.5
_HIDDEN = 2.5  # standard errors: what missed steps can add up to before they show as one


def estimate_offsets(
    record: xr.Dataset,
    station: StepSeries | None,
    measured: Measured | None,
    sizes: Floats,
    their_sizes: Sequence[Neighbour],
    settings: AdjustmentSettings,
    prior: StepSettings,
    search: SearchSettings,
) -> xr.Dataset:
    """What to add in each segment to match the last, and an ensemble of how it may be wrong."""
    if station is None or measured is None:
        nothing = np.zeros((1 + settings.members, 1, ROWS))
        return offset_dataset(record, None, nothing[:, :0], nothing, nothing[0, 0])
    of_steps, of_drifts = (
        step_patterns(station, prior, s) for s in learnt_scales(sizes, their_sizes)
    )
    mixture = prior.mixture if settings.shrink else _NO_SHRINKING
    # Several sondes may have come and gone during a long gap.
    widths = np.sqrt(np.maximum(station.gap_years / search.years_between_breaks, 1))
    scales = [width * rows_of(reach) for width, reach in zip(widths, station.reach, strict=True)]
    practices = practice_patterns(station, prior)
    unknowns = [
        Unknown([scale[:, None] * p for p in (*of_steps.values(), practice)], mixture, chance)
        for scale, practice, chance in zip(scales, practices, measured.probability, strict=True)
    ]
    breaks = len(unknowns)
    unknowns += [
        Unknown([scale * of_drifts[kind] for kind in _DRIFTING], prior.drift_mixture)
        for scale in drift_scale(measured.years, prior)
    ]
    # Each is seen in the launches of its own time, and then restated for the usual ones.
    leans, suns = np.append(station.step_lean, station.lean), station.other_sun
    unknowns = [
        replace(each, patterns=[leaning(under_sun(p, *sun), lean) for p in each.patterns])
        for each, lean, sun in zip(unknowns, leans.tolist(), suns.tolist(), strict=True)
    ]
    random = np.random.default_rng([settings.seed, zlib.crc32(record.attrs["station"].encode())])
    evidence = (measured.information, measured.score, measured.error_correlation.astype(float))
    pooled = pool_steps(*evidence, unknowns, settings.members, random)
    best = under_sun(leaning(pooled.mean.T, -leans), *-suns.T).T
    departures = leaning(pooled.departures.T, -leans[:, None])
    departures = settings.spread_factor * under_sun(departures, *-suns.T[..., None]).T

    # A drift that is not removed is one more way to be wrong.
    removed = np.ones(best.shape)
    removed[breaks:] = rows_of(np.asarray(station.reach.all(axis=0))) * (
        breaks > 0 and settings.drifts
    )
    removed[-1] *= pooled.clearness[-1] > _CLEAR_DRIFT
    departures += random.normal(size=(settings.members, len(best), 1)) * best * (1 - removed)
    both = np.concatenate([(best * removed)[None], departures])
    searched = station.member.series.months >= search.shortest_record_months
    unseen = _unseen_steps(measured, of_steps, prior.mixture, searched)
    unseen *= np.sqrt(10 / search.years_between_breaks)
    halfway = unseen[:CHANNELS] ** 2 * measured.years.sum() / 20
    unseen[:CHANNELS] /= np.sqrt(1 + searched * halfway * measured.sensitivity / _HIDDEN**2)
    return offset_dataset(record, station, both[:, :breaks], both[:, breaks:], unseen)


def _unseen_steps(
    measured: Measured, patterns: dict[str, Floats], mixture: SizeMixture, searched: bool
) -> Floats:
    """By row, the root mean square of what a change leaves in the record by being missed."""
    root = np.sqrt(measured.sensitivity * searched)[:, None]
    precision = np.linalg.inv(measured.error_correlation.astype(float))
    squares, chances = np.square(mixture.multiples), np.array(mixture.chances)
    usual = squares <= 10  # a far larger step is too rare to allow for
    noticed = _NOTICED + _NOTICED_GROWTH * np.sqrt(np.count_nonzero(root))
    variance, missed = [], []
    for pattern in patterns.values():
        seen = root * pattern[:CHANNELS]
        miss = chances / (1 + (squares * (seen * (precision @ seen)).sum() / noticed) ** 2)
        variance.append((miss * squares)[usual].sum() / miss.sum() * (pattern**2).sum(axis=1))
        missed.append(miss.sum())
    # A change escapes only if neither the thermometer nor the hygrometer gives it away.
    by_kind = dict(zip(patterns, missed, strict=True))
    return np.sqrt(sum(variance) * by_kind["temperature"] * by_kind["calibration"])
