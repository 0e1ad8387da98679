"""Browning and Hering 2014: shifts in temperature by the moving-window SNHT.

The test itself is in `sondebook.stats.changepoints`, since screening uses it too.
"""

from sondebook.core.offers import offer

__getattr__, __dir__, __all__ = offer(
    __name__, {"breaks": ["series_shifts"], "recipe": ["SNHT", "SNHT_ANOMALIES"]}
)
