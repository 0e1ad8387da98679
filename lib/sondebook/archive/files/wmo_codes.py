"""ECMWF's ecCodes, the optional library that decodes WMO's binary codes, BUFR and GRIB."""

import atexit
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import IO, Any

from sondebook.core.errors import InputError


@cache
def _nowhere() -> IO[str]:
    file = Path(os.devnull).open("w")  # noqa: SIM115  # the library keeps writing to it
    atexit.register(file.close)
    return file


def load_eccodes(code: str, file: str | os.PathLike[str]) -> Any:
    """The library, or a refusal of the file that says how to get it."""
    try:
        import eccodes
    except (ImportError, RuntimeError) as error:  # the latter if its binary part is missing
        advice = f"pip install 'sondebook[{code.lower()}]'"
        raise InputError(f"is {code}, which needs the package eccodes: {advice}", file) from error
    eccodes.codes_context_set_logging(_nowhere())  # its errors also come as exceptions
    return eccodes


@contextmanager
def released(eccodes: Any, message: Any) -> Iterator[Any]:
    """Free a message's memory after use."""
    try:
        yield message
    finally:
        eccodes.codes_release(message)
