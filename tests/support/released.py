"""What each release offered, as `compatibility/record_release.py` stored it."""

import json
from pathlib import Path

import numpy as np

FORMAT_1 = Path(__file__).parents[1] / "compatibility" / "format-1"
RELEASES = (FORMAT_1, FORMAT_1.with_name("c2607f7"))
INTERFACES = [json.loads((folder / "interface.json").read_text("utf-8")) for folder in RELEASES]
INTERFACE = INTERFACES[0]


def with_a_plain_break(soundings):
    """Warmer by 10 K from 1993 on, which no search can miss."""
    later = np.repeat(soundings["time"].dt.year.values >= 1993, soundings["level_count"].values)
    return soundings.assign(air_temperature=soundings["air_temperature"] + np.float32(10) * later)
