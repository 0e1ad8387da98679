"""From the stretches of a file between its headers, titles and rows of units to whole tables."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from sondebook.archive.soundings.tabular.columns import QUANTITIES, TIMES, match_columns
from sondebook.archive.soundings.tabular.titles import read_titles
from sondebook.archive.typed.cells import Cells
from sondebook.archive.typed.numbers import cell_text, distinct
from sondebook.archive.units import find_unit

_Facts = dict[str, tuple[str, str]]
_VALUE = re.compile(r"[-+−]?[.,]?\d")
_ZONE = re.compile(r"\W*(UTC?|GMT|Z|LT|L?[A-Z]?ST|[Ll]ocal)\b")
_OF_THE_SITE = ("station", "station name", "latitude", "longitude", "elevation", "time zone")


def _without_broken_rows(cells: Cells) -> Cells:
    """A short row is broken, unless the table's writer never ends a row with an empty cell.

    The broken ones join ``long_lines``; ``short_lines`` are then those that were filled up.
    """
    broken = cells.short_lines
    if not broken:
        return cells
    last_cells = cells.rows[len(cells.headings) - 1].drop(broken)
    writes_empty_cells = "" in distinct(last_cells)[0]
    if not writes_empty_cells and (len(broken) > 1 or not len(last_cells)):
        is_cut_off = cells.ends_abruptly and broken[-1] == cells.rows.index[-1]
        broken = broken[-1:] if is_cut_off and len(broken) < 0.1 * len(cells.rows) else []
    return replace(
        cells,
        rows=cells.rows.drop(broken),
        short_lines=sorted(set(cells.short_lines) - set(broken)),
        long_lines=sorted(broken + cells.long_lines),
    )


def _rows_of_units(cells: Cells, mapping: Mapping[str, str]) -> list[int]:
    """The rows that have a unit or a time zone, and no value."""
    columns = match_columns(cells.headings, mapping)
    wanted = {q: c.position for q, c in columns.items() if QUANTITIES[q][0] or q in TIMES}
    rows, has_unit = np.arange(len(cells.rows)), np.zeros(len(cells.rows), bool)
    for quantity, at in wanted.items():
        if not len(rows) or cells.rows[at].dtype.kind != "O":
            return []
        texts, codes = distinct(cells.rows[at].iloc[rows])
        kind = QUANTITIES[quantity][0]
        could_be = [text == "1" or not _VALUE.match(text) for text in texts]
        is_unit = [
            could
            and text not in "M1"
            and bool(find_unit(kind, text) if kind else _ZONE.match(text))
            for could, text in zip(could_be, texts, strict=True)
        ]
        has_unit[rows] |= np.array(is_unit)[codes]
        rows = rows[np.array(could_be)[codes]]
    return [int(row) for row in rows[has_unit[rows]]]


def _under_each_row_of_units(cells: Cells, mapping: Mapping[str, str]) -> Iterator[Cells]:
    starts = _rows_of_units(cells, mapping)
    first = replace(cells, rows=cells.rows.iloc[: starts[0]]) if starts else cells
    yield first
    for start, end in zip(starts, [*starts[1:], None], strict=False):
        units = [cell_text(cell).strip("[]()- ") for cell in cells.rows.iloc[start]]
        units = ["" if unit == "#" else unit for unit in units]
        yield Cells(
            cells.headings, cells.rows.iloc[start + 1 : end], [], [], cells.sheet, units=units
        )


def _wanted_facts(cells: Cells, facts: _Facts, mapping: Mapping[str, str]) -> _Facts:
    """Those that the table's own columns do not give."""
    own = match_columns(cells.headings, mapping, cells.units)
    wanted = dict(facts)
    if "launch time" in wanted and "launch date" in wanted:
        unit, clock = wanted["launch time"]
        if len(clock) < len("2020-01-31 12"):
            wanted["launch time"] = (unit, f"{wanted['launch date'][1]} {clock}")
    if set(own).intersection(TIMES):
        launch = wanted.get("launch time")
        first = distinct(cells.rows[own["time"].position].iloc[:1])[0] if "time" in own else [""]
        has_date = "date" in own or "year" in own or len(first[0]) > len("11:02:03.000")
        for heading in ("time", "launch time", *(["launch date"] if has_date else [])):
            wanted.pop(heading, None)
        if launch and not has_date:
            wanted.setdefault(
                "launch date", (launch[0], re.sub(r"[T, ]*\d\d?:\d\d.*", "", launch[1]))
            )
    elif "time" in wanted and len(wanted["time"][1]) > len("11:02:03 UTC"):
        wanted.pop("launch date", None)
    named = next((own[q].position for q in ("station", "name") if q in own), None)
    if named is not None:
        is_network = len(distinct(cells.rows[named])[0]) > 1
        for heading in _OF_THE_SITE[:5] if is_network else _OF_THE_SITE[:1]:
            wanted.pop(heading, None)
    return {h: fact for h, fact in wanted.items() if not set(match_columns([h], {})) <= set(own)}


def _joined(parts: list[tuple[Cells, _Facts]]) -> Cells:
    """One table, with a column for each fact."""
    (first, facts), sizes = parts[0], [len(cells.rows) for cells, _ in parts]
    rows = first.rows.copy(deep=False)
    if len(parts) > 1:
        rows = pd.concat([cells.rows.astype(object) for cells, _ in parts]).astype("category")
    for heading in facts:
        codes, values = pd.factorize(np.array([own[heading][1] for _, own in parts], object))
        rows[rows.shape[1]] = pd.Categorical.from_codes(np.repeat(codes, sizes), values)
    units = [*(first.units or [""] * len(first.headings)), *(unit for unit, _ in facts.values())]
    return replace(first, headings=[*first.headings, *facts], rows=rows, units=units)


def whole_tables(sections: Iterable[Cells], mapping: Mapping[str, str]) -> list[Cells]:
    """Join the stretches that have the same headings and units, each under its own title's facts.

    The first table takes the lines that were broken or stray in any.
    """
    groups: dict[object, list[tuple[Cells, _Facts]]] = {}
    units: dict[tuple[str, ...], list[str]] = {}
    facts: _Facts = {}
    whole = [_without_broken_rows(section) for section in sections]
    for number, section in enumerate(whole):
        if number and section.sheet != whole[number - 1].sheet:
            facts, units = {}, {}
        if stated := read_titles(section.above):
            is_same_site = not {"station", "station name"}.intersection(stated)
            facts = {h: facts[h] for h in _OF_THE_SITE if h in facts and is_same_site} | stated
        for cells in _under_each_row_of_units(section, mapping):
            key = tuple(cells.headings)
            cells.units = units[key] = cells.units or units.get(key, [])
            if len(cells.rows):
                own = _wanted_facts(cells, facts, mapping) if facts else {}
                kind = (
                    cells.sheet,
                    key,
                    *cells.units,
                    *((h, unit) for h, (unit, _) in own.items()),
                )
                groups.setdefault(kind, []).append((cells, own))
    tables = [_joined(parts) for parts in groups.values()] or whole[:1]
    for name in ("short_lines", "long_lines", "stray_lines", "passed_over"):
        found = [entry for section in whole for entry in getattr(section, name)]
        for table in tables:
            setattr(table, name, found if table is tables[0] else [])
    return tables if groups else [replace(table, rows=table.rows.iloc[:0]) for table in tables]
