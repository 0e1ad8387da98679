"""WMO's radiosonde codes. The package uses the three-digit ones, which are never reassigned."""

import re
from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd

from sondebook.core.layout import UNKNOWN_SONDE

# Names as station histories spell them. One that leaves the ground system open gets the first
# code of its family: the corrections depend on the sonde alone.
_NAMES = (
    (r"RS[ -]?92[ -]?NGP", 152),
    (r"RS[ -]?92[ -]?D\b", 183),
    (r"RS[ -]?92", 79),
    (r"RS[ -]?90", 71),
    (r"RS[ -]?80[ -]?57", 52),
    (r"RS[ -]?80", 37),
    (r"RS[ -]?41", 123),
    (r"RS[ -]?21", 36),
    (r"RS[ -]?18", 35),
    (r"RS[ -]?2[ -]?91", 47),
    (r"RS[ -]?2[ -]?80", 22),
    (r"RS[ -]?0?6G", 130),
    (r"RS[ -]?11G", 122),
    (r"IMS[ -]?100\b", 135),
    (r"DFM[ -]?0?6", 18),
    (r"DFM[ -]?0?9\b", 117),
    (r"DFM[ -]?17", 154),
    (r"DFM[ -]?90", 50),
    (r"DFM[ -]?97", 54),
    (r"\bM[ -]?10\b", 177),
    (r"\bM[ -]?20\b", 163),
    (r"M2K2", 56),
    (r"LMS[ -]?6", 182),
    (r"LMS[ -]?5", 110),
    (r"M(AR)?K[ -]?(II|2)A", 87),
    (r"VIZ.*M(AR)?K[ -]?(II|2)\b", 49),
    (r"VIZ.*M(AR)?K[ -]?[I1]\b", 14),
    (r"VIZ[ -]?B[ -]?2", 51),
    (r"VIZ[ -]?(TYPE )?B\b", 11),
    (r"VIZ[ -]?(TYPE )?A\b", 10),
    (r"\bMRZ", 27),
    (r"SRS[ -]?C34", 126),
    (r"SRS[ -]?C50", 150),
    (r"IMET[ -]?4\b", 134),
    (r"IMET[ -]?54\b", 184),
    (r"CF[ -]?06", 145),
    *((rf"GTS ?1{number}\b", 199 + number) for number in range(1, 5)),
    *((rf"GTH[ -]?{number}\b", 203 + number) for number in range(1, 7)),
    (r"GTS ?1-1\b", 131),
    (r"GTS ?1-2\b", 133),
    (r"GTS ?1\b", 132),
)
# Sondes that came into use well after their code was assigned: NWS notice 12-26.
_FIRST_FLOWN = {152: np.datetime64("2012-06-01", "s")}


@cache
def code_table() -> pd.DataFrame:
    """Common Code Table C-2, indexed by the three-digit code."""
    with files("sondebook.archive.history").joinpath("tables/sonde_codes.csv").open("rb") as file:
        return pd.read_csv(file, comment="#", index_col="bufr_code", parse_dates=["assigned_on"])


@cache
def reassigned_on(code: int) -> np.datetime64 | None:
    """The day from which a two-digit code means another sonde, if there is one."""
    table = code_table()
    known = 0 <= code < 100 and code + 100 in table.index
    return np.datetime64(table.loc[code + 100, "assigned_on"], "s") if known else None


def resolve_code(code: int, date: np.datetime64) -> int:
    """The three-digit code that a reported code meant on a date.

    >>> [resolve_code(52, np.datetime64(day)) for day in ("2011-11-02", "2011-11-03")]
    [52, 152]
    """
    since = reassigned_on(code)
    return code + 100 if since is not None and date >= since else code


def doubtful_from(code: int, first: np.datetime64) -> np.datetime64 | None:
    """From when a code that a station has used since ``first`` may mean either of two sondes.

    A station goes on reporting its old sonde after the code is reassigned, and may take up the
    new one on any later day.

    >>> [str(doubtful_from(52, np.datetime64(d)))[:10] for d in ("2005", "2012-01-01", "2013")]
    ['2011-11-03', '2012-01-01', 'None']
    """
    since = reassigned_on(code)
    if since is None or first >= _FIRST_FLOWN.get(code + 100, since):
        return None
    return max(first, since)


@cache
def family_codes(family: str) -> tuple[int, ...]:
    """The codes of one of Vaisala's families.

    >>> family_codes("RS92")
    (70, 79, 80, 81, 113, 114, 152, 183)
    """
    table = code_table()
    return tuple(sorted(table.index[table["vaisala_family"] == family].tolist()))


def sonde_name(code: int) -> str:
    """WMO's description of a three-digit code.

    >>> sonde_name(80), sonde_name(-1)
    ('Vaisala RS92/Digicora III (Finland)', 'unknown')
    """
    otherwise = "unknown" if code == UNKNOWN_SONDE else f"code {code}"
    return str(code_table()["name"].get(code, otherwise))


def code_from_name(name: str) -> int:
    """The code of a sonde given by name; unknown if the name fits none, or offers a choice.

    >>> code_from_name("VAISALA RS92-SGP"), code_from_name("RS80 OR RS92")
    (79, -1)
    """
    choices = re.split(r"\bOR\b|\bAND\b|[&,/]", name.upper())
    found = {
        next((code for pattern, code in _NAMES if re.search(pattern, choice)), UNKNOWN_SONDE)
        for choice in choices
    } - {UNKNOWN_SONDE}
    return found.pop() if len(found) == 1 else UNKNOWN_SONDE
