"""The RS92 corrections against real GRUAN ascents and GPS water vapour, from ``../shared``."""

import sys
import tempfile
from pathlib import Path

import pandas as pd

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

from sondebook.methods.rharm.stage_one.gruan_like import StageOneSettings
from sondebook.methods.rharm.stage_one.paired_flights import with_stage_one
from sondebook.methods.rs92.comparisons import uncorrected, with_nrbc
from sondebook.stats.consistency import k_factor
from support import rs92_checks as checks

SHARED = Path(__file__).resolve().parents[4] / "shared"


def ascent_row(name, ascents):
    gruan = ascents[name]
    read, year = uncorrected(gruan), gruan.attrs["release_time"].item().year
    nrbc, sensor = with_nrbc(read), StageOneSettings(hygrometer_heating="sensor")
    humidity = [a[f"relative_humidity{e}"] for e in ("", "_uncertainty") for a in (nrbc, gruan)]
    left_out = checks.flux_fitted_to(a for other, a in ascents.items() if other != name)
    return {
        "RH as read, below 200 hPa": checks.humidity_error(read, gruan),
        "RH after NRBC, below 200 hPa": checks.humidity_error(nrbc, gruan),
        "mean k factor of NRBC": float(k_factor(*humidity).where(gruan.air_pressure > 200).mean()),
        "RH as read, below 250 hPa": checks.humidity_error(read, gruan, 250),
        "RH after Eq. 6 as printed": checks.humidity_error(with_stage_one(read, year), gruan, 250),
        "RH with the sensor's heating": checks.humidity_error(
            with_stage_one(read, year, sensor), gruan, 250
        ),
        "RMS of ΔT, K": checks.temperature_error(gruan),
        "RMS of ΔT, left out of the fit": checks.temperature_error(gruan, left_out),
    }


if __name__ == "__main__":
    if not (SHARED / "real").is_dir():
        sys.exit("This needs the real ascents in ../shared.")
    ascents = checks.rs92_ascents(SHARED)
    print(checks.flux_fitted_to(ascents.values()), "\n\nDifferences from GRUAN:")
    print(pd.DataFrame({name: ascent_row(name, ascents) for name in ascents}).round(3).to_string())
    with tempfile.TemporaryDirectory() as cache:
        pair = checks.tucson_minus_gps(SHARED, Path(cache))
    print(f"\nTucson 2016-19, sonde minus GPS, 00 minus 12 UTC ({len(pair[1])} soundings):")
    for statistic in ("mean", "median"):
        before, after = (checks.midnight_minus_noon(each, statistic) for each in pair)
        print(f"  {statistic}: {before:.2f} to {after:.2f} mm, {1 - abs(after / before):.0%} less")
