"""``sondebook simulate``."""

from pathlib import Path
from typing import Annotated

import typer


def simulate(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the network.")],
    preset: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="default, benchmark, stormy, restless, sparse, hard or harsh."
        ),
    ] = "default",
    seed: Annotated[int | None, typer.Option(metavar="N", help="Picks the network.")] = None,
    stations: Annotated[
        int | None, typer.Option(metavar="N", help="Stations in all, at the same density.")
    ] = None,
    years: Annotated[int | None, typer.Option(metavar="N", help="Length of the records.")] = None,
    first_year: Annotated[int | None, typer.Option(metavar="YEAR", help="Their start.")] = None,
    levels: Annotated[
        int | None, typer.Option(metavar="N", help="Levels of a full ascent, 17 or more.")
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Settings in TOML, such as a network.toml."),
    ] = None,
) -> None:
    """Write a simulated network as IGRA files, with its sonde history and its truth."""
    from dataclasses import replace

    from sondebook.cli.station_progress import station_progress
    from sondebook.core.errors import InputError
    from sondebook.pipeline.config_file import read_settings
    from sondebook.simulate import settings as known
    from sondebook.simulate.network import write_network

    if config and preset != "default":
        raise InputError("give either --preset or --config, not both")
    base = known.preset(preset)
    if config:
        base = read_settings(config, [known.NetworkSettings]).get(known.NetworkSettings)
    given = {"seed": seed, "stations": stations, "levels": levels}
    given |= {"years": years, "first_year": first_year}
    changes: dict = {name: value for name, value in given.items() if value is not None}
    if stations is not None and base.remote > stations // 3 and not config:
        changes["remote_stations"] = None
    settings = replace(base, **changes)

    with station_progress("Simulating", settings.stations) as advance:
        truth = write_network(settings, out, advance)
    count = len(truth.breaks.drop_duplicates(["station", "date"]))
    print(
        f"Simulated {settings.stations} stations from {settings.start_year} to "
        f"{settings.start_year + settings.years - 1}, with {count} instrument changes, in {out}.\n"
        f"Next: sondebook run {out} --history {out / 'history.csv'} --out DIR"
    )
