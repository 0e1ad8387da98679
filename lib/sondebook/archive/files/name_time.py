"""The launch time in a file's name, for files that hold none."""

import re
from datetime import datetime

import numpy as np

_DATE_AND_HOUR = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)[-_.T ]?(\d\d)(?:[-_:]?00){0,2}(?!\d)",
    re.IGNORECASE,
)
_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?!\d)")
_MARKED_HOUR = re.compile(r"(?<!\d)(\d\d)(?:00)?[-_ ]?(?:Z|UTC)(?![a-z])", re.IGNORECASE)


def time_in_file_name(name: str) -> np.datetime64 | None:
    """The time, if the name plainly has one: year, month, day and hour, in that order.

    An hour marked Z or UTC may stand anywhere.

    >>> print(time_in_file_name("72274_2020-01-31_12Z.txt"), time_in_file_name("010203.txt"))
    2020-01-31T12:00:00 None
    """
    found = _DATE_AND_HOUR.findall(name)
    found = found or [
        (*day, hour) for day in _DATE.findall(name) for hour in _MARKED_HOUR.findall(name)
    ]
    if len(found) != 1:
        return None
    year, month, day, hour = map(int, found[0])
    try:
        return np.datetime64(datetime(year, month, day, hour), "s")
    except ValueError:
        return None
