"""A table of soundings while it is being read, with the account of what became of its cells."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sondebook.archive.problems import Problems
from sondebook.archive.soundings.read_settings import ReadSettings
from sondebook.archive.soundings.tabular.columns import QUANTITIES, Column
from sondebook.archive.soundings.tabular.layouts import Layout
from sondebook.archive.typed.numbers import decimal_mark, distinct, read_numbers, signed_degrees
from sondebook.archive.units import find_unit, plain_unit
from sondebook.core.errors import InputError

_WITH_UNIT = re.compile(r"[-+−\d.,]+\s*([^-+\d.,\s].*)")
_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
_CELLS_SAMPLED = 1000


def spread(texts: Iterable[str], codes: NDArray[np.intp], index: pd.Index) -> pd.Series:
    """The reverse of `typed.numbers.distinct`."""
    merged, unique = pd.factorize(np.array(list(texts), object))
    return pd.Series(pd.Categorical.from_codes(merged[codes], pd.Index(unique, object)), index)


@dataclass
class Sheet:
    """The cells, indexed by line, with all that is known about their columns.

    A column counts as used once its cells have been asked for. What concerns the whole table goes
    to ``problems``, and what concerns a row to the `log` of that row's station.
    """

    headings: list[str]
    rows: pd.DataFrame
    columns: dict[str, Column]
    layout: Layout
    source: str
    problems: Problems
    settings: ReadSettings
    station: NDArray[np.integer[Any]]
    """Each row's station, as an index."""
    used: set[int] = field(default_factory=set)
    logs: dict[int, Problems] = field(default_factory=dict)

    def __contains__(self, quantity: str) -> bool:
        return quantity in self.columns

    def take(self, rows: NDArray[Any]) -> Self:
        """Some of the rows, which go on the same account."""
        part = replace(self, rows=self.rows.iloc[rows], station=self.station[rows])
        part.decimal_mark = self.decimal_mark
        return part

    def cells(self, quantity: str) -> pd.Series:
        """A quantity's column."""
        self.used.add(self.columns[quantity].position)
        return self.rows[self.columns[quantity].position]

    def heading(self, quantity: str) -> str:
        """A quantity's heading, in quotes, for messages."""
        return repr(self.headings[self.columns[quantity].position])

    @cached_property
    def decimal_mark(self) -> str | None:
        """The mark that the table's numbers prove."""
        numeric = (self.rows[c.position] for q, c in self.columns.items() if QUANTITIES[q][0])
        typed = (cells for cells in numeric if cells.dtype.kind == "O")
        return decimal_mark(text for cells in typed for text in distinct(cells)[0][:_CELLS_SAMPLED])

    def _without_unit(self, quantity: str) -> pd.Series:
        """Move to the column a unit that was typed into its cells, as in "850 hPa"."""
        cells, column, kind = self.cells(quantity), self.columns[quantity], QUANTITIES[quantity][0]
        if cells.dtype.kind != "O":
            return cells
        texts, codes = distinct(cells)
        if kind in _HEMISPHERES:
            signed = [signed_degrees(text, _HEMISPHERES[kind]) for text in texts]
            if any(
                new != old and re.search("[NSEW]", old.upper())
                for new, old in zip(signed, texts, strict=True)
            ):
                self.columns[quantity] = column._replace(unit="")
            return cells if signed == texts else spread(signed, codes, cells.index)
        parts = [found for text in texts[:_CELLS_SAMPLED] if (found := _WITH_UNIT.fullmatch(text))]
        suffixes = {found[1] for found in parts if find_unit(kind or "", found[1])}
        if len(suffixes) != 1 or 2 * len(parts) < len(texts[:_CELLS_SAMPLED]):
            return cells
        suffix = suffixes.pop()
        if column.unit and find_unit(kind or "", column.unit) != find_unit(kind or "", suffix):
            return cells
        self.columns[quantity] = column._replace(unit=suffix)
        return spread((text.removesuffix(suffix) for text in texts), codes, cells.index)

    def numbers(self, quantity: str) -> NDArray[np.float64]:
        """A quantity's column as written; a cell that is no number is reported and masked."""
        cells = self._without_unit(quantity)
        mark = None if quantity in _HEMISPHERES else self.decimal_mark
        if mark is None and quantity in _HEMISPHERES:  # no coordinate has thousands
            mark = "," if "," in "".join(distinct(cells.iloc[:_CELLS_SAMPLED])[0]) else "."
        values, unreadable = read_numbers(cells, self.problems.file, mark)
        cause = f"in column {self.heading(quantity)} is not a number; the value is left out"
        self.report("bad_values", cells, unreadable, cause)
        return values

    def extra(self, heading: str) -> pd.Series | None:
        """A column that only one layout has, by its heading as `plain_unit` leaves it."""
        plain = [plain_unit(text) for text in self.headings]
        if heading not in plain:
            return None
        self.used.add(plain.index(heading))
        return self.rows[plain.index(heading)]

    def marked(self, heading: str, code: float) -> NDArray[np.bool_]:
        """Where an `extra` column holds a number; nowhere if it is absent."""
        if (cells := self.extra(heading)) is None:
            return np.zeros(len(self.rows), bool)
        return np.asarray(
            read_numbers(cells, self.problems.file, self.decimal_mark or ".")[0] == code
        )

    def log(self, station: int) -> Problems:
        """The account of one station's rows."""
        return self.logs.setdefault(
            int(station), Problems(self.problems.file, self.problems.strict)
        )

    def count(self, kind: str, where: NDArray[np.bool_]) -> None:
        """Count some rows, each for its own station."""
        if where.any():
            for station, count in zip(
                *np.unique(self.station[where], return_counts=True), strict=True
            ):
                self.log(station).counts[kind] += int(count)

    def report(self, kind: str, cells: pd.Series, where: NDArray[np.bool_], cause: str) -> None:
        """Report some of a column's cells as damage."""
        if where.any():
            wrong = cells[where]
            for station, line, cell in zip(self.station[where], wrong.index, wrong, strict=True):
                self.log(station).damage(kind, f"{str(cell)[:40]!r} {cause}", line)

    def remark(self, sentence: str) -> None:
        """Say, once, what was assumed about the table."""
        self.problems.remark(sentence)
        self.problems.notes[:] = dict.fromkeys(self.problems.notes)

    def refusal(self, cause: str, line: int | None = None) -> InputError:
        """The error that refuses the file."""
        return InputError(cause, self.problems.file, line)
