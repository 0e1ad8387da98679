"""A small file of each format, and seeded ways to damage it."""

import gzip
import io
import json
import random
import re
import zipfile
from contextlib import suppress

import numpy as np
import openpyxl

from sondebook.archive.soundings.describe import describe
from sondebook.archive.soundings.merge import merge_profiles
from sondebook.archive.soundings.reading import read_file
from sondebook.archive.soundings.record import to_record
from sondebook.archive.typed.break_file import read_breaks
from sondebook.core.errors import InputError
from support.archives import bufr_message, fsl_sounding, uadb_sounding, wyoming_csv
from support.soundings import igra_sounding, wyoming_page

_IGRA = (
    igra_sounding(release=1134) + igra_sounding("2020 02 01 99") + igra_sounding("2020 02 02 00")
)
_TABLE = """station,date,hour,release time,lat,lon,p (hPa),z,T,Td,RH,wd,ws (kt),u (m/s),v (m/s)
72274,2020-01-31,12,11:34,32.2,-110.9,923.5,751,17.0,11.8,71,270,10,1,2
72274,2020-01-31,12,11:34,32.2,-110.9,850,1500,10.8,M,70,270,20,1,2
"A b",13/02/2020,0,,32.2,-110.9,500,5700,-14.3,-44.3,6,-999,,3,4
"""
_LONG = """\
primary_station_id,report_timestamp,z_coordinate,observed_variable,observation_value,units
LIN,2020-01-31 11:02:00+00:00,1500,pressure,85000,Pa
LIN,2020-01-31 11:02:00+00:00,1500,air_temperature,280.5,K
LIN,2020-01-31 11:02:00+00:00,,air_temperature,270.5,K
"""
_BREAKS = "station;date;variable;level;size\n72274;1 Apr 2013;dpd;500;0,5\nA;2001-02-03T12:00\n"
_PIECES = [
    *(b"\n", b"\r", b"\0", b" ", b"#", b"-", b",", b";", b'"', b".", b"*", b"\xff", "²٣".encode()),
    *(b"99", b"0", b"-9999", b"-8888", b"1e99", b"9" * 25, b"nan", b"inf", b"PRES", b"</PRE>", b""),
]


def _zip():
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("a.txt"), _IGRA, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _workbook():
    book = openpyxl.Workbook()
    for line in _TABLE.splitlines():
        book.active.append(line.split(","))
    book.save(saved := io.BytesIO())
    return saved.getvalue()


SAMPLES = {
    "igra": _IGRA.encode(),
    "wyoming": (wyoming_page(html=True) + wyoming_page("1 Observations at 0Z 1 May 1999")).encode(),
    "wyoming csv": wyoming_csv().encode(),
    "uadb": (uadb_sounding() + uadb_sounding("1969 10  4 2315")).encode(),
    "fsl": (fsl_sounding() + fsl_sounding("254 12 1 FEB 2020", original=True)).encode(),
    "gsd": fsl_sounding("RAOB sounding valid at:\nRAOB 0 1 Feb 2020", extra="   2320" * 3).encode(),
    "bufr": bufr_message() + bufr_message((35, 393), compressed=True),
    "table": _TABLE.encode(),
    "long table": _LONG.encode(),
    "breaks": _BREAKS.encode(),
    "gzip": gzip.compress(_IGRA.encode(), mtime=0),
    "zip": _zip(),
    "workbook": _workbook(),
}


def damaged(content, seed):
    """Overwrite, insert, delete, repeat, swap a word or cut off, up to five times."""
    chance, data = random.Random(seed), bytearray(content)
    for _ in range(chance.randint(1, 5)):
        at, length = chance.randint(0, len(data)), chance.choice([1, 1, 2, 7, 60])
        piece = chance.choice([*_PIECES, chance.randbytes(1), b"%d" % chance.randrange(10)])
        words = [word.span() for word in re.finditer(rb"[\w.]+", data)] or [(0, 0)]
        start, stop, new = chance.choices(
            [
                (at, at + len(piece), piece),
                (at, at, piece),
                (at, at + length, b""),
                (at, at, data[at : at + length]),
                (*chance.choice(words), piece),
                (at, len(data), b""),
            ],
            weights=[4, 2, 2, 1, 4, 1],
        )[0]
        data[start:stop] = new
    return bytes(data)


def read_or_refuse(path, content):
    """Assert that a file gives valid profiles or an InputError that names it; say which."""
    path.write_bytes(content)
    with suppress(InputError):
        read_breaks(path)
    try:
        stations = read_file(path)
    except InputError as error:
        assert path.name in str(error)
        return "refused"
    for part in stations:
        merged = merge_profiles([part])
        assert merged["level_count"].sum() == merged.sizes["level"]
        assert (np.diff(merged["time"].values) > np.timedelta64(0, "s")).all()
        assert to_record(merged).sizes["time"] == merged.sizes["time"] > 0
        json.dumps(describe(merged), allow_nan=False)
    return "read"
