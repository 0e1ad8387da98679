"""A small simulated network, homogenized at its true breaks."""

from functools import cache

from sondebook.api import folders
from sondebook.simulate.network import NetworkSettings, write_network

NETWORK = NetworkSettings(
    stations=2, years=4, first_year=2013, changes_per_decade=2.5, break_kelvin=3, levels=19
)


@cache
def finished_run(base, all_levels=False):
    """The run, made once under pytest's base folder; tests must leave it as it is."""
    network = base / "finished-run-input"
    if not network.exists():
        write_network(NETWORK, network)
    out, breaks = base / f"finished-run-{all_levels}", network / "truth" / "breaks.csv"
    return folders.run(network, out, "snht", breaks=breaks, all_levels=all_levels)
