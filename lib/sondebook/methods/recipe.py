"""How a method is written down: steps, each a plain function and a list of what it needs.

The pipeline calls ``step.function`` with one argument for each entry of ``step.needs``:

- a `Step`: its result for the same station;
- a settings class: the user's settings of that class;
- `Nearby`: a list of `sondebook.core.neighbour.Neighbour`, nearest first, perhaps empty;
- `Given`: something that the user supplied.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Any

from sondebook.core.layout import PRIMARY
from sondebook.core.settings import Section


class Given(Enum):
    """The user's inputs, for one station."""

    PROFILES = "profiles"  # the merged soundings
    HISTORY = "history"  # the station's rows of the sonde history; an empty table without one
    REFERENCE = "reference"  # the path of the reference series, or None
    REVIEW = "review"  # break rows whose ``action`` forces or forbids a date; perhaps none


@dataclass(frozen=True, eq=False)
class Step:
    """One stage for one station."""

    name: str
    function: Callable[..., Any]
    needs: tuple["Step | Nearby | Given | type[Section]", ...]
    cached: bool = True
    """False where computing is about as quick as reading the result back."""


@dataclass(frozen=True)
class Nearby:
    """The results of ``step`` at other stations.

    ``reach`` is a settings class with the fields ``radius_km`` and ``max_neighbours``.
    """

    step: Step
    reach: type[Section]


@dataclass(frozen=True)
class Method:
    """A way to homogenize a station."""

    name: str
    breaks: Step
    """Gives a break table; ``--breaks`` stands in for it."""
    adjustment: Step
    """Gives a Dataset that can be saved as netCDF, edited and handed back."""
    adjusted: Step
    """Gives the homogenized record, with the log of the stages before it."""
    evidence: Step | None = None
    """Gives the series on which the breaks were decided, and the near misses, for the report."""
    events: Step | None = None
    """Gives a break table of what is no fault of the sonde, and so is listed and left alone."""
    variables: tuple[str, ...] = PRIMARY
    """Those that it homogenizes. Humidity that is not among them is flagged unadjusted."""
    sondes: Step | None = None
    """Gives the ``difference`` at each change of type, with its ``errors`` by member, for
    ``sondes.csv``. It is an empty Dataset without a change, and None without any known type."""
