"""Tables with a column for each level, as in ``T850, T500``, turned into one level a row."""

import re
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from sondebook.archive.soundings.read_settings import ReadSettings
from sondebook.archive.soundings.tabular.columns import (
    MEASURED,
    TIMES,
    match_columns,
    meaning,
    quantity_named,
)
from sondebook.archive.typed.cells import Cells
from sondebook.archive.typed.numbers import distinct, is_missing
from sondebook.archive.units import plain_unit
from sondebook.core.errors import InputError

_LEVEL = re.compile(r"(\D*?)(\d{2,4})(?:\.0)?[ _]*(hpa|mbar|mb)?(?![a-z\d])(.*)", re.IGNORECASE)
_HPA = range(10, 1101)
_VARIABLE_HEADINGS = ("variable", "element", "parameter", "quantity")


class _Level(NamedTuple):
    hpa: int
    quantity: str
    """Empty where the heading gives only the level."""
    unit: str


@lru_cache(maxsize=4096)
def _level(heading: str) -> _Level | None:
    found = _LEVEL.fullmatch(heading)
    if not found or int(found[2]) not in _HPA:
        return None
    name = re.sub(r"(?i)[ _]at$", "", found[1].strip(" _-@.("))
    rest = f"{name} {found[4].removeprefix(')').strip(' _-')}".strip()
    if unit := re.fullmatch(r"|[(\[](.*)[)\]]", rest):
        return _Level(int(found[2]), "", unit[1] or "")
    quantity, _, stated = meaning(rest) or ("", 0, "")
    return _Level(int(found[2]), quantity, stated) if quantity in MEASURED else None


def level_columns(headings: list[str], settings: ReadSettings) -> dict[int, _Level]:
    """By position, the columns that stand for a level; none if the table has another layout.

    >>> level_columns(["month", "T850 (K)", "u_50hPa"], ReadSettings())[2]
    _Level(hpa=50, quantity='eastward_wind', unit='')
    """
    levels = {at: level for at, heading in enumerate(headings) if (level := _level(heading))}
    if not levels:
        return {}
    known = match_columns(headings, settings.columns)
    is_long = "pressure" in known or ("height" in known and len(set(known) & set(MEASURED)) > 1)
    return {} if is_long or not set(known) & set(TIMES) else levels


def _bare_quantities(
    cells: Cells, settings: ReadSettings, file: str
) -> tuple[list[tuple[str, str]], np.ndarray, int | None]:
    """What bare levels hold: quantities with units, each row's, and the column that says so."""
    plain = [plain_unit(heading) for heading in cells.headings]
    at = next((plain.index(name) for name in _VARIABLE_HEADINGS if name in plain), None)
    if at is None:
        if settings.level_columns is None:
            raise InputError(
                "has a column for each level, and does not say what they hold; head them like "
                "'temperature 850 (C)', add a column 'variable', or set level_columns = "
                '"temperature" under [input] in the config file',
                file,
            )
        quantity = quantity_named(settings.level_columns) or ""
        return [(quantity, "")], np.zeros(len(cells.rows), np.intp), None
    names, rows = distinct(cells.rows[at])
    kinds = []
    for number, name in enumerate(names):
        quantity, _, unit = meaning(name) or ("", 0, "")
        if quantity not in MEASURED:
            cause = f"{name!r} in column {cells.headings[at]!r} is none of {', '.join(MEASURED)}"
            raise InputError(cause, file, int(cells.rows.index[np.argmax(rows == number)]))
        kinds.append((quantity, unit))
    return kinds, rows, at


def one_level_a_row(cells: Cells, settings: ReadSettings, file: str) -> Cells:
    """The table with a column of pressure, if it has a column for each level; else as it is."""
    levels = level_columns(cells.headings, settings)
    if not levels or not len(cells.rows):
        return cells
    stated = cells.units or [""] * len(cells.headings)
    bare, kind_of_row, spent = list[tuple[str, str]](), np.zeros(len(cells.rows), np.intp), None
    if not all(level.quantity for level in levels.values()):
        bare, kind_of_row, spent = _bare_quantities(cells, settings, file)
    others = {at: h for at, h in enumerate(cells.headings) if at not in levels and at != spent}
    # A measurement without a level, such as the surface's, belongs to none of the new rows.
    kept = [at for at, heading in others.items() if (meaning(heading) or "?")[0] not in MEASURED]
    first_row = np.arange(len(cells.rows))
    if spent is not None:  # the rows of one time and place become one
        groups = cells.rows[kept].groupby(kept, sort=False, observed=True, dropna=False).ngroup()
        turn = groups.groupby([groups.to_numpy(), kind_of_row]).cumcount().to_numpy()
        keys = groups.to_numpy() * (turn.max() + 1) + turn
        _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
        first_row = firsts[inverse]

    pressures = sorted({level.hpa for level in levels.values()}, reverse=True)
    shape = (len(cells.rows), len(pressures))
    grids: dict[str, np.ndarray] = {}
    units: dict[str, set[str]] = {}
    held, filled = np.zeros(shape, bool), set[tuple[str, int, int]]()
    for at, level in levels.items():
        texts, codes = distinct(cells.rows[at])
        present = np.array([not is_missing(text) for text in texts], bool)[codes]
        for kind, (quantity, unit) in enumerate([level[1:]] if level.quantity else bare):
            if (quantity, level.hpa, kind) in filled:
                raise InputError(f"has two columns for {quantity} at {level.hpa} hPa", file)
            filled.add((quantity, level.hpa, kind))
            own = present & (bool(level.quantity) | (kind_of_row == kind))
            where = first_row[own], pressures.index(level.hpa)
            grid = grids.setdefault(quantity, np.full(shape, "", object))
            grid[where], held[where] = np.array(texts, object)[codes[own]], True
            units.setdefault(quantity, set()).update({stated[at] or unit or level.unit} - {""})
    for quantity, found in units.items():
        if len(found) > 1:
            raise InputError(f"{quantity} comes in {' and '.join(sorted(found))}; use one", file)

    row, column = np.nonzero(held)
    rows = cells.rows[kept].iloc[row].set_axis(range(len(kept)), axis=1)
    rows[len(kept)] = np.array(pressures, float)[column]
    for grid in grids.values():
        rows[rows.shape[1]] = pd.Categorical(grid[row, column])
    return replace(
        cells,
        headings=[*(others[at] for at in kept), "pressure", *grids],
        rows=rows,
        units=[*(stated[at] for at in kept), "hPa", *("".join(units[name]) for name in grids)],
        passed_over=cells.passed_over + [h for at, h in others.items() if at not in kept],
    )
