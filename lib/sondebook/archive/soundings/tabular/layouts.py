"""The well-known layouts of tables, and what each leaves unsaid."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from sondebook.archive.units import plain_unit

_SIPHON_UNITS = {"pressure": "hPa", "height": "m", "temperature": "degC", "dew_point": "degC"}
_SI_WIND = dict.fromkeys(("wind_speed", "eastward_wind", "northward_wind"), "m/s")
_CDS_UNITS = _SI_WIND | {
    "pressure": "Pa",
    "height": "m",
    "temperature": "K",
    "relative_humidity": "%",
}


@dataclass(frozen=True)
class Layout:
    """How to recognise a layout, and the conventions of the program that writes it."""

    name: str
    marks: tuple[str, ...]
    """Headings that it always has, as `plain_unit` leaves them."""
    units: dict[str, str] = field(default_factory=dict)
    surface: tuple[str, float] | None = None
    """The column and the value in it that mark the surface."""
    bare_date_is_midnight: bool = False
    """Written by pandas, which leaves out the hour when every time is 00:00."""
    whole_speeds_are_knots: bool = False


OWN = Layout("own columns", ())
_KNOWN = (
    Layout(
        "siphon's IGRA layout",
        ("lvltyp1", "lvltyp2", "pressure"),
        _SIPHON_UNITS | _SI_WIND | {"relative_humidity": "%"},
        surface=("lvltyp2", 1),
        bare_date_is_midnight=True,
    ),
    Layout(
        "siphon's Wyoming layout",
        ("pressure", "height", "dewpoint", "direction", "speed", "uwind", "vwind"),
        _SIPHON_UNITS,
        bare_date_is_midnight=True,
        whole_speeds_are_knots=True,
    ),
    Layout("the Iowa layout", ("validutc", "levelcode"), surface=("levelcode", 9)),
    Layout("Wyoming's CSV", ("pressurehpa", "geopotentialheightm", "icepointtemperaturec")),
    Layout("a CDS layout", ("reporttimestamp",), _CDS_UNITS),
    Layout(
        "sondebook's export",
        ("hourknown", "issurface"),
        _CDS_UNITS | {"pressure": "hPa"},
        surface=("issurface", 1),
    ),
    # These two names come from the CF conventions, whose winds are in m/s.
    Layout("CF names", ("windfromdirection",), _SI_WIND),
    Layout("CF names", ("eastwardwind",), _SI_WIND),
)


def find_layout(headings: Sequence[str]) -> Layout:
    """The first known layout whose marks are all among the headings.

    >>> find_layout(["station", "validUTC", "levelcode"]).name
    'the Iowa layout'
    """
    plain = {plain_unit(heading) for heading in headings}
    return next((layout for layout in _KNOWN if plain.issuperset(layout.marks)), OWN)
