"""What a user must be told about an analysis: who was left out, and what is not to be trusted."""

import pandas as pd

from sondebook.core.layout import TEMPERATURE
from sondebook.trends.regional.analysis import Analysis
from sondebook.trends.regional.layers import LEAST_WEIGHT
from sondebook.trends.regional.request import Request
from sondebook.trends.regional.tropopause import TROPOPAUSE
from sondebook.trends.station import NOT_HOMOGENIZED

_MOST_NAMED = 8


def notes_on(
    found: Analysis, request: Request, chose_layers: bool, has_reference: bool
) -> list[str]:
    """Whole sentences, the most important first."""
    table, notes = found.table, []
    if table["trend"].isna().all():
        notes.append("There is no trend in these years; the column status says why.")
    for run, rows in found.stations.groupby("run", sort=False):
        used = rows.groupby("station", sort=False)["used"].any()
        if len(out := used.index[~used]):
            more = f" and {len(out) - _MOST_NAMED} more" * (len(out) > _MOST_NAMED)
            notes.append(
                f"{run}: {len(out)} of {len(used)} stations are left out, with under "
                f"{request.months_needed} months ({request.min_share:.0%} of the period; see "
                f"--min-share): {', '.join(out[:_MOST_NAMED])}{more}. stations.csv lists them all."
            )
    absent = [layer.name for layer in request.layers if not (table["layer"] == layer.name).any()]
    if absent and (chose_layers or TEMPERATURE in request.variables):
        notes.append(
            f"No station has the levels for {', '.join(absent)}, which must carry "
            f"{LEAST_WEIGHT:.0%} of a layer's weight."
        )
    if TEMPERATURE in request.variables and not (table["layer"] == TROPOPAUSE).any():
        notes.append("The tropopause needs significant levels, and a run with --all-levels.")
    if raw := _listed(table.loc[table["status"] == NOT_HOMOGENIZED, "variable"]):
        notes.append(f"Some rows of {raw} are not homogenized, as their status says.")
    if cautious := _listed(_without_ensemble(table)):
        notes.append(
            f"{cautious}: without a joint ensemble, the adjustments' errors are taken as common to "
            "all stations and levels, which is cautious."
        )
    if has_reference and table["trend_reference"].isna().all():
        notes.append("The reference gives no trend; check its area, years and levels, or its ids.")
    if circular := _listed(table.loc[table["reference_circular"], "run"]):
        notes.append(
            f"{circular} was adjusted against a reference, so trend_minus_reference is circular "
            "unless this one is independent of that. To test a reference, run without it."
        )
    return notes


def _without_ensemble(table: pd.DataFrame) -> pd.Series:
    joint = (table["adjustment_errors"] == "joint ensemble").groupby(table["run"]).transform("any")
    return table.loc[~joint & table["trend"].notna(), "run"]


def _listed(names: pd.Series) -> str:
    return ", ".join(names.unique())
