"""The methods by name."""

from collections.abc import Iterator, Mapping
from importlib import import_module

from sondebook.core.errors import InputError
from sondebook.methods.recipe import Method

_NAMES = ("joint", "dai", "rharm", "snht")


class _Catalogue(Mapping[str, Method]):
    """Imports ``methods.<name>.recipe.<NAME>`` when asked, so that a run loads one method only."""

    def __getitem__(self, name: str) -> Method:
        if name not in _NAMES:
            raise KeyError(name)
        method: Method = getattr(import_module(f"sondebook.methods.{name}.recipe"), name.upper())
        return method

    def __iter__(self) -> Iterator[str]:
        return iter(_NAMES)

    def __len__(self) -> int:
        return len(_NAMES)


METHODS = _Catalogue()


def method_named(name: str) -> Method:
    """Look a method up, or say which there are."""
    if name.lower() not in METHODS:
        raise InputError(f"no method {name!r}; choose from {', '.join(METHODS)}")
    return METHODS[name.lower()]
