"""Every break that the Dai method finds at Tucson, and the 30 K practice at three real stations."""

import sys
import tempfile
from pathlib import Path

import pandas as pd

from sondebook.core.break_table import UPPER_AIR
from sondebook.methods.dai.breaks import KUIPER, DetectionSettings, combine_tests, run_tests
from sondebook.methods.dai.recipe import DAI_BREAKS
from sondebook.methods.fill.dry_practice import PracticeSettings, practice_periods, spike_and_hole
from sondebook.methods.fill.recipe import FILLED
from sondebook.methods.rs92.recipe import CORRECTED
from sondebook.pipeline.pipeline import Pipeline

REAL = Path(__file__).resolve().parents[4] / "shared" / "real"
STATIONS = {"San Juan": "san-juan", "Tucson": "tucson", "Vienna": "igra/AUM00011035-data.txt.gz"}
HISTORIES = {"no history": [], "RS92 corrected first": [REAL / "tucson-history.csv"]}
SONDE_CHANGE = pd.Timestamp("2013-04-01T18")


def only(pipeline, step):
    return pipeline.get(step, pipeline.stations[0])


def days_off(found):
    return (found.date - SONDE_CHANGE).days


def sensitivity(record, harmonics):
    """How the change of sonde fares when the daily means are smoothed more or less."""
    settings = DetectionSettings(seasonal_harmonics=harmonics)
    aloft = [found for found in run_tests(record, settings) if found.air == UPPER_AIR]
    near = [d for d in aloft if d.test == KUIPER and abs(days_off(d)) <= 365]
    return {
        "harmonics": harmonics,
        "Kuiper over critical": max((d.statistic / d.threshold for d in near), default=None),
        "nearest break (days)": min(map(days_off, combine_tests(aloft, settings)), key=abs),
    }


def show(title, table):
    print(f"{title}\n{table.to_string(index=False, float_format='%.3f')}\n")


def tucson_breaks(cache):
    for title, history in HISTORIES.items():
        pipeline = Pipeline([REAL / "tucson"], cache, history=history)
        columns = ["date", "level", "test", "size", "statistic", "threshold"]
        show(f"Tucson, {title}", only(pipeline, DAI_BREAKS)[columns])
        record = only(pipeline, CORRECTED)
        rows = [sensitivity(record, harmonics) for harmonics in (0, 1, 2, 3, 4, 6, 12)]
        show("Near the change of sonde; 0 is each calendar day's own mean", pd.DataFrame(rows))


def practices(cache):
    for name, path in STATIONS.items():
        pipeline = Pipeline([REAL / path], cache)
        record = only(pipeline, CORRECTED)
        spike, hole = spike_and_hole(record, PracticeSettings()).sum()
        periods = practice_periods(only(pipeline, FILLED)).itertuples(index=False)
        spans = ", ".join(f"{first:%Y-%m-%d} to {last:%Y-%m-%d}" for first, last in periods)
        print(
            f"{name}: {record.sizes['time']} soundings, spike {spike}, hole {hole}, "
            f"practice {spans or 'not found'}"
        )


def main():
    if not REAL.is_dir():
        sys.exit("This needs the real soundings in ../shared.")
    with tempfile.TemporaryDirectory() as cache:
        tucson_breaks(cache)
        practices(cache)


if __name__ == "__main__":
    main()
