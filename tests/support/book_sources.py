"""Small made-up sources that lack most of what the book shows, and a way to run a chapter on one.

python tests/support/book_sources.py FOLDER    writes them, for SONDEBOOK_DATA=FOLDER/<name>
"""

import contextlib
import io
import re
import runpy
import sys
from pathlib import Path

import matplotlib as mpl
import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from sondebook.core import layout
from support.soundings import igra_text, launch_times, make_profiles

ROOT = Path(__file__).resolve().parents[2]
CHAPTERS = sorted((ROOT / "book").glob("[0-9]*.py"))
SOURCES = {
    "temperature": {"stations": 3, "days": 6 * 365, "variables": [layout.TEMPERATURE]},
    "wind": {"stations": 1, "days": 4 * 365, "variables": [layout.SPEED, layout.DIRECTION]},
    "short": {"stations": 1, "days": 20, "variables": layout.REPORTED},
}
LEVELS = {"temperature": [1000], "wind": [850, 700], "short": layout.MANDATORY_HPA}


def write_source(name, folder):
    """The first station's temperature and wind speed rise by 3 units half way."""
    source = SOURCES[name]
    (folder / name).mkdir(parents=True, exist_ok=True)
    for index in range(source["stations"]):
        station = f"ZZM0001000{index}"
        profiles = make_profiles(
            launch_times(source["days"]),
            station,
            latitude=45.0 + 2 * index,
            longitude=10.0 + index**2,
            seed=index,
            variables=source["variables"],
            pressure=np.array(LEVELS[name], float),
        )
        for variable in (layout.TEMPERATURE, layout.SPEED):
            profiles[variable].values[profiles.sizes["level"] // 2 :] += 3 * (index == 0)
        (folder / name / f"{station}.txt").write_text(igra_text(profiles))
    return folder / name


def run_chapter(script):
    """What a chapter prints, on the source that the environment names."""
    with mpl.rc_context(), contextlib.redirect_stdout(io.StringIO()) as printed:
        try:
            runpy.run_path(str(script))
        except SystemExit as stop:
            assert not stop.code
    return printed.getvalue()


def faults(printed):
    """What a reader should never meet in a chapter's output."""
    found = re.findall(
        r".*(?:\bnan\b|Empty DataFrame|Series\(\[\]|failed and is left out).*", printed
    )
    if not re.search("Figure: |left out|nothing to show", printed):
        found.append("neither a figure nor a reason")
    return found


if __name__ == "__main__":
    for each in SOURCES:
        print(write_source(each, Path(sys.argv[1])))
