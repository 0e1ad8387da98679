"""Telling a file's format from its content."""

import re
from enum import Enum, auto

from sondebook.archive.files.unpack import ZIP_MAGIC, Bytes

SAMPLE_BYTES = 2**16

_NETCDF_MAGIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n\x1a\n")
_OLD_EXCEL_MAGIC = b"\xd0\xcf\x11\xe0"
_IGRA_HEADER = re.compile(rb"^#[ -~]{11} \d{4} [ \d]\d [ \d]\d [ \d]\d [^\r\n]*", re.MULTILINE)
_IGRA_LEVEL = re.compile(rb"^[123][012] [- \d]{5} [- \d]{6}[ AB][- \d]{5}[ AB]", re.MULTILINE)
_DERIVED_HEADER_WIDTH = 100  # its headers have 157 columns, those of soundings 71
_WYOMING_TABLE = re.compile(rb"^(?:<\w+>)?[ \t]*PRES +(?:HGHT|TEMP) ", re.MULTILINE)
_WYOMING_PAGE = re.compile(rb"University of Wyoming|Observations at \d\dZ|Can't get \w+")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_WEB_PAGE = re.compile(rb"\s*<(?:!doctype|html|head|body|\?xml|title|h1|!--)", re.IGNORECASE)


class Format(Enum):
    """What a file holds. Any text that is nothing else is tried as a table."""

    IGRA = auto()
    WYOMING = auto()
    TABLE = auto()
    WORKBOOK = auto()
    NETCDF = auto()
    PARQUET = auto()
    EMPTY = auto()
    IGRA_DERIVED = auto()
    WEB_PAGE = auto()
    OLD_EXCEL = auto()
    BINARY = auto()


REFUSALS = {
    Format.EMPTY: "is empty",
    Format.IGRA_DERIVED: "is an IGRA derived-parameter file, not soundings; use the station's "
    "-data.txt file instead",
    Format.WEB_PAGE: "is a web page (HTML) without soundings, probably an error page saved by a "
    "failed download",
    Format.OLD_EXCEL: "is an old Excel workbook (.xls); save it as .xlsx or CSV",
    Format.BINARY: "is a binary file in no known format; sondebook reads IGRA v2, Wyoming text, "
    "CSV, xlsx, Parquet and GRUAN netCDF, plain or in .gz or .zip",
}


def binary_format(data: Bytes) -> Format | None:
    """The format, if its first bytes mark it as one that is not text."""
    for magic, found in (
        (_NETCDF_MAGIC, Format.NETCDF),
        (ZIP_MAGIC, Format.WORKBOOK),  # any other zip has been unpacked
        (b"PAR1", Format.PARQUET),
        (_OLD_EXCEL_MAGIC, Format.OLD_EXCEL),
    ):
        if data.startswith(magic):
            return found
    return None


def text_format(data: Bytes) -> Format:
    """The format of what `files.text.narrow_bytes` returns.

    >>> text_format(b"<html><h1>404 Not Found</h1></html>").name
    'WEB_PAGE'
    """
    sample = data[:SAMPLE_BYTES]
    if not sample.strip() and not data.strip():
        return Format.EMPTY
    if header := _IGRA_HEADER.search(sample):
        is_derived = len(header[0].rstrip()) > _DERIVED_HEADER_WIDTH
        return Format.IGRA_DERIVED if is_derived and not _IGRA_LEVEL.search(sample) else Format.IGRA
    if _IGRA_LEVEL.search(sample):
        return Format.IGRA
    if _WYOMING_TABLE.search(sample):
        return Format.WYOMING
    is_web_page = bool(_WEB_PAGE.match(sample))
    if _WYOMING_PAGE.search(sample) and _WYOMING_TABLE.search(data):
        return Format.WYOMING
    if is_web_page and b"pressure_hPa," not in sample:  # Wyoming's CSV may come inside a page
        return Format.WYOMING if b"Can't get" in sample else Format.WEB_PAGE
    controls = len(_CONTROL.findall(sample, 0, 1024))
    return Format.BINARY if controls > max(1, min(len(sample), 1024) // 50) else Format.TABLE


def is_wyoming_page(data: Bytes) -> bool:
    """Tell whether text without a Wyoming table still comes from Wyoming's site."""
    return bool(_WYOMING_PAGE.search(data[:SAMPLE_BYTES]))
