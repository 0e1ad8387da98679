"""Which sonde a station flew when, from NOAA's files or the user's own table."""

from sondebook.core.offers import offer

__getattr__, __dir__, __all__ = offer(__name__, {})
