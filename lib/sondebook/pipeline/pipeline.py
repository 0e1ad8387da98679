"""Any step for any station, computed if the cache lacks it."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from sondebook.archive.history.changes import empty_history, read_history
from sondebook.archive.soundings.reading import find_input_files
from sondebook.core.break_table import empty_review
from sondebook.core.errors import InputError
from sondebook.core.neighbour import Neighbour
from sondebook.methods.recipe import Given, Nearby, Step
from sondebook.physics.sphere import PlaceIndex
from sondebook.pipeline import cache
from sondebook.pipeline.code_digest import code_digest
from sondebook.pipeline.fingerprint import digest
from sondebook.pipeline.inventory import take_inventory
from sondebook.pipeline.references import References
from sondebook.pipeline.selection import Selection
from sondebook.pipeline.settings import Settings
from sondebook.pipeline.station_rows import StationRows, with_moves
from sondebook.pipeline.task import Failure, Task, evaluate
from sondebook.pipeline.twins import find_twins, twin_notes
from sondebook.pipeline.workers import Workers

_HEAVY_SOUNDINGS = 100_000  # about what one core homogenizes while workers start
# A record takes several hundred bytes a sounding; breaks, estimates and monthly series take few.
_BULKY_BYTES_A_SOUNDING, _LEAST_BULKY_BYTES = 100, 2**17


class Pipeline:
    """The input's stations, and the results of steps for them.

    Work proceeds in waves. In each, every station computes what it can alone and leaves in the
    cache the summaries that its neighbours need in the next. So no process holds more than one
    station and the summaries of its neighbours.
    """

    def __init__(
        self,
        inputs: Sequence[str | PathLike[str]],
        cache_folder: str | PathLike[str],
        *,
        settings: Settings | None = None,
        history: Sequence[str | PathLike[str]] = (),
        reference: Path | None = None,
        edited: Mapping[Step, pd.DataFrame] | None = None,
        review: pd.DataFrame | None = None,
        selection: Selection | None = None,
        workers: Workers | None = None,
    ) -> None:
        """``edited`` maps a step to a table whose rows, station by station, stand in for it.

        ``review`` forces or forbids dates while the search goes on.
        """
        self.settings = settings or Settings()
        self.files = find_input_files([Path(path) for path in inputs])
        if not self.files:
            raise InputError(f"no soundings files in {', '.join(map(str, inputs))}")
        if reference and not reference.exists():
            raise InputError("no such file", reference)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            self.history = read_history([Path(p) for p in history]) if history else empty_history()
        self._history_notes = [str(w.message) for w in caught if w.category is UserWarning]
        self.reference = reference.absolute() if reference else None
        self._folder = Path(cache_folder).absolute()
        self.workers, self.selection = workers or Workers(1), selection or Selection()
        try:
            self.inventory = take_inventory(
                self.files, self._folder, self.settings, self.selection, self.workers
            )
            self.references = self.reference and References(
                self.reference, self.inventory.stations, self._folder, self.workers
            )
        except BaseException:
            self.close()
            raise
        known = self.inventory.stations
        self.stations = list(known)
        ids = {name: station.ids for name, station in known.items()}
        given = StationRows(self.history, ids)
        if len(self.history) and not any(len(given.of(name)) for name in known):
            self._history_notes.append("The sonde history names none of the stations in the input.")
        self.history = with_moves(given.table, {name: known[name].moves for name in known})
        self._history = StationRows(self.history)
        self._edited = {step: StationRows(table, ids) for step, table in (edited or {}).items()}
        self._review = StationRows(empty_review() if review is None else review, ids)
        places = {
            name: (station.latitude, station.longitude)
            for name, station in self.inventory.stations.items()
            if not station.mobile and np.isfinite(station.latitude + station.longitude)
        }
        self._places, self._placed = places, list(places)
        self._index = PlaceIndex(*np.reshape(list(places.values()), (-1, 2)).T)
        self._around: dict[tuple[type, str], list[tuple[str, float]]] = {}
        self._values: dict[tuple[Any, str], tuple[Any, str]] = {}
        self._tasks: dict[tuple[Step, str], Task] = {}
        self._pinned: dict[tuple[Step, str], Task] = {}
        self._failures: dict[str, Failure] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Release the workers; they start again if needed."""
        self.workers.close()

    def get(self, step: Step, station: str) -> Any:
        """One station's result."""
        self._compute([step], [station], last_wave=False)
        return evaluate(self.task(step, station), {})

    def run(self, *steps: Step) -> dict[str, Failure]:
        """Cache the steps' results for every station, and return why any station failed."""
        self._compute(steps, self.stations, last_wave=True)
        keys = ((name, self.task(step, name).key) for name in self.stations for step in steps)
        return {name: self._failures[key] for name, key in keys if key in self._failures}

    def results(self, step: Step, stations: Iterable[str] | None = None) -> Mapping[str, Any]:
        """A mapping from station to result that holds none of them in memory."""
        return _LazyResults(self, step, list(self.stations if stations is None else stations))

    def task(self, step: Step, station: str) -> Task:
        """The step made concrete, under a key that changes with all that it depends on."""
        if (step, station) not in self._tasks:
            if (step, station) in self._pinned:
                task = self._pinned[step, station]
            elif step in self._edited:
                rows = self._edited[step].of(station)
                task = Task(digest("edited", rows), pd.DataFrame.copy, (rows,))
            else:
                resolved = [self._argument(need, station) for need in step.needs]
                keys = [key for _, key in resolved]
                key = digest(step.name, station, code_digest(step.function), keys)
                entry = cache.entry_path(self._folder, station, step.name, key)
                arguments = tuple(argument for argument, _ in resolved)
                soundings = self.inventory.stations[station].soundings
                bulky = max(_BULKY_BYTES_A_SOUNDING * soundings, _LEAST_BULKY_BYTES)
                task = Task(key, step.function, arguments, entry if step.cached else None, bulky)
            self._tasks[step, station] = task
        return self._tasks[step, station]

    def pin(self, station: str, keys: Mapping[Step, str]) -> bool:
        """Let the cached results under these keys stand for the steps', if they are all there."""
        tasks = {}
        for step, key in keys.items():
            entry = cache.entry_path(self._folder, station, step.name, key)
            tasks[step, station] = Task(key, cache.load, (entry,), entry)
        if whole := all(task.is_cached for task in tasks.values()):
            self._pinned |= tasks
            self._tasks.clear()
        return whole

    def behind(self, steps: Sequence[Step]) -> list[Any]:
        """The steps and all that they need, as far back as the user's own tables."""
        found: list[Any] = list(steps)
        for need in found:
            if isinstance(need, Nearby):
                found += [n for n in (need.step, need.reach) if n not in found]
            elif isinstance(need, Step) and not self.is_edited(need):
                found += [n for n in need.needs if n not in found]
        return found

    def is_edited(self, step: Step) -> bool:
        """Whether a table of the user's stands in for the step."""
        return step in self._edited

    def key_of(self, need: Any, station: str) -> str:
        """What changes whenever one of a step's needs does."""
        return self._argument(need, station)[1]

    def unused_rows(self) -> list[str]:
        """Say what of the user's tables was not understood, or names other stations; and twins."""
        notes = [
            f"The list of breaks names {station}, which is not in the input."
            for table in (*self._edited.values(), self._review)
            for station in table.others(self.stations)
        ]
        return [*self._history_notes, *notes, *twin_notes(self._twins)]

    @cached_property
    def _twins(self) -> dict[str, list[str]]:
        return find_twins(self.inventory.stations, self._folder)

    def tidy_cache(self, *wanted: Step) -> None:
        """Remove older versions of the results used, and those that are bulky and quick to make.

        What is ``wanted`` stays, and what neighbours read, so a rerun leaves most stations alone.
        """
        needs = (need for step, _ in self._tasks for need in step.needs)
        kept = {*wanted, *(need.step for need in needs if isinstance(need, Nearby))}
        for (step, _), task in self._tasks.items():
            if task.entry:
                cache.drop_superseded(task.entry)
                if step not in kept:
                    cache.drop_if_larger(task.entry, task.bulky_bytes)

    def _argument(self, need: Any, station: str) -> tuple[Any, str]:
        """What to pass for one of a step's needs, and its part of the key."""
        if isinstance(need, Nearby):
            return self._neighbours(need, station)
        if need is Given.PROFILES or isinstance(need, Step):
            known = self.inventory.stations[station]
            task = known.profiles if need is Given.PROFILES else self.task(need, station)
            return task, task.key
        if need is Given.REFERENCE and self.references:
            return self.references.tasks[station], self.references.tasks[station].key
        whose = station if isinstance(need, Given) else ""
        if (need, whose) not in self._values:
            value = self._value(need, station)
            self._values[need, whose] = value, digest(value)
        return self._values[need, whose]

    def _value(self, need: Any, station: str) -> Any:
        if need is Given.HISTORY:
            return self._history.of(station)
        if need is Given.REVIEW:
            return self._review.of(station)
        return None if need is Given.REFERENCE else self.settings.get(need)

    def _near(self, need: Nearby, station: str) -> list[tuple[str, float]]:
        if station not in self._places:
            return []
        if (need.reach, station) not in self._around:
            reach: Any = self.settings.get(need.reach)
            found, distances = self._index.within(*self._places[station], reach.radius_km)
            names = (self._placed[index] for index in found)
            same = (station, *self._twins.get(station, ()))
            others = ((n, float(d)) for n, d in zip(names, distances, strict=True) if n not in same)
            self._around[need.reach, station] = list(islice(others, reach.max_neighbours))
        return [
            (other, distance)
            for other, distance in self._around[need.reach, station]
            if self.task(need.step, other).key not in self._failures
        ]

    def _neighbours(self, need: Nearby, station: str) -> tuple[list[Neighbour], str]:
        neighbours, keys = [], []
        for other, distance in self._near(need, station):
            shared = self.task(need.step, other)
            assert shared.entry, f"{need.step.name} is shared, and so must be cached"
            load = partial(cache.load, shared.entry)
            neighbours.append(Neighbour(other, *self._places[other], distance, load))
            keys.append(shared.key)
        return neighbours, digest(keys)

    def _compute(self, steps: Sequence[Step], stations: Sequence[str], last_wave: bool) -> None:
        wanted = [(step, station) for station in stations for step in steps]
        wave = 0
        while ready := self._next_wave(wanted, last_wave):
            wave += 1
            soundings = sum(self.inventory.stations[station].soundings for station in ready)
            # The longest records go first, so that no worker is left alone with one at the end.
            order = sorted(ready, key=lambda station: -self.inventory.stations[station].soundings)
            batches = [list(ready[station].values()) for station in order]
            title = f"Stations, pass {wave}"
            failures = self.workers.run(batches, title, soundings > _HEAVY_SOUNDINGS)
            if failures:
                self._failures |= failures
                self._tasks.clear()  # their neighbours must now do without them

    def _next_wave(
        self, wanted: Sequence[tuple[Step, str]], last_wave: bool
    ) -> dict[str, dict[str, Task]]:
        """The missing tasks, by station and key, that wait for no other station."""
        ready: dict[str, dict[str, Task]] = defaultdict(dict)
        waits: dict[tuple[Step, str], bool] = {}

        def is_missing(step: Step, station: str) -> bool:
            task = self.task(step, station)
            return not (step in self._edited or task.key in self._failures or task.is_cached)

        def require(step: Step, station: str) -> bool:
            missing = is_missing(step, station)
            if missing and not must_wait(step, station):
                task = self.task(step, station)
                ready[station][task.key] = task
            return missing

        def must_wait(step: Step, station: str) -> bool:
            if (step, station) not in waits:
                blocked = False
                for need in step.needs:
                    if isinstance(need, Nearby):
                        for other, _ in self._near(need, station):
                            blocked |= require(need.step, other)
                    elif isinstance(need, Step) and is_missing(need, station):
                        blocked |= must_wait(need, station)
                waits[step, station] = blocked
                if blocked:
                    prepare(step, station)
            return waits[step, station]

        def prepare(step: Step, station: str) -> None:
            """Have stored now what a waiting step will need, so that none of it is made twice."""
            for need in step.needs:
                if isinstance(need, Step) and need not in self._edited:
                    (require if need.cached else prepare)(need, station)

        for step, station in wanted:
            if last_wave and step.cached:
                require(step, station)
            elif is_missing(step, station):
                must_wait(step, station)
        return ready


class _LazyResults(Mapping[str, Any]):
    def __init__(self, pipeline: Pipeline, step: Step, stations: list[str]) -> None:
        self._pipeline, self._step, self._stations = pipeline, step, dict.fromkeys(stations)

    def __getitem__(self, station: str) -> Any:
        if station not in self._stations:
            raise KeyError(station)
        return self._pipeline.get(self._step, station)

    def __contains__(self, station: object) -> bool:
        return station in self._stations

    def __iter__(self) -> Iterator[str]:
        return iter(self._stations)

    def __len__(self) -> int:
        return len(self._stations)
