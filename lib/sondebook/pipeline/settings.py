"""The settings of a run: one frozen section for each stage."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any, TypeVar, cast

from sondebook.core.settings import Section

SectionT = TypeVar("SectionT", bound=Section)


class Settings:
    """The sections that the user changed; every other has its defaults."""

    def __init__(self, *changed: Section) -> None:
        self._changed = {type(section): section for section in changed}

    def get(self, kind: type[SectionT]) -> SectionT:
        """The section of that class."""
        return cast(SectionT, self._changed.get(kind) or kind())

    @property
    def changed(self) -> list[type[Section]]:
        """The sections that differ from their defaults."""
        return [kind for kind, section in self._changed.items() if section != kind()]

    def replace(self, *changed: Section) -> "Settings":
        """These settings, with some sections exchanged."""
        return Settings(*self._changed.values(), *changed)

    def as_tables(self, kinds: Iterable[type[Section]]) -> dict[str, dict[str, Any]]:
        """The values of some sections, as the config file would give them."""
        return {kind.section: asdict(self.get(kind)) for kind in kinds}
