"""The options that ``sondebook stations`` and ``sondebook fetch`` share."""

from typing import Annotated

import typer

Words = Annotated[
    list[str] | None,
    typer.Argument(metavar="[STATION]...", help="IGRA ids, WMO numbers or parts of names."),
]
Countries = Annotated[
    list[str] | None,
    typer.Option(
        "--country", metavar="NAME", help="A name or FIPS code (GM is Germany); may be repeated."
    ),
]
Box = Annotated[
    str | None,
    typer.Option(metavar="S,N,W,E", help="South, north, west and east edges, in degrees."),
]
Years = Annotated[
    str | None, typer.Option(metavar="FIRST-LAST", help="Years that the record must cover.")
]
BaseUrl = Annotated[
    str | None,
    typer.Option(metavar="URL", help="A mirror of IGRA; else $SONDEBOOK_BASE_URL, else NCEI."),
]
