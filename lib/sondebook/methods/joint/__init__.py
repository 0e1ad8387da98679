"""The default method: one statistical model of a station, its neighbours and its instruments.

`series` reduces soundings to monthly channels, `model` describes them, `search` finds the breaks
under that model, `adjust` removes its posterior mean, and `recipe` puts the steps in order.
"""

from sondebook.core.offers import offer

__getattr__, __dir__, __all__ = offer(
    __name__,
    {
        "model.mixture": ["SizeMixture"],
        "settings": ["StepSettings"],
        "recipe": ["FINDINGS", "JOINT", "SERIES"],
    },
)
