"""What the figures of regional trends share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sondebook.core.layout import SPECIFIC_HUMIDITY
from sondebook.plots import style

_OF_RUNS = (style.BLUE, style.ORANGE, style.PURPLE, style.SKY, style.GREY, "#5D3A00")


def run_colours(runs: Sequence[str]) -> dict[str, str]:
    """A colour for each run, other than those of the raw values and of the reference."""
    return {run: _OF_RUNS[index % len(_OF_RUNS)] for index, run in enumerate(runs)}


def versions(runs: Sequence[str]) -> dict[str, tuple[str, str]]:
    """By a panel's title, the run and the column that it shows."""
    each = {run if len(runs) > 1 else "Homogenized": (run, "trend") for run in runs}
    return {"Raw": (runs[0], "trend_raw")} | each


def scale_and_label(variable: str, what: str, per: str = "") -> tuple[float, str]:
    """The factor for a variable's values, and an axis label.

    >>> scale_and_label("specific_humidity", "trend", " per decade")
    (1000, 'Specific humidity trend (g/kg per decade)')
    """
    label = style.label(variable).replace(" (", f" {what} (").replace(")", f"{per})")
    return 1000 if variable == SPECIFIC_HUMIDITY else 1, label.replace("kg/kg", "g/kg")


def height_name(height: float | str) -> str:
    """A level or layer in words.

    >>> height_name(500.0), height_name("850-300"), height_name("TLS")
    ('500 hPa', '850-300 hPa', 'TLS')
    """
    if isinstance(height, str):
        return f"{height} hPa" if height[0].isdigit() else height
    return f"{height:g} hPa"


def at_height(table: pd.DataFrame, variable: str, height: float | str) -> pd.DataFrame:
    """A variable's rows at one level or in one layer."""
    column = "layer" if isinstance(height, str) else "pressure"
    return table[(table["variable"] == variable) & (table[column] == height)]


def region_title(rows: pd.DataFrame) -> tuple[str, str]:
    """A region's name with its stations, and where they lie, in the row that has the most."""
    most = rows.loc[rows["stations"].idxmax()]
    count = f"{most['stations']} station{'s' * int(most['stations'] != 1)}"
    return f"{most['region']}: {count}", most["covers"]


def colour_steps(values: Any) -> BoundaryNorm:
    """Classes about zero that a few wild values do not flatten."""
    sizes = np.abs(np.asarray(values, float))
    limit = np.quantile(sizes[sizes > 0], 0.95) if (sizes > 0).any() else 1.0
    edges = MaxNLocator(14, steps=[1, 2, 5, 10], symmetric=True).tick_values(-limit, limit)
    return BoundaryNorm(edges, 256, extend="both")


def finish(figure: Figure, title: str, simulated: bool) -> Figure:
    """Set the title, and below the panels one legend of all that they show."""
    figure.suptitle(title + " (simulated)" * simulated, x=0.01, ha="left", fontsize=10.5)
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= {k: v for k, v in zip(labels, handles, strict=True) if k not in entries}
    if entries:
        columns = min(len(entries), 5 if figure.get_figwidth() > 6 else 3)
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)
    return figure
