"""The well-known layouts of tables, and what each leaves unsaid."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from sondebook.archive.units import plain_unit

_SIPHON_UNITS = {"pressure": "hPa", "height": "m", "temperature": "degC", "dew_point": "degC"}
_SI_WIND = dict.fromkeys(("wind_speed", "eastward_wind", "northward_wind"), "m/s")
_METRIC = _SIPHON_UNITS | _SI_WIND | {"relative_humidity": "%"}
# ECMWF's service definitions. Humidity is in % in three datasets, and a fraction in the fourth.
_CDS_UNITS = _SI_WIND | {
    "pressure": "Pa",
    "temperature": "K",
    "dew_point": "K",
    "specific_humidity": "kg/kg",
    "mixing_ratio": "mol/mol",
}
_SIPHON_WYOMING = ("pressure", "height", "dewpoint", "direction", "speed", "uwind", "vwind")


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
    names: dict[str, str] = field(default_factory=dict)
    """Its headings for quantities, where they mean something else or nothing in other tables."""
    missing: tuple[float, ...] = ()
    """Its own codes for a missing value."""
    bad_marks: dict[str, str] = field(default_factory=dict)
    """For each quantity, the column in which a 3 marks a value as bad."""
    id_format: str = ""
    """How to set its numbers of stations apart from WMO's."""


OWN = Layout("own columns", ())
EXPORT = Layout(
    "sondebook's export",
    ("hourknown", "issurface"),
    _CDS_UNITS | {"pressure": "hPa", "height": "m", "relative_humidity": "%"},
    surface=("issurface", 1),
)
_KNOWN = (
    Layout(
        "siphon's IGRA layout",
        ("lvltyp1", "lvltyp2", "pressure"),
        _METRIC | {"elapsed_time": "s"},
        surface=("lvltyp2", 1),
        bare_date_is_midnight=True,
    ),
    # siphon 0.11 took up Wyoming's new service, with m/s for knots and with other columns.
    *(
        Layout("siphon's Wyoming layout", marks, _METRIC, bare_date_is_midnight=True)
        for marks in (("icepointtemperature", "speed"), ("humiditywrtice", "speed"))
    ),
    *(
        Layout(
            "siphon's older Wyoming layout",
            (*_SIPHON_WYOMING, mark),
            _SIPHON_UNITS,
            bare_date_is_midnight=True,
            whole_speeds_are_knots=True,
        )
        for mark in ("stationnumber", "pw", "elevation")
    ),
    Layout("siphon's Wyoming layout", _SIPHON_WYOMING, _SIPHON_UNITS, bare_date_is_midnight=True),
    Layout(
        "DWD's layout",
        ("bezugsdatumsynop", "aep"),
        _METRIC | {"elapsed_time": "s"},
        names={
            **{"time": "BEZUGSDATUM_SYNOP", "elapsed_time": "MESSZEITPUNKT", "pressure": "AE_P"},
            **{"latitude": "AE_GB_POS", "longitude": "AE_GL_POS", "height": "AE_GPM"},
            **{"temperature": "AE_TT", "dew_point": "AE_TD", "relative_humidity": "AE_RF"},
            **{"wind_speed": "AE_FF", "wind_direction": "AE_DD"},
        },
        id_format="DWD-{:0>5}",
    ),
    Layout(
        "DWD's layout of standard and significant levels",
        ("messdatum", "aep"),
        _SI_WIND | {"pressure": "hPa"},
        names={
            **{"time": "MESS_DATUM", "pressure": "AEP", "height": "AEH", "temperature": "AET"},
            **{"dew_point": "AETD", "wind_speed": "AEFF", "wind_direction": "AEDD"},
        },
        id_format="DWD-{:0>5}",
    ),
    Layout("ARM's layout", ("tdry", "pres"), names={"dew_point": "dp", "wind_direction": "deg"}),
    Layout(
        "EOL's layout",
        ("press", "qp", "qt", "qu"),
        names={"elapsed_time": "Time"},
        # Not the pressure's mark, which the rounding of two samples to one pressure sets off.
        bad_marks={
            **{"temperature": "qt", "dew_point": "qrh"},
            **{"relative_humidity": "qrh", "mixing_ratio": "qrh", "eastward_wind": "qu"},
            **{"northward_wind": "qv", "wind_speed": "qu", "wind_direction": "qu"},
        },
    ),
    *(
        Layout("SHADOZ's layout", ("press", mark), names={"elapsed_time": "Time"}, missing=(9000,))
        for mark in ("tpump", "o3mpa")
    ),
    Layout("the Iowa layout", ("validutc", "levelcode"), surface=("levelcode", 9)),
    Layout("Wyoming's CSV", ("pressurehpa", "geopotentialheightm", "icepointtemperaturec")),
    Layout("a CDS layout", ("reporttimestamp",), _CDS_UNITS),
    EXPORT,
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
