"""The checks against real observations, which the book computes or else reads from its results."""

from sondebook.core.offers import offer

__getattr__, __dir__, __all__ = offer(__name__, {"studies": ["real_result", "stored_result"]})
