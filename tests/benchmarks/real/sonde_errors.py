"""Random errors by sonde type, level and variable, from the neighbours of 2020's stations.

    python tests/benchmarks/real/sonde_errors.py          # stations alone against their neighbours
    python tests/benchmarks/real/sonde_errors.py --write  # remake the two tables that are shipped
    python tests/benchmarks/real/sonde_errors.py --test   # score the held-out stations

A third of the stations, chosen by a checksum of the id, is held out: they serve as neighbours, but
their own estimates enter no table, and must never guide a choice.
"""

import argparse
import warnings
import zlib
from pathlib import Path

import numpy as np
import pandas as pd

from sondebook.archive.history.launch_codes import launch_codes
from sondebook.archive.soundings.merge import merge_profiles
from sondebook.archive.soundings.reading import read_file
from sondebook.archive.soundings.record import to_record
from sondebook.core.layout import (
    DEPRESSION,
    EASTWARD,
    MANDATORY_HPA,
    NORTHWARD,
    RELATIVE_HUMIDITY,
    SPEED,
    TEMPERATURE,
    TOTAL,
    UNKNOWN_SONDE,
)
from sondebook.core.random_error import RandomErrorSettings
from sondebook.errors.climatology import GROUPS, season_and_hour
from sondebook.errors.estimate import SATURATING, fit_curve
from sondebook.errors.settings import DEFAULTS
from sondebook.methods.noise import by_sonde
from sondebook.methods.noise.total import with_total_uncertainty
from sondebook.physics.humidity import log_saturation_slope, relative_humidity_from_depression
from sondebook.physics.sphere import distance_km
from sondebook.quality.screen import Screen

GTS = Path(__file__).resolve().parents[4] / "shared" / "real" / "gts-2020"
SLOTS = np.arange("2020-01-01", "2021-01-01", 12, "datetime64[h]").astype("datetime64[s]")
PARTS = {
    TEMPERATURE: [TEMPERATURE],
    RELATIVE_HUMIDITY: [RELATIVE_HUMIDITY],
    by_sonde.WIND: [EASTWARD, NORTHWARD],
}
FEWEST_SHARED, FEWEST_STATIONS, CLOSE_KM, SAME_SITE_KM = 100, 5, 250, 20


def screened_records():
    """Each placed station's screened record, with its launches' codes."""
    codes = pd.read_parquet(GTS / "sonde_codes.parquet")
    codes = codes[codes["sonde_code"].str.isdecimal()].drop_duplicates(["station", "time"])
    by_station = {
        name: own.set_index("time")["sonde_code"] for name, own in codes.groupby("station")
    }
    records = []
    for part in read_file(GTS / "soundings.parquet"):
        if part.sizes["time"] >= FEWEST_SHARED and np.isfinite(part.attrs["latitude"]):
            record = Screen().apply(to_record(merge_profiles([part])))
            time, own = record["time"].values, by_station.get(record.attrs["station"], pd.Series())
            reported = own.astype(int).reindex(time, fill_value=UNKNOWN_SONDE).to_numpy(np.int16)
            percent = relative_humidity_from_depression(record[TEMPERATURE], record[DEPRESSION])
            added = {"sonde_code": ("time", launch_codes(time, reported))}
            records.append(record.assign(added | {RELATIVE_HUMIDITY: percent}))
    return records


class Network:
    """The stations' anomalies on (station, slot, level), each for its prevailing type of sonde."""

    def __init__(self, records):
        self.types = np.array([by_sonde.prevailing_type(r["sonde_code"].values) for r in records])
        self.records = [
            record.isel(time=by_sonde.sonde_types(record["sonde_code"].values) == kind)
            for record, kind in zip(records, self.types, strict=True)
        ]
        self.held_out = np.array([zlib.crc32(r.station.encode()) % 3 == 0 for r in records])
        north, east = np.array([(r.attrs["latitude"], r.attrs["longitude"]) for r in records]).T
        self.km = distance_km(north[:, None], east[:, None], north, east)
        self.anomalies = {name: self._anomalies(name) for own in PARTS.values() for name in own}

    def _anomalies(self, name):
        values = np.full((len(self.records), len(SLOTS), len(MANDATORY_HPA)), np.nan, "f4")
        for own, record in zip(values, self.records, strict=True):
            timely = np.isin(record["slot"].values, SLOTS)
            own[np.searchsorted(SLOTS, record["slot"].values[timely])] = record[name].values[timely]
        group = season_and_hour(SLOTS)
        for number in range(GROUPS):
            values[:, group == number] -= np.nanmean(values[:, group == number], 1, keepdims=True)
        return values

    def random_errors(self, variable, stations, same_type=False):
        """On (station, level): the root of half the saturating curve's intercept."""
        radius = DEFAULTS.radius_of(SPEED if variable == by_sonde.WIND else TEMPERATURE)
        shape = (len(stations), len(MANDATORY_HPA), DEFAULTS.max_neighbours)
        distance, variance = np.full((2, *shape), np.nan)
        group = season_and_hour(SLOTS) == np.arange(GROUPS)[:, None]
        for row, station in enumerate(stations):
            km = self.km[station]
            usable = (km > SAME_SITE_KM) & (km <= radius)
            usable &= (self.types == self.types[station]) | (not same_type)
            near = np.flatnonzero(usable)[np.argsort(km[usable])][: shape[2]]
            parts = []
            for name in PARTS[variable]:
                apart = self.anomalies[name][near] - self.anomalies[name][station]
                counts = group.astype("f4") @ np.isfinite(apart).astype("f4")
                freedom = np.maximum(counts - 1, 0).sum(axis=1)
                enough = counts.sum(axis=1) >= FEWEST_SHARED
                parts.append(np.where(enough, np.nansum(apart**2, axis=1) / freedom, np.nan))
            variance[row, :, : len(near)] = np.mean(parts, axis=0).T
            distance[row, :, : len(near)] = km[near]
        enough = np.isfinite(variance).sum(axis=2) >= DEFAULTS.min_neighbours
        distance[np.isnan(variance)] = np.nan
        errors = np.full(shape[:2], np.nan)
        curve = fit_curve(SATURATING, distance[enough], variance[enough], DEFAULTS)
        errors[enough] = np.sqrt(curve.intercept / 2)
        return errors, np.nanmin(distance, axis=2)


