"""A method at Tucson, given neither the history nor GPS, and judged by both."""

import pandas as pd

import sondebook
from sondebook.archive.reference.gps import read_suominet
from sondebook.methods.rs92.comparisons import sonde_minus_gps

SONDE_CHANGE = pd.Timestamp("2013-04-01T18")


def homogenized_tucson(shared, method, history=None):
    """The breaks, and the steps in sonde minus GPS water before and after, in mm."""
    soundings = sondebook.read(shared / "real" / "tucson")
    breaks = sondebook.find_breaks(soundings, method, history=history)
    station = sondebook.homogenize(soundings, method, breaks=breaks, history=history)
    gps = read_suominet(shared / "real" / "tucson-gps")
    differences = (sonde_minus_gps(station[f"precipitable_water{e}"], gps) for e in ("_raw", ""))
    return breaks, *(d["2016":"2019"].median() - d["2010":"2012"].median() for d in differences)
