"""The posterior of a station's bias: its listed steps, and what creeps in between them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from sondebook.methods.joint.model.fields import Numbers
from sondebook.methods.joint.model.likelihood import Likelihood
from sondebook.methods.joint.model.members import Member, step_imbalances
from sondebook.methods.joint.model.mixture import SizeMixture
from sondebook.methods.joint.model.patterns import TERM_COUNT, terms_of
from sondebook.methods.joint.model.posterior import Observations, Posterior, Unknown
from sondebook.methods.joint.model.services import SAME_SERVICE
from sondebook.methods.joint.model.undetected import SENSORS, escapes
from sondebook.methods.joint.series import channels as channel
from sondebook.methods.joint.series.monthly import MonthlySeries
from sondebook.methods.joint.settings import AdjustmentSettings, SearchSettings, StepSettings

Floats = NDArray[np.floating]

# Drifts and undetected breaks make a random walk at the station, and another in its whole region.
STEP, MEAN_STEP, LOCAL, REGIONAL = "step", "mean step", "local", "regional"
_KNOT_MONTHS = 60  # the walks are straight over calendar spans of this length
_NO_SHRINKING, _KNOWN_SIZE = SizeMixture((30.0,), (1.0,)), SizeMixture((1.0,), (1.0,))
_WALK_SIZES = SizeMixture((0.4, 1.0, 2.5, 8.0), (0.25, 0.55, 0.16, 0.04))
_LIKELY_WALK = (0.7, 0.85)  # the probabilities between which a walk comes to be removed


@dataclass(frozen=True)
class Change:
    """The bias changes evenly between two times, in months since 1970; a step's are equal."""

    kind: str
    start: float
    end: float
    size: float = 1.0
    """The root of the number of changes of sonde that it may hold."""
    probability: float = 1.0
    reach: NDArray[np.bool_] | bool = True
    """By term: whether it may change."""
    imbalance: float | None = None

    def done(self, times: Floats) -> Floats:
        """The share of it that has happened by these times."""
        return np.clip(
            (times - self.start) / max(self.end - self.start, 1e-6) + (self.end == self.start), 0, 1
        )

    def by_month(self, months: NDArray[np.int64]) -> Floats:
        """The same as a mean over each month."""
        return (
            np.clip(months + 1 - self.start, 0, 1) if self.kind == STEP else self.done(months + 0.5)
        )


@dataclass(frozen=True)
class Bias:
    """Later less earlier, for each change."""

    changes: list[Change]
    removed: Floats
    """On (change, term)."""
    errors: Floats
    """On (change, term, member): how the truth may differ from that."""
    knots: Floats
    """The times between which the walks are straight."""


@dataclass(frozen=True)
class KnownStep:
    """Measurements of one sensor's step at one break, scaled to independent unit errors."""

    index: int
    """Of the break."""
    sensor: str
    design: Floats
    """On (measurement, term)."""
    values: Floats
    numbers: Floats
    """Drawn errors, on (measurement, member)."""


