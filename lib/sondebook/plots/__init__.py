"""Figures, a module for each subject. Each function returns a matplotlib figure."""

from sondebook.core.offers import offer

__getattr__, __dir__, __all__ = offer(__name__, {})
