"""Dai et al. 2011: breaks in humidity from two tests, then quantile matching.

`detection` holds the tests, `matching` the adjustment, and `recipe` puts the steps in order.
"""

from sondebook.core.offers import offer

__getattr__, __dir__, __all__ = offer(
    __name__,
    {
        "breaks": ["DetectionSettings", "monthly_frequencies"],
        "detection.critical_simulation": ["ar1", "simulate_maxima"],
        "detection.critical_values": ["kuiper_critical_value", "pmfred_critical_value"],
        "detection.kuiper": ["kuiper_scan", "kuiper_statistic"],
        "detection.penalized_f": ["f_curve"],
        "detection.pmfred": ["pmfred"],
        "matching.apply": ["apply_matching"],
        "matching.estimate": ["MatchingSettings", "estimate_matching"],
        "matching.quantiles": ["category_adjustments", "match_segment"],
        "recipe": ["DAI", "DAI_BREAKS", "DAI_DETECTIONS", "DAI_FILLED"],
    },
)
