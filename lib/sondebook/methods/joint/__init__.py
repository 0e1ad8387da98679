"""The default method: all the evidence of a station and its neighbours, weighed together.

`prior` is what it expects, `network` takes the weather out, `search` finds the breaks, `adjust`
sizes and removes them, and `recipe` puts the steps in order.
"""

from sondebook.core.offers import offer

__getattr__, __dir__, __all__ = offer(
    __name__,
    {
        "mixture": ["SizeMixture"],
        "prior": ["StepSettings"],
        "recipe": ["EVIDENCE", "FINDINGS", "JOINT", "TEMPERATURES"],
    },
)
