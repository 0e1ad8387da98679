"""``report.html``: one page, needing no network, on what a run read, found and changed."""

import json
from collections import Counter
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import xarray as xr

from sondebook.core.csv_text import from_plain_text
from sondebook.core.files import write_text
from sondebook.core.layout import DEPRESSION, MANDATORY_HPA, TEMPERATURE
from sondebook.pipeline.products import STATIONS, station_file
from sondebook.plots.labels import label
from sondebook.plots.land import land_rings
from sondebook.report.data import MAP_HPA, SHOWN, station_detail, station_row
from sondebook.report.reasons import reason_for, shown_counts
from sondebook.trends.monthly import monthly_anomalies

_SCRIPTS = ("elements.js", "charts.js", "map.js", "table.js", "figures.js", "station.js", "main.js")
# Levels drawn for each variable: all of them, until the page would pass about 15 MB.
_LEVELS_IN_PAGE, _FEWEST_LEVELS = 1900, 3
_TREND_COLUMNS = ("station", "variable", "pressure", "status", "trend_raw", "trend")


def _asset(name: str) -> str:
    return (files("sondebook.report") / "assets" / name).read_text("utf-8")


def _by_station(
    path: Path, needed: tuple[str, ...]
) -> tuple[dict[Any, pd.DataFrame], pd.DataFrame]:
    """A table's rows for each station, and a table of none."""
    table = pd.read_csv(path, converters={"station": from_plain_text}, dtype={"level": str})
    table = table.reindex(columns=list(dict.fromkeys([*table.columns, *needed])))
    return dict(iter(table.groupby("station"))), table.iloc[:0]


def _monthly_from_file(folder: Path, station: str) -> xr.Dataset:
    with xr.open_dataset(folder / station_file(STATIONS, station), decode_timedelta=False) as data:
        return monthly_anomalies(data)


def _land_path() -> str:
    """The land as an SVG path in degrees east and south."""
    rings = (" ".join(f"{x:.1f},{-y:.1f}" for x, y in ring) for ring in land_rings())
    return "".join(f"M{ring}Z" for ring in rings)


def _leading_variable(done: list[dict[str, Any]]) -> str:
    """Temperature, unless the method adjusted humidity and left temperature alone."""
    warm, moist = (
        any(status["values"][name]["adjusted"] for status in done)
        for name in (TEMPERATURE, DEPRESSION)
    )
    return DEPRESSION if moist and not warm else TEMPERATURE


def _most_levels(stations: int) -> dict[str, int]:
    """Temperature and humidity keep a few levels in any network, the other variables one."""
    share = _LEVELS_IN_PAGE // max(stations, 1)
    leading = dict.fromkeys((TEMPERATURE, DEPRESSION), max(share, _FEWEST_LEVELS))
    return dict.fromkeys(SHOWN, max(share, 1)) | leading


def write_report(
    run_folder: Path,
    monthly: Mapping[str, xr.Dataset] | None = None,
    summary: dict[str, Any] | None = None,
) -> None:
    """Write the page from a run's files.

    A run that is still going passes the stations' monthly anomalies and the content of run.json.
    """
    summary = summary or json.loads((run_folder / "run.json").read_text("utf-8"))
    breaks, no_breaks = _by_station(run_folder / "breaks.csv", ())
    trends, no_trends = _by_station(run_folder / "trends.csv", _TREND_COLUMNS)
    stations = summary["stations"]
    most_levels = _most_levels(len(stations))
    rows, details = [], []
    for station, status in stations.items():
        series = None
        if status["status"] == "done":
            series = (
                _monthly_from_file(run_folder, station) if monthly is None else monthly[station]
            )
        own_breaks, own_trends = breaks.get(station, no_breaks), trends.get(station, no_trends)
        rows.append(station_row(station, status, own_trends))
        details.append(station_detail(status, series, own_breaks, own_trends, most_levels))

    done = [status for status in stations.values() if status["status"] == "done"]
    counts = [counts for status in done for counts in status["values"].values()]
    counted = {name for status in done for name in shown_counts(status)}
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    page = environment.from_string(_asset("page.html")).render(
        run=summary,
        failed=len(stations) - len(done),
        outcomes=Counter(row["outcome"] for row in rows).most_common(),
        totals={"stations": len(done)}
        | {key: sum(status[key] for status in done) for key in ("soundings", "breaks")}
        | {
            f"values {kind}": sum(count[kind] for count in counts)
            for kind in ("read", "adjusted", "estimated", "rejected")
        },
        data={
            "stations": rows,
            "variables": [[name, label(name)] for name in SHOWN],
            "leading": _leading_variable(done),
            "mapPressure": MAP_HPA,
            "abridged": min(most_levels.values()) < len(MANDATORY_HPA),
            "reasons": {name: reason_for(name) for name in sorted(counted)},
            "land": _land_path(),
        },
        details=details,
        style=_asset("style.css"),
        script="\n".join(map(_asset, _SCRIPTS)),
    )
    write_text(run_folder / "report.html", page)
