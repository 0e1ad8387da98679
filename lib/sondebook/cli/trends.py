"""``sondebook trends``."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    import pandas as pd

_SHOWN_HPA, _FEW_LEVELS = (850, 500, 300, 100, 50), 5


class Surface(StrEnum):
    LAND = "land"
    OCEAN = "ocean"


def trends(
    runs: Annotated[
        list[Path], typer.Argument(metavar="RUN...", help="Folders of finished runs, to compare.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the table and figures go.")],
    region: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME|S,N,W,E", help="A name, band (S,N) or box; may be repeated."),
    ] = None,
    station: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Average these; may be repeated.")
    ] = None,
    start: Annotated[int | None, typer.Option(metavar="YEAR", help="The first year.")] = None,
    end: Annotated[int | None, typer.Option(metavar="YEAR", help="The last year.")] = None,
    base: Annotated[
        str | None,
        typer.Option(metavar="YEARS", help="The anomalies' base period.", show_default="1991-2020"),
    ] = None,
    layer: Annotated[
        list[str] | None,
        typer.Option(metavar="TLS|850-300", help="A channel, or two pressures; may be repeated."),
    ] = None,
    variable: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this one; may be repeated.")
    ] = None,
    reference: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="A reanalysis or a satellite's series, to compare with."),
    ] = None,
    min_share: Annotated[
        float, typer.Option(metavar="SHARE", help="Of the period's months, that a station needs.")
    ] = 0.5,
    surface: Annotated[
        Surface, typer.Option(case_sensitive=False, help="What lies under the satellite.")
    ] = Surface.LAND,
) -> None:
    """Give the trends of regions and layers, with intervals, as a table, series and figures."""
    from sondebook.api.regional import regional_trends

    found = regional_trends(
        runs,
        out,
        regions=region or (),
        stations=station or (),
        start=start,
        end=end,
        base=base,
        layers=layer or (),
        variables=variable or (),
        reference=reference,
        min_share=min_share,
        surface=surface.value,
    )
    for note in found.notes:
        print(f"note: {note}", file=sys.stderr)
    print(_summary(found.table, bool(found.series.attrs["simulated"])), end="")
    figures = sum(path.suffix == ".png" for path in found.files)
    print(f"Wrote trends.csv, stations.csv, series.nc and {figures} figures to {out}.")


def _summary(table: "pd.DataFrame", simulated: bool) -> str:
    """The first variable's layers and a few levels, for all launches."""
    known = table[table["trend"].notna() & (table["launches"] == "all")]
    if known.empty:
        return ""
    first = known.iloc[0]
    known = known[known["variable"] == first["variable"]]
    if known["pressure"].nunique() > _FEW_LEVELS:
        known = known[known["pressure"].isna() | known["pressure"].isin(_SHOWN_HPA)]
    lines = [
        f"{first['variable']}{' (simulated)' * simulated}, {first['first_year']}-"
        f"{first['last_year']}, in {first['units']} with the 95 % interval"
    ]
    form = "+.2f" if known["trend"].abs().max() > 0.01 else "+.2e"
    for (region, run), rows in known.groupby(["region", "run"], sort=False):
        most = rows.loc[rows["stations"].idxmax()]
        count = "1 station" if most["stations"] == 1 else f"up to {most['stations']} stations"
        lines.append(f"{region} in {run}: {count}, at {most['covers']}")
        for row in rows.itertuples():
            height = row.layer if isinstance(row.layer, str) else f"{row.pressure:g} hPa"
            lines.append(
                f"  {height:<11}{row.trend:{form}}  ({row.trend_low:{form}} to "
                f"{row.trend_high:{form}})  raw {row.trend_raw:{form}}"
                + ("" if row.status == "ok" else f"  {row.status}")
            )
    return "\n".join([*lines, ""])
