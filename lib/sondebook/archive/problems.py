"""The damage and the guesses met in one file, on their way to the log."""

import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import PurePath

import xarray as xr

from sondebook.core.errors import InputError
from sondebook.core.log import logged

NOTES_PER_KIND = 10
_OUTCOME = re.compile(r"(;| and) [^;]*left out[^;]*$")  # untrue where the damage stops the reading


@dataclass
class Problems:
    """Counts every problem and words the first few of each kind; if strict, stops at damage.

    >>> problems = Problems("a.txt")
    >>> problems.damage("bad_lines", "not a level", line=7)
    >>> problems.attach(xr.Dataset()).attrs
    {'counts': {'bad_lines': 1}, 'notes': ['Warning: a.txt, line 7: not a level.']}
    """

    file: str
    strict: bool = False
    counts: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)

    @property
    def _name(self) -> str:
        return PurePath(self.file).name  # the log is published with the data, so no folders

    def damage(self, kind: str, cause: str, line: int | None = None) -> None:
        """Report something that could not be read."""
        if self.strict:
            raise InputError(_OUTCOME.sub("", cause), self.file, line)
        self.counts[kind] += 1
        if self.counts[kind] <= NOTES_PER_KIND:
            self.notes.append(f"Warning: {InputError(cause, self._name, line)}.")

    def remark(self, sentence: str) -> None:
        """Say what was assumed."""
        self.notes.append(f"{self._name}: {sentence}.")

    def attach(self, profiles: xr.Dataset) -> xr.Dataset:
        """Add all of it to a Dataset's log."""
        return logged(profiles, self.counts, self.notes)

    def attach_to_all(self, stations: list[xr.Dataset]) -> list[xr.Dataset]:
        """Give every station of a file the notes, and the first the counts, so that they add up."""
        others = [logged(profiles, notes=self.notes) for profiles in stations[1:]]
        return [self.attach(profiles) for profiles in stations[:1]] + others
