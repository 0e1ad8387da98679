"""``sondebook stations``."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from sondebook.cli.station_options import BaseUrl, Box, Countries, Words, Years
from sondebook.core.errors import InputError


def stations(
    words: Words = None,
    countries: Countries = None,
    box: Box = None,
    years: Years = None,
    station_list: Annotated[
        Path | None,
        typer.Option("--list", metavar="FILE", help="An igra2-station-list.txt; needs no network."),
    ] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print CSV in place of a table.")] = False,
    base_url: BaseUrl = None,
) -> None:
    """Find IGRA stations by name, id, country, box and years."""
    from sondebook.archive.download.downloader import Patience
    from sondebook.archive.download.ncei import COUNTRY_LIST, STATION_LIST, Archive, search_list
    from sondebook.archive.stations.listing import Search
    from sondebook.core.csv_text import csv_text

    search = Search(words or (), countries or (), box, years)
    if station_list:
        found = search_list(search, station_list, lambda: _beside(station_list, COUNTRY_LIST))
    else:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "sondebook"
        archive = Archive(folder, base_url, Patience(retries=1))
        found = search_list(
            search,
            _fresh_or_saved(archive.station_list, folder / STATION_LIST),
            lambda: _fresh_or_saved(archive.country_list, folder / COUNTRY_LIST),
        )
    if csv:
        print(csv_text(found.reset_index()), end="")
    elif len(found):
        print(f"{'station':<12}{'name':<34}{'lat':>7}{'lon':>9}{'m':>6}  years      soundings")
        for row in found.itertuples():
            place = f"{row.latitude:7.2f}{row.longitude:9.2f}{row.elevation:6.0f}"
            name = row.name if row.name.endswith(f" {row.state}") else f"{row.name} {row.state}"
            span = f"{row.first_year}-{row.last_year}"
            print(
                f"{row.Index:<12}{name:<34}{place.replace('nan', '  -')}  {span}{row.soundings:11d}"
            )
    print(f"Stations found: {len(found)}.", file=sys.stderr)
    if not search and (left_out := found.attrs.get("rows_without_id")):
        print(f"Rows of the list that name no station: {left_out}.", file=sys.stderr)


def _beside(station_list: Path, name: str) -> Path:
    path = station_list.with_name(name)
    if not path.is_file():
        raise InputError("is needed to find a country by name; or give its FIPS code", path)
    return path


def _fresh_or_saved(download: Callable[[], Path], saved: Path) -> Path:
    try:
        return download()
    except InputError as error:
        if not saved.is_file():
            raise
        print(f"sondebook: {error}\nUsing the copy saved earlier, {saved}.", file=sys.stderr)
        return saved
