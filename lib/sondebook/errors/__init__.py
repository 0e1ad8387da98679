"""Observation errors estimated from neighbours (Wartenburger et al. 2013): ``errors.csv``."""

from sondebook.core.offers import offer

__getattr__, __dir__, __all__ = offer(
    __name__,
    {"bias": ["network_biases"], "estimate": ["estimate_errors"], "settings": ["ErrorSettings"]},
)
