"""Turning steps into tasks with their cache keys, and the missing tasks into a graph of jobs."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from functools import cache as remembered
from functools import partial
from pathlib import Path
from typing import Any

from sondebook.core.neighbour import Neighbour
from sondebook.methods.recipe import Given, Nearby, Step
from sondebook.pipeline import cache
from sondebook.pipeline.fingerprint import code_digest, digest
from sondebook.pipeline.neighbourhood import Neighbourhood
from sondebook.pipeline.settings import Settings
from sondebook.pipeline.task import Failure, Job, Task, without_recipes

# A record takes several hundred bytes a sounding; breaks, estimates and monthly series take few.
_BULKY_BYTES_A_SOUNDING, _LEAST_BULKY_BYTES = 100, 2**17


def behind(steps: Iterable[Step], ends: Container[Step] = ()) -> list[Any]:
    """The steps and all that they need as far back as the ``ends``, each after its own needs."""
    found: dict[Any, None] = {}

    def visit(need: Any) -> None:
        if need not in found and need not in ends:
            earlier = (need.step, need.reach) if isinstance(need, Nearby) else ()
            for each in need.needs if isinstance(need, Step) else earlier:
                visit(each)
            found[need] = None

    for step in steps:
        visit(step)
    return list(found)


class Plan:
    """The tasks of some stations. Without a cache ``folder``, there are no neighbours either."""

    def __init__(
        self,
        settings: Settings,
        given: Callable[[Given, str], Task],
        soundings: Mapping[str, int],
        folder: Path | None = None,
        neighbourhood: Neighbourhood | None = None,
    ) -> None:
        self._settings, self._given, self._soundings = settings, remembered(given), soundings
        self._folder, self._neighbourhood = folder, neighbourhood or Neighbourhood({}, Path())
        self._section = remembered(lambda kind: digest(settings.get(kind)))
        self._stand_ins: dict[tuple[Step, str], Task | Step] = {}
        self._tasks: dict[tuple[Step, str], Task] = {}
        self.failures: dict[str, Failure] = {}
        """By the task's key."""

    def stand_in(self, others: Mapping[tuple[Step, str], Task | Step]) -> None:
        """Let a ready result, or another step's, take the place of a step's at a station."""
        self._stand_ins |= others
        self._tasks.clear()

    def withdraw(self, places: Iterable[tuple[Step, str]]) -> None:
        """Undo `stand_in`."""
        for place in places:
            del self._stand_ins[place]
        self._tasks.clear()

    def give_up(self, failures: Mapping[str, Failure]) -> None:
        """Note tasks that have failed. The neighbours then do without them, under other keys."""
        if failures:
            self.failures |= failures
            self._tasks.clear()

    def task(self, step: Step, station: str) -> Task:
        """The step made concrete, under a key that changes with all that it depends on."""
        if (step, station) not in self._tasks:
            source = self._source(step, station)
            made = source if isinstance(source, Task) else self._new_task(source, station)
            self._tasks[step, station] = made
        return self._tasks[step, station]

    def jobs(self, wanted: Iterable[tuple[Step, str]], store: bool = True) -> list[Job]:
        """What the cache lacks of the ``wanted`` results, each job after those that it waits for.

        A job is all that a station can do between two exchanges with its neighbours, so that no
        process holds more than one station and its neighbours' summaries. Unless they are to
        ``store`` the wanted results, the jobs leave the last round to the caller.
        """
        jobs: dict[tuple[int, str], Job] = defaultdict(Job)
        missing, stored = remembered(self._missing_needs), set[str]()

        @remembered
        def round_of(step: Step, station: str) -> int:
            needs = missing(step, station)
            return max((round_of(need, at) + (at != station) for need, at in needs), default=0)

        @remembered
        def waits(step: Step, station: str, number: int) -> set[Job]:
            """The jobs that must finish before the step is computed in the round ``number``."""
            found = set()
            for need, at in missing(step, station):
                # What is not cached is made again by every job that needs it.
                if self.task(need, at).entry and round_of(need, at) < number:
                    found.add(job_storing(need, at))
                else:
                    found |= waits(need, at, number)
            return found

        def job_storing(step: Step, station: str) -> Job:
            task, number = self.task(step, station), round_of(step, station)
            if task.key not in stored:
                stored.add(task.key)
                jobs[number, station].after |= waits(step, station, number)
                jobs[number, station].tasks.append(task)
            return jobs[number, station]

        for step, station in wanted:
            if self._is_missing(step, station):
                if store and self.task(step, station).entry:
                    job_storing(step, station)
                else:
                    waits(step, station, round_of(step, station))
        for (_, station), job in jobs.items():
            job.station, job.tasks = station, without_recipes(job.tasks, stored)
        # The longest records go first, so that no worker is left alone with one at the end.
        return [jobs[p] for p in sorted(jobs, key=lambda p: (p[0], -self._soundings[p[1]]))]

    def tidy_cache(self, wanted: Iterable[Step]) -> None:
        """Remove older versions of the results used, and those that are bulky and quick to make.

        What is ``wanted`` stays, and what neighbours read, so a rerun leaves most stations alone.
        """
        needs = behind({self._step(*place): None for place in self._tasks})
        kept = {*wanted, *(need.step for need in needs if isinstance(need, Nearby))}
        for (step, _), task in self._tasks.items():
            if task.entry:
                cache.drop_superseded(task.entry)
                is_spare = step not in kept and task.is_cached
                if is_spare and task.entry.stat().st_size > task.bulky_bytes:
                    task.entry.unlink()

    def _is_missing(self, step: Step, station: str) -> bool:
        task, is_ready = self.task(step, station), isinstance(self._source(step, station), Task)
        return not (is_ready or task.key in self.failures or task.is_cached)

    def _missing_needs(self, step: Step, station: str) -> list[tuple[Step, str]]:
        needs: list[tuple[Step, str]] = []
        for need in self._step(step, station).needs:
            if isinstance(need, Nearby):
                needs += [(need.step, other) for other, _ in self._near(need, station)]
            elif isinstance(need, Step):
                needs.append((need, station))
        return [place for place in needs if self._is_missing(*place)]

    def _source(self, step: Step, station: str) -> Task | Step:
        return self._stand_ins.get((step, station), step)

    def _step(self, step: Step, station: str) -> Step:
        source = self._source(step, station)
        return source if isinstance(source, Step) else step

    def _new_task(self, step: Step, station: str) -> Task:
        resolved = [self._argument(need, station) for need in step.needs]
        key = digest(step.name, station, code_digest(step.function), [key for _, key in resolved])
        arguments = tuple(argument for argument, _ in resolved)
        for _, earlier in resolved:
            if earlier in self.failures:  # it would only fail again
                self.failures.setdefault(key, self.failures[earlier])
        if not (self._folder and step.cached):
            return Task(key, step.function, arguments)
        entry = cache.entry_path(self._folder, station, step.name, key)
        bulky = max(_BULKY_BYTES_A_SOUNDING * self._soundings[station], _LEAST_BULKY_BYTES)
        return Task(key, step.function, arguments, entry, bulky)

    def _argument(self, need: Any, station: str) -> tuple[Any, str]:
        """What to pass for one of a step's needs, and its part of the key."""
        if isinstance(need, Nearby):
            shared = list(self._shared(need, station))
            keys = " ".join(key for _, key in shared)
            return [neighbour for neighbour, _ in shared], digest(keys)
        if isinstance(need, Step | Given):
            task = (
                self.task(need, station) if isinstance(need, Step) else self._given(need, station)
            )
            return task, task.key
        return self._settings.get(need), self._section(need)

    def _near(self, need: Nearby, station: str) -> list[tuple[str, float]]:
        around = self._neighbourhood.around(station, self._settings.get(need.reach))
        return [near for near in around if self.task(need.step, near[0]).key not in self.failures]

    def _shared(self, need: Nearby, station: str) -> Iterator[tuple[Neighbour, str]]:
        for other, distance in self._near(need, station):
            task = self.task(need.step, other)
            assert task.entry, f"{need.step.name} is shared, and so must be cached"
            place = self._neighbourhood.places[other]
            yield Neighbour(other, *place, distance, partial(cache.load, task.entry)), task.key
