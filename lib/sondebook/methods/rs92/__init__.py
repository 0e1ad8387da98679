"""The RS92's known biases: the NRBC of Wang et al. 2013, and the published tables.

These come before any search for breaks, so any method may use them.
"""

from sondebook.core.offers import offer

__getattr__, __dir__, __all__ = offer(
    __name__,
    {
        "apply": ["apply_nrbc", "needs_nrbc"],
        "comparisons": ["day_minus_night", "leave_one_out_uncertainty", "uncertainty_check"],
        "nrbc": ["NrbcSettings", "corrected_humidity"],
        "published": ["vaisala_correction"],
        "recipe": ["CORRECTED"],
        "sunlight": ["day_hour"],
    },
)
