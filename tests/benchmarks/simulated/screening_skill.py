"""Gross errors caught and good values lost on a simulated network: [PRESET [SEED [STATIONS]]]."""

import sys

from sondebook.archive.soundings.record import to_record
from sondebook.quality.screen import Screen
from sondebook.simulate.network import simulate_network
from sondebook.simulate.scoring.screening import screening_scores
from sondebook.simulate.settings import preset

name, *numbers = sys.argv[1:] or ["default"]
changes = dict(zip(("seed", "stations"), map(int, numbers), strict=False))
network = simulate_network(preset(name, **changes))
pairs = (
    (Screen().apply(to_record(network.profiles(station))), network.truth(station))
    for station in network.stations
)
print(f"Simulated: {name}, seed {network.settings.seed}, {len(network.stations)} stations")
print(screening_scores(pairs).to_string(float_format="{:.4f}".format))
