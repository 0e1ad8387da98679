"""Finding a table in delimited text or a workbook, whatever was typed above and between."""

import csv
import io
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from sondebook.archive.files.formats import REFUSALS, Format, binary_format
from sondebook.archive.files.text import decode
from sondebook.archive.files.unpack import Bytes
from sondebook.core.errors import InputError

Score = Callable[[list[str]], int]
"""How many of a row's cells are expected headings; 0 if the row cannot be the header."""

_SEPARATOR = "\x1f"  # ASCII's own, which leaves nothing to quote
_DELIMITERS = (_SEPARATOR, ",", ";", "\t", "|", " ")
_MOST_LINES_ABOVE, _MOST_LINES_IN_CELL = 200, 20
_COMMENT = re.compile(r'\s*"?(#(?![A-Z/]+[!?0A])|</?(pre|html|body)>|```)', re.IGNORECASE)
_NUMERIC = re.compile(r'\s*"?[-+−]?\.?\d')
# Between spaces, these belong to one heading: a unit in brackets, and SHADOZ's and Vaisala's pairs.
_ONE_HEADING = re.compile(r" (?=[(\[])|(?<=\bElapsed) (?=time)|(?<=\b[WTI]) (?=Dir|Spd|Pump|O3)")


@dataclass
class Cells:
    """A table as text: one categorical column per heading, by position, indexed by line."""

    headings: list[str]
    rows: pd.DataFrame
    short_lines: list[int]
    """Rows that were filled up with empty cells."""
    long_lines: list[int]
    """Rows with more cells than there are headings, which are not in ``rows``."""
    sheet: str = ""
    ends_abruptly: bool = False
    units: list[str] = field(default_factory=list)
    """Each column's unit, where it is stated apart from the heading."""
    above: list[str] = field(default_factory=list)
    """The lines of text that lead up to the header."""
    passed_over: list[str] = field(default_factory=list)
    """Variables or sheets of the file that are no part of any table."""
    stray_lines: list[int] = field(default_factory=list)
    """Rows of numbers above the header, or turned into comments."""


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == _SEPARATOR or '"' not in line:
        return line.split(None if delimiter == " " else delimiter)
    try:
        return next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return line.split(delimiter)


def _join_quoted_lines(lines: list[str]) -> None:
    """Bring a cell that holds line breaks onto one line, keeping the numbers of the others."""
    odd = [number for number, line in enumerate(lines) if line.count('"') % 2]
    for start, end in pairwise(odd):
        opens = re.search(r'(^|[,;\t|])\s*"([^"]|"")*$', lines[start])
        if opens and end - start <= _MOST_LINES_IN_CELL:
            lines[start : end + 1] = [" ".join(lines[start : end + 1])] + [""] * (end - start)


def _as_header(line: str, score: Score) -> tuple[str, list[str]] | None:
    line = line.lstrip("#\ufeff")
    delimiters = [d for d in _DELIMITERS[:-1] if d in line]
    if not delimiters:  # spaces delimit only where nothing else does
        delimiters, line = [" "], _ONE_HEADING.sub("_", line)
    ways = [(d, [cell.strip() for cell in _split(line, d)]) for d in delimiters]
    best = max(ways, key=lambda way: score(way[1]))
    return best if score(best[1]) else None


def _is_row(line: str, delimiter: str, width: int) -> bool:
    """Tell a row of values from a line of text."""
    numeric = [bool(_NUMERIC.match(cell)) for cell in _split(line, delimiter)]
    if _COMMENT.match(line) or not any(numeric):
        return False
    is_whole = len(numeric) == width
    if delimiter == " ":
        return (is_whole or numeric[0]) and 2 * sum(numeric) >= width
    return sum(numeric) >= 2 or (is_whole and numeric[0])


def _is_sentence(lines: list[str], number: int, header: tuple[str, list[str]]) -> bool:
    """Words between spaces are headings only if a row of as many cells soon follows."""
    width, below = len(header[1]), lines[number + 1 : number + 6]
    return header[0] == " " and not any(
        len(line.split()) == width and _is_row(line, " ", width) for line in below
    )


def _find_header(lines: list[str], score: Score) -> int | None:
    """The first row that looks like one; a sentence or a comment only if there is no other."""
    filled = (number for number, line in enumerate(lines) if line.strip())
    fallbacks = {}
    for _, number in zip(range(_MOST_LINES_ABOVE), filled, strict=False):
        if header := _as_header(lines[number], score):
            if header[0] != " " and not lines[number].startswith("#"):
                return number
            if header[0] != " ":
                fallbacks[number] = (0, -number)
            else:
                fallbacks[number] = (1 + _is_sentence(lines, number, header), number)
    return min(fallbacks, key=fallbacks.__getitem__, default=None)


