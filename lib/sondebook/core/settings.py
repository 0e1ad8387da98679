"""The base of every stage's settings."""

from dataclasses import dataclass
from typing import ClassVar

from sondebook.core.errors import InputError


@dataclass(frozen=True)
class Section:
    """One ``[section]`` of the config file: a frozen dataclass whose defaults are the paper's.

    A field is a bool, int, float, str, Literal, Path, a tuple of those, a dict of str, or one of
    these or None. The string that follows a field documents it in the manual. ``__post_init__``
    checks values with `require`.
    """

    section: ClassVar[str]
    retired: ClassVar[tuple[str, ...]] = ()
    """Fields that earlier releases offered, and that are accepted and ignored."""

    def require(self, condition: bool, message: str) -> None:
        """Refuse the settings unless ``condition`` holds."""
        if not condition:
            raise InputError(f"[{self.section}] {message}")
