"""Compressing a netCDF file's chunks with libdeflate, which is three times as fast as HDF5's zlib.

The stream is the same format, so any reader inflates it. netCDF has no call that takes a finished
chunk, but HDF5 has. It is called in the very library that netCDF4 has loaded: h5py would bring a
second one, and some pairs of them crash. isal is fast too, but its bytes vary between runs.
"""

import ctypes
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from ctypes import POINTER, c_char_p, c_int, c_int64, c_size_t, c_uint, c_uint32, c_uint64
from functools import cache
from importlib import import_module
from itertools import chain, pairwise
from os import fsencode
from pathlib import Path
from typing import Any, NamedTuple

import deflate
import numpy as np
from numpy.typing import NDArray

_LEVEL = 2  # packs a little better than zlib's level 4
_THREADS = 2  # with more, they would wait for the one that cuts and writes the chunks
_DEFAULTS, _READ_AND_WRITE, _ALL_FILTERS = 0, 1, 0
_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "H5Fopen": (c_int64, c_char_p, c_uint, c_int64),
    "H5Dopen2": (c_int64, c_int64, c_char_p, c_int64),
    "H5Dwrite_chunk": (c_int, c_int64, c_int64, c_uint32, POINTER(c_uint64), c_size_t, c_char_p),
    "H5Dclose": (c_int, c_int64),
    "H5Fclose": (c_int, c_int64),
}


class Chunk(NamedTuple):
    corner: tuple[int, ...]
    """The index of its first value in the variable."""
    values: NDArray[Any]


class Chunks(NamedTuple):
    """Those of one variable, and whether the file declares that they are shuffled."""

    each: Iterable[Chunk]
    shuffle: bool


def packed(values: NDArray[Any], shuffle: bool) -> bytearray:
    """Values as HDF5's filters would leave them; to shuffle is to put like bytes together."""
    octets = np.ascontiguousarray(values).reshape(-1).view(np.uint8)
    if shuffle:
        octets = np.concatenate([octets[at :: values.itemsize] for at in range(values.itemsize)])
    return deflate.zlib_compress(octets.data, _LEVEL)


def can_write_chunks() -> bool:
    """False where the system does not look into the libraries behind a module, as on Windows."""
    return _library() is not None


def write_chunks(path: Path, variables: Mapping[str, Chunks]) -> None:
    """Fill variables of a closed file; RuntimeError if that fails, as from netCDF4."""
    with (
        _opened("H5Fopen", "H5Fclose", fsencode(path), _READ_AND_WRITE) as file,
        ThreadPoolExecutor(_THREADS) as threads,
    ):
        every = (
            (name, [(corner, threads.submit(packed, part, shuffle)) for corner, part in chunks])
            for name, (chunks, shuffle) in variables.items()
        )
        # The next variable is cut up while this one is being packed.
        for (name, packing), _ in pairwise(chain(every, [("", [])])):
            with _opened("H5Dopen2", "H5Dclose", file, name.encode()) as variable:
                for corner, future in packing:  # in order, so that the bytes are always the same
                    _write_chunk(variable, corner, bytes(future.result()))


def _write_chunk(variable: int, corner: tuple[int, ...], content: bytes) -> None:
    place = (c_uint64 * len(corner))(*corner)
    _call("H5Dwrite_chunk", variable, _DEFAULTS, _ALL_FILTERS, place, len(content), content)


@cache
def _library() -> ctypes.CDLL | None:
    try:
        library = ctypes.CDLL(import_module("netCDF4._netCDF4").__file__)
        for name, (result, *arguments) in _SIGNATURES.items():
            function = getattr(library, name)
            function.restype, function.argtypes = result, arguments
    except (OSError, AttributeError):
        return None
    return library


def _call(function: str, *arguments: Any) -> int:
    result: int = getattr(_library(), function)(*arguments)
    if result < 0:
        raise RuntimeError(f"HDF5 failed in {function}")
    return result


@contextmanager
def _opened(opener: str, closer: str, *arguments: Any) -> Iterator[int]:
    handle = _call(opener, *arguments, _DEFAULTS)
    try:
        yield handle
    finally:
        _call(closer, handle)