def _read_section(
    lines: list[str], header: int, score: Score, titled: bool
) -> tuple[Cells, int, int | None]:
    """Read the rows below a header; say where they end, and where the next header is."""
    found = _as_header(lines[header], score)
    assert found is not None
    delimiter, headings = found
    width, end, following = len(headings), len(lines), None
    has_number = re.compile(rf'(?:^|{re.escape(delimiter)})[ "]*[-+]?\d').search
    clue, blank = max(headings, key=len), f' \t\xa0"-={delimiter}'
    kept, numbers, short, long, stray = [], [], [], [], []
    for number in range(header + 1, len(lines)):
        line = lines[number]
        if not line.strip(blank):
            continue
        could_be_header = clue in line or not (has_number(line) or _COMMENT.match(line))
        if could_be_header and (other := _as_header(line, score)):
            start = number
            while titled and start > header + 1 and not _is_row(lines[start - 1], delimiter, width):
                start -= 1
            if other == found and not "".join(lines[start:number]).strip(blank):
                continue
            if other == found or not _is_sentence(lines, number, other):
                end, following = start, number
                break
        if _COMMENT.match(line):
            if line.count(delimiter) == width - 1 and _is_row(line.lstrip('#" '), delimiter, width):
                stray.append(number + 1)
            continue
        if delimiter != " " and '"' not in line and line.count(delimiter) == width - 1:
            line = line.replace(delimiter, _SEPARATOR)
        else:
            cells = _split(line, delimiter)
            # Between spaces a cell cannot be empty, so a short row may have shifted.
            if "".join(cells[width:]).strip() or (delimiter == " " and len(cells) < width):
                long.append(number + 1)
                continue
            if len(cells) < width:
                short.append(number + 1)
            line = _SEPARATOR.join(cells[:width] + [""] * (width - len(cells)))
        kept.append(line)
        numbers.append(number + 1)
    numbers, short, long = ([n for n in found if n <= end] for found in (numbers, short, long))
    cells_read = Cells(headings, _frame(kept[: len(numbers)], numbers, width), short, long)
    cells_read.ends_abruptly, cells_read.stray_lines = numbers[-1:] == [len(lines)], stray
    for number in range(header - 1, -1, -1):
        above = _split(lines[number], delimiter)
        if len(above) != width or 2 * sum(bool(_NUMERIC.match(cell)) for cell in above) <= width:
            break
        stray.append(number + 1)
    return cells_read, end, following


def _frame(lines: list[str], numbers: list[int], width: int) -> pd.DataFrame:
    if not lines:
        return pd.DataFrame({column: pd.Categorical([]) for column in range(width)})
    rows = pd.read_csv(
        io.BytesIO("\n".join([*lines, ""]).encode(errors="replace")),
        sep=_SEPARATOR,
        names=range(width),
        dtype=object,
        na_filter=False,
        quoting=csv.QUOTE_NONE,
        skip_blank_lines=False,
        lineterminator="\n",
    )
    # Soundings repeat few values, and as categories each is parsed only once.
    columns = {at: pd.Categorical.from_codes(*pd.factorize(rows[at])) for at in range(width)}
    return pd.DataFrame(columns, np.array(numbers))


def _cell_text(value: Any) -> str:
    return "" if value is None else re.sub(f"[\r\n{_SEPARATOR}]", " ", str(value))


def _sheets(data: Bytes, file: str) -> dict[str, list[str]]:
    import openpyxl  # slow to import, and seldom needed

    sheets = {}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, not about values
            workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in workbook.worksheets:
                sheet.reset_dimensions()  # some writers declare them wrongly
                rows = sheet.iter_rows(values_only=True)
                sheets[sheet.title] = [_SEPARATOR.join(map(_cell_text, row)) for row in rows]
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(f"is a damaged xlsx workbook ({error})", file) from error
    return sheets


def find_cells(data: Bytes, file: str, score: Score, titled: bool = False) -> Iterator[Cells]:
    """Yield each table whose header ``score`` accepts, from all sheets.

    If ``titled``, lines of text before a repeated header belong to the table below them.
    """
    kind = binary_format(data)
    if kind is Format.WORKBOOK:
        sheets = _sheets(data, file)
    elif kind is Format.OLD_EXCEL:
        raise InputError(REFUSALS[kind], file)
    else:
        text = decode(data).replace("\0", " ").replace(_SEPARATOR, " ")
        text = (
            re.sub(r"\x1b\[[\d;]*m", "", text) if "\x1b" in text else text
        )  # a terminal's colours
        sheets = {"": text.split("\n")}
        if '"' in text:
            _join_quoted_lines(sheets[""])
    headers = {sheet: _find_header(lines, score) for sheet, lines in sheets.items()}
    others = [f"sheet {s}" for s, at in headers.items() if at is None and any(sheets[s])]
    for sheet, lines in sheets.items():
        header, start = headers[sheet], 0
        while header is not None:
            above = [line for line in lines[start:header] if line.strip()]
            cells, end, header = _read_section(lines, header, score, titled)
            cells.above, cells.passed_over = above, others
            cells.stray_lines, start = [line for line in cells.stray_lines if line > start], end
            if sheet:
                cells.sheet, cells.short_lines, cells.ends_abruptly = sheet, [], False
            yield cells
