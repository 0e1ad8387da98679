"""Which instrument a simulated station flies when. The codes are WMO's; the biases are made up."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sondebook.simulate import hygrometers, sensors
from sondebook.simulate.places import ONE_COUNTRY, Place
from sondebook.simulate.sensors import Bias
from sondebook.simulate.settings import NetworkSettings
from sondebook.stats.seasons import DAYS_PER_YEAR

NATIONAL, LOCAL, SCREEN = "national change", "station change", "surface change"
_DAY = np.timedelta64(86400, "s")
_ALIGNMENT_CHANCE = 0.3
_PHASE_DAYS = (60, 180)
_STAGGER_DAYS = 90  # to either side
_ONE_COUNTRY_NATIONAL_SHARE = 0.85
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
    phase_days: int = 0
    """For how long, around the date, both instruments are flown."""

    @property
    def span(self) -> tuple[np.datetime64, np.datetime64]:
        """The first day of the new instrument, and the first without the old."""
        half = self.phase_days // 2 * _DAY
        return self.date - half, self.date + half


@dataclass(frozen=True)
class Era:
    """A time with one set of instruments, and the change that began it."""

    start: np.datetime64
    bias: Bias
    generation: Generation
    sonde_code: int
    change: Change | None
    drift: Bias | None = None
    """The bias at the era's start less ``bias``, which is that at its end."""
    noise: float = 1.0
    """Random error, relative to the last era's."""


def _sonde_step(rng: np.random.Generator, settings: NetworkSettings) -> Bias:
    warm, moist = _EMPHASIS[rng.choice(len(_EMPHASIS), p=_EMPHASIS_CHANCE)]
    step = sensors.temperature_step(rng, warm * settings.break_kelvin)
    return step.plus(sensors.humidity_step(rng, moist * settings.humidity_break_kelvin))


def _hygrometer_faults(change: Change, settings: NetworkSettings, place: Place, day: int) -> Bias:
    rng = settings.generator(f"hygrometer {change.cause} {day}", place.country)
    return Bias(
        response_seconds=rng.uniform(0, 2) * settings.response_seconds,
        dry_floor=rng.uniform(-1, 3) * settings.dry_floor_percent,
        curve=rng.normal(0, settings.curve_percent, hygrometers.CURVE_SHAPES),
        whole_kelvins=float(rng.random() < settings.whole_kelvin_share),
    )


def _with_further_faults(change: Change, settings: NetworkSettings, place: Place) -> Change:
    """Add lags, a pressure offset and mixed stock, and stagger a national change."""
    day = int(change.date.astype("datetime64[D]").astype(int))
    model = settings.generator(f"{change.cause} {day}", place.country)
    site = settings.generator(f"site {day}", place.index)
    warm, moist = change.step.night.any(), change.step.humidity.any()
    faults = Bias(
        lag_seconds=warm * model.uniform(0, 2) * settings.lag_seconds,
        pressure=warm * model.normal() * settings.pressure_offset_hpa,
        lag=moist * model.uniform(0, 2) * settings.hygrometer_lag,
    )
    faults = faults.plus(_hygrometer_faults(change, settings, place, day), float(moist))
    staggered = model.random() < settings.staggered_share and change.cause == NATIONAL
    reach = min(_STAGGER_DAYS, settings.shortest_era_days // 2)
    return replace(
        change,
        date=change.date + staggered * int(site.integers(-reach, reach + 1)) * _DAY,
        step=change.step.plus(faults),
        phase_days=int(site.integers(*_PHASE_DAYS)) * (site.random() < settings.phased_share),
    )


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
    if place.group == ONE_COUNTRY:
        share = max(settings.national_share, _ONE_COUNTRY_NATIONAL_SHARE)
        settings = replace(settings, national_share=share)
    first, changes = _national_plan(settings, place.country)
    rng = settings.generator("changes", place.index)
    total = max(_count(rng, settings.changes_per_decade, settings), 1)
    local = []
    for change in _add_changes(changes, total, LOCAL, rng, settings):
        # One model behaves a little differently at each site, and antennas are a local matter.
        step = Bias().plus(change.step, rng.uniform(0.85, 1.15))
        if rng.random() < _ALIGNMENT_CHANCE:
            step = step.plus(sensors.wind_step(rng, settings.wind_break_degrees))
        local.append(_with_further_faults(replace(change, step=step), settings, place))
    total = len(local) + _count(rng, settings.surface_changes_per_decade, settings)
    return first, sorted(_add_changes(local, total, SCREEN, rng, settings), key=lambda c: c.date)


def _with_drift_and_noise(eras: list[Era], settings: NetworkSettings, place: Place) -> list[Era]:
    rng, noise, result = settings.generator("ageing", place.index), 1.0, []
    for era in reversed(eras):
        drift = Bias().plus(_sonde_step(rng, settings), rng.choice([-0.5, 0.5]))
        drifts = rng.random() < settings.drifting_share and not place.unchanged
        result.append(replace(era, drift=replace(drift, lag=0) if drifts else None, noise=noise))
        if era.change and era.change.cause != SCREEN:
            noise *= 1 + rng.uniform(-1, 3) * settings.older_noise
    return result[::-1]


def flown_eras(
    settings: NetworkSettings, place: Place, eras: list[Era], time: NDArray[np.datetime64]
) -> NDArray[np.intp]:
    """The era whose sonde each launch takes. While stocks are mixed, the new one's chance rises."""
    luck = settings.generator("stock", place.index).random(len(time))
    spans = (era.change.span for era in eras if era.change)
    newer = [time >= first + luck * (last - first) for first, last in spans]
    return np.reshape(newer, (len(newer), len(time))).sum(axis=0, dtype=np.intp)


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
    eras = _with_drift_and_noise(eras, settings, place)
    off: dict = {name: False for name, on in allowed.items() if not on}
    return [replace(era, generation=replace(era.generation, **off)) for era in eras]