def estimate_bias(
    series: MonthlySeries,
    members: Sequence[Member],
    span: tuple[float, float],
    reach: NDArray[np.bool_],
    gaps: Floats,
    settings: AdjustmentSettings,
    prior: StepSettings,
    search: SearchSettings,
    known: Sequence[KnownStep] = (),
) -> Bias:
    """The station is the last of the ``members``; ``reach`` and ``gaps`` in months are by break."""
    breaks, between = members[-1].breaks, 12 * search.years_between_breaks
    inner = np.arange(span[0] // _KNOT_MONTHS + 1, span[1] / _KNOT_MONTHS) * _KNOT_MONTHS
    knots = np.array([span[0], *inner, max(span[1], span[0] + 0.1)])
    walk = [
        Change(REGIONAL, start, end, np.sqrt((end - start) / between))
        for start, end in pairwise(knots)
    ]
    likelihood = Likelihood(
        series, members, prior, search, np.column_stack([c.by_month(series.months) for c in walk])
    )
    # Several sondes may have come and gone during a long gap.
    sizes, steps = np.sqrt(np.maximum(gaps / between, 1)), members[-1].likely_steps
    seen_in = np.append(step_imbalances(series, steps), 0)[np.searchsorted(steps, breaks.times)]
    changes = [
        Change(STEP, time, time, size, chance, terms_of(where), imbalance)
        for time, size, chance, where, imbalance in zip(
            breaks.times, sizes, breaks.probability, reach, seen_in, strict=True
        )
    ]
    for step in known:  # two types that were measured side by side leave no doubt of the change
        changes[step.index] = replace(changes[step.index], probability=1.0)
    # Half of the station's own walk follows the calendar, and half lasts as long as a sonde does.
    edges = np.unique([*knots[[0, -1]], *breaks.times[np.isin(breaks.times, steps)]])
    spans = (*pairwise(knots), *pairwise(edges))
    changes += [*(Change(LOCAL, a, b, np.sqrt((b - a) / between / 2)) for a, b in spans), *walk]
    knots = np.union1d(knots, edges)
    fit = _Fit(likelihood, changes, settings, search)
    removed, errors = (
        np.zeros((len(changes), TERM_COUNT)),
        np.zeros((len(changes), TERM_COUNT, settings.members), "f4"),
    )
    for sensor in SENSORS:
        if sensor in series.reported and any(
            pattern.sensor == sensor for pattern in likelihood.patterns
        ):
            terms, *fitted = fit.of_sensor(sensor, [k for k in known if k.sensor == sensor])
            removed[:, terms], errors[:, terms] = fitted
    return Bias(changes, removed, errors * settings.spread_factor, knots)


class _Fit:
    """The changes, and after them the mean of all the region's steps."""

    def __init__(
        self,
        likelihood: Likelihood,
        changes: list[Change],
        settings: AdjustmentSettings,
        search: SearchSettings,
    ) -> None:
        self._likelihood, self._settings, self._search = likelihood, settings, search
        series, design, months = likelihood.series, likelihood.design, likelihood.months
        self._in_mean = np.array(
            [c.probability * (c.kind == STEP and np.all(c.reach)) for c in changes]
        )
        middle = float(months.mean())
        self._changes = [*changes, Change(MEAN_STEP, middle, middle, likelihood.prior.mean_step)]
        self._kinds = np.array([change.kind for change in self._changes])
        courses = np.column_stack([change.by_month(months) for change in changes])
        courses = np.column_stack([courses, courses @ self._in_mean])
        # The neighbours' steps follow the station's own as far as they are the same change.
        size, steps = design.size, design.columns["steps"]
        theirs, own, whole = steps[steps < size], steps[steps >= size], design.correlation
        loadings, rest = np.zeros((size, len(self._changes))), whole[:size, :size].copy()
        following = np.linalg.solve(whole[own[:, None], own], whole[own, :size]).T
        loadings[:, : len(own)] = following
        loadings[theirs, -1] = design.probability[: len(theirs)]
        loadings[design.columns["regional"], np.flatnonzero(self._kinds == REGIONAL)] = 1
        rest -= following @ whole[own, :size]
        self._score, self._information, known = likelihood.moments(
            np.diff(courses, axis=0, prepend=courses[:1]), loadings, rest
        )
        if series.flown.sum() < search.shortest_record_months:
            # So short a record cannot tell a walk from its seasons, and so sets no bound to it.
            told = ~np.isin(self._kinds, [LOCAL, REGIONAL])
            self._score *= told
            self._information *= np.outer(told, told)
        self._shared = np.isin(self._kinds, [REGIONAL, MEAN_STEP]) * 1.0
        """By change: how much of its prior variance its region has in common."""
        self._shared[: len(own)] = whole[own, :size].max(axis=1, initial=0)
        self._precision = _step_precision(self._information, likelihood.usual, self._kinds == STEP)
        self._lost = 1 - self._precision / _step_precision(
            known, likelihood.usual, self._kinds == STEP
        )
        (
            self._precision[:, self._kinds == LOCAL],
            self._precision[:, np.isin(self._kinds, [REGIONAL, MEAN_STEP])],
        ) = np.inf, 0
        self._times = np.array([(change.start + change.end) / 2 for change in self._changes])
        self._responses = [
            likelihood.response(time, self._imbalance(change))
            if len(series.channels)
            else np.zeros((0, TERM_COUNT))
            for time, change in zip(self._times, self._changes, strict=True)
        ]
        self._numbers = Numbers(series.station, series.place, settings.seed, settings.members)
        self._escapes = {
            kind: escapes(likelihood, search, kind == REGIONAL) for kind in (LOCAL, REGIONAL)
        }
        same = design.services.same[-1, :-1]
        self._national = search.national_chance * (
            np.mean(same**2) ** 0.5 if len(same) else SAME_SERVICE
        )

    def _imbalance(self, change: Change) -> float:
        if change.imbalance is not None:
            return change.imbalance
        series = self._likelihood.series
        inside = series.flown & (
            (change.start == change.end) | (np.abs(change.by_month(series.months) - 0.5) < 0.5)
        )
        return float(series.imbalance[inside].mean()) if inside.any() else 0.0

    def _walk_variance(self, kind: str, sensor: str) -> float:
        """For each change of sonde, in usual steps."""
        prior, variance = self._likelihood.prior, self._escapes[kind].variance[sensor]
        if kind == REGIONAL:
            return self._national * variance * (sensor != "wind")
        drift = prior.drifting_share * prior.drift**2 * self._search.years_between_breaks / 10
        return (1 - self._national) * variance + drift * (sensor != "wind")

    def _draws(self, purpose: str, widths: dict[str, int], shared: Floats) -> list[Floats]:
        """For each change, numbers of which a share, on (change, row), is the region's."""
        numbers = []
        for kind in dict.fromkeys(self._kinds):
            times, share = self._times[self._kinds == kind], shared[self._kinds == kind, :, None]
            times, rows = times * (kind != MEAN_STEP), widths.get(kind, widths[LOCAL])
            own = self._numbers.own(f"{purpose} {kind}", times, rows) if (share < 1).any() else 0
            regional = (
                self._numbers.regional(f"{purpose} {kind}", times, rows) if share.any() else 0
            )
            numbers += list(np.sqrt(1 - share) * own + np.sqrt(share) * regional)
        return numbers

    def _observations(self, known: Sequence[KnownStep], terms: NDArray[np.intp]) -> Observations:
        """A step is its own unknown plus its share of the region's mean step."""
        parts = []
        for step in known:
            shares = np.zeros(len(self._changes))
            shares[[step.index, -1]] = 1, self._in_mean[step.index]
            parts.append(shares[:, None, None] * step.design[:, terms])
        return Observations(
            np.concatenate(parts, axis=1),
            np.concatenate([step.values for step in known]),
            np.vstack([step.numbers for step in known]),
        )

    def of_sensor(
        self, sensor: str, known: Sequence[KnownStep]
    ) -> tuple[NDArray[np.intp], Floats, Floats]:
        """A sensor's terms, and `Bias.removed` and `Bias.errors` in them."""
        own, settings, prior = self._likelihood, self._settings, self._likelihood.prior
        rows, terms = (
            own.sensors.get(sensor, np.zeros(0, np.intp)),
            np.flatnonzero(own.terms(sensor).any(axis=1)),
        )
        patterns = [pattern for pattern in own.patterns if pattern.sensor == sensor]
        every, broad = (
            [p.terms[terms] for p in patterns],
            [p.terms[terms, : p.broad] for p in patterns if p.broad],
        )
        shared = self._shared * np.where(self._kinds == STEP, sensor != "wind", 1)
        width = {STEP: np.hstack(every).shape[1] + 1, LOCAL: np.hstack(broad).shape[1]}
        prior_numbers = self._draws(f"{sensor} prior", width, shared[:, None])
        places = np.searchsorted(
            np.flatnonzero(sensor == channel.SENSOR), own.series.channels[rows]
        )
        common = np.tile(shared[:, None], places.max(initial=0) + 1)
        common[:, places] = np.maximum(common[:, places], self._lost[rows].T)
        noise_numbers = self._draws(f"{sensor} noise", {LOCAL: common.shape[1]}, common)
        mixtures = {STEP: prior.mixture if settings.shrink else _NO_SHRINKING, LOCAL: _WALK_SIZES}
        unknowns = []
        for index, change in enumerate(self._changes):
            size = change.size * (
                self._walk_variance(change.kind, sensor) ** 0.5
                if change.kind in self._escapes
                else 1
            )
            size *= (sensor != "wind" or change.kind != MEAN_STEP) * np.broadcast_to(
                change.reach, TERM_COUNT
            )[terms, None]
            correlation = (
                own.error_correlation(sensor, self._times[index], self._precision[:, index])
                if len(rows) and settings.use_other_channels
                else np.eye(len(rows))
            )
            unknowns.append(
                Unknown(
                    [size * shapes for shapes in (every if change.kind == STEP else broad)],
                    self._responses[index][rows][:, terms],
                    mixtures.get(change.kind, _KNOWN_SIZE),
                    index if change.kind == STEP else change.kind,
                    correlation,
                    prior_numbers[index],
                    noise_numbers[index][places],
                )
            )
        outside = self._observations(known, terms) if known else None
        fitted = Posterior(
            unknowns, self._score[rows], self._information[rows], own.usual[rows], outside
        )
        for index, change in enumerate(self._changes):
            if change.probability < 1:
                fitted.doubt(index, change.probability, prior_numbers[index][-1])
        # The station's walk is removed as far as it is more likely than not; the region's never is.
        evidence = fitted.log_bayes_factors.get((LOCAL, 0), 0) + fitted.log_bayes_factors.get(
            (LOCAL, 1), 0
        ) * (sensor == "temperature")
        hidden = (
            len(own.months) / 12 / self._search.years_between_breaks * self._escapes[LOCAL].share
        )
        hidden *= 1 - own.unshared[rows].min(initial=1)
        odds = np.log(np.exp(min(hidden, 30)) / (1 - prior.drifting_share + 1e-9) - 1) + evidence
        weight = np.interp(expit(odds), _LIKELY_WALK, (0, 1)) * settings.drifts
        # It complements the search. A user's own list or review has the last word on what changed.
        every = [member.breaks for member in own.design.members]
        weight *= min(sum(breaks.found for breaks in every), 1) ** 2 * (not every[-1].are_reviewed)
        means = fitted.in_terms(fitted.mean)
        removed = fitted.in_terms(
            fitted.mean - (1 - weight) * fitted.due_to(LOCAL) - fitted.due_to(REGIONAL)
        )
        removed[self._kinds == REGIONAL] = 0
        # Undetected steps lean the way that the region's listed ones do. The sum of each kind is in
        # proportion to its variance.
        missed = min(self._escapes[LOCAL].variance[sensor] / prior.mixture.usual_variance, 0.5)
        local = self._kinds == LOCAL
        rate = own.design.probability.sum() / max(
            sum(len(m.flown) for m in own.design.members if not m.is_reference), 1
        )
        leaning = np.outer(
            local
            * np.array([c.size**2 for c in self._changes])
            * 12
            * self._search.years_between_breaks
            * rate
            * missed
            / (1 - missed),
            means[-1],
        )
        means, removed = means + leaning, removed + weight * leaning
        removed[local] *= weight > 0
        # What is not removed is one more way to be wrong. Its sign goes by member, everywhere.
        errors = fitted.error_terms() + (means - removed)[..., None] * (-1) ** np.arange(
            settings.members
        )
        return (
            terms,
            removed[:-1] + np.outer(self._in_mean, removed[-1]),
            errors[:-1] + self._in_mean[:, None, None] * errors[-1],
        )


def _step_precision(information: Floats, usual: Floats, steps: NDArray[np.bool_]) -> Floats:
    """On (channel, change): of each step with the others unknown, and 1 for other changes."""
    result, among = np.ones(information.shape[:2]), information[:, steps][..., steps]
    covariance = np.linalg.inv(among + np.eye(steps.sum()) / (10 * usual[:, None, None]) ** 2)
    result[:, steps] = 1 / np.diagonal(covariance, axis1=1, axis2=2)
    return result
