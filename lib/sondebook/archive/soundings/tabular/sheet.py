"""A table of soundings while it is being read."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sondebook.archive.problems import Problems
from sondebook.archive.soundings.read_settings import ReadSettings
from sondebook.archive.soundings.tabular.columns import QUANTITIES, Column
from sondebook.archive.soundings.tabular.layouts import Layout
from sondebook.archive.typed.numbers import decimal_mark, distinct, read_numbers
from sondebook.archive.units import find_unit, plain_unit
from sondebook.core.errors import InputError

_WITH_UNIT = re.compile(r"[-+−\d.,]+\s*([^-+\d.,\s].*)")
_CELLS_SAMPLED = 1000


@dataclass
class Sheet:
    """The cells as text, indexed by line, with all that is known about their columns."""

    headings: list[str]
    rows: pd.DataFrame
    columns: dict[str, Column]
    layout: Layout
    source: str
    problems: Problems
    settings: ReadSettings

    def __contains__(self, quantity: str) -> bool:
        return quantity in self.columns

    def cells(self, quantity: str) -> pd.Series:
        """A quantity's column."""
        return self.rows[self.columns[quantity].position]

    def heading(self, quantity: str) -> str:
        """A quantity's heading, in quotes, for messages."""
        return repr(self.headings[self.columns[quantity].position])

    @cached_property
    def _decimal_mark(self) -> str | None:
        numeric = [quantity for quantity in self.columns if QUANTITIES[quantity][0]]
        return decimal_mark(
            text
            for q in numeric
            if self.cells(q).dtype.kind == "O"
            for text in distinct(self.cells(q))[0][:_CELLS_SAMPLED]
        )

    def _without_unit(self, quantity: str) -> pd.Series:
        """Move to the column a unit that was typed into its cells, as in "850 hPa"."""
        cells, column, kind = self.cells(quantity), self.columns[quantity], QUANTITIES[quantity][0]
        if cells.dtype.kind != "O":
            return cells
        texts, codes = distinct(cells)
        parts = [found for text in texts[:_CELLS_SAMPLED] if (found := _WITH_UNIT.fullmatch(text))]
        suffixes = {found[1] for found in parts if find_unit(kind or "", found[1])}
        if len(suffixes) != 1 or kind == "angle" or 2 * len(parts) < len(texts[:_CELLS_SAMPLED]):
            return cells
        suffix = suffixes.pop()
        if column.unit and find_unit(kind or "", column.unit) != find_unit(kind or "", suffix):
            return cells
        self.columns[quantity] = column._replace(unit=suffix)
        return pd.Series(
            np.array([t.removesuffix(suffix) for t in texts], object)[codes], cells.index
        )

    def numbers(self, quantity: str) -> NDArray[np.float64]:
        """A quantity's column as written; a cell that is no number is reported and masked."""
        cells = self._without_unit(quantity)
        values, unreadable = read_numbers(cells, self.problems.file, self._decimal_mark)
        cause = f"in column {self.heading(quantity)} is not a number; the value is left out"
        self.report("bad_values", cells[unreadable], cause)
        return values

    def extra(self, heading: str) -> pd.Series | None:
        """A column that only one layout has, by its heading as `plain_unit` leaves it."""
        plain = [plain_unit(text) for text in self.headings]
        return self.rows[plain.index(heading)] if heading in plain else None

    def codes(self, heading: str) -> NDArray[np.float64]:
        """The numbers in an `extra` column; NaN if it is absent."""
        if (cells := self.extra(heading)) is None:
            return np.full(len(self.rows), np.nan)
        return read_numbers(cells, self.problems.file, self._decimal_mark or ".")[0]

    def report(self, kind: str, cells: pd.Series, cause: str) -> None:
        """Report each of some cells as damage."""
        for line, cell in zip(cells.index.tolist(), cells.tolist(), strict=True):
            self.problems.damage(kind, f"{str(cell)[:40]!r} {cause}", line)

    def refusal(self, cause: str) -> InputError:
        """The error that refuses the file."""
        return InputError(cause, self.problems.file)
