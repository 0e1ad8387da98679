"""CSV that a spreadsheet opens without running anything in it."""

import re
from pathlib import Path

import pandas as pd

from sondebook.core.files import write_text

_FORMULA_START = re.compile(r"^'*[=+\-@\t\r]")


def as_plain_text(cell: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula.

    >>> as_plain_text("=1+1"), from_plain_text(as_plain_text("=1+1")), as_plain_text("Tucson")
    ("'=1+1", '=1+1', 'Tucson')
    """
    return f"'{cell}" if _FORMULA_START.match(cell) else cell


def from_plain_text(cell: str) -> str:
    """Undo `as_plain_text`."""
    return cell[1:] if cell.startswith("'") and _FORMULA_START.match(cell) else cell


def csv_text(table: pd.DataFrame, header: bool = True) -> str:
    """Format a table with ISO dates, six significant digits and inert text."""
    safe = table.copy()
    for name, dtype in table.dtypes.items():
        if dtype.kind == "O":
            cells = table[name].tolist()
            inert = [as_plain_text(cell) if isinstance(cell, str) else cell for cell in cells]
            if inert != cells:
                safe[name] = inert
    return safe.to_csv(
        index=False,
        header=header,
        float_format="%.6g",
        date_format="%Y-%m-%dT%H:%M:%S",
        lineterminator="\n",
    )


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write `csv_text` atomically."""
    write_text(path, csv_text(table))
