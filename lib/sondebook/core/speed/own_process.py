"""What may be done for speed in a process of sondebook's own, and never in a user's."""

import atexit
import ctypes
import gc
import platform
import sys
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import LazyLoader
from typing import Any

# These modules import those, where they are installed, only to recognize objects that no command
# makes. They do without in silence, and any other module still gets them.
_IDLE_IMPORTS = {
    "xarray.namedarray.pycompat": ("dask.array", "pint"),
    "numba.core.typing.cffi_utils": ("cffi",),
    "numba.misc.coverage_support": ("coverage",),
}
_LOADED_ON_USE = ("numpy.f2py", "numpy.testing")  # scipy copies every name that numpy has
_OBJECTS_OF_IMPORTS, _OBJECTS_BETWEEN_COLLECTIONS = 500_000, 20_000
_MALLOC_BYTES = {-1: 2**28, -3: 2**25}  # M_TRIM_THRESHOLD and M_MMAP_THRESHOLD


def tune_process() -> None:
    """To be called before the numeric libraries load."""
    sys.meta_path.insert(0, _FewerImports())
    _spare_lasting_objects()
    _keep_freed_memory()


class _FewerImports:
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name in _IDLE_IMPORTS.get(_importer(), ()):
            raise ModuleNotFoundError(name=name)
        if name in _LOADED_ON_USE and (spec := PathFinder.find_spec(name, path)) and spec.loader:
            spec.loader = LazyLoader(spec.loader)
            return spec
        return None


def _importer() -> str:
    """The module whose import is being answered."""
    frame = sys._getframe(2)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("importlib"):
        frame = frame.f_back
    return str(frame.f_globals.get("__name__"))


def _spare_lasting_objects() -> None:
    """The libraries make very many objects, in which a search for garbage would find none."""

    def set_aside(*_: Any) -> None:
        gc.callbacks.remove(set_aside)
        gc.freeze()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)

    gc.set_threshold(_OBJECTS_OF_IMPORTS)
    gc.callbacks.append(set_aside)
    atexit.register(gc.freeze)


def _keep_freed_memory() -> None:
    """glibc would hand each large array back to the system, to be faulted in again for the next."""
    if platform.system() == "Linux" and platform.libc_ver()[0] == "glibc":
        for option, size in _MALLOC_BYTES.items():
            ctypes.CDLL(None).mallopt(option, size)