def error_table(network):
    stations, rows = np.flatnonzero(~network.held_out), []
    types = network.types[stations]
    percent = np.array([network.records[i][RELATIVE_HUMIDITY].pipe(rms) for i in stations])
    for variable in PARTS:
        pooled, typed = (network.random_errors(variable, stations, same) for same in (False, True))
        for kind in (by_sonde.ANY, *sorted(set(types) - {by_sonde.ANY})):
            errors, nearest = pooled if kind == by_sonde.ANY else typed
            for level, hpa in enumerate(MANDATORY_HPA):
                own = np.isfinite(errors[:, level]) & ((types == kind) | (kind == by_sonde.ANY))
                if own.sum() >= FEWEST_STATIONS:
                    found = errors[own, level]
                    share = np.median(found / percent[own, level])
                    share = share if variable == RELATIVE_HUMIDITY else np.nan
                    sizes = (*np.percentile(found, [50, 25, 75]), share)
                    km = round(np.median(nearest[own, level]))
                    rows.append((kind, variable, int(hpa), *sizes, own.sum(), km))
    columns = "sonde variable pressure random_error lower_quartile upper_quartile share stations"
    table = pd.DataFrame(rows, columns=[*columns.split(), "nearest_km"])
    return table.sort_values(
        "sonde", kind="stable", key=lambda kind: kind.replace(by_sonde.ANY, "")
    )


def correlation_table(network):
    """Between levels, of the differences of close stations; the median over the pairs."""
    close = (network.km > SAME_SITE_KM) & (network.km <= CLOSE_KM)
    close &= ~network.held_out & ~network.held_out[:, None]
    tables = {}
    for variable, names in PARTS.items():
        each = [
            pd.DataFrame(values[one] - values[other]).corr(min_periods=FEWEST_SHARED)
            for one, other in np.argwhere(np.triu(close))
            for values in map(network.anomalies.get, names)
        ]
        levels = pd.Index(MANDATORY_HPA.astype(int), name="pressure")
        tables[variable] = pd.DataFrame(np.nanmedian(each, axis=0), levels, levels)
    return pd.concat(tables, names=["variable"]), np.triu(close).sum()


def rms(values):
    return np.sqrt((values**2).mean("time")).values


def alone(record):
    """By variable, the random error that the station's own record gives, on the levels."""
    found = with_total_uncertainty(record, RandomErrorSettings())
    per_kelvin = log_saturation_slope(record[TEMPERATURE] - record[DEPRESSION])
    humidity = found[DEPRESSION + TOTAL] * per_kelvin * record[RELATIVE_HUMIDITY]
    errors = (found[TEMPERATURE + TOTAL], humidity, found[EASTWARD + TOTAL])
    return dict(zip(PARTS, map(rms, errors), strict=True))


def scores(network, stations):
    own, rows = [alone(network.records[station]) for station in stations], {}
    for variable in PARTS:
        theirs, nearest = network.random_errors(variable, stations)
        ratio = np.array([errors[variable] for errors in own]) / theirs
        rows[variable, "stations"] = np.isfinite(ratio).sum(axis=0)
        rows[variable, "from neighbours"] = np.nanmedian(theirs, axis=0)
        rows[variable, "ratio"] = np.nanmedian(ratio, axis=0)
        rows[variable, f"ratio, one within {CLOSE_KM} km"] = np.nanmedian(
            np.where(nearest <= CLOSE_KM, ratio, np.nan), axis=0
        )
        rows[variable, "|ratio - 1|"] = np.nanmedian(np.abs(ratio - 1), axis=0)
    return pd.DataFrame(rows, MANDATORY_HPA.astype(int)).T


def write_tables(network):
    folder = Path(by_sonde.__file__).with_name("tables")
    correlations, pairs = correlation_table(network)
    source = "in the TEMP reports of 2020; made by tests/benchmarks/real/sonde_errors.py."
    for name, about, table, decimals in (
        ("random_errors", "From neighbours,", error_table(network).set_index("sonde"), 3),
        ("level_correlations", f"Of the differences of {pairs} close pairs,", correlations, 2),
    ):
        text = table.round(decimals).to_csv(lineterminator="\n")
        (folder / f"{name}.csv").write_text(f"# {about} {source}\n{text}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--write", action="store_true", help="remake the tables")
    parser.add_argument("--test", action="store_true", help="score the held-out stations")
    options = parser.parse_args()
    warnings.simplefilter("ignore", RuntimeWarning)  # of medians over levels without values
    stations = Network(screened_records())
    if options.write:
        write_tables(stations)
    else:
        print("Random error alone over that from neighbours, medians (real)")
        chosen = np.flatnonzero(stations.held_out == options.test)
        print(scores(stations, chosen).round(2).to_string())
