"""Homogenized radiosonde records.

The names in ``__all__`` are the public interface; everything else may change between releases.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from sondebook.core.errors import InputError
from sondebook.core.moves import OldPaths
from sondebook.core.version import VERSION as __version__

if TYPE_CHECKING:
    from sondebook.api.export import export
    from sondebook.api.folders import Run, open_run, run
    from sondebook.api.station import estimate_adjustment, find_breaks, homogenize, plot, read

__all__ = [
    "InputError",
    "Run",
    "__version__",
    "estimate_adjustment",
    "export",
    "find_breaks",
    "homogenize",
    "open_run",
    "plot",
    "read",
    "run",
]
_MODULES = {"Run": "folders", "open_run": "folders", "run": "folders", "export": "export"}

sys.meta_path.insert(0, OldPaths())


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `sondebook --help` loads no numeric library.
    if name in __all__:
        module = _MODULES.get(name, "station")
        return getattr(import_module(f"sondebook.api.{module}"), name)
    raise AttributeError(f"module 'sondebook' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
