"""Letting a finished run's estimates stand when more soundings arrive.

One new sounding moves a station's estimates a little, and through them those of its neighbours
and of theirs. A run that extends an earlier one keeps them all, and so works only on the stations
whose soundings have changed.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from sondebook.methods.recipe import Given, Nearby, Step
from sondebook.pipeline import cache
from sondebook.pipeline.code_digest import code_digest
from sondebook.pipeline.fingerprint import digest
from sondebook.pipeline.pipeline import Pipeline


@dataclass(frozen=True)
class _Made:
    """One station's estimates."""

    basis: str
    """All that they depend on, but for the soundings and the reference's values."""
    soundings: str
    keys: dict[str, str]


class Estimates:
    """The results of some steps, and what the stations showed each other on the way to them."""

    def __init__(self, pipeline: Pipeline, steps: Sequence[Step], folder: Path) -> None:
        self._pipeline = pipeline
        self._entry = cache.entry_path(folder, "network", "estimates", "latest")
        needs = dict.fromkeys(pipeline.behind(steps))
        shared = [need.step for need in needs if isinstance(need, Nearby)]
        self._steps = [s for s in dict.fromkeys([*steps, *shared]) if not pipeline.is_edited(s)]
        code = [(s.name, code_digest(s.function)) for s in needs if isinstance(s, Step)]
        sections: list[object] = [
            pipeline.settings.get(need) for need in needs if isinstance(need, type)
        ]
        self._common = digest(code, sections, pipeline.reference is not None)
        self._tables = [n for n in needs if n in (Given.HISTORY, Given.REVIEW)]
        self._tables += [n for n in needs if isinstance(n, Step) and pipeline.is_edited(n)]
        self._kept: dict[str, _Made] = {}
        self._earlier: dict[str, _Made] = {}
        with suppress(cache.DamagedEntryError):
            self._earlier = cache.load(self._entry)

    def keep(self) -> list[str]:
        """Let the earlier run's stand wherever nothing but soundings changed, and say so."""
        for station in self._pipeline.stations:
            if (made := self._earlier.get(station)) and made.basis == self._basis(station):
                keys = {step: made.keys[step.name] for step in self._steps}
                if self._pipeline.pin(station, keys):
                    self._kept[station] = made
        grown = sum(made.soundings != self._soundings(s) for s, made in self._kept.items())
        anew, notes = len(self._pipeline.stations) - len(self._kept), []
        if grown:
            notes.append(
                f"{grown} station(s) have soundings that were not searched for breaks: the "
                "breaks, adjustments and errors of an earlier run were kept. Run without "
                "--extend to estimate them anew."
            )
        if anew:
            notes.append(
                f"{anew} station(s) were estimated anew, as the cache had no estimates for them "
                "with this version, method, settings, history and breaks."
            )
        return notes

    def record(self, stations: Iterable[str]) -> None:
        """Note where these stations' estimates are, for a later run to keep."""
        made = {station: self._kept.get(station) or self._made(station) for station in stations}
        if made != self._earlier:
            cache.save(self._entry, made)

    def _made(self, station: str) -> _Made:
        keys = {step.name: self._pipeline.task(step, station).key for step in self._steps}
        return _Made(self._basis(station), self._soundings(station), keys)

    def _basis(self, station: str) -> str:
        return digest(self._common, [self._pipeline.key_of(n, station) for n in self._tables])

    def _soundings(self, station: str) -> str:
        return self._pipeline.key_of(Given.PROFILES, station)
