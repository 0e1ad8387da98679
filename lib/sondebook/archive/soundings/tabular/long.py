"""The Climate Data Store's long layout, one value a row, turned into one level a row."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sondebook.archive.problems import Problems
from sondebook.archive.soundings.tabular.columns import MEASURED, QUANTITIES, match_columns
from sondebook.archive.typed.cells import Cells
from sondebook.archive.typed.numbers import distinct, is_missing, read_numbers
from sondebook.archive.units import find_unit, plain_unit
from sondebook.core.errors import InputError

_VARIABLE, _VALUE, _UNIT = "observedvariable", "observationvalue", "units"
_COORDINATE, _COORDINATE_TYPE = "zcoordinate", "zcoordinatetype"
_HIGHEST_BALLOON_M = 55_000  # a larger coordinate can only be a pressure in Pa


def is_long(headings: list[str]) -> bool:
    """Tell the long layout by its headings."""
    return {_VARIABLE, _VALUE} <= set(map(plain_unit, headings))


def _coordinate_heading(coordinate: pd.Series, kinds: list[str], file: str) -> str:
    """The CDS documents z as a height, and gives a pressure where its type says so."""
    named = {"press" in kind.lower() or kind in ("1", "1.0") for kind in kinds if kind}
    too_high = (read_numbers(coordinate, file, ".")[0] > _HIGHEST_BALLOON_M).any()
    if len(named) > 1:
        raise InputError("z_coordinate mixes heights and pressures; save them apart", file)
    return "pressure level (Pa)" if too_high or named == {True} else "z (m)"


def _level_of_rows(keys: pd.DataFrame, variable: np.ndarray) -> np.ndarray:
    """Number the levels. The n-th value of each variable under the same keys shares one."""
    place = keys.groupby(list(keys.columns), sort=False, observed=True).ngroup().to_numpy()
    turn = pd.Series(place).groupby([place, variable], sort=False).cumcount().to_numpy()
    return pd.factorize(place * (turn.max(initial=0) + 1) + turn)[0]


def _unplaceable(cells: Cells, keys: pd.DataFrame, z: int, variable: np.ndarray) -> np.ndarray:
    """Rows without a coordinate are matched by order, which needs every variable at each level."""
    texts, codes = distinct(cells.rows[z])
    blank = np.array([is_missing(text) for text in texts], bool)[codes]
    if blank.any():
        place = keys[blank].groupby(list(keys.columns), sort=False, observed=True).ngroup()
        sizes = place.groupby([place.to_numpy(), variable[blank]]).transform("size")
        blank[blank] = (sizes.groupby(place.to_numpy()).transform("nunique") > 1).to_numpy()
    return blank


def widen(cells: Cells, problems: Problems) -> Cells:
    """Give each observed variable that sondebook uses a column, headed with its unit."""
    plain = [plain_unit(heading) for heading in cells.headings]
    known = match_columns(cells.headings, {})
    names, variable = distinct(cells.rows[plain.index(_VARIABLE)])
    places = [
        known[q].position for q in ("station", "name", "sounding", "time", "pressure") if q in known
    ]
    if _COORDINATE not in plain and "pressure" not in known:
        raise InputError(
            "has neither z_coordinate nor air_pressure to tell levels by", problems.file
        )
    z = plain.index(_COORDINATE) if _COORDINATE in plain else known["pressure"].position
    keys = cells.rows[sorted({*places, z})]
    lost = _unplaceable(cells, keys, z, variable)
    for line in cells.rows.index[lost]:
        problems.damage("bad_lines", "a value without z_coordinate is left out", line)
    rows, variable = cells.rows[~lost], variable[~lost]
    level = _level_of_rows(keys[~lost], variable)
    wide = rows.iloc[np.unique(level, return_index=True)[1]].copy()
    headings = list(cells.headings)
    if _COORDINATE in plain:
        kinds = (
            distinct(rows[plain.index(_COORDINATE_TYPE)])[0] if _COORDINATE_TYPE in plain else []
        )
        headings[z] = _coordinate_heading(rows[z], kinds, problems.file)
    values = rows[plain.index(_VALUE)].to_numpy(object)
    wanted = (*MEASURED, "pressure", "elapsed_time")
    used = {c.position: q for q, c in match_columns(names, {}).items() if q in wanted}
    for code, quantity in used.items():
        own = variable == code
        stated = distinct(rows[plain.index(_UNIT)][own])[0] if _UNIT in plain else []
        kind = QUANTITIES[quantity][0] or ""
        units = {find_unit(kind, unit) for unit in stated}  # a number is a code, and fits none
        units.discard(None)
        if len(units) > 1:
            raise InputError(f"{names[code]} comes in more than one unit", problems.file)
        column = np.full(len(wide), "", object)
        column[level[own]] = values[own]
        wide[len(headings)] = pd.Categorical(column)
        headings.append(f"{names[code]} ({units.pop()})" if units else names[code])
    spent = [
        at for at, name in enumerate(plain) if name in (_VARIABLE, _VALUE, _UNIT, _COORDINATE_TYPE)
    ]
    wide = wide.drop(columns=spent).set_axis(range(len(headings) - len(spent)), axis=1)
    others = cells.passed_over + [name for code, name in enumerate(names) if code not in used]
    headings = [heading for at, heading in enumerate(headings) if at not in spent]
    return replace(cells, headings=headings, rows=wide, units=[], passed_over=others)
