"""Small made-up soundings for tests: as profiles, as records, and as the text of each format."""

import numpy as np
import pandas as pd

from sondebook.archive.soundings.merge import merge_profiles
from sondebook.archive.soundings.profiles import build_profiles
from sondebook.archive.soundings.reading import read_file
from sondebook.archive.soundings.record import to_record
from sondebook.core import layout

STATION = "USM00072274"


def launch_times(days=10, start="2000-01-01", hours=(0, 12)):
    """The given hours of consecutive days."""
    day = np.datetime64(start, "s") + np.arange(days) * np.timedelta64(1, "D")
    return (day[:, None] + np.array(hours) * np.timedelta64(1, "h")).ravel()


def make_profiles(
    time=None,
    station=STATION,
    latitude=45.0,
    longitude=10.0,
    seed=0,
    variables=layout.REPORTED,
    pressure=layout.MANDATORY_HPA,
    source="made-up.txt",
    **attributes,
):
    """A surface at 1010 hPa and the given levels: a standard atmosphere with white noise.

    Relative humidity is left missing, as in most of IGRA.
    """
    time = launch_times() if time is None else np.asarray(time, "datetime64[s]")
    random = np.random.default_rng(seed)
    levels = np.concatenate([[1010.0], pressure])
    shape = (len(time), len(levels))
    temperature = np.maximum(288 * (levels / 1010) ** 0.19, 216.65)
    layers = 29.27 * (temperature[1:] + temperature[:-1]) / 2 * -np.diff(np.log(levels))
    height = 30 + np.concatenate([[0], np.cumsum(layers)])
    values = {
        layout.TEMPERATURE: np.round(temperature - 273.15 + random.normal(0, 1, shape), 1) + 273.15,
        layout.DEPRESSION: np.round(random.gamma(3, 2.5, shape), 1),
        layout.SPEED: np.round(random.gamma(4, 2.5, shape), 1),
        layout.DIRECTION: np.round(random.normal(260, 40, shape)) % 360,
        layout.HEIGHT: np.round(height + random.normal(0, 3, shape) * (levels < 1010)),
    }
    on_level = {name: array.ravel() for name, array in values.items() if name in variables}
    on_level["air_pressure"] = np.tile(levels, len(time))
    on_level["is_surface"] = on_level["air_pressure"] == 1010
    on_time = {
        "time": time,
        "level_count": np.full(len(time), len(levels)),
        "latitude": np.full(len(time), latitude),
        "longitude": np.full(len(time), longitude),
    }
    return build_profiles(station, source, on_time, on_level, **attributes)


def make_record(time=None, **options):
    """`make_profiles` on the mandatory levels."""
    return to_record(make_profiles(time, **options))


def igra_level(
    pressure=85000,
    height=1500,
    temperature=108,
    humidity=-9999,
    depression=52,
    direction=270,
    speed=105,
    kind=10,
    elapsed=-9999,
    flags="   ",
):
    """One line of IGRA, from the integers that the file holds."""
    return (
        f"{kind:2d} {elapsed:5d} {pressure:6d}{flags[0]}{height:5d}{flags[1]}{temperature:5d}"
        f"{flags[2]}{humidity:5d} {depression:5d} {direction:5d} {speed:5d} \n"
    )


def igra_sounding(
    when="2020 01 31 12",
    levels=None,
    release=9999,
    station=STATION,
    latitude=322278,
    longitude=-1109558,
    count=None,
    source="ncdc-gts",
):
    """A header and its levels; by default the surface, 850 and 500 hPa."""
    if levels is None:
        levels = [
            igra_level(92300, 751, 170, kind=21),
            igra_level(),
            igra_level(50000, 5700, -143, depression=300),
        ]
    count = len(levels) if count is None else count
    return (
        f"#{station:11s} {when} {release:04d} {count:4d} {source:8s} {'':8s} "
        f"{latitude:7d} {longitude:8d}\n" + "".join(levels)
    )


def igra_text(profiles):
    """IGRA text for the pressure levels of `make_profiles`."""

    def coded(name, factor=1, offset=0.0):
        values = np.round((profiles[name].values.astype(float) - offset) * factor)
        return np.nan_to_num(values, nan=-9999).astype(int).tolist()

    columns = zip(
        coded("air_pressure", 100),
        coded(layout.HEIGHT),
        coded(layout.TEMPERATURE, 10, 273.15),
        coded(layout.RELATIVE_HUMIDITY, 10),
        coded(layout.DEPRESSION, 10),
        coded(layout.DIRECTION),
        coded(layout.SPEED, 10),
        np.where(profiles["is_surface"].values, 21, 10).tolist(),
        strict=True,
    )
    place = {name: round(profiles.attrs[name] * 1e4) for name in ("latitude", "longitude")}
    times = pd.DatetimeIndex(profiles["time"].values).strftime("%Y %m %d %H")
    return "".join(
        igra_sounding(
            when,
            [igra_level(*next(columns)) for _ in range(count)],
            station=profiles.attrs["station"],
            **place,
        )
        for when, count in zip(times, profiles["level_count"].values, strict=True)
    )


WYOMING_COLUMNS = {
    "PRES": ("hPa", ["1000.0", "923.0", "850.0", "500.0", "100.0"]),
    "HGHT": ("m", ["90", "751", "1500", "5700", "16410"]),
    "TEMP": ("C", ["", "17.0", "10.8", "-14.3", "-70.1"]),
    "DWPT": ("C", ["", "11.8", "5.6", "-44.3", ""]),
    "RELH": ("%", ["", "71", "70", "6", ""]),
    "DRCT": ("deg", ["", "270", "270", "", "250"]),
    "SKNT": ("knot", ["", "10", "20", "", "100"]),
}


def wyoming_page(
    title="72274 TUS Tucson Observations at 12Z 31 Jan 2020",
    columns=WYOMING_COLUMNS,
    facts=None,
    html=False,
):
    """A page in Wyoming's layout. ``facts`` replaces entries of the block below the table."""
    rule = "-" * 7 * len(columns)
    units, values = zip(*columns.values(), strict=True)
    names, units, *rows = (
        "".join(f"{cell:>7}" for cell in row)
        for row in (columns, units, *zip(*values, strict=True))
    )
    table = "\n".join([rule, names, units, rule, *rows])
    usual = {"identifier": "TUS", "number": 72274, "latitude": 32.23, "longitude": -110.96}
    facts = usual | {"elevation": 751.0} | (facts or {})
    block = "".join(f"{'Station ' + k:>43}: {v}\n" for k, v in facts.items() if v is not None)
    heading = "Station information and sounding indices"
    if html:
        above = f"<HTML>\n<H2>{title}</H2>\n<PRE>\n{table}\n</PRE>"
        return f"{above}<H3>{heading}</H3><PRE>\n{block}</PRE>\n"
    return f"{title}\n\n{table}\n{heading}\n{block}\n"


def read_content(folder, content, name="soundings.txt", settings=None):
    """Save text or bytes, and read the one station in it as a run would."""
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    (profiles,) = read_file(path, settings)
    return merge_profiles([profiles])
