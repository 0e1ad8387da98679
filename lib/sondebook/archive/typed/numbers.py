"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sondebook.core.errors import InputError

_MISSING = re.compile(
    r"|m|na|n/a|n\.a\.|#n/a|<na>|nan|nat|null|none|missing|[-–—*/?.]+", re.IGNORECASE
)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", re.ASCII)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+") for mark in ".,"}
_SPACED = re.compile(r"[-+]?\d{1,3}([\s'’]\d{3})+([.,]\d*)?")
_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_COORDINATE = re.compile(
    rf"([NSEW])? ?(-)?{_PART}(?:[°º ] ?{_PART}(?:['′ ] ?{_PART})?)?[°º'′\"″]? ?([NSEW])?"
)
_PLAIN = str.maketrans("−–－．０１２３４５６７８９", "---.0123456789")
_LARGEST = float(np.finfo(np.float32).max) / 1e6  # with room for a change of unit
_OTHER_MARK = {".": ",", ",": "."}


def is_missing(cell: str) -> bool:
    """Tell a cell that says that there is no value.

    >>> [is_missing(cell) for cell in ("", " M", "NA", "0")]
    [True, True, True, False]
    """
    return bool(_MISSING.fullmatch(cell.strip()))


def cell_text(value: Any) -> str:
    """A cell of any type as trimmed text.

    >>> [cell_text(value) for value in (" a", 72274.0, None, b"KGRB")]
    ['a', '72274', '', 'KGRB']
    """
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip(" \0")
    if isinstance(value, bool | np.bool_):
        return str(int(value))
    return "" if pd.isna(value) is True else str(value).removesuffix(".0")


def distinct(cells: pd.Series) -> tuple[list[str], NDArray[np.intp]]:
    """The different texts of a column, trimmed, and each cell's index among them."""
    if isinstance(cells.array, pd.Categorical):  # far quicker than factorizing the Series
        codes, present = pd.factorize(cells.array.codes)
        known = np.append(np.asarray(cells.array.categories, object), "")
        return [cell_text(text) for text in known[present]], codes
    codes, texts = pd.factorize(cells, use_na_sentinel=False)
    return [cell_text(text) for text in texts.tolist()], codes


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark that the cells prove, if they agree on one.

    >>> decimal_mark(["1,500", "2,5"]), decimal_mark(["1,500"]), decimal_mark(["1,013.2"])
    (',', None, '.')
    """
    proven = set()
    for text in texts:
        if found := re.fullmatch(r"[-+−]?[\d.,\s'’]*([.,])\d+", text):
            mark = found[1]
            if not _GROUPED[mark].fullmatch(text.lstrip("−")):
                proven.add(mark)
    return proven.pop() if len(proven) == 1 else None


def _number(text: str, mark: str | None) -> float | None:
    if mark != "," and _NUMBER.fullmatch(text):
        return float(text)
    text = re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", text.removeprefix("'").translate(_PLAIN))
    if _SPACED.fullmatch(text):
        text = re.sub(r"[\s'’]", "", text)
    if "." in text and "," in text:
        mark = max(".,", key=text.rfind)
    if mark and _GROUPED[_OTHER_MARK[mark]].fullmatch(text.partition(mark)[0]):
        text = text.replace(_OTHER_MARK[mark], "")
    text = text.replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) else None


def signed_degrees(text: str, hemispheres: str) -> str:
    """Rewrite a coordinate that names its hemisphere, or has minutes, as a plain number.

    >>> signed_degrees("105.5°W", "EW"), signed_degrees("S 7°30'", "NS"), signed_degrees("7E", "NS")
    ('-105.5', '-7.5', '7E')
    """
    found = _COORDINATE.fullmatch(text.upper().translate(_PLAIN))
    if not found or _NUMBER.fullmatch(text.replace(",", ".")):
        return text
    before, sign, *parts, after = found.groups("")
    if (letter := before + after) not in ("", *hemispheres) or (letter and sign):
        return text
    value = sum(float(part.replace(",", ".") or 0) / 60**n for n, part in enumerate(parts))
    return f"{-value if sign or letter == hemispheres[1] else value:.7g}"


def read_numbers(
    cells: pd.Series, file: str | PathLike[str], table_mark: str | None = None
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """A column's values, NaN where missing or unreadable, and where it is unreadable.

    ``table_mark`` is the decimal mark of the other columns, which decides what 1,500 means.
    """
    if cells.dtype.kind in "iuf":
        values = cells.to_numpy(float, copy=True)
        if cells.dtype == np.float32:  # so that -99.9 is still that
            values = np.where(np.float32(short := values.round(2)) == cells, short, values)
        too_large = np.abs(values) > _LARGEST
        values[too_large] = np.nan
        return values, too_large
    texts, codes = distinct(cells)
    has_comma = any("," in text for text in texts)
    mark = (decimal_mark(texts) or table_mark) if has_comma or table_mark == "," else "."
    doubtful = "," if mark is None else ""
    has_hundreds = table_mark is None and any(len(t) == 3 and t.isdecimal() for t in texts)
    if not has_comma and has_hundreds and decimal_mark(texts) is None:
        doubtful = "."  # 1.000 beside 850
    for code, text in enumerate(texts if doubtful else []):
        if _GROUPED[doubtful].fullmatch(text):
            raise InputError(
                f"{text!r} may hold a decimal {'comma' if has_comma else 'point'} or a thousands "
                "separator; save the file with decimal points and without separators",
                file,
                int(cells.index[np.argmax(codes == code)]),
            )
    numbers = [_number(text, mark) for text in texts]
    unreadable = [n is None and not is_missing(t) for n, t in zip(numbers, texts, strict=True)]
    values = np.array(numbers, float)
    too_large = np.abs(values) > _LARGEST
    values[too_large] = np.nan
    return values[codes], (np.array(unreadable, bool) | too_large)[codes]
