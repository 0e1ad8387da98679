"""A table's column of sonde types."""

import numpy as np

from sondebook.archive.history.sonde_codes import code_from_name
from sondebook.archive.soundings.tabular.physical import Values
from sondebook.archive.soundings.tabular.sheet import Sheet
from sondebook.archive.typed.numbers import distinct, is_missing
from sondebook.core.layout import SONDE_CODE, UNKNOWN_SONDE

_MISSING_CODE = 255  # all bits set, in BUFR
_NO_CODE = ("unknown", "255", "999", "9999", "-1", "-9", "-99", "-999", "-9999")


def _code(text: str) -> float:
    if text.isdecimal() and int(text) < _MISSING_CODE:
        return int(text)
    return np.nan if (code := code_from_name(text)) == UNKNOWN_SONDE else code


def row_codes(sheet: Sheet) -> Values:
    """Each row's WMO code as written, or that of the sonde that it names; NaN without one."""
    cells = sheet.cells(SONDE_CODE)
    texts, rows = distinct(cells)
    texts = [text.removesuffix(".0").removesuffix(",0") for text in texts]
    codes = np.array([_code(text) for text in texts], float)
    stated = np.array([not is_missing(t) and t.lower() not in _NO_CODE for t in texts], bool)
    if (unknown := (stated & np.isnan(codes))[rows]).any():
        sheet.count("rows_of_unknown_sonde", unknown)
        sheet.remark(
            f"{texts[rows[unknown.argmax()]][:40]!r} in column {sheet.heading(SONDE_CODE)}, line "
            f"{cells.index[unknown.argmax()]}, is neither a WMO code, such as 141, nor a known "
            "sonde's name; such soundings have no type"
        )
    return codes[rows]
