"""Precipitable water from ground-based GPS, in the text files of UCAR's SuomiNet."""

import re
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from sondebook.archive.files.text import read_text
from sondebook.core.errors import InputError
from sondebook.core.layout import PRECIPITABLE_WATER

_YEAR_IN_NAME = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_LAST_DAY = 367  # midnight at the end of a leap year


def read_suominet(
    paths: Iterable[str | PathLike[str]] | str | PathLike[str], year: int | None = None
) -> pd.Series:
    """Read one site's files, or a folder of them, into mm by UTC time.

    A line starts with the day of the year (1.0 is 1 January, 00 UTC) and the water, which is
    negative if missing. The year is in the file's name, as in ``SA46dy_2016.plt``, unless given.
    Of two values for one time, the earlier file's is kept.
    """
    given = [Path(p) for p in ([paths] if isinstance(paths, str | PathLike) else paths)]
    files = [f for p in given for f in (sorted(p.glob("[!.]*.plt*")) if p.is_dir() else [p])]
    if not files:
        raise InputError("no SuomiNet files (*.plt)", given[0] if given else None)
    water = pd.concat([_read_year(file, year or _year_of(file)) for file in files])
    return water[~water.index.duplicated()].sort_index()


def _year_of(path: Path) -> int:
    years = _YEAR_IN_NAME.findall(path.name)
    if len(years) != 1:
        raise InputError("the file's name does not give its year; pass year=", path)
    return int(years[0])


def _read_year(path: Path, year: int) -> pd.Series:
    rows, text = [], read_text(path)
    if not text.strip():
        raise InputError("is empty", path)
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        try:
            day, water = map(float, line.split()[:2])
        except ValueError:
            cause = "expected the day of the year and the water in mm, parted by spaces"
            raise InputError(cause, path, number) from None
        if not 1 <= day <= _LAST_DAY:
            raise InputError(f"{day:g} is no day of the year", path, number)
        if water >= 0:
            rows.append((day, water))
    days, millimetres = np.reshape(rows, (-1, 2)).T
    minutes = np.rint((days - 1) * 1440).astype("timedelta64[m]")
    time = pd.Index(np.datetime64(f"{year:04}", "s") + minutes, name="time")
    return pd.Series(millimetres, time, name=PRECIPITABLE_WATER)
