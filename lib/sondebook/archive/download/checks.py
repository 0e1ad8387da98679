"""What a downloaded file must pass before it is kept. Each check raises `InputError`."""

import zipfile
import zlib
from pathlib import Path

from sondebook.core.errors import InputError

LARGEST_FILE = 4 * 2**30  # bytes, packed or not: a design choice, far above any station's
_CHUNK = 2**20


def check_station_zip(station: str, path: Path) -> None:
    """The zip holds one file, which begins with this station's soundings and fits its checksum."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            if len(members) != 1:
                raise InputError(f"the zip holds {len(members)} files where one is expected")
            if members[0].file_size > LARGEST_FILE:
                raise InputError(f"the zip unpacks to more than {LARGEST_FILE} bytes")
            with archive.open(members[0]) as content:
                if not content.read(_CHUNK).startswith(f"#{station}".encode()):
                    raise InputError(f"the zip does not hold soundings of {station}")
                while content.read(_CHUNK):
                    pass
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        cause = "a web page came instead" if _is_page(path) else f"the zip is damaged ({error})"
        raise InputError(cause) from error


def check_text(path: Path) -> None:
    """The file is neither empty nor a web page."""
    if not path.stat().st_size:
        raise InputError("the file is empty")
    if _is_page(path):
        raise InputError("a web page came instead")


def _is_page(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(1024).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<")
