"""``sondebook export``."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Format(StrEnum):
    CSV = "csv"
    IGRA = "igra"


def export(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="The folder of a finished run.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where a file for each station goes.")],
    kind: Annotated[
        Format, typer.Option("--format", case_sensitive=False, help="A table, or IGRA v2 text.")
    ] = Format.CSV,
    station: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Only this station; may be repeated.")
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help="CSV: add raw values, flags and uncertainties.")
    ] = False,
    estimated: Annotated[
        bool, typer.Option("--estimated", help="IGRA: keep estimates, which it cannot flag.")
    ] = False,
    gzip: Annotated[bool, typer.Option("--gzip", help="Compress the files.")] = False,
) -> None:
    """Write a run's homogenized values as CSV, or as IGRA v2 text for existing scripts."""
    from sondebook.api import export as exporting
    from sondebook.api.folders import open_run
    from sondebook.cli.station_progress import station_progress

    finished = open_run(run)
    with station_progress("Exporting", len(station or finished)) as advance:
        files = exporting.export(
            finished,
            out,
            "igra" if kind is Format.IGRA else "csv",
            stations=station or (),
            full=full,
            estimated=estimated,
            compress=gzip,
            on_station=advance,
        )
    levels = "every reported level"
    if not finished.info["all_levels"]:
        levels = "the surface and mandatory levels (a run with --all-levels gives the rest)"
    label = "simulated " * finished.info["simulated"] + "station" + "s" * (len(files) > 1)
    print(f"Wrote {len(files)} {label} to {out}, with {levels}. {out / 'README.md'} explains them.")
