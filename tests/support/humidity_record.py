"""A simulated record with plain humidity weather, and the faults that Dai et al. describe."""

import numpy as np
import xarray as xr
from scipy.special import expit

from sondebook.core.layout import DEPRESSION, MANDATORY_HPA, TEMPERATURE, at_surface
from sondebook.methods.dai.detection.critical_simulation import ar1
from sondebook.physics import humidity
from sondebook.stats.seasons import decimal_year

# The surface, then the US Standard Atmosphere at the mandatory levels.
MEAN_TEMPERATURE = np.maximum(288.15 * (np.append(1013, MANDATORY_HPA) / 1013.25) ** 0.19, 216.65)


def humidity_record(years=12, seed=0, station="A", autocorrelation=0.5):
    """Twice-daily soundings from 1990, without a break."""
    generator = np.random.default_rng(seed)
    time = np.arange("1990", str(1990 + years), np.timedelta64(12, "h"), "datetime64[s]")
    season = np.cos(2 * np.pi * decimal_year(time))[:, None]
    warmth, moisture = ar1(generator.normal(size=(2, 17, len(time))), autocorrelation)
    temperature = MEAN_TEMPERATURE - 6 * season + 4 * warmth.T
    relative = 100 * expit(-0.2 + 0.2 * season + 1.1 * moisture.T)
    depression = humidity.depression_from_relative_humidity(temperature, relative)
    hour = time.astype("datetime64[h]").astype(int) % 24
    variables = {
        "series": ("time", hour.astype(np.int8)),
        "slot": ("time", time),
        "solar_elevation": ("time", np.where(hour == 12, 40.0, -40.0)),
    }
    for name, exact in ((TEMPERATURE, temperature), (DEPRESSION, depression)):
        values, flags = exact.round(1).astype(np.float32), np.zeros(exact.shape, np.uint16)
        for label, array in ((name, values), (f"{name}_flag", flags)):
            variables[at_surface(label)] = ("time", array[:, 0])
            variables[label] = (("time", "pressure"), array[:, 1:])
    return xr.Dataset(variables, {"time": time, "pressure": MANDATORY_HPA}, {"station": station})


def between(record, first, end):
    return (record["time"] >= np.datetime64(first)) & (record["time"] < np.datetime64(end))


def relative_humidity(record):
    return humidity.relative_humidity_from_depression(record[TEMPERATURE], record[DEPRESSION])


def with_dry_practice(record, first, end):
    coded = between(record, first, end) & (relative_humidity(record) < 20)
    return record.assign({DEPRESSION: record[DEPRESSION].where(~coded, np.float32(30))})


def with_cold_cutoff(record, first, end):
    dropped = between(record, first, end) & (record[TEMPERATURE] < 233.15)
    return record.assign({DEPRESSION: record[DEPRESSION].where(~dropped)})


def with_sluggish_sensor(record, first, end, scale=0.6, name=DEPRESSION):
    """Shrink the depressions of a period, as a hygrometer does that never dries out."""
    shrunk = (record[name] * np.float32(scale)).round(1)
    return record.assign({name: record[name].where(~between(record, first, end), shrunk)})


def awkward_records():
    """Records on which every stage must run without an error or a warning."""
    whole = humidity_record(years=3)
    humidity_names = (DEPRESSION, at_surface(DEPRESSION))
    all_names = (*humidity_names, TEMPERATURE, at_surface(TEMPERATURE))
    long = humidity_record(years=42)
    unknown = {
        "series": xr.full_like(whole["series"], -1),
        "slot": whole["slot"].where(False),
        "solar_elevation": whole["solar_elevation"] * np.nan,
    }
    return {
        "one sounding": whole.isel(time=[0]),
        "wind only": whole.assign({name: whole[name] * np.nan for name in all_names}),
        "no humidity": whole.assign({name: whole[name] * np.nan for name in humidity_names}),
        "one launch a day": whole.isel(time=slice(0, None, 2)),
        "unknown hours": whole.assign(unknown),
        "constant": whole.assign(
            {
                name: xr.full_like(whole[name], 30 if name in humidity_names else 240)
                for name in all_names
            }
        ),
        "thirty-year gap": long.isel(time=~between(long, "1996", "2026").values),
    }
