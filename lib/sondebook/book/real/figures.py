"""The figures of the studies on real observations, each drawn from the study's table."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.dates import YearLocator
from matplotlib.figure import Figure

from sondebook.book.real.tucson import SONDE_CHANGE
from sondebook.plots import style

_MID_QUARTER = pd.Timedelta(days=45)
_MARKS: dict[str, dict[str, Any]] = {
    "joint": {"marker": "o", "color": style.HOMOGENIZED, "zorder": 3},
    "ceiling": {"marker": "|", "color": style.INK, "markersize": 11},
}
_VERSIONS = {"as read": style.RAW, "NRBC": style.HOMOGENIZED, "RHARM": style.GREEN}


def sonde_minus_gps(table: pd.DataFrame, methods: Sequence[str]) -> Figure:
    """A panel for each method, with the raw record behind it."""
    medians = table[table["measure"] == "median"].pivot(index="quarter", columns="method")["value"]
    medians = medians.set_axis(pd.to_datetime(medians.index)).asfreq("QS").shift(freq=_MID_QUARTER)
    steps = table[table["measure"] == "step (mm)"].set_index("method")["value"]
    columns = min(len(methods), 2)
    rows = -(-len(methods) // columns)
    shared = {"sharex": True, "sharey": True, "squeeze": False}
    figure, grid = style.panels(rows, columns, 1.0 + 1.9 * rows, **shared)
    for axes, method in zip(grid.flat, methods, strict=False):
        axes.xaxis.set_major_locator(YearLocator(2))
        axes.plot(medians["raw"], "o-", color=style.RAW, label="raw", markersize=5)
        axes.plot(medians[method], ".-", color=style.HOMOGENIZED, label="homogenized")
        style.mark_breaks(axes, [SONDE_CHANGE], "documented change of sonde")
        axes.set_title(f"{method}: a step of {steps['raw']:+.2f} mm becomes {steps[method]:+.2f}")
    figure.supylabel("Sonde minus GPS (mm)", fontsize="medium")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def humidity_minus_gruan(table: pd.DataFrame) -> Figure:
    """A panel for each of at most four ascents, from the highest sun to the lowest."""
    suns = table.groupby("ascent")["sun"].first().sort_values(ascending=False)
    suns = suns.iloc[:: -(-len(suns) // 4)]
    figure, grid = style.panels(1, len(suns), 3.6, sharex=True, sharey=True, squeeze=False)
    for axes, (ascent, sun) in zip(grid.flat, suns.items(), strict=True):
        for version, colour in _VERSIONS.items():
            rows = table[(table["ascent"] == ascent) & (table["version"] == version)]
            size = 10 if version == "as read" else 6  # seen behind a correction that does nothing
            axes.plot(rows["difference"], rows["pressure"], ".-", c=colour, ms=size, label=version)
        band = 2 * rows["uncertainty"]
        axes.fill_betweenx(rows["pressure"], -band, band, **style.BAND | {"alpha": 0.2})
        axes.set_title(f"{ascent}, sun at {sun:.0f}°".replace(", ", "\n"), fontsize=9)
        style.pressure_axis(axes, 870, 245)
        axes.label_outer()
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    figure.supxlabel("Relative humidity minus GRUAN's (%RH)", fontsize="medium")
    return figure


def planted_scores(table: pd.DataFrame) -> Figure:
    """Each method's efficiency by region, of annual means and of trends."""
    regions = table.drop_duplicates("region").sort_values("split", kind="stable")
    rows = {region: row for row, region in enumerate(regions["region"])}
    figure, panels = style.panels(1, 2, 1.3 + 0.27 * len(rows), sharex=True, sharey=True)
    for axes, measure in zip(panels, ("annual means", "trends"), strict=True):
        for method, scores in table[table["measure"] == measure].groupby("method"):
            mark = _MARKS.get(str(method), {"marker": "o", "color": style.GREY, "mfc": "white"})
            axes.plot(scores["value"], scores["region"].map(rows), ls="", label=method, **mark)
        axes.axvline(0, color=style.INK, linewidth=0.8)
        axes.set(title=measure.capitalize(), xlabel="Efficiency")
    names = regions["region"].where(regions["split"] != "test", regions["region"] + " (test)")
    panels[0].set_yticks(list(rows.values()), names)
    panels[0].set(ylim=(len(rows) - 0.5, -0.5), xlim=(None, 1))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def launch_hours(table: pd.DataFrame) -> Figure:
    """Each launch's plain anomaly, and below their mean beside the anomaly that a run gives."""
    table = table.set_axis(pd.to_datetime(table["quarter"]) + _MID_QUARTER)
    figure, (top, bottom) = style.panels(2, height=4.6, sharex=True)
    for name, colour in (("midnight", style.PURPLE), ("noon", style.ORANGE)):
        hours = table[f"{name}_hour"]
        old, new = (part.median() for part in (hours[:"1956"], hours["1958":]))
        top.plot(table[name], color=colour, label=f"{old:02.0f} UTC, then {new:02.0f} UTC")
    plain = table[["midnight", "noon"]].mean(axis=1)
    bottom.plot(plain, color=style.RAW, label="mean of the two above")
    bottom.plot(table["sondebook"], color=style.HOMOGENIZED, label="sondebook")
    for axes, title in ((top, "Each launch"), (bottom, "Both launches")):
        axes.set(title=title, ylabel="Anomaly (K)")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2, borderaxespad=0)
    return figure
