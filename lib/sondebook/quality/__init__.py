"""Finding gross errors, by range and by statistics.

A value is flagged and left out, never mended.
"""

from sondebook.core.offers import offer

__getattr__, __dir__, __all__ = offer(
    __name__, {"outliers": ["Calendar"], "rejections": ["rejected_values", "rejection_counts"]}
)
