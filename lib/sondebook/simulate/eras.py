"""Which instrument a simulated station flies when. The codes are WMO's; the biases are made up."""

from dataclasses import dataclass, replace

import numpy as np

from sondebook.simulate import sensors
from sondebook.simulate.places import Place
from sondebook.simulate.sensors import Bias
from sondebook.simulate.settings import NetworkSettings
from sondebook.stats.seasons import DAYS_PER_YEAR

NATIONAL, LOCAL, SCREEN = "national change", "station change", "surface change"
_DAY = np.timedelta64(86400, "s")
_ALIGNMENT_CHANCE = 0.3
# How much of a typical step a change brings to (temperature, humidity), and how often.
_EMPHASIS = ((1, 1), (1, 0.3), (0.3, 1), (1, 0), (0, 1))
_EMPHASIS_CHANCE = (0.6, 0.1, 0.1, 0.1, 0.1)


@dataclass(frozen=True)
class Generation:
    """Sondes of one family, which a country takes up at some time in the years given."""

    years: tuple[float, float]
    codes: tuple[int, ...]
    thirty_kelvin: bool = False
    cold_cut_off: bool = False
    heated: bool = False


# Countries take these in turn. The dates of the practices follow Dai et al. (2011, section 2).
_TRADITIONS = (
    (
        Generation((0, 0), (10, 11), thirty_kelvin=True, cold_cut_off=True),
        Generation((1993.6, 1993.9), (49, 51, 87)),
        Generation((2012.2, 2014), (152,), heated=True),
    ),
    (
        Generation((0, 0), (37, 61, 67)),
        Generation((2004, 2006), (79, 80), heated=True),
        Generation((2011, 2011.6), (81,)),  # with software that corrects the dry bias
        Generation((2015, 2018), (123, 141)),
    ),
    (
        Generation((0, 0), (27, 75), cold_cut_off=True),
        Generation((1999, 2006), (88, 89, 58)),
    ),
)
_UNCHANGING = Generation((0, 0), (47,))


@dataclass(frozen=True)
class Change:
    """The day when an instrument gives way; ``step`` is its bias less its successor's."""

    date: np.datetime64
    cause: str
    step: Bias
    documented: bool = False
    generation: Generation | None = None


@dataclass(frozen=True)
class Era:
    """A time with one set of instruments, and the change that began it."""

    start: np.datetime64
    bias: Bias
    generation: Generation
    sonde_code: int
    change: Change | None


def _sonde_step(rng: np.random.Generator, settings: NetworkSettings) -> Bias:
    warm, moist = _EMPHASIS[rng.choice(len(_EMPHASIS), p=_EMPHASIS_CHANCE)]
    step = sensors.temperature_step(rng, warm * settings.break_kelvin)
    return step.plus(sensors.humidity_step(rng, moist * settings.humidity_break_kelvin))


def _add_changes(
    changes: list[Change],
    total: int,
    cause: str,
    rng: np.random.Generator,
    settings: NetworkSettings,
) -> list[Change]:
    """Add changes on free days until there are ``total``, or no day is free."""
    (start, end), gap = settings.span, settings.shortest_era_days * _DAY
    days, changes = np.arange(start + gap, end - gap, _DAY), list(changes)
    while len(changes) < total:
        for change in changes:
            days = days[np.abs(days - change.date) >= gap]
        if not len(days):
            break
        step = sensors.screen_step(rng, settings) if cause == SCREEN else _sonde_step(rng, settings)
        documented = cause != SCREEN and rng.random() < settings.documented_share
        changes.append(Change(rng.choice(days), cause, step, documented))
    return changes


def _count(rng: np.random.Generator, per_decade: float, settings: NetworkSettings) -> int:
    """The expected number, rounded up or down at random."""
    return int(per_decade * settings.years / 10 + rng.random())


def _national_plan(settings: NetworkSettings, country: int) -> tuple[Generation, list[Change]]:
    rng = settings.generator("country", country)
    (start, end), gap = settings.span, settings.shortest_era_days * _DAY
    first, changes = _TRADITIONS[country % len(_TRADITIONS)][0], []
    for generation in _TRADITIONS[country % len(_TRADITIONS)][1:]:
        days = int((rng.uniform(*generation.years) - 1970) * DAYS_PER_YEAR)
        date = np.datetime64(0, "s") + days * _DAY
        if date < start + gap:
            first = generation
        elif date <= end - gap:
            changes.append(Change(date, NATIONAL, _sonde_step(rng, settings), True, generation))
    total = _count(rng, settings.changes_per_decade * settings.national_share, settings)
    return first, _add_changes(changes, total, NATIONAL, rng, settings)


def _station_plan(settings: NetworkSettings, place: Place) -> tuple[Generation, list[Change]]:
    first, changes = _national_plan(settings, place.country)
    rng = settings.generator("changes", place.index)
    total = max(_count(rng, settings.changes_per_decade, settings), 1)
    local = []
    for change in _add_changes(changes, total, LOCAL, rng, settings):
        # One model behaves a little differently at each site, and antennas are a local matter.
        step = Bias().plus(change.step, rng.uniform(0.85, 1.15))
        if rng.random() < _ALIGNMENT_CHANCE:
            step = step.plus(sensors.wind_step(rng, settings.wind_break_degrees))
        local.append(replace(change, step=step))
    total = len(local) + _count(rng, settings.surface_changes_per_decade, settings)
    return first, sorted(_add_changes(local, total, SCREEN, rng, settings), key=lambda c: c.date)


def station_eras(settings: NetworkSettings, place: Place) -> list[Era]:
    """A station's eras in order. The last has no bias but the RS92's, if it is one."""
    generation, changes = (_UNCHANGING, []) if place.unchanged else _station_plan(settings, place)
    biases = [Bias()]
    for change in reversed(changes):
        biases.insert(0, biases[0].plus(change.step))
    eras = [Era(settings.span[0], biases[0], generation, generation.codes[0], None)]
    for change, bias in zip(changes, biases[1:], strict=True):
        code = eras[-1].sonde_code
        if change.generation:
            generation, code = change.generation, change.generation.codes[0]
        elif change.documented:
            code = generation.codes[(generation.codes.index(code) + 1) % len(generation.codes)]
        recorded = replace(change, documented=code != eras[-1].sonde_code)
        eras.append(Era(change.date, bias, generation, code, recorded))
    allowed = {
        "thirty_kelvin": settings.reporting_practices,
        "cold_cut_off": settings.reporting_practices,
        "heated": settings.rs92_dry_bias,
    }
    off: dict = {name: False for name, on in allowed.items() if not on}
    return [replace(era, generation=replace(era.generation, **off)) for era in eras]
