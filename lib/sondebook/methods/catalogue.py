"""The methods by name."""

from sondebook.core.errors import InputError
from sondebook.methods.dai import DAI
from sondebook.methods.joint import JOINT
from sondebook.methods.recipe import Method
from sondebook.methods.rharm import RHARM
from sondebook.methods.snht import SNHT

METHODS = {method.name: method for method in (JOINT, DAI, RHARM, SNHT)}


def method_named(name: str) -> Method:
    """Look a method up, or say which there are."""
    if name.lower() not in METHODS:
        raise InputError(f"no method {name!r}; choose from {', '.join(METHODS)}")
    return METHODS[name.lower()]
