"""The names that a package offers, each imported on first use."""

from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import lazy_loader

from sondebook.core.moves import MOVES, moved_name


def offer(
    package: str, names: dict[str, list[str]]
) -> tuple[Callable[[str], Any], Callable[[], list[str]], list[str]]:
    """A package's ``__getattr__``, ``__dir__`` and ``__all__``, from its modules' names."""
    look_up, listing, offered = lazy_loader.attach(package, submod_attrs=names)
    place = package.removeprefix("sondebook.")

    def attribute(name: str) -> Any:
        # A module that became this package still answers for its other names.
        if name not in offered and place in MOVES and not find_spec(f"{package}.{name}"):
            return moved_name(place, name)
        return look_up(name)

    return attribute, listing, offered
