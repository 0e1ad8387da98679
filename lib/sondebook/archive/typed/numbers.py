"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from os import PathLike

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
_PLAIN = str.maketrans("−–－．０１２３４５６７８９", "---.0123456789")
_OTHER_MARK = {".": ",", ",": "."}


def is_missing(cell: str) -> bool:
    """Tell a cell that says that there is no value.

    >>> [is_missing(cell) for cell in ("", " M", "NA", "0")]
    [True, True, True, False]
    """
    return bool(_MISSING.fullmatch(cell.strip()))


def distinct(cells: pd.Series) -> tuple[list[str], NDArray[np.intp]]:
    """The different texts of a column, trimmed, and each cell's index among them."""
    codes, texts = pd.factorize(cells, use_na_sentinel=False)
    return [text.strip() if isinstance(text, str) else "" for text in texts.tolist()], codes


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


def read_numbers(
    cells: pd.Series, file: str | PathLike[str], table_mark: str | None = None
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """A column's values, NaN where missing or unreadable, and where it is unreadable.

    ``table_mark`` is the decimal mark of the other columns, which decides what 1,500 means.
    """
    texts, codes = distinct(cells)
    has_comma = any("," in text for text in texts)
    mark = (decimal_mark(texts) or table_mark) if has_comma or table_mark == "," else "."
    for code, text in enumerate(texts if mark is None else []):
        if _GROUPED[","].fullmatch(text):
            raise InputError(
                f"{text!r} may hold a decimal comma or a thousands separator; save the file with "
                "decimal points and without separators",
                file,
                int(cells.index[np.argmax(codes == code)]),
            )
    numbers = [_number(text, mark) for text in texts]
    unreadable = [n is None and not is_missing(t) for n, t in zip(numbers, texts, strict=True)]
    values = np.array(numbers, float)
    too_large = np.abs(values) > np.finfo(np.float32).max / 1e6  # with room for a change of unit
    values[too_large] = np.nan
    return values[codes], (np.array(unreadable, bool) | too_large)[codes]
