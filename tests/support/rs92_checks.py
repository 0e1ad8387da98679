"""Measurements on the real GRUAN ascents and at Tucson, shared by the tests and the benchmark."""

import numpy as np
import xarray as xr

from sondebook.archive.reference.gps import read_suominet
from sondebook.archive.soundings.gruan import read_gruan
from sondebook.core.break_table import break_table
from sondebook.finish.recipe import finished_step
from sondebook.methods.recipe import Method, Step
from sondebook.methods.rharm.stage_one.actinic_flux import fit_flux
from sondebook.methods.rharm.stage_one.gruan_like import FITTED_FLUX, radiation
from sondebook.methods.rs92.comparisons import sonde_minus_gps
from sondebook.methods.rs92.recipe import CORRECTED
from sondebook.pipeline.pipeline import Pipeline

ASCENTS = {
    "Lindenberg, noon": "LIN*RS92*20110101*",
    "Payerne, noon": "PAY*RS92*20171024*",
    "Lindenberg, dawn": "LIN*RS92*20110301*",
    "Payerne, night": "PAY*RS92*20170712*",
}
DAYTIME = ("Lindenberg, noon", "Payerne, noon")


def gruan_file(shared, pattern):
    (path,) = (shared / "real" / "gruan").glob(pattern)
    return path


def rs92_ascents(shared):
    return {name: read_gruan(gruan_file(shared, pattern)) for name, pattern in ASCENTS.items()}


def flux_fitted_to(ascents):
    joined = xr.concat(list(ascents), "level")
    names = ("air_pressure", "solar_elevation", "actinic_flux", "actinic_flux_uncertainty")
    return fit_flux(*(joined[name] for name in names))


def humidity_error(ascent, gruan, top_hpa=200):
    """The mean difference from GRUAN's humidity below a level, in %RH."""
    difference = ascent["relative_humidity"] - gruan["relative_humidity"]
    return float(difference.where(gruan["air_pressure"] > top_hpa).mean())


def temperature_error(gruan, flux=FITTED_FLUX):
    """The RMS difference of Eq. 3 from GRUAN's correction up to 30 hPa, in K."""
    below = gruan.isel(level=gruan["air_pressure"].to_numpy() >= 30)
    year = gruan.attrs["release_time"].item().year
    terms = radiation(below["air_pressure"], below["solar_elevation"], year, flux=flux)
    return float(np.sqrt(np.mean((terms.heating + below["air_temperature_correction"]) ** 2)))


def tucson_minus_gps(shared, cache):
    """Sonde minus GPS in 2016-19, before and after the NRBC alone."""
    real = shared / "real"
    files = [real / "tucson" / f"tucson-{year}.txt.gz" for year in range(2016, 2020)]
    pipeline = Pipeline(files, cache, history=[real / "tucson-history.csv"])
    no_breaks = Step("nrbc.breaks", break_table, (), cached=False)
    only_nrbc = Method("nrbc", no_breaks, CORRECTED, CORRECTED)
    station = pipeline.get(finished_step(only_nrbc), pipeline.stations[0])
    gps = read_suominet(real / "tucson-gps")
    return [sonde_minus_gps(station[f"precipitable_water{end}"], gps) for end in ("_raw", "")]


def midnight_minus_noon(difference, statistic="mean"):
    by_hour = difference.groupby(difference.index.hour).agg(statistic)
    return by_hour[0] - by_hour[12]
