"""Tests and estimators on plain arrays, which any method could use.

A statistic that serves one method lives in that method's folder.
"""

from sondebook.core.offers import offer

__getattr__, __dir__, __all__ = offer(
    __name__,
    {
        "changepoints.segmentation": ["binary_segmentation_shifts", "pelt_shifts"],
        "changepoints.snht": ["SnhtSettings", "snht_scan", "snht_shifts"],
        "consistency": ["describe_ratios", "k_factor", "verdict"],
        "crowding": ["densest"],
        "launch_hours": ["launch_hour_changes"],
        "robust": ["biweight", "huber", "two_sided_huber"],
        "seasons": ["day_of_year", "decimal_year"],
    },
)
