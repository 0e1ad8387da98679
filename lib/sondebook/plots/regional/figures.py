"""Which figures ``sondebook trends`` draws."""

import pandas as pd
from matplotlib.figure import Figure

from sondebook.plots.regional.against_height import latitude_section, trend_profiles
from sondebook.plots.regional.anomalies import anomaly_panels
from sondebook.plots.regional.common import at_height
from sondebook.plots.regional.stations import station_map
from sondebook.trends.regional.analysis import Analysis

_PREFERRED_HPA = (500, 850, 300, 100)


def figures_of(found: Analysis) -> dict[str, Figure]:
    """By file name, the figures of the first variable that has a trend."""
    known = found.table[found.table["trend"].notna() & (found.table["launches"] == "all")]
    if known.empty:
        return {}
    simulated = bool(found.series.attrs.get("simulated"))
    variable = known["variable"].iloc[0]
    years = "{}-{}".format(*known[["first_year", "last_year"]].iloc[0])
    heights = shown_heights(known[known["variable"] == variable])
    figures = {
        "profile": trend_profiles(found.table, variable, simulated=simulated),
        "series": anomaly_panels(found.table, found.series, variable, heights),
    }
    placed = found.stations[found.stations["used"]].dropna(subset=["latitude", "trend"])
    if placed.loc[placed["variable"] == variable, "pressure"].notna().any():
        figures["latitude_pressure"] = latitude_section(found.stations, variable, years, simulated)
    if len(at_height(placed, variable, heights[0])):
        figures["map"] = station_map(found.stations, variable, heights[0], years, simulated)
    return figures


def shown_heights(rows: pd.DataFrame) -> list[float | str]:
    """Of one variable's rows with a trend: the first two layers, or else one level."""
    if len(layers := rows["layer"].dropna().unique()):
        return list(layers[:2])
    counts = rows.groupby("pressure")["stations"].max()
    common = counts.index[2 * counts >= counts.max()]
    return [float(next((hpa for hpa in _PREFERRED_HPA if hpa in common), common[-1]))]
