"""A known network, in any layout, units and split, is read back equal or refused."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sondebook.archive.soundings.describe import describe
from sondebook.archive.soundings.merge import merge_profiles, plan_stations
from sondebook.archive.soundings.reading import ReadSettings, read_file
from sondebook.core import layout
from sondebook.core.errors import InputError

PLACES = {"99001": (60.5, 10.25), "99002": (-30.25, -70.5)}
HPA = np.array([925.0, 850, 700, 500, 300, 100])
VARIABLES = (layout.TEMPERATURE, layout.DEPRESSION, layout.SPEED, layout.DIRECTION, layout.HEIGHT)


def known_network(rng):
    """Simulated soundings in hydrostatic balance, from polar to tropical."""
    rows = []
    for station, (latitude, longitude) in PLACES.items():
        for time in pd.date_range("2020-01-31", periods=3, freq="12h"):
            kelvin = np.maximum(rng.uniform(262, 298) * (HPA / 1000) ** 0.19, 205)
            kelvin = (kelvin + rng.normal(0, 1, len(HPA))).round(1)
            layers = 29.27 * (kelvin[1:] + kelvin[:-1]) / 2 * np.log(HPA[:-1] / HPA[1:])
            values = (
                kelvin,
                rng.uniform(1, 20, len(HPA)).round(1),
                rng.uniform(1, 40, len(HPA)).round(1),
                rng.integers(1, 360, len(HPA)).astype(float),
                (720 + np.append(0, np.cumsum(layers))).round(),
            )
            launch = {"station": station, "time": time, "lat": latitude, "lon": longitude, "p": HPA}
            rows.append(pd.DataFrame(launch | dict(zip(VARIABLES, values, strict=True))))
    network = pd.concat(rows, ignore_index=True)
    network.loc[rng.choice(len(network), 2), layout.DEPRESSION] = np.nan
    network.loc[rng.choice(len(network), 2), [layout.SPEED, layout.DIRECTION]] = np.nan
    return network


def spelt(network, rng):
    """The columns that every file has, and those of each variable, as (heading, unit, values)."""

    def pick(*options):
        return options[rng.integers(len(options))]

    def measured(names, *units):
        unit, values = pick(*units)
        return [(pick(*names.split(",")), "" if rng.random() < 0.12 else unit, values)]

    time, (kelvin, depression, speed, direction, height) = (
        network["time"],
        (network[v] for v in VARIABLES),
    )
    local = time + pd.Timedelta(hours=8)

    def temperature(names, k):
        return measured(names, ("K", k), ("°C", k - 273.15), ("degF", k * 1.8 - 459.67))

    keys = [(pick("station", "WMO", "id", "Stn ID", "unheard of"), "", network["station"])]
    keys += pick(
        [("time", "", time.dt.strftime(pick("%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M", "%Y%m%d%H")))],
        [("date", "", time.dt.strftime("%d %b %Y")), ("hour", "UTC", time.dt.hour)],
        [
            (n, "", time.dt.strftime(f"%{c}"))
            for n, c in zip(["YYYY", "MM", "DD", "HH"], "YmdH", strict=True)
        ],
        [("time", "", local.astype(str)), ("time_utc", "", time.astype(str))],
        [("time", pick("UTC+8", "UTC+08:00", "local"), local.astype(str))],
    )
    keys += [("lat", "", network["lat"])]
    keys += pick([("lon", "°E", network["lon"] % 360)], [("lon", "°W", -network["lon"] % 360)])
    p = network["p"]
    keys += measured("p,pressure,PRES", ("hPa", p), ("Pa", 100 * p), ("kPa", p / 10))
    knots = 3600 / 1852
    wind = (-speed * np.sin(np.deg2rad(direction)), -speed * np.cos(np.deg2rad(direction)))
    return keys, [
        temperature("T,temp,air_temperature", kelvin),
        pick(
            temperature("Td,dew point", kelvin - depression),
            measured("dpd,depression", ("K", depression)),
        ),
        pick(
            measured("ws,speed", ("m/s", speed), ("kt", speed * knots), ("km/h", speed * 3.6))
            + measured("wd,direction", ("deg", direction), ("rad", np.deg2rad(direction))),
            measured("u", ("m/s", wind[0])) + measured("v", ("knots", wind[1] * knots)),
        ),
        measured("z,height", ("m", height), ("ft", height / 0.3048), ("km", height / 1000)),
    ]


def write(columns, rows, path, rng):
    columns = [columns[at] for at in rng.permutation(len(columns))]
    form = rng.choice(["csv", "semicolons", "row of units", "parquet"])
    names = [
        name if form == "row of units" or not unit else f"{name} ({unit})"
        for name, unit, _ in columns
    ]
    table = pd.DataFrame({n: values for n, (*_, values) in zip(names, columns, strict=True)}).iloc[
        rows
    ]
    if form == "parquet":
        table.to_parquet(path, index=False)
        return
    marks = {"sep": ";", "decimal": ","} if form == "semicolons" else {}
    missing = rng.choice(["", "M", "-999", "-9999"])
    header, _, body = table.to_csv(index=False, na_rep=missing, **marks).partition("\n")
    units = [",".join(unit for _, unit, _ in columns)] if form == "row of units" else []
    path.write_text("\n".join([header, *units, body]), rng.choice(["utf-8", "utf-16", "cp1252"]))


def round_trip(seed):
    """Whether the files were read; if so, they must have given the network."""
    rng = np.random.default_rng(seed)
    network = known_network(rng)
    keys, variables = spelt(network, rng)
    split = rng.choice(["none", "variable", "station", "time", "level"])
    by = {
        "station": network["station"],
        "time": network["time"].dt.day,
        "level": network["p"] > 600,
    }
    shares = (
        network.groupby(by[split]).indices.values() if split in by else [np.arange(len(network))]
    )
    everything = [column for own in variables for column in own]
    parts = []
    with tempfile.TemporaryDirectory() as folder:
        for rows in shares:
            rows = [rows, rows[::-1], rng.permutation(rows)][rng.integers(3)]
            for own in variables if split == "variable" else [everything]:
                write(keys + own, rows, path := Path(folder) / "table", rng)
                try:
                    parts += read_file(path, ReadSettings(strict=True))
                except InputError:
                    return False
    parts = [parts[at] for at in rng.permutation(len(parts))]
    plan = plan_stations([describe(part) for part in parts])
    stations = [merge_profiles([parts[at] for at in own], name) for name, own in plan.items()]
    stations.sort(key=lambda profiles: -profiles.attrs["latitude"])
    for profiles, (name, true) in zip(stations, network.groupby("station"), strict=True):
        assert profiles.attrs["station"] == name or keys[0][0] == "unheard of"
        assert (profiles.attrs["latitude"], profiles.attrs["longitude"]) == PLACES[name]
        assert (np.repeat(profiles["time"].values, profiles["level_count"]) == true["time"]).all()
        assert_allclose(profiles["air_pressure"], true["p"], rtol=1e-6)
        for variable in VARIABLES:
            assert_allclose(profiles[variable], true[variable], rtol=1e-6, atol=1e-3)
    return True


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(0, 2**32))
def test_a_network_is_read_back_equal_or_refused(seed):
    round_trip(seed)


def test_refusing_everything_would_not_do():
    assert sum(map(round_trip, range(100, 112))) >= 5
