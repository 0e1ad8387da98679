"""What the report opens with: the profile and the series of all stations' mean."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from sondebook.pipeline.run_folder import series_store
from sondebook.report.data import PREFERRED_HPA, in_json
from sondebook.trends.regional.areas import EVERYWHERE, Area, Ground
from sondebook.trends.regional.estimate import estimate
from sondebook.trends.regional.fields import fields_of
from sondebook.trends.regional.request import Request, stations_by_year, well_observed_years
from sondebook.trends.regional.station_series import ALL
from sondebook.trends.regional.store import Store, is_current, store_label
from sondebook.trends.settings import DEFAULTS

_OF_A_LEVEL = ("trend_raw", "trend", "trend_low", "trend_high", "stations", "covers", "status")


def network_overview(folder: Path, summary: dict[str, Any], name: str) -> dict[str, Any] | None:
    """A variable's levels as ``sondebook trends`` gives them, if there are stations to average."""
    if not is_current(series_store(folder), store_label(summary)):
        return None
    with ExitStack() as closing:
        store, area = Store(summary, [series_store(folder)], closing), Area(EVERYWHERE)
        inside = area.holds(store.places)
        if inside.sum() < 2 or not (counts := stations_by_year(store, name, [area])):
            return None
        years = well_observed_years(counts)
        request = Request((area,), (name,), (), years, years)
        ground, levels = Ground(area.box, store.places), list[dict[str, Any]]()
        for hpa, field in fields_of(store, np.flatnonzero(inside), name, ALL, request):
            row, series = estimate(field, inside, ground, store.places, request)
            if row["months"] >= DEFAULTS.shortest_months:
                shown = {key: series[end] for key, end in (("homogenized", ""), ("raw", "_raw"))}
                shown["spread"] = np.sqrt(np.mean((series["_ensemble"] - series[""]) ** 2, axis=0))
                levels.append(
                    {"pressure": hpa}
                    | {key: in_json(row[key]) for key in _OF_A_LEVEL}
                    | {key: list(map(in_json, values.round(2))) for key, values in shown.items()}
                )
    if not levels:
        return None
    most = max(level["stations"] for level in levels)
    common = {level["pressure"] for level in levels if 2 * level["stations"] >= most}
    return {
        "years": years,
        "levels": sorted(levels, key=lambda level: -level["pressure"]),
        "pressure": next(hpa for hpa in PREFERRED_HPA if hpa in common),
        "simulated": summary["simulated"],
    }
