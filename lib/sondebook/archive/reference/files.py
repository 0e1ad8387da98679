"""The files of a reference, each read once for any number of sites."""

import gzip
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from sondebook.archive.files.finding import is_companion_name
from sondebook.archive.files.formats import Format, binary_format
from sondebook.archive.files.unpack import GZIP_MAGIC, ZIP_MAGIC
from sondebook.archive.reference.grib import grib_pieces
from sondebook.archive.reference.grid import netcdf_pieces
from sondebook.archive.reference.quantities import NONE_USABLE
from sondebook.archive.reference.sites import Piece, Site
from sondebook.archive.reference.table import table_pieces
from sondebook.archive.soundings.read_settings import ReadSettings
from sondebook.core.errors import InputError

_GRID_READERS = {Format.NETCDF: netcdf_pieces, Format.GRIB: grib_pieces}
_HEAD_BYTES, _ALWAYS_ALLOWED = 1024, 2**25
_INDEX_SUFFIXES = (".idx", ".inv")  # what cfgrib and wgrib2 leave beside GRIB


def reference_files(path: Path) -> list[Path]:
    """The file itself, or those in a folder and its subfolders, in the order of their names."""
    if not path.exists():
        raise InputError("no such file", path)
    if not path.is_dir():
        return [path]
    files = sorted(p for p in path.rglob("*") if p.is_file() and _is_data(p.relative_to(path)))
    if not files:
        raise InputError("the reference folder is empty", path)
    return files


def _is_data(name: Path) -> bool:
    return not is_companion_name(name) and name.suffix not in _INDEX_SUFFIXES


@dataclass
class Reader:
    """Reads files for some sites, and keeps what it has learnt of them."""

    sites: Sequence[Site]
    unused: set[str] = field(default_factory=set)
    """Variables and columns that give none of the quantities."""
    has_grid: bool = False

    def pieces(self, path: Path) -> Iterator[tuple[int, Piece]]:
        """All that a file holds for the sites, each piece with the index of its site."""
        try:
            with path.open("rb") as file:
                head = file.read(_HEAD_BYTES)
            if head.startswith(ZIP_MAGIC):
                yield from self._zipped(path)
            elif head.startswith(GZIP_MAGIC):
                with gzip.open(path) as packed:
                    yield from self._unpacked(packed, path, path)
            else:
                yield from self._plain(path, str(path))
        except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
            raise InputError(f"cannot be read ({error})", path) from error

    def _plain(self, path: Path, name: str) -> Iterator[tuple[int, Piece]]:
        with path.open("rb") as file:
            found = binary_format(file.read(_HEAD_BYTES))
        self.has_grid |= found in _GRID_READERS
        read = _GRID_READERS.get(found or Format.TABLE, table_pieces)
        for site, piece in read(path, self.sites, self.unused):
            yield site, piece._replace(file=name)

    def _zipped(self, path: Path) -> Iterator[tuple[int, Piece]]:
        """The CDS delivers a zip, in which some files may hold other things."""
        with zipfile.ZipFile(path) as archive:
            names = sorted(n for n in archive.namelist() if n[-1:] != "/" and _is_data(Path(n)))
            if "xl/workbook.xml" in names:
                yield from self._plain(path, str(path))
                return
            useless = []
            for name in names:
                try:
                    with archive.open(name) as packed:
                        yield from self._unpacked(packed, path, Path(f"{path}/{name}"))
                except InputError as error:
                    if not error.cause.startswith(NONE_USABLE):
                        raise
                    useless.append(error)
                    self.unused.add(error.cause.removeprefix(NONE_USABLE))
            if len(useless) == len(names):
                raise useless[0] if useless else InputError("is an empty zip file", path)

    def _unpacked(
        self, packed: IO[bytes] | gzip.GzipFile, archive: Path, name: Path
    ) -> Iterator[tuple[int, Piece]]:
        """By way of a scratch file, as a grid may be larger than memory."""
        ratio = ReadSettings().max_packing_ratio
        allowed = max(_ALWAYS_ALLOWED, ratio * archive.stat().st_size)
        with tempfile.TemporaryDirectory() as folder:
            scratch = Path(folder) / "unpacked"
            with scratch.open("wb") as file:
                while block := packed.read(2**20):
                    file.write(block)
                    if file.tell() > allowed:
                        cause = f"unpacks to more than {ratio} times its size; unpack it first"
                        raise InputError(cause, name)
            try:
                yield from self._plain(scratch, str(name))
            except InputError as error:
                raise InputError(error.cause, name, error.line) from error
