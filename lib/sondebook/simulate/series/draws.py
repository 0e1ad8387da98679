"""The seeded series on which both studies of Browning and Hering 2014 are run."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sondebook.simulate.series.errors import StudySettings
from sondebook.simulate.series.model import SeriesModel
from sondebook.stats.changepoints.shifts import Times
from sondebook.stats.robust import Floats


class Draw(NamedTuple):
    """A clean series, and the generator with which to spoil it."""

    labels: dict[str, Any]
    """The repetition, the climate, and the level of each factor of the study."""
    time: Times
    clean: Floats
    rng: np.random.Generator


def draws(
    study: int,
    repetitions: Iterable[int],
    climates: Mapping[str, SeriesModel],
    cases: Sequence[dict[str, Any]],
    settings: StudySettings,
) -> Iterator[Draw]:
    """One series for each repetition and climate; they take the ``cases`` in turn."""
    for repetition in repetitions:
        for index, (climate, model) in enumerate(climates.items()):
            rng = np.random.default_rng([settings.seed, study, repetition, index])
            case = cases[(repetition + index) % len(cases)]
            labels = {"repetition": repetition, "climate": climate, **case}
            yield Draw(labels, *model.simulate(settings.years, rng), rng)
