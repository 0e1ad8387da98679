"""Homogenized radiosonde records.

The names in ``__all__`` are the public interface; everything else may change between releases.
"""

import sys
from typing import TYPE_CHECKING

from sondebook.core.errors import InputError
from sondebook.core.moves import OldPaths
from sondebook.core.offers import offer
from sondebook.core.version import VERSION as __version__

if TYPE_CHECKING:
    from sondebook.api.export import export
    from sondebook.api.folders import Run, open_run, run
    from sondebook.api.regional import RegionalTrends, regional_trends
    from sondebook.api.station import estimate_adjustment, find_breaks, homogenize, plot, read
    from sondebook.archive.history.changes import break_agreement, read_history
    from sondebook.archive.reference.series import reference_at
    from sondebook.archive.soundings.gruan import read_gruan
    from sondebook.methods.rharm.stage_one.paired_flights import sonde_table
    from sondebook.methods.rs92.comparisons import uncertainty_check
    from sondebook.simulate.network import NetworkSettings, simulate_network
    from sondebook.stats.consistency import describe_ratios

__all__ = [
    "InputError",
    "NetworkSettings",
    "RegionalTrends",
    "Run",
    "__version__",
    "break_agreement",
    "describe_ratios",
    "estimate_adjustment",
    "export",
    "find_breaks",
    "homogenize",
    "open_run",
    "plot",
    "read",
    "read_gruan",
    "read_history",
    "reference_at",
    "regional_trends",
    "run",
    "simulate_network",
    "sonde_table",
    "uncertainty_check",
]

# Imported on first use, so that `sondebook --help` loads no numeric library.
__getattr__, *_ = offer(
    __name__,
    {
        "api.export": ["export"],
        "api.folders": ["Run", "open_run", "run"],
        "api.regional": ["RegionalTrends", "regional_trends"],
        "api.station": ["estimate_adjustment", "find_breaks", "homogenize", "plot", "read"],
        "archive.history.changes": ["break_agreement", "read_history"],
        "archive.reference.series": ["reference_at"],
        "archive.soundings.gruan": ["read_gruan"],
        "methods.rharm.stage_one.paired_flights": ["sonde_table"],
        "methods.rs92.comparisons": ["uncertainty_check"],
        "simulate.network": ["NetworkSettings", "simulate_network"],
        "stats.consistency": ["describe_ratios"],
    },
)

sys.meta_path.insert(0, OldPaths())


def __dir__() -> list[str]:
    return __all__
